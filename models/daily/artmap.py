"""Fuzzy ARTMAP (Carpenter et al., 1992) from one slot to the next, rolled out over the day."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..features.row import Layout, Single
from ..protocol import Array
from ..study_settings import ArtmapSettings
from .days import weekday
from .planner import Planner

_SLOT_BITS, _DAY_BITS, _LAGS = 6, 3, 4
_BITS = _SLOT_BITS + _DAY_BITS
_MATCH_TRACKING = 0.0001
_OUTPUT_CATEGORIES = 512
_WEEK = 7


def complement(values: Array) -> Single:
    """Each value followed by its complement, along the last axis."""
    pairs = np.stack([values, 1 - values], axis=-1).astype(np.float32)
    return pairs.reshape(*values.shape[:-1], -1)


class Art:
    """A Fuzzy ART module with room for so many categories. An unused one overlaps nothing."""

    def __init__(self, inputs: int, categories: int, settings: ArtmapSettings) -> None:
        self.weights = np.zeros((2 * inputs, categories), dtype=np.float32)
        self.divisors = np.full(categories, settings.choice, dtype=np.float32)
        self._used_at = np.zeros(categories, dtype=np.int64)
        self._settings = settings

    def search(self, coded: Single, vigilance: float) -> list[tuple[int, float]]:
        """The categories that pass the vigilance, with their match, in the order of choice."""
        overlaps = np.minimum(coded[:, None], self.weights).sum(axis=0)
        matches = overlaps / (len(coded) // 2)
        passed = np.flatnonzero(matches >= vigilance)
        ordered = passed[np.argsort(-overlaps[passed] / self.divisors[passed], kind="stable")]
        return list(zip(ordered.tolist(), matches[ordered].tolist(), strict=True))

    def learn(self, coded: Single, category: int | None) -> int:
        """Widen a category. Without one, put a new one in the place of the stalest."""
        if category is None:
            category, weights = int(self._used_at.argmin()), coded
        else:
            old = self.weights[:, category]
            weights = old + self._settings.learning_rate * (np.minimum(coded, old) - old)
        self.weights[:, category] = weights
        self.divisors[category] = self._settings.choice + weights.sum()
        self._used_at[category] = self._used_at.max() + 1
        return category


class FuzzyArtmap:
    """Two modules, and the map from each input category to an output category."""

    def __init__(self, inputs: int, settings: ArtmapSettings) -> None:
        self._settings = settings
        self.inputs = Art(inputs, settings.categories, settings)
        self.outputs = Art(1, _OUTPUT_CATEGORIES, settings)
        self.map = np.full(settings.categories, -1, dtype=np.int16)

    @property
    def trained(self) -> bool:
        return bool(self.map[0] >= 0)

    def learn(self, point: Array, label: float) -> None:
        coded, vigilance = complement(np.array([label])), self._settings.output_vigilance
        found = self.outputs.search(coded, vigilance)
        target = self.outputs.learn(coded, found[0][0] if found else None)
        if not found:  # What pointed to this place meant another output.
            self.inputs.weights[:, self.map == target] = 0
        coded, vigilance, chosen = complement(point), self._settings.vigilance, None
        for category, match in self.inputs.search(coded, vigilance):
            if match >= vigilance:
                if self.map[category] == target:
                    chosen = category
                    break
                vigilance = match + _MATCH_TRACKING
        self.map[self.inputs.learn(coded, chosen)] = target

    def roll_out(self, bits: Array, lags: list[float]) -> Array:
        """An answer for each row of `bits`, each of which joins the lags of the next.

        It is the middle of the output category of the first choice among the input categories.
        """
        split, weights = 2 * bits.shape[1], self.inputs.weights
        lows, complements = self.outputs.weights[:, self.map]
        middles, line = (lows + 1 - complements) / 2, list(lags)
        # Against a bit, the minimum is a product; so the calendar's part is done at once.
        for overlaps in complement(bits) @ weights[:split]:
            coded = [[part] for lag in line[-len(lags) :] for part in (lag, 1 - lag)]
            overlaps += np.minimum(np.array(coded, np.float32), weights[split:]).sum(axis=0)
            line.append(float(middles[(overlaps / self.inputs.divisors).argmax()]))
        return np.array(line[len(lags) :])


class Artmap(Planner):
    """Its input is the slot and the weekday in binary, and the four slots before."""

    def __init__(self, layout: Layout, settings: ArtmapSettings, rng: np.random.Generator) -> None:
        super().__init__(layout, settings)
        self._network = FuzzyArtmap(_BITS + _LAGS, settings)
        self._clean = settings.clean
        self._days_seen = 0

    def _bits(self, slots: NDArray[np.int64], holidays: bool) -> Array:
        days, within = np.divmod(self.days.today * self.days.slots + slots, self.days.slots)
        weekdays = self.calendar.day_types(days) if holidays else weekday(days)
        codes = (within + 1) << _DAY_BITS | (weekdays + 1)
        return np.array(codes[:, None] >> np.arange(_BITS) & 1, dtype=np.float64)

    def learn_day(self) -> None:
        self._days_seen += bool(np.isfinite(self.days.table[0]).any())
        if self._days_seen < _WEEK:  # Until then the scale is unsettled.
            return
        earlier = 0 if self._network.trained else _WEEK - 1
        slots = np.arange(-earlier * self.days.slots - _LAGS, self.days.slots)
        windows = sliding_window_view(self.days.scale(self.days.values(slots)), _LAGS + 1)
        # Once cleaned, a holiday is an ordinary day, and must not be learned as a Sunday.
        pairs = np.hstack([self._bits(slots[_LAGS:], holidays=not self._clean), windows])
        for pair in pairs[np.isfinite(windows).all(axis=1)]:
            self._network.learn(pair[:-1], pair[-1])

    def plan(self, slots: NDArray[np.int64]) -> Array:
        lags = self.days.values(slots[0] + np.arange(1 - _LAGS, 1))
        if not self._network.trained or np.isnan(lags).any():
            return np.full(len(slots), np.nan)
        bits = self._bits(slots[1:], holidays=True)
        answers = self._network.roll_out(bits, self.days.scale(lags).tolist())
        return np.array([lags[-1], *self.days.unscale(answers)])
