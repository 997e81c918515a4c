"""The last weeks in half-hours, with the anomalous days replaced."""

import numpy as np
from numpy.typing import NDArray

from ..features.day_table import DAY_S, DAYS, DayTable
from ..protocol import Array
from ..study_settings import DailySettings

_SLOT_S = 1800
_LONGEST_ANOMALY = 3
_HEADROOM = 6.0


def weekday(days: NDArray[np.int64]) -> NDArray[np.int64]:
    """Monday is 0. Days count from the epoch, a Thursday."""
    return (days + 3) % 7


def mean_known(values: Array, axis: int, known: NDArray[np.bool_] | None = None) -> Array:
    """The mean of what is `known`, by default all but NaN. NaN, and no warning, for nothing."""
    known = np.isfinite(values) if known is None else known
    counts = known.sum(axis=axis)
    means: Array = values.sum(axis=axis, where=known) / np.where(counts, counts, np.nan)
    return means


def deviates(day: Array, reference: Array, tolerance: float) -> bool:
    """Whether their energies differ by more than `tolerance`, over the slots that both have."""
    both = np.isfinite(day + reference)
    return bool(abs((day - reference)[both].sum()) > tolerance * abs(day[both]).sum())


class Days:
    """Judges each day once it is over, against the same weekday of the two weeks before.

    A new level must not be overwritten for ever. So a day is believed if it agrees with what was
    measured a week earlier, or if the three days before it were off too.
    """

    def __init__(self, tick_s: int, settings: DailySettings) -> None:
        self._settings = settings
        self._measured = DayTable(max(tick_s, _SLOT_S))
        self.slots = self._measured.slots
        self.table = np.full((DAYS, self.slots), np.nan)
        """By age in days and slot, NaN where unknown. Today is as measured."""
        self._off_for = 0
        self._centre, self._span = 0.0, 1.0

    @property
    def today(self) -> int:
        return self._measured.today

    def add(self, local: int, value: float) -> None:
        """Take a value of today; `local` is in seconds on the site's clock."""
        if np.isfinite(value) and local // DAY_S == self.today:
            self._measured.add(local, value)
            self.table[0] = self._measured.table()[:, 0]

    def close(self) -> None:
        """Today is over: clean it, and fit the scale to the last weeks."""
        if self._settings.clean:
            self._clean()
        if np.isfinite(self.table[0]).any():
            self._centre = float(np.nanmean(self.table[:7]))
            deviation = float(np.nanstd(self.table[:14]))
            self._span = _HEADROOM * deviation or abs(self._centre) or 1.0

    def _clean(self) -> None:
        day, tolerance = self.table[0], self._settings.tolerance
        reference = mean_known(self.table[[7, 14]], axis=0)
        off = deviates(day, reference, tolerance)
        self._off_for = self._off_for + 1 if off else 0
        new = deviates(day, self._measured.table()[:, 7], tolerance)
        anomalous = off and new and self._off_for <= _LONGEST_ANOMALY
        np.copyto(day, reference, where=np.isfinite(reference) & (anomalous | np.isnan(day)))

    def advance(self, day: int) -> None:
        """Make a later day today."""
        passed = min(day - self.today, DAYS)
        self.table = np.roll(self.table, passed, axis=0)
        self.table[:passed] = np.nan
        self._measured.advance(day * DAY_S)

    def values(self, slots: NDArray[np.int64]) -> Array:
        """At slots counted from the start of today, of which the earlier days' are negative."""
        days, within = np.divmod(slots, self.slots)
        kept = (days <= 0) & (days > -DAYS)
        return np.where(kept, self.table[-days * kept, within], np.nan)

    def scale(self, values: Array) -> Array:
        """Into [0, 1], where the last week's mean is a half. So what is learned follows growth."""
        return ((values - self._centre) / self._span + 0.5).clip(0, 1)

    def unscale(self, values: Array) -> Array:
        return (values - 0.5) * self._span + self._centre
