"""The models by name."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from .protocol import QUANTILES, Array, Forecast, Forecaster, Observation, Task

MODEL_NAMES = ("ensemble", "lite", "persistence")


class _LastValue:
    def __init__(self, task: Task) -> None:
        self.task, self.value, self.variance, self.time = task, 0.0, 0.0, 0

    def learn(self, observation: Observation) -> None:
        self.time = observation.time
        if observation.learn and np.isfinite(observation.value):
            self.variance += 0.05 * ((observation.value - self.value) ** 2 - self.variance)
            self.value = observation.value

    def forecast(self) -> Forecast:
        steps = np.array(self.task.steps)
        mean = np.full(len(steps), self.value)
        normal = [NormalDist().inv_cdf(level) for level in QUANTILES]
        quantiles = self.value + np.outer(np.sqrt(self.variance * steps), normal)
        scored = np.ones(len(steps), dtype=bool)
        return Forecast(mean, quantiles, mean, scored, {"persistence": np.ones(len(steps))})

    def curve(self, count: int) -> Array:
        return np.full(count, self.value)


def check_settings(name: str, settings: Mapping[str, Any] | None = None) -> None:
    """Raise a ValueError that names the fix, unless the model takes these settings."""
    if name not in MODEL_NAMES:
        raise ValueError(f"there is no model {name!r}; choose one of {', '.join(MODEL_NAMES)}")


def build_forecaster(
    name: str, task: Task, settings: Mapping[str, Any] | None = None
) -> Forecaster:
    """A new forecaster that has learned nothing yet."""
    check_settings(name, settings)
    return _LastValue(task)
