"""A model's accuracy on measured series, beside persistence and a weekly-retrained LightGBM.

    python -m benchmarks.accuracy DATA [CASE ...] [--model NAME] [--peer-cache FILE]

Beside the cases there are two stories: `lockdown` and `schedule`. Without names, all are run.
"""

import argparse
import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from tickcast.models import SOLAR_KINDS, Array, build_forecaster
from tickcast.models.pipeline import Pipeline

from .reference.cases import CASES, WARM_UP_DAYS, Case, pinball, rmse
from .reference.peer import score_peer

BANDS = {"50": (2, 4), "80": (1, 5), "90": (0, 6)}
CALM, BROKEN = 0.01, 0.08
"""Bounds on the mean change of the clear-sky index from tick to tick, in the hour before issue."""


@dataclass(frozen=True)
class Run:
    """What was forecast for each tick, by tick and step; the last axis is quantile or expert."""

    mean: Array
    quantiles: Array
    persistence: Array
    alone: Array
    weights: Array
    experts: tuple[str, ...]


def run(case: Case, ticks: pd.DataFrame, model: str) -> Run:
    forecaster, issued = build_forecaster(model, case.task()), []
    assert isinstance(forecaster, Pipeline)
    for observation in case.observations(ticks):
        forecaster.learn(observation)
        said, alone = forecaster.forecast(), forecaster.expert_means()
        weights = np.array([*said.weights.values()] or [np.ones(len(case.steps))])
        issued.append((said.mean, said.quantiles, said.persistence, alone.T, weights.T))
    arrays = [np.array(part) for part in zip(*issued, strict=True)]
    for array in arrays:
        for column, step in enumerate(case.steps):
            array[:, column] = np.roll(array[:, column], step, axis=0)
    return Run(*arrays, experts=forecaster.panel.names)


def classify_sky(case: Case, ticks: pd.DataFrame, step: int) -> dict[str, pd.Series]:
    if case.kind not in SOLAR_KINDS:
        return {}
    index = (ticks[case.target] / ticks["clear"]).where(ticks["zenith"] < 85)
    index /= index.quantile(0.8)
    hour = 60 // case.tick_min
    rough = index.diff().abs().rolling(hour).mean().shift(step)
    return {"clear": (rough < CALM) & (index.shift(step) > 0.7), "broken": rough > BROKEN}


def score_step(
    case: Case, ticks: pd.DataFrame, said: Run, column: int, peer: dict[str, float]
) -> dict[str, float]:
    step = case.steps[column]
    usable, truth = case.usable(ticks, step), ticks[case.target].to_numpy()
    rows, young = usable & (ticks["day"] >= WARM_UP_DAYS), usable & ticks["day"].between(1, 6)
    mean, quantiles, plain = (a[:, column] for a in (said.mean, said.quantiles, said.persistence))
    error, reference = rmse(truth[rows], mean[rows]), rmse(truth[rows], plain[rows])
    figures = {
        "skill": 1 - error / reference,
        "rmse_ratio": error / peer["rmse"],
        "pinball_ratio": pinball(truth[rows], quantiles[rows][:, [0, 3, 6]]) / peer["pinball"],
        "median_mae": abs(truth - quantiles[:, 3])[rows].mean() / abs(truth - plain)[rows].mean(),
        "cold_skill": 1 - rmse(truth[young], mean[young]) / rmse(truth[young], plain[young]),
        "peer_cover_90": peer["coverage"],
    }
    inside = {
        band: (quantiles[:, low] <= truth) & (truth <= quantiles[:, high])
        for band, (low, high) in BANDS.items()
    }
    figures |= {f"cover_{band}": covered[rows].mean() for band, covered in inside.items()}
    width = (quantiles[:, 6] - quantiles[:, 0]) / truth[rows].mean()
    for sky, under in classify_sky(case, ticks, step).items():
        if (chosen := rows & under).sum() >= 100:
            figures[f"{sky}_cover_90"] = inside["90"][chosen].mean()
            figures[f"{sky}_width"] = width[chosen].mean()
    alone, weights = said.alone[rows, column], said.weights[rows, column]
    for seat, name in enumerate(said.experts):
        figures[f"{name}:weight"] = weights[:, seat].mean()
        figures[f"{name}:skill"] = 1 - rmse(truth[rows], alone[:, seat]) / reference
        figures[f"{name}:rmse_ratio"] = rmse(truth[rows], alone[:, seat]) / peer["rmse"]
        if len(said.experts) > 1:
            others = np.average(
                alone, axis=1, weights=weights * (np.arange(alone.shape[1]) != seat)
            )
            figures[f"{name}:benched"] = rmse(truth[rows], others) / error
    return figures


