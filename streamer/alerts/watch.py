"""All the rules that watch one target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ...adapters.signal import Signal
from ...models import Task
from ...models.expected import Estimator
from .evidence import Context, Evidence, Peak
from .rules.deviation import Deviation
from .rules.drift import Drift
from .rules.ramp import Ramp
from .rules.rule import Rule, Subject
from .rules.stale import Stale
from .rules.stuck import Stuck
from .rules.underperformance import Underperformance
from .settings import AlertSettings
from .sun import Sun

_SETTLED_AFTER_S = 2 * 86400
_SETTLED_AFTER_TICKS = 48


@dataclass(frozen=True, slots=True)
class Verdict:
    expected: float
    firing: Mapping[str, str]
    """The message of each rule that is firing."""


class Watch:
    """Deterministic, and pickled with the engine. `signals` are those of the target's site."""

    def __init__(
        self,
        task: Task,
        settings: AlertSettings,
        target: str,
        unit: str,
        signals: Mapping[str, Signal] | None = None,
    ) -> None:
        signals = signals or {}
        units = {name: signal.tick_unit.symbol for name, signal in signals.items()}
        held = frozenset(name for name, signal in signals.items() if signal.hold)
        self._subject = subject = Subject(target, task, units | {target: unit}, held)
        self._task, self._settings, self._sun = task, settings, Sun(task)
        self._first_reading, self._readings = math.inf, 0
        self._rules: dict[str, Rule] = {}
        if settings.stale.enabled:
            self._rules["stale"] = Stale(subject, settings.stale, self._sun)
        if settings.stuck.enabled:
            self._rules["stuck"] = Stuck(subject, settings.stuck)
        has_weather = task.solar or task.kind == "wind"
        if has_weather if settings.ramp.enabled is None else settings.ramp.enabled:
            self._rules["ramp"] = Ramp(subject, settings.ramp)
        self._peak = Peak(task.tick_s)
        self._forget_normal()

    def step(self, evidence: Evidence) -> Verdict:
        observation = evidence.observation
        time, value = observation.time, observation.value
        if evidence.accepted:
            self._forget_normal()
        sun = self._sun.height(time) if self._task.solar else 1.0
        estimate = self._estimator.estimate(observation, sun)
        if not math.isnan(value):
            self._peak.add(value)
            self._first_reading, self._readings = min(self._first_reading, time), self._readings + 1
        peak = self._task.capacity or self._peak.value
        is_old = time - self._first_reading >= _SETTLED_AFTER_S
        settled = is_old and self._readings >= _SETTLED_AFTER_TICKS and peak > 0
        context = Context(sun, estimate, peak, settled)
        firing = {}
        for name, rule in self._rules.items():
            if message := rule.step(evidence, context):
                firing[name] = message
        if "underperformance" in firing:
            self._estimator.discard_recent()
        elif observation.learn:
            self._estimator.learn(value)
        return Verdict(estimate.value, firing)

    def _forget_normal(self) -> None:
        """Start afresh all that compares the target with its own past."""
        subject, settings = self._subject, self._settings
        self._estimator = Estimator(self._task)
        if settings.deviation.enabled:
            self._rules["deviation"] = Deviation(subject, settings.deviation)
        if settings.underperformance.enabled:
            self._rules["underperformance"] = Underperformance(subject, settings.underperformance)
        if settings.drift.enabled:
            self._rules["drift"] = Drift(subject, settings.drift)
