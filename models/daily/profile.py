"""The day profile of procedure PR-03 of COES, the operator of Peru's grid."""

import numpy as np
from numpy.typing import NDArray

from ..features.day_table import DAYS
from ..features.row import Layout
from ..protocol import Array
from ..study_settings import ProfileSettings
from .days import mean_known, weekday
from .planner import Planner

_DAYS_TAKEN = 5
_OUTLYING = 0.05
_LEAST_KNOWN = 0.8
_MIDWEEK = (1, 2, 3, 4)
_BASE, _MID, _PEAK = range(3)


def replace_outliers(days: Array) -> Array:
    """In each slot, a value 5 % or more from the median of the days becomes the others' mean."""
    median = np.median(days, axis=0)
    valid = abs(days - median) < _OUTLYING * abs(median)
    return np.where(valid | ~valid.any(axis=0), days, mean_known(days, 0, valid))


def extrapolate(values: Array) -> float:
    """The next value on the least-squares line. Fewer than three values show no trend."""
    places = np.arange(len(values)) - (len(values) - 1) / 2
    slope = places @ values / (places @ places) if len(values) > 2 else 0.0
    return float(values.mean() + slope * (places[-1] + 1))


def next_day(days: Array, periods: NDArray[np.int64]) -> Array:
    """The day that follows these, oldest first: each period's profile times its anchor."""
    days = replace_outliers(days)
    forecast: Array = np.median(days, axis=0)
    for period in np.unique(periods):
        anchor, part = np.min if period == _BASE else np.max, days[:, periods == period]
        anchors = anchor(part, axis=1)
        if (anchors > 0.05 * abs(part).max()).all():  # Near zero, there is no per-unit curve.
            profile = np.median(part / anchors[:, None], axis=0)
            forecast[periods == period] = profile / anchor(profile) * extrapolate(anchors)
    return forecast


class Profile(Planner):
    """From the last five like days: Tuesday to Friday are alike, and a holiday is like a Sunday."""

    def __init__(self, layout: Layout, settings: ProfileSettings, rng: np.random.Generator) -> None:
        super().__init__(layout, settings)
        hours = 24 * np.arange(self.days.slots) / self.days.slots
        starts = settings.mid_from, settings.peak_from, settings.base_from
        self._periods = np.array([_BASE, _MID, _PEAK, _BASE])[np.digitize(hours, starts)]
        self._forecasts: dict[int, Array] = {}

    def learn_day(self) -> None:
        self._forecasts.clear()

    def _like_days(self, day: int) -> Array:
        past = self.days.today - np.arange(1, DAYS)
        types, wanted = self.calendar.day_types(past), self.calendar.day_types(np.array([day]))
        alike = np.isin(types, _MIDWEEK if wanted[0] in _MIDWEEK else wanted)
        ordinary = types == weekday(past)
        whole = np.isfinite(self.days.table[1:]).mean(axis=1) >= _LEAST_KNOWN
        latest: Array = self.days.table[1:][alike & ordinary & whole][:_DAYS_TAKEN]
        return latest[::-1]

    def _forecast(self, day: int) -> Array:
        if day not in self._forecasts:
            slots = np.arange(self.days.slots)
            days = [
                np.interp(slots, slots[np.isfinite(like)], like[np.isfinite(like)])
                for like in self._like_days(day)
            ]
            unknown = np.full(len(slots), np.nan)
            self._forecasts[day] = next_day(np.array(days), self._periods) if days else unknown
        return self._forecasts[day]

    def plan(self, slots: NDArray[np.int64]) -> Array:
        days = range(slots[0] // self.days.slots, slots[-1] // self.days.slots + 1)
        forecasts = np.concatenate([self._forecast(self.days.today + day) for day in days])
        return forecasts[slots - days[0] * self.days.slots]
