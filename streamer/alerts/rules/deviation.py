"""The target stays far outside the band that was forecast before it left it."""

import math
from bisect import bisect_left
from typing import NamedTuple

from ..evidence import Context, Evidence
from ..settings import DeviationSettings
from ..wording import spell_span
from .rule import Stopwatch, Subject

_NEW_NORMAL_AFTER_S = 86400
_STOPPED_SHARE = 0.001
_RUNNING_SHARE = 0.1
_NARROWEST_SHARE = 0.1
_SUN_WELL_UP = math.sin(math.radians(12))
_EXPLAINED = 0.7
_MIN_READINGS = 2


class _Band(NamedTuple):
    low: float
    high: float


class Deviation:
    """The forecaster follows a fault within minutes, so its later forecasts are passed over."""

    def __init__(self, subject: Subject, settings: DeviationSettings) -> None:
        self._subject, self._settings = subject, settings
        self._stopwatch = Stopwatch(subject.task.tick_s)
        self._message: str | None = None
        self._band: _Band | None = None
        self._began: int | None = None
        self._side = self._outside_s = self._inside_s = self._readings = 0

    def step(self, evidence: Evidence, context: Context) -> str | None:
        time, value = evidence.observation.time, evidence.observation.value
        if math.isnan(value) or not evidence.observation.learn or not context.settled:
            return self._message
        if context.sun < _SUN_WELL_UP:
            if not self._message:
                self._began = None
            return self._message
        seconds = self._stopwatch.lap(time)
        band = self._earlier_band(evidence)
        side = 0 if band is None else self._side_of(band, evidence, context)
        if self._message:
            self._inside_s = 0 if side == self._side else self._inside_s + seconds
            if self._inside_s >= self._settings.after:
                self._message = self._began = None
        elif band and side:
            if self._began is None or side != self._side:
                self._began, self._side = time, side
                self._outside_s = self._inside_s = self._readings = 0
            self._outside_s += seconds
            self._readings += 1
            if self._outside_s >= self._settings.after and self._readings >= _MIN_READINGS:
                self._message = self._describe(value, band)
        else:
            self._began = None
        return self._message

    def _earlier_band(self, evidence: Evidence) -> _Band | None:
        """The latest forecast for this tick from before the excursion, or else the last such."""
        task, due = self._subject.task, evidence.due
        elapsed_s = 0 if self._began is None else evidence.observation.time - self._began
        index = bisect_left(task.steps, elapsed_s // task.tick_s + 1)
        if index < len(task.steps) and due.issued[index]:
            self._band = _Band(due.quantiles.item(index, 0), due.quantiles.item(index, -1))
        elif self._began is None:
            self._band = None
        return self._band

    def _side_of(self, band: _Band, evidence: Evidence, context: Context) -> int:
        """-1 below the band and its margin, 1 above them, and else 0."""
        kind, time, value = (
            self._subject.task.kind,
            evidence.observation.time,
            evidence.observation.value,
        )
        expected, low = context.estimate[:2]
        is_ongoing = self._began is not None
        # A standstill needs no margin, and never becomes the new normal.
        if value <= _STOPPED_SHARE * context.peak and kind != "dni":
            if is_ongoing and self._side < 0:
                return -1 if self._message or not low <= 0 else 0
            was_running = kind in ("pv", "ghi") or band.low >= _RUNNING_SHARE * context.peak
            if was_running and not low <= _STOPPED_SHARE * context.peak:
                return -1
        if self._began is not None and time - self._began > _NEW_NORMAL_AFTER_S:
            return 0
        margin = self._settings.margin * max(band.high - band.low, _NARROWEST_SHARE * context.peak)
        if value < band.low - margin:
            return 0 if value >= _EXPLAINED * low else -1
        if value > band.high + margin:
            return 0 if _EXPLAINED * value <= expected else 1
        return 0

    def _describe(self, value: float, band: _Band) -> str:
        subject = self._subject
        return (
            f"{subject.name} has been {'below' if self._side < 0 else 'above'} its forecast for "
            f"{spell_span(self._outside_s)}: now {subject.spell(value)}, against a band of "
            f"{subject.spell(band.low)} to {subject.spell(band.high)}. Check for a trip, "
            "a switching operation, curtailment or a fault of the meter."
        )
