"""Output stays below what the light or the wind should give."""

import math

from ..evidence import Context, Evidence
from ..settings import UnderperformanceSettings
from .rule import Stopwatch, Subject

_OUTAGE_SHARE = 0.03
_RECOVERY_S = 3600
# Where shade or the estimate's scatter could be the cause, the evidence must last longer.
_HIGH_SUN = math.sin(math.radians(25))
_SCATTER_FOR_LOSS = 0.13
_SCATTER_FOR_OUTAGE = 0.3

_CHECKS = {
    "pv": "Check strings, fuses and the inverter's log, and look for snow, dirt or new shade",
    "wind": "Check for a stopped or derated turbine, for ice and for curtailment",
    "ghi": "Check the sensor for dirt, snow, shade or tilt",
    "dni": "Check the tracker, and the sensor's window",
}


class Underperformance:
    """Low ticks count towards firing and normal ones against it. While it fires, the reverse."""

    def __init__(self, subject: Subject, settings: UnderperformanceSettings) -> None:
        self._subject, self._settings = subject, settings
        self._any_tick = Stopwatch(subject.task.tick_s)
        self._measured_tick = Stopwatch(subject.task.tick_s)
        self._message: str | None = None
        self._is_outage = False
        self._out_s = self._low_s = self._normal_s = 0.0
        self._measured_sum = self._expected_sum = 0.0

    def step(self, evidence: Evidence, context: Context) -> str | None:
        observation, estimate = evidence.observation, context.estimate
        time, value = observation.time, observation.value
        is_missing = math.isnan(value)
        is_out = is_missing or value <= _OUTAGE_SHARE * estimate.low
        if not is_out:
            self._out_s = 0
        if estimate.telling and observation.learn:
            seconds = self._any_tick.lap(time)
            if is_out and estimate.low > 0 and not self._is_outage:
                self._count_outage(seconds, value, context)
            if not is_missing:
                count = self._count_recovery if self._message else self._count_loss
                count(self._measured_tick.lap(time), value, context)
        return self._message

    def _count_outage(self, seconds: int, value: float, context: Context) -> None:
        subject, estimate = self._subject, context.estimate
        self._out_s += seconds * min(1, _SCATTER_FOR_OUTAGE / estimate.scatter) ** 2
        if self._out_s >= self._settings.outage_after:
            self._is_outage, self._normal_s = True, 0
            state = "has no reading" if math.isnan(value) else f"is at {subject.spell(value)}"
            self._message = (
                f"Outage: {subject.name} {state}, where its inputs say "
                f"{subject.spell(estimate.value)}. Check that the plant is running and connected, "
                "and that its meter reports."
            )

    def _count_loss(self, seconds: int, value: float, context: Context) -> None:
        subject, loss, estimate = self._subject, self._settings.loss, context.estimate
        if value >= min((1 - loss) * estimate.value, (1 - loss / 4) * estimate.low):
            self._low_s = max(0, self._low_s - seconds)
            if not self._low_s:
                self._measured_sum = self._expected_sum = 0.0
            return
        height = min(1, max(context.sun, 0) / _HIGH_SUN)
        self._low_s += seconds * min(1, height * _SCATTER_FOR_LOSS / estimate.scatter) ** 2
        self._measured_sum += value
        self._expected_sum += estimate.value
        if self._low_s >= self._settings.after:
            self._message = (
                f"{subject.name} stays {1 - self._measured_sum / self._expected_sum:.0%} below "
                f"what its inputs say, last at {subject.spell(value)} against "
                f"{subject.spell(estimate.value)}. "
                f"{_CHECKS.get(subject.task.kind, 'Check the equipment')}. "
                "If the change is here to stay, run `tickcast accept`."
            )

    def _count_recovery(self, seconds: int, value: float, context: Context) -> None:
        loss, expected = self._settings.loss, context.estimate.value
        if value > (1 - loss / 2) * expected:
            self._normal_s += seconds
        elif value < (1 - loss) * expected:
            self._normal_s = max(0, self._normal_s - seconds)
        if self._normal_s >= _RECOVERY_S:
            self._message, self._is_outage = None, False
            self._low_s = self._normal_s = self._measured_sum = self._expected_sum = 0.0
