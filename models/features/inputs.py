"""Features from the other signals: those measured beside the target, and those known ahead."""

import math

import numpy as np

from ..protocol import Array, Task
from .guard import LARGEST

_MEMORY_S = 30 * 86400
_TREND_TICKS = 12
_BACKGROUND = ("temperature", "percent", "pressure", "direction")


class Moments:
    """The running mean and variance of some columns. NaN is skipped, and an outlier is tamed."""

    def __init__(self, columns: int, memory: float) -> None:
        self.mean = np.zeros(columns)
        self.variance = np.zeros(columns)
        self._count = np.zeros(columns)
        self._memory = memory

    def update(self, values: Array) -> None:
        seen = np.isfinite(values)
        self._count += seen
        rate = seen / self._count.clip(1, self._memory)
        error = np.where(seen, values - self.mean, 0.0)
        limit = np.where(self.variance > 0, 10 * np.sqrt(self.variance), np.inf)
        error = error.clip(-limit, limit)
        self.mean += rate * error
        self.variance = (1 - rate) * (self.variance + rate * error**2)

    def standardise(self, values: Array) -> Array:
        """Values in deviations from the mean, columns last; NaN stays NaN."""
        return ((values - self.mean) / (np.sqrt(self.variance) + 1e-30)).clip(-5, 5)


class MeasuredInputs:
    """Each input's level, its last change, and its departure from the last ticks."""

    def __init__(self, task: Task) -> None:
        self._channels: list[tuple[int, str]] = []
        for column, signal in enumerate(task.inputs):
            forms = ["raw"]
            if signal.quantity == "direction":
                forms = ["sin", "cos"]
            elif signal.quantity == "irradiance" and task.solar:
                forms = ["raw", "clearness"]
            self._channels += [(column, form) for form in forms]
        self.names = tuple(
            f"input{column}_{form}_{feature}"
            for feature in ("level", "change", "trend")
            for column, form in self._channels
        )
        self.doubtful = [
            name
            for name, (column, _) in zip(self.names, 3 * self._channels, strict=True)
            if task.inputs[column].quantity in _BACKGROUND
            or (task.inputs[column].quantity == "speed" and task.kind != "wind")
        ]
        count = len(self._channels)
        self._moments = Moments(3 * count, _MEMORY_S / task.tick_s)
        self._last = np.full(count, np.nan)
        self._recent = np.full(count, np.nan)

    def update(self, inputs: Array, clear_sky: float, learn: bool) -> Array:
        """Take one tick's inputs and return their features, zero where missing."""
        if not self._channels:
            return self._last
        values = inputs.tolist()
        level = np.array([_convert(values[at], form, clear_sky) for at, form in self._channels])
        trend = level - self._recent
        features = np.concatenate([level, level - self._last, trend])
        self._last = level
        self._recent = np.where(np.isnan(trend), level, self._recent + trend / _TREND_TICKS)
        if learn:
            self._moments.update(features)
        features = self._moments.standardise(features)
        return np.where(np.isnan(features), 0.0, features)


def _convert(value: float, form: str, clear_sky: float) -> float:
    if not abs(value) < LARGEST:
        return math.nan
    if form == "clearness":
        return value / (clear_sky + 50)
    if form == "raw":
        return value
    return math.sin(math.radians(value)) if form == "sin" else math.cos(math.radians(value))


class AheadInputs:
    """Turns each input known ahead into a forecast of the target, by a running straight line."""

    def __init__(self, task: Task) -> None:
        count, memory = len(task.ahead), _MEMORY_S / task.tick_s
        self.names = tuple(
            f"ahead{column}_{feature}"
            for feature in ("level", "forecast", "miss")
            for column in range(count)
        )
        self._inputs, self._targets = Moments(count, memory), Moments(count, memory)
        self._products = Moments(count, memory)

    def _learn(self, now: Array, value: float) -> None:
        targets = np.where(np.isfinite(now), value, np.nan)
        self._inputs.update(now)
        self._targets.update(targets)
        self._products.update(self._inputs.standardise(now) * (targets - self._targets.mean))

    def update(self, ahead: Array, value: float, base: Array, scale: Array) -> Array:
        """By step: the input, the change that it foretells, and how far off it is right now."""
        ahead = np.where(np.abs(ahead) < LARGEST, ahead, np.nan)
        if not math.isnan(value):
            self._learn(ahead[:, 0], value)
        level = self._inputs.standardise(ahead.T)
        implied = self._targets.mean + self._products.mean * level
        scale = np.where(scale > 0, scale, np.nan)[:, None]
        forecast, miss = (implied[1:] - base[:, None]) / scale, (value - implied[0]) / scale
        return np.nan_to_num(np.hstack([level[1:], forecast, miss + 0 * forecast]))
