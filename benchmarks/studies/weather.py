"""Irradiance, PV and wind: each study's models with their defaults, in its metric and in ours."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from tickcast.models import Array, Input, Kind, Task

from .trial import Line, Trial, join, observe, read_ticks, rmse, run

DAYS, WARM_UP_DAYS = 35, 14
AIR, WIND = Input("temp_air_c", "temperature"), Input("wind_speed_ms", "speed")
_LEAST_POWER = 0.05


def _compare(
    models: list[str],
    task: Task,
    ticks: pd.DataFrame,
    target: str,
    shown: list[int],
    own_metric: Callable[[Trial, slice], Line],
) -> Iterator[Line]:
    """`shown` are the places of the steps whose skill is listed."""
    series = observe(ticks, target, task)
    scored = slice(WARM_UP_DAYS * 86400 // task.tick_s, None)
    minutes = join([task.steps[at] * task.tick_s / 60 for at in shown], 0)
    for model in ["persistence", *models, "ensemble"]:
        trial = run(model, task, series)
        ours = {
            f"Skill {minutes} min": join(trial.skill(scored)[shown], 1),
            "Coverage": f"{trial.coverage(scored):.1f}",
        }
        yield {"Model": f"`{model}`"} | own_metric(trial, scored) | ours | trial.cost()


def compare_irradiance(data: Path, kind: Kind) -> Iterator[Line]:
    """Moya Hernández (2023): errors as a share of the maximum, with the nights counted in."""
    other = Input("dni_wm2" if kind == "ghi" else "ghi_wm2", "irradiance")
    inputs = other, AIR, WIND, Input("humidity_pct", "percent")
    task = Task(kind, 600, (1, 3, 6), inputs, latitude=47.047201, longitude=15.436428)
    ticks = read_ticks(data / "irradiance_graz.csv.gz", task, "2017-07-01", DAYS)
    values = ticks[f"{kind}_wm2"]
    all_hours = np.column_stack([values.shift(-step) for step in task.steps])

    def scaled(trial: Trial, scored: slice) -> Line:
        errors = 100 * (trial.mean - all_hours)[scored] / values.max()
        return {"MAE %": join(np.nanmean(abs(errors), axis=0), 2), "RMSE %": join(rmse(errors), 2)}

    models = ["knn", "boosting", "mlp", "lstm"]
    return _compare(models, task, ticks, f"{kind}_wm2", [0, 1, 2], scaled)


def compare_pv(data: Path) -> Iterator[Line]:
    """Marinucci and Palomeque (2023): the mean of the days' MAPE, five minutes ahead."""
    inputs, capacity = (Input("poa_wm2", "irradiance"), AIR), 49_000
    task = Task("pv", 300, (1, 12), inputs, latitude=56.173, longitude=10.206, capacity=capacity)
    ticks = read_ticks(data / "pv_aarhus.csv.gz", task, "2025-08-12", DAYS)

    def mape(trial: Trial, scored: slice) -> Line:
        truth: Array = np.where(trial.truth > _LEAST_POWER * capacity, trial.truth, np.nan)
        shares = pd.Series((100 * abs(trial.mean - truth) / truth)[:, 0], ticks.index)
        return {"MAPE %": f"{shares.iloc[scored].resample('D').mean().mean():.1f}"}

    models = ["narx", "svr", "lstm", "gru", "bilstm", "attention"]
    intervals = ["js", "jss", "jss-lstm", "jss-bootstrap", "js-fuzzy"]
    return _compare(models + intervals, task, ticks, "power_w", [0, 1], mape)


def compare_wind(data: Path) -> Iterator[Line]:
    """Martínez Sastre (2021): the MAE as a share of the capacity, over twelve horizons."""
    capacity = 8_200_000
    task = Task("wind", 600, tuple(range(1, 13)), (WIND, AIR), capacity=capacity)
    ticks = read_ticks(data / "wind_la_haute_borne.csv.gz", task, "2015-01-01", DAYS)

    def nmae(trial: Trial, scored: slice) -> Line:
        by_step = 100 * np.nanmean(abs(trial.errors(scored)), axis=0) / capacity
        return {"NMAE % 10 / 120 min / mean": join([*by_step[[0, -1]], by_step.mean()], 2)}

    models = ["linear", "mlp", "rnn", "gru", "lstm"]
    return _compare(models, task, ticks, "power_w", [0, 5, 11], nmae)
