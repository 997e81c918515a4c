"""Turns each observation into a row, and a row's forecast into a curve."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..protocol import Array, Observation, Task
from .baseline import SHIFT_DAYS, Baseline, LoadBaseline, Outlook, WindBaseline, count_days_ahead
from .day_table import DAY_S, DAYS, DayTable, lag_weights
from .inputs import AheadInputs, MeasuredInputs
from .recent import Recent
from .row import Layout, Row

_LAGS = np.arange(1, DAYS + 1)
_PROFILES = {
    "usual": 0.93**_LAGS,
    "lately": 0.6**_LAGS,
    "yesterday": 0.02 ** np.minimum(_LAGS, 8),
}
_WEEKLY_PROFILES = {"last_week": (_LAGS == 7) + 1e-4, "weekly": (_LAGS % 7 == 0) + 1e-4}
_MAX_FEATURE = 8.0
_MATURE_DAYS = 12
_TINY = 1e-30
_CURVE_SMOOTHING_S = 7200


def _build_baseline(task: Task) -> Baseline:
    if task.solar:
        from .solar import SolarBaseline

        return SolarBaseline(task)
    return {"wind": WindBaseline, "load": LoadBaseline}.get(task.kind, Baseline)(task)


def _running_mean(values: Array, weights: Array, half_width: int) -> Array:
    kernel, middle = np.bartlett(2 * half_width + 1), slice(half_width, half_width + len(values))
    return np.convolve(values * weights, kernel)[middle] / np.convolve(weights, kernel)[middle]


class RowBuilder:
    """Splits the target into a baseline and an index, and describes the index."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._baseline = _build_baseline(task)
        self._recent = Recent(task.tick_s)
        self._indices = DayTable(task.tick_s)
        self._inputs, self._ahead = MeasuredInputs(task), AheadInputs(task)
        profiles = _PROFILES | (_WEEKLY_PROFILES if task.kind in ("load", "generic") else {})
        self._weights = lag_weights(count_days_ahead(task), np.array(list(profiles.values())))
        self._steps = np.array(task.steps)
        self._offsets_s = np.array([0, *task.steps]) * task.tick_s
        self._growth = self._steps**0.3
        self._day_ahead = int(np.searchsorted(self._offsets_s[1:], DAY_S))
        self._time = 0
        self._value = 0.0
        self._measured_at = -math.inf
        self._centre, self._unit = 0.0, 0.0
        self._standardise_at = 0
        self._summary = self._recent.features(0.0, 1.0)
        clock = self._baseline.feature_names
        self.layout = Layout(
            task,
            present=(*Recent.NAMES, "idle", *profiles, *clock, *self._inputs.names),
            future=(
                *("held", "centre", *profiles),
                *(f"{name}_step" for name in profiles),
                *clock,
                *self._ahead.names,
            ),
            doubtful=frozenset(["day", "week", "rough_day", *profiles, *self._inputs.doubtful]),
        )

    def build(self, observation: Observation, value: float) -> Row:
        """Take the next tick. `value` is the observation's, or NaN where it is no label."""
        self._time = time = observation.time
        self._baseline.advance(time)
        outlook = self._baseline.outlook(time + self._offsets_s)
        if outlook.local[0] // DAY_S > self._indices.today:
            self._begin_day(int(outlook.local[0]))
            outlook = self._baseline.outlook(time + self._offsets_s)
        if not math.isnan(value):
            outlook = self._absorb(value, outlook)
        return self._describe(observation, value, outlook)

    def _begin_day(self, local: int) -> None:
        self._indices.advance(local)
        if self._baseline.rebase():
            self._indices.shift(-self._indices.day_means() * (np.arange(DAYS) <= SHIFT_DAYS))
            self._recent.recentre()
            self._standardise()

    def _absorb(self, value: float, outlook: Outlook) -> Outlook:
        local, shape = int(outlook.local[0]), float(outlook.shape[0])
        self._baseline.add(local, value)
        self._value = value
        if not self._recent.count:  # The baseline has had nothing to go by until now.
            outlook = self._baseline.outlook(self._time + self._offsets_s)
        if outlook.daylight[0]:
            index = (value - float(outlook.offset[0])) / shape
            self._recent.add(index, shape)
            self._indices.add(local, index)
            self._measured_at = self._time
            surprise = abs(index - self._centre) > _MAX_FEATURE * self._unit
            if self._recent.count >= self._standardise_at or surprise:
                self._standardise()
            self._summary = self._recent.features(self._centre, self._unit or _TINY)
        return outlook

    def _standardise(self) -> None:
        table, count = self._indices.table(), self._recent.count
        indices = np.concatenate([table[np.isfinite(table)], self._recent.values])
        self._centre, unit = self._baseline.standardise(indices)
        self._unit = max(unit, 1e-6 * abs(self._centre))
        self._standardise_at = count + min(count // 8, DAY_S // 2 // self._task.tick_s)

    def _describe(self, observation: Observation, value: float, outlook: Outlook) -> Row:
        centre, unit, last = self._centre, self._unit or _TINY, self._recent.last
        idle_s = min(self._time - self._measured_at, 30.0 * DAY_S)
        profiles = self._indices.profiles(outlook.local, self._weights, last)
        usual = profiles[1:, 0]
        # The last index holds for a while, then gives way to the usual one for the time of day.
        trust = 1 / (1 + ((idle_s + self._offsets_s[1:]) / self._baseline.memory_s) ** 2)
        index = usual + trust * (last - usual)
        shape = outlook.shape[1:]
        base, scale = outlook.offset[1:] + shape * index, shape * unit

        recent, roughness = self._summary
        clear_sky = 0.0 if outlook.clear_sky is None else float(outlook.clear_sky[0])
        present: list[ArrayLike] = [
            recent,
            [0.5 * math.log1p(idle_s / self._task.tick_s)],
            (profiles[0] - last) / unit,
            outlook.features[0],
            self._inputs.update(observation.inputs, clear_sky, bool(outlook.daylight[0])),
        ]
        future = [
            ((last - index) / unit)[:, None],
            ((centre - index) / unit)[:, None],
            (profiles[1:] - index[:, None]) / unit,
            (profiles[1:] - profiles[0]) * (2 / unit),
            outlook.features[1:],
        ]
        if self._task.ahead:
            future.append(self._ahead.update(observation.ahead, value, base, scale))
        days = self._recent.count * self._task.tick_s / DAY_S * (2 if self._task.solar else 1)
        calm = roughness * self._growth + 0.02 * self._growth**2
        return Row(
            tick=self._time // self._task.tick_s,
            value=value,
            present=np.concatenate(present).clip(-_MAX_FEATURE, _MAX_FEATURE).astype(np.float32),
            future=np.concatenate(future, axis=1)
            .clip(-_MAX_FEATURE, _MAX_FEATURE)
            .astype(np.float32),
            base=base,
            scale=scale,
            # The first day's rows are measured against a baseline that is still far off.
            weight=shape * min(0.1 + days / 3, 1.0),
            spread=np.minimum(trust * calm + (1 - trust) * 0.7, 2.0),
            persistence=self._baseline.persistence(outlook, last, self._value)[1:],
            scored=outlook.daylight[1:] & outlook.daylight[0],
            idle_s=idle_s,
            maturity=min(days / _MATURE_DAYS, 1.0),
            # Until a load has shown each weekday once, it has nothing to say about tomorrow.
            plain_from=self._day_ahead if self._task.kind == "load" and days < 7 else None,
        )

    def curve(self, row: Row, mean: Array, count: int) -> Array:
        """Spread the means of the row's steps over each of the next `count` ticks.

        What is interpolated is the index's departure from its usual value, so that sunrise and
        the evening peak keep their form between steps that lie hours apart.
        """
        tick_s = self._task.tick_s
        stride = max(DAY_S // self._indices.slots // tick_s, 1)
        steps = np.arange(1, max(count, self._steps[-1]) + stride, stride)
        if stride > 1:
            steps = np.union1d(steps, self._steps)
        outlook = self._baseline.outlook(self._time + steps * tick_s)
        usual = self._indices.profiles(outlook.local, self._weights[:, :1], self._recent.last)[:, 0]
        if self._task.solar or self._task.kind == "wind":
            # What sets one slot apart from the next is the chance of past clouds and gusts.
            trust = outlook.shape * outlook.daylight + 1e-6
            usual = _running_mean(usual, trust, _CURVE_SMOOTHING_S // (stride * tick_s))
        known = np.searchsorted(steps, self._steps)
        lit = row.weight > 0
        at = known[lit]
        departures = (mean[lit] - outlook.offset[at]) / outlook.shape[at] - usual[at]
        # A step in the twilight says little of the day, and past the last step nothing is known.
        bright = outlook.daylight[at]
        faded = self._steps[-1] + 2 * self._baseline.memory_s / tick_s
        departure = np.interp(steps, [*steps[at][bright], faded], [*departures[bright], 0.0])
        values = outlook.offset + outlook.shape * (usual + departure)
        values[known] = mean
        return np.asarray(np.interp(np.arange(1, count + 1), steps, values))
