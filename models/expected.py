"""What a target should be now, going by this tick's inputs and never by its own recent values.

Each input that the target rises and falls with is a *reference*. The estimate is the reference
times the median ratio of target to reference at the most comparable moments of the past weeks.
"""

import math
from typing import NamedTuple

import numpy as np

from .features.day_table import DAY_S
from .protocol import Array, Observation, Task

_ROW_S = 600
_MAX_ROWS = 3000
_NEIGHBOURS = 15
_ROWS_TO_JUDGE = 30
_MIN_CORRELATION = 0.7
_GOOD_SHARE_OF_PEAK = 0.1
_FROZEN_AFTER_S = 900
_READING_LASTS_S = 60
_QUARANTINE_S = (3600, 12 * 3600)
_SUSPECT_SHARE = 0.85

# Each of these differences makes two moments one unit less comparable.
_HOUR_ANGLE = math.radians(12)
_WIND_DIRECTION = math.radians(60)
_LOG_LIGHT = 0.4
_LOG_SPEED = 0.04
_AGE_S = 20 * DAY_S

_DOUBT_PER_UNIT = 0.02
_FOLLOWED = ("irradiance", "power", "current", "generic")


class Estimate(NamedTuple):
    """In the target's unit."""

    value: float
    low: float
    """A healthy target is seldom below this. Far below `value` where the inputs say little."""
    scatter: float
    """The relative error that three in four of the past estimates have kept within."""
    telling: bool
    """Whether there is enough light or wind, and enough history, to judge the target by it."""


UNKNOWN = Estimate(math.nan, math.nan, math.nan, False)


