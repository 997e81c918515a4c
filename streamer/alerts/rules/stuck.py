"""The target or one of its inputs repeats one value, where a live signal would move."""

import math

from ..evidence import Context, Evidence, Peak
from ..settings import StuckSettings
from ..wording import spell_amount, spell_span
from .rule import Stopwatch, Subject

_LIVELY = ("target", "irradiance", "speed", "power")
_SLOW = ("temperature", "pressure", "direction", "percent")
_SLOW_FACTOR = 12
_MIN_READINGS = 6
_CHANGES_TO_RECOVER = 3
_IDLE_SHARE = 0.02
_LIMIT_SHARE = 0.98
_BRIGHT_SHARE = 0.3


class Stuck:
    def __init__(self, subject: Subject, settings: StuckSettings) -> None:
        self._subject, self._after_s = subject, settings.after
        self._runs = {
            name: _Run(quantity, subject.task.tick_s)
            for name, quantity in subject.quantities.items()
            if quantity in _LIVELY + _SLOW and name not in subject.held
        }
        self._message: str | None = None

    def step(self, evidence: Evidence, context: Context) -> str | None:
        subject, observation = self._subject, evidence.observation
        bright = subject.task.solar and observation.value > _BRIGHT_SHARE * context.peak > 0
        changed = False
        for name, run in self._runs.items():
            value = evidence.values.get(name)
            if value is None or (name == subject.name and not observation.learn):
                continue
            was = run.message
            run.add(observation.time, value, bright and context.settled)
            if not was and run.suspect_s >= self._after_s and run.readings >= _MIN_READINGS:
                amount = spell_amount(value, subject.units.get(name, ""))
                span = spell_span(observation.time - run.since)
                run.message = f"{name} has read exactly {amount} for {span}"
            changed |= run.message is not was
        if changed:
            messages = [run.message for run in self._runs.values() if run.message]
            advice = "Check the sensor, and whether its logger or bridge repeats an old reading."
            self._message = f"{'; '.join(messages)}. {advice}" if messages else None
        return self._message


class _Run:
    """One signal's present run of equal values."""

    def __init__(self, quantity: str, tick_s: int) -> None:
        self.message: str | None = None
        self.since, self.readings, self.suspect_s = 0, 0, 0.0
        self._quantity, self._value, self._changes = quantity, math.nan, 0
        self._peak, self._stopwatch = Peak(tick_s), Stopwatch(tick_s)

    def add(self, time: int, value: float, bright: bool) -> None:
        seconds = self._stopwatch.lap(time)
        self._peak.add(value)
        if value != self._value:
            self._value, self.since, self.readings, self.suspect_s = value, time, 0, 0.0
            self._changes = self._changes + 1 if self.message else 0
            if self._changes >= _CHANGES_TO_RECOVER:
                self.message = None
        elif pace := self._pace(abs(value), bright):
            self.readings += 1
            self.suspect_s += seconds * pace

    def _pace(self, size: float, bright: bool) -> float:
        """How suspect it is to rest at this value: zero and the upper limit are natural places."""
        if self._quantity in _SLOW:
            is_saturated = self._quantity == "percent" and not 0 < size < 95
            return 0 if is_saturated else 1 / _SLOW_FACTOR
        if size <= _IDLE_SHARE * self._peak.value:
            return 1 if bright and self._quantity == "irradiance" else 0
        return 1 / _SLOW_FACTOR if size >= _LIMIT_SHARE * self._peak.value else 1
