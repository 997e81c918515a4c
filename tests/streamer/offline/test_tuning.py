import tomllib

import numpy as np
import optuna
import pytest

from support.product import PV_SITE, csv_rows, pv_readings, tickcast, write_pv_file
from tickcast.adapters.errors import InputError
from tickcast.adapters.files import Table
from tickcast.models import MODEL_NAMES, check_settings
from tickcast.models.registry import EXPERTS
from tickcast.streamer.offline.jobs import TargetOptions, job_from_table
from tickcast.streamer.offline.tuning.search import Search
from tickcast.streamer.offline.tuning.space import Space

TUNABLE = [n for n in MODEL_NAMES if n not in EXPERTS or EXPERTS[n].settings.model_fields]
TIMES = 1_750_000_500 + 300 * np.arange(200.0)
WAVE = 50 * np.sin(np.arange(200) / 3) + np.random.default_rng(0).normal(100, 2, 200)


def search_of(values, split=TIMES[140], seed=0):
    chosen = TargetOptions("y", model="linear", horizons=["5min"], seed=seed)
    job = job_from_table(Table(TIMES, {"y": values}, {}, 300, []), chosen)
    return Search(job, "y", split, "rmse", [])


def tune(search, count, order=list):
    def spread(calls):
        return ((index, call()) for index, call in order(list(enumerate(calls))))

    return search.run(count, spread, lambda *_: None)


def outcomes(tuned):
    return [(trial.settings, trial.state, trial.loss) for trial in tuned.trials]


@pytest.mark.parametrize("model", TUNABLE)
def test_every_model_can_be_tuned_within_its_bounds(model):
    space = Space(model, {})
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    tried = [space.settings(study.ask(space.distributions).params) for _ in range(20)]
    for settings in tried:
        check_settings(model, settings)
    assert any(settings != tried[0] for settings in tried)


def test_the_space_lies_around_the_given_settings_and_leaves_the_others_alone():
    given = {"experts": ["mlp", "linear"], "mlp": {"hidden": [40, 8], "batch": 7}}
    space = Space("ensemble", given, vary=["mlp.hidden"])
    assert {name: (each.low, each.high) for name, each in space.distributions.items()} == {
        "mlp.hidden.0": (10, 160),
        "mlp.hidden.1": (2, 32),
    }
    tried = space.settings({"mlp.hidden.0": 11, "mlp.hidden.1": 3})
    assert tried == {"experts": ["mlp", "linear"], "mlp": {"hidden": [11, 3], "batch": 7}}
    assert given["mlp"]["hidden"] == [40, 8]


def test_what_cannot_be_tuned_is_refused():
    with pytest.raises(InputError, match="no setting to tune"):
        Space("persistence", {})
    with pytest.raises(InputError, match="did you mean 'ridge'"):
        Space("linear", {}, vary=["rige"])
    with pytest.raises(InputError, match="a --split well inside"):
        search_of(WAVE, split=TIMES[-3])


def test_the_search_prunes_and_depends_on_neither_the_later_period_nor_the_order_of_work():
    tuned = tune(search_of(WAVE), 18)
    altered = tune(search_of(np.where(np.arange(200) < 140, WAVE, 1.5 * WAVE)), 18, reversed)

    assert outcomes(altered) == outcomes(tuned)
    assert altered.best.scores != tuned.best.scores
    assert {trial.state for trial in tuned.trials} == {"complete", "pruned"}
    complete = [trial for trial in tuned.trials if trial.state == "complete"]
    assert tuned.settings == min(complete, key=lambda trial: trial.loss).settings != {}
    assert tuned.best.scores[0].count == 60
    assert tune(search_of(WAVE, seed=1), 1).trials[1].settings != tuned.trials[1].settings


def test_workers_find_the_same_settings_and_the_config_takes_them(tmp_path):
    write_pv_file(tmp_path / "in.csv", pv_readings(300))
    (tmp_path / "c.toml").write_text(PV_SITE)
    command = ["tune", "in.csv", "--config", "c.toml", "--model", "lite", "--trials", 4]
    done = tickcast(*command, cwd=tmp_path)
    tickcast(*command, "--workers", 2, "--out", "spread", cwd=tmp_path)

    for name in ("settings.toml", "trials.csv"):
        assert (tmp_path / "tuned" / name).read_text() == (tmp_path / "spread" / name).read_text()
    assert len(csv_rows((tmp_path / "tuned/trials.csv").read_text())) == 5
    assert "On the later period the best changes pinball by" in done.stdout
    fragment = (tmp_path / "tuned/settings.toml").read_text()
    target = tomllib.loads(fragment)["sites"]["roof"]["targets"]["power"]
    assert target["model"] == "lite"
    assert "ridge" in target["settings"]["rls"]
    (tmp_path / "c.toml").write_text(PV_SITE + fragment.partition("\n")[2])
    tickcast("check", tmp_path / "c.toml")
