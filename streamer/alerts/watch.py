"""All the rules that watch one target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ...models import Forecast, Observation, Task
from ..core.scores import Due
from .settings import AlertSettings


@dataclass(frozen=True, slots=True)
class Evidence:
    """What the rules know when a tick closes."""

    observation: Observation
    """As the model saw it: a stuck input is NaN here."""
    values: Mapping[str, float]
    """Every signal of the site that has a value in this tick."""
    due: Due
    forecast: Forecast
    accepted: bool
    """An operator declared the present output normal."""


@dataclass(frozen=True, slots=True)
class Verdict:
    expected: float
    firing: Mapping[str, str]
    """The message of each rule that is firing."""


class Watch:
    """Deterministic, and pickled with the engine."""

    def __init__(self, task: Task, settings: AlertSettings, target: str, unit: str) -> None:
        self._task = task

    def step(self, evidence: Evidence) -> Verdict:
        return Verdict(math.nan, {})