class Estimator:
    """A slow model: what it is given to learn has no effect for the next 12 to 24 hours."""

    def __init__(self, task: Task) -> None:
        self._task = task
        quantities = [each.quantity for each in task.inputs]
        followed = () if task.kind == "load" else _FOLLOWED if task.solar else (*_FOLLOWED, "speed")
        self._references = {
            index: _Reference(is_wind=quantity == "speed")
            for index, quantity in enumerate(quantities)
            if quantity in followed
        }
        self._vane = quantities.index("direction") if "direction" in quantities else None
        self._began: int | None = None
        self._next_review = 0

    def estimate(self, observation: Observation, sun: float) -> Estimate:
        """Take the next tick's inputs. `sun` is the sine of its elevation, for solar kinds."""
        if not self._references:
            return UNKNOWN
        time, inputs = observation.time, observation.inputs.tolist()
        self._review(time)
        moment = self._moment(time, inputs, sun)
        estimates = [each.estimate(moment, inputs[i]) for i, each in self._references.items()]
        estimate = _combine([each for each in estimates if each is not UNKNOWN])
        if estimate.telling and estimate.value < _GOOD_SHARE_OF_PEAK * (self._task.capacity or 0):
            return estimate._replace(telling=False)
        return estimate

    def learn(self, value: float) -> None:
        """Take the target's value in the tick last estimated."""
        # No output under daylight is never normal, not even before anything else is known.
        if math.isfinite(value) and (value > 0 or self._task.kind not in ("pv", "ghi")):
            for reference in self._references.values():
                reference.learn(value)

    def discard_recent(self) -> None:
        """Drop all that has had no effect yet, because a fault may have begun within it."""
        for reference in self._references.values():
            reference.discard_recent()

    def _review(self, time: int) -> None:
        if time >= self._next_review:
            if self._began is None:
                self._began = time
            # A young model has little to spoil, and much to gain.
            shortest, longest = _QUARANTINE_S
            self._next_review = time + min(max((time - self._began) // 6, shortest), longest)
            for reference in self._references.values():
                reference.review()

    def _moment(self, time: int, inputs: list[float], sun: float) -> "_Moment":
        if self._task.solar:
            angle, unit = math.tau * (time % DAY_S) / DAY_S, _HOUR_ANGLE
            clear = max(sun, 0) + 0.05 if sun > -0.05 else 0.0
        elif self._vane is not None and math.isfinite(inputs[self._vane]):
            angle, unit, clear = math.radians(inputs[self._vane]), _WIND_DIRECTION, 1.0
        else:
            return _Moment(time, 0.0, 0.0, 1.0)
        return _Moment(time, math.cos(angle) / unit, math.sin(angle) / unit, clear)


class _Moment(NamedTuple):
    """`x` and `y` place the sun or the wind on a circle."""

    time: int
    x: float
    y: float
    clear: float
    """In proportion to the light of a clear sky: 0 at night, and 1 where the sun is no matter."""


class _Row(NamedTuple):
    """The means over about ten minutes."""

    time: float
    x: float
    y: float
    level: float
    reading: float
    value: float
    expected: float
    low: float


class _Reference:
    """One input, and what the target made of it in the past."""

    def __init__(self, is_wind: bool) -> None:
        self._usable = False
        self._is_wind, self._level_unit = is_wind, _LOG_SPEED if is_wind else _LOG_LIGHT
        self._reading, self._read_at, self._changed_at = math.nan, 0, 0
        self._present: tuple[_Moment, float, float, Estimate] | None = None
        self._ticks: list[_Row] = []
        self._new: list[_Row] = []
        self._quarantined: list[_Row] = []
        self._rows = np.empty((0, len(_Row._fields)))
        self._places, self._ratios = np.empty((4, 0)), np.empty(0)
        self._newest = self._top_reading = self._peak = self._highest = 0.0
        self._scatter = 1.0
        self._seasoned = False

    def estimate(self, moment: _Moment, reading: float) -> Estimate:
        self._present = None
        if math.isfinite(reading):
            if reading != self._reading:
                self._changed_at = moment.time
            self._reading, self._read_at = reading, moment.time
        elif moment.time - self._read_at < _READING_LASTS_S:
            reading = self._reading
        if not moment.clear or reading <= 0.002 * self._top_reading:
            return Estimate(0.0, 0.0, self._scatter, False) if self._usable else UNKNOWN
        if not math.isfinite(reading):
            return UNKNOWN
        level = math.log(reading / moment.clear) / self._level_unit
        estimate = self._look_up(moment, level, reading) if self._usable else UNKNOWN
        if moment.time - self._changed_at >= _FROZEN_AFTER_S:
            return estimate._replace(telling=False) if self._usable else UNKNOWN
        self._present = moment, level, reading, estimate
        return estimate

    def learn(self, value: float) -> None:
        if self._present is None:
            return
        (time, x, y, _), level, reading, (expected, low, _, _) = self._present
        # Much output from a faint reading means a dead or covered sensor.
        top = self._top_reading
        if reading < 0.25 * top and value > 3 * self._highest * reading / top:
            return
        if self._ticks and time // _ROW_S != self._ticks[0].time // _ROW_S:
            count = len(self._ticks)
            self._new.append(_Row(*[sum(each) / count for each in zip(*self._ticks, strict=True)]))
            self._ticks = []
        self._ticks.append(_Row(time, x, y, level, reading, value, expected, low))

    def discard_recent(self) -> None:
        self._ticks, self._new, self._quarantined = [], [], []

    def review(self) -> None:
        """Learn the rows that have sat out their quarantine, and start that of the new ones."""
        ready, self._quarantined, self._new = self._quarantined, self._new, []
        if not ready:
            return
        rows = np.array(ready)
        value, expected, low = rows[:, -3:].sum(axis=0)
        # A fault in light too dim for an alert still shows in the sum.
        if self._seasoned and value < min(_SUSPECT_SHARE * expected, low):
            return
        self._rows = np.concatenate((self._rows, rows))[-_MAX_ROWS:]
        if len(self._rows) >= _NEIGHBOURS:
            self._index()

    def _index(self) -> None:
        time, x, y, level, reading, value, expected = self._rows.T[:7].copy()
        self._newest = float(time[-1])
        # With these, one product gives the squared distance to every row, but for a constant.
        norm = x * x + y * y + level * level + (self._newest - time) / _AGE_S
        self._places, self._ratios = np.array((-2 * x, -2 * y, -2 * level, norm)), value / reading
        self._top_reading, self._highest = _near_top(reading), _near_top(value)
        self._peak = max(self._peak, self._highest)
        self._usable = _correlated(
            reading.clip(max=self._top_reading), value.clip(0, self._highest)
        )

        judged = (expected > _GOOD_SHARE_OF_PEAK * self._peak) & (value > 0) & (expected > 0)
        errors = np.sort(np.abs(np.log(value[judged] / expected[judged])))
        if len(errors) >= _ROWS_TO_JUDGE and self._newest - time[0] >= DAY_S:
            self._seasoned, self._scatter = True, max(0.01, errors.item(len(errors) * 3 // 4))

    def _look_up(self, moment: _Moment, level: float, reading: float) -> Estimate:
        time, x, y, _ = moment
        distances = np.dot((x, y, level, 1.0), self._places)
        nearest = distances.argpartition(_NEIGHBOURS - 1)[:_NEIGHBOURS]
        ratios = sorted(self._ratios[nearest].tolist())
        farthest = distances.item(nearest[-1]) + x * x + y * y + level * level
        doubt = 1 + _DOUBT_PER_UNIT * (farthest + (time - self._newest) / _AGE_S)
        value = reading * ratios[_NEIGHBOURS // 2]
        # Above all that it has made, a plant may be at its limit. A turbine mostly is.
        if self._is_wind:
            value = min(value, self._peak)
        low = min(reading * ratios[1], self._highest) / doubt
        telling = self._seasoned and value > _GOOD_SHARE_OF_PEAK * self._peak > 0
        return Estimate(value, low, self._scatter, telling)


def _near_top(values: Array) -> float:
    """The highest but for a few, which may be glitches."""
    return np.partition(values, -3).item(-3)


def _correlated(a: Array, b: Array) -> bool:
    a, b = a - a.mean(), b - b.mean()
    return bool(a @ b > _MIN_CORRELATION * math.sqrt(a @ a) * math.sqrt(b @ b))


def _combine(estimates: list[Estimate]) -> Estimate:
    """A mean in which sure estimates count most. One far below another is from a dead sensor."""
    if len(estimates) < 2:
        return estimates[0] if estimates else UNKNOWN
    estimates = [each for each in estimates if each.telling] or estimates
    highest = max(estimates)
    if highest.value <= 0:
        return highest
    total = value = low = scatter = 0.0
    for each in estimates:
        if each.value > highest.value / 3:
            weight = (each.scatter * (1.03 - each.low / each.value)) ** -2
            total += weight
            value += weight * each.value
            low += weight * each.low
            scatter += weight * each.scatter
    return Estimate(value / total, low / total, scatter / total, highest.telling)