def score_case(name: str, folder: Path, model: str, cache: Path | None) -> pd.DataFrame:
    case = CASES[name]
    ticks = case.ticks(folder)
    peers = json.loads(cache.read_text()) if cache and cache.exists() else {}
    if name not in peers:
        peers[name] = score_peer(case, ticks)
        if cache:
            cache.write_text(json.dumps(peers))
    said = run(case, ticks, model)
    rows = [score_step(case, ticks, said, *each) for each in enumerate(peers[name])]
    table = pd.DataFrame(rows, pd.MultiIndex.from_product([[name], case.horizons_min]))
    print(table.filter(regex="^[^:]*$").round(3).to_string(), flush=True)
    return table


def geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def summarise(table: pd.DataFrame) -> None:
    for ratio in ("rmse_ratio", "pinball_ratio"):
        print(f"{ratio}: {geometric_mean(table[ratio]):.3f}, worst {table[ratio].max():.3f}")
    print(table.filter(regex="^[^:]*$").agg(["min", "mean", "max"]).T.round(3).to_string())
    experts = {}
    for name in table.filter(like=":weight").columns.str.removesuffix(":weight"):
        experts[name] = {
            "rmse_ratio_alone": geometric_mean(table[f"{name}:rmse_ratio"]),
            "least_skill_alone": table[f"{name}:skill"]
            .drop("wind_la_haute_borne", level=0, errors="ignore")
            .min(),
            "rmse_when_benched": table.get(f"{name}:benched", pd.Series()).mean(),
            **table[f"{name}:weight"].groupby(lambda row: CASES[row[0]].kind).mean().to_dict(),
        }
    print("\nExperts, and their weight by kind\n", pd.DataFrame(experts).T.round(3).to_string())


def tell_lockdown(folder: Path, model: str) -> None:
    """Peru's demand fell by a third from 16 March 2020."""
    case = replace(CASES["load_peru"], start="2020-01-01", days=100)
    ticks = case.ticks(folder)
    said, truth = run(case, ticks, model), ticks[case.target]
    forecasts = {"2h": said.mean[:, 1], "24h": said.mean[:, 3], "week_ago": said.persistence[:, 3]}
    errors = pd.DataFrame({name: 100 * abs(mean / truth - 1) for name, mean in forecasts.items()})
    daily = errors.tz_convert(case.timezone).resample("D").mean()
    print("\nDaily MAPE in %, four weeks before the lockdown and in it")
    print(daily["2020-02-16":"2020-03-14"].mean().round(1).to_dict())
    print(daily["2020-03-15":"2020-04-05"].round(1).to_string())


def tell_schedule(folder: Path, model: str) -> None:
    case = replace(CASES["load_peru"], ahead=("operator_day_ahead_mw",))
    ticks = case.ticks(folder)
    said, rows = run(case, ticks, model), ticks["day"] >= WARM_UP_DAYS
    truth, plan = (ticks.loc[rows, name].to_numpy() for name in (case.target, *case.ahead))
    print(f"\nRMSE in MW: the operator's schedule {rmse(truth, plan):.1f}; with it as an input")
    for column, minutes in enumerate(case.horizons_min):
        print(f"{minutes:>5} min {rmse(truth, said.mean[rows, column]):.1f}")


def main() -> None:
    stories = {"lockdown": tell_lockdown, "schedule": tell_schedule}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the measured series")
    parser.add_argument("names", nargs="*", help=", ".join([*CASES, *stories]))
    parser.add_argument("--model", default="ensemble")
    parser.add_argument("--peer-cache", type=Path, help="keeps LightGBM's figures between runs")
    args = parser.parse_args()
    names = args.names or [*CASES, *stories]
    if unknown := set(names) - {*CASES, *stories}:
        parser.error(f"there is no case {unknown.pop()}")
    tables = [score_case(n, args.data, args.model, args.peer_cache) for n in names if n in CASES]
    if tables:
        summarise(pd.concat(tables))
    for name in filter(stories.__contains__, names):
        stories[name](args.data, args.model)


if __name__ == "__main__":
    main()
