"""The figures of a backtest, against the engine's own and against a plain calculation."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from support.product import pv_readings
from tickcast.adapters.files import Table
from tickcast.models import QUANTILE_NAMES
from tickcast.streamer.core.engine import Engine
from tickcast.streamer.core.scores import Scorecard
from tickcast.streamer.offline.backtest import run_backtest
from tickcast.streamer.offline.jobs import TargetOptions, job_from_table
from tickcast.streamer.offline.scoring import Recorder, recorder

ZONE = "Pacific/Auckland"


def job_of(times, values, **options):
    table = Table(np.array(times, float), {"y": np.array(values, float)}, {}, None, [])
    return job_from_table(table, TargetOptions("y", model="persistence", **options))


@pytest.fixture(scope="module")
def solar():
    position = {"latitude": 33, "longitude": -118.5}
    job = job_of(
        *zip(*pv_readings(600), strict=True), kind="pv", horizons=["5min", "1h"], **position
    )
    engine = Engine(job.site)
    return job, [engine.step(tick)[0] for tick in job.replay]


def record_of(job, results):
    recording = Recorder(job.site.task("y"), len(results))
    for result in results:
        recording.add(result)
    return recording.finish()


def test_the_scores_are_those_of_the_engines_scorecard(solar):
    job, results = solar
    scorecard = Scorecard([300, 3600])
    for result in results:
        scorecard.add(result.due, result.outcome)
    for ours, theirs in zip(record_of(job, results).scores, scorecard.scores(), strict=True):
        assert {key: getattr(ours, key) for key in asdict(theirs)} == pytest.approx(asdict(theirs))


def test_a_long_backtest_keeps_evenly_spaced_samples_and_all_its_scores(solar, monkeypatch):
    whole = record_of(*solar)
    monkeypatch.setattr(recorder, "_MAX_SAMPLES", 400)
    thinned = record_of(*solar)
    assert thinned.sample_step_s == 900
    assert thinned.scores == whole.scores
    for name, values in whole.samples.items():
        np.testing.assert_array_equal(thinned.samples[name], values[::3])


@pytest.mark.parametrize("capacity", [None, "900"])
def test_r2_daily_mape_and_reliability_follow_from_the_forecasts_table(tmp_path, capacity):
    times = 1_750_000_500 + 300 * np.arange(1300)
    values = 100 * np.sin(times / 9000) + np.random.default_rng(0).normal(60, 9, len(times))
    job = job_of(times, values, horizons=["5min"], timezone=ZONE, capacity=capacity)
    (score,) = run_backtest(job, tmp_path).records["y"].scores

    table = pd.read_csv(tmp_path / "forecasts.csv", index_col="time", parse_dates=True)[:-1]
    table["y"] = values[1:]
    error, size = table["mean"] - table["y"], table["y"].abs()
    shares = (error.abs() / size)[size > 0.05 * (900 if capacity else size.cummax())]
    days = shares.groupby(shares.index.tz_convert(ZONE).strftime("%Y-%m-%d"))
    daily = days.mean()[days.size() >= 12]
    assert score.r2 == pytest.approx(1 - (error**2).mean() / table["y"].var(ddof=0))
    assert score.mape == pytest.approx(daily.mean())
    assert (score.best_day, score.worst_day) == (daily.idxmin(), daily.idxmax())
    assert (score.best_day_mape, score.worst_day_mape) == pytest.approx((daily.min(), daily.max()))
    assert score.below == pytest.approx([(table["y"] < table[q]).mean() for q in QUANTILE_NAMES])


def test_a_target_that_is_always_zero_has_no_ratios(tmp_path):
    job = job_of(1_750_000_500 + 300 * np.arange(30), np.zeros(30), horizons=["5min"])
    (score,) = run_backtest(job, tmp_path).records["y"].scores
    assert (score.skill, score.pinaw, score.r2, score.mape, score.best_day) == (None,) * 5
