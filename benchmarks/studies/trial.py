"""Runs one model over a series, tick by tick, and keeps what it said."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tickcast.models import Array, Observation, Task, build_forecaster

Line = dict[str, str]
"""One line of a table, by column."""


@dataclass(frozen=True)
class Trial:
    """By tick of issue and step."""

    truth: Array
    """NaN where the forecast does not count: at night, or with either tick not measured."""
    mean: Array
    lower: Array
    upper: Array
    """Of the 90 % band."""
    persistence: Array
    seconds: Array
    """Of processor time, by tick."""

    def errors(self, ticks: Any) -> Array:
        return (self.mean - self.truth)[ticks]

    def skill(self, ticks: Any) -> Array:
        """One less the ratio of the RMSE to that of persistence, by step, in per cent."""
        return 100 * (1 - rmse(self.errors(ticks)) / rmse((self.persistence - self.truth)[ticks]))

    def coverage(self, ticks: Any) -> float:
        inside = ((self.lower <= self.truth) & (self.truth <= self.upper))[ticks]
        return 100 * inside.sum() / np.isfinite(self.truth[ticks]).sum()

    def cost(self) -> Line:
        mean, slow = 1000 * self.seconds.mean(), 1000 * np.quantile(self.seconds, 0.999)
        return {"ms a tick": f"{mean:.2f}", "99.9 %": f"{slow:.0f}"}


def rmse(errors: Array) -> Array:
    return np.sqrt(np.nanmean(errors**2, axis=0))


def join(values: Iterable[float], digits: int) -> str:
    return " / ".join(f"{value:.{digits}f}" for value in values)


def read_ticks(path: Path, task: Task, start: str, days: int, shift_s: int = 0) -> pd.DataFrame:
    """Tick means from the local midnight of `start`, with each stamp moved by `shift_s`."""
    frame = pd.read_csv(path, index_col="time", parse_dates=True).tz_convert(task.timezone)
    tick = pd.Timedelta(seconds=task.tick_s)
    index = pd.date_range(start, periods=days * 86400 // task.tick_s, freq=tick, tz=task.timezone)
    return frame.shift(shift_s, freq="s").resample(tick).mean().reindex(index)


def observe(ticks: pd.DataFrame, target: str, task: Task) -> list[Observation]:
    ahead = np.zeros((0, 1 + len(task.steps)))
    times = ticks.index.as_unit("s").astype("int64").tolist()
    inputs = ticks[[each.name for each in task.inputs]].to_numpy(np.float64)
    rows = zip(times, ticks[target].tolist(), inputs, strict=True)
    return [Observation(*row, ahead) for row in rows]


def run(
    model: str, task: Task, series: list[Observation], settings: Mapping[str, Any] | None = None
) -> Trial:
    forecaster, said, seconds = build_forecaster(model, task, settings), [], []
    for observation in series:
        started = time.process_time()
        forecaster.learn(observation)
        forecast = forecaster.forecast()
        seconds.append(time.process_time() - started)
        band = forecast.quantiles[:, [0, -1]].T
        said.append([forecast.scored, forecast.mean, *band, forecast.persistence])
    scored, *forecasts = np.array(said).swapaxes(0, 1)
    values = np.array([seen.value for seen in series] + [np.nan] * task.steps[-1])
    issued = np.arange(len(series))[:, None]
    truth = np.where(
        (scored > 0) & np.isfinite(values[issued]), values[issued + task.steps], np.nan
    )
    return Trial(truth, *forecasts, np.array(seconds))
