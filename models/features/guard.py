"""Keeps wild readings out of the models, and forecasts inside what is possible."""

import math

from ..protocol import Task

LARGEST = 1e30
"""Anything larger is no measurement, and would overflow the single precision of histories."""
_PATIENCE = 3
_MARGIN = 2.0
_DWARFED = 30
_BRIGHTEST_WM2 = {"ghi": 2000.0, "dni": 1400.0}
_MEMORY_S = 365 * 86400
# Without a capacity, a plant that has produced for this long is held to this much over its peak.
_KNOWN_AFTER_S, _HEADROOM = 4 * 86400, 1.5


class Guard:
    """Knows the range of the target so far. A value far outside it must last to be believed."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._low, self._high = math.inf, -math.inf
        self._doubted = self._producing_s = 0
        self._unchecked, self._dwarfed = 0.0, 0

    @property
    def misled(self) -> bool:
        """Whether a value that came before there was any range has turned out to be wild."""
        return self._dwarfed >= _PATIENCE

    def admit(self, value: float) -> bool:
        """Whether to believe this tick's value."""
        if not abs(value) < LARGEST:
            return False
        span = self._high - self._low
        margin = _MARGIN * max(span, self._task.capacity or 0.0, 0.25 * abs(self._high))
        if 0 < margin < math.inf and not self._low - margin <= value <= self._high + margin:
            self._doubted += 1
            if self._doubted < _PATIENCE:
                return False
        self._doubted = 0
        if not 0 < margin < math.inf:
            self._unchecked = abs(value)
        elif value and abs(value) < self._unchecked / _DWARFED:
            self._dwarfed += 1
        elif value:
            self._unchecked = 0.0
        self._low, self._high = min(self._low, value), max(self._high, value)
        self._producing_s += self._task.tick_s * (value > 0)
        fading = self._task.tick_s / _MEMORY_S
        self._low += fading * (min(value, 0.0) - self._low) * (self._low < 0)
        self._high += fading * (value - self._high)
        return True

    def limits(self) -> tuple[float, float]:
        """The lowest and the highest forecast. Measurements overrule the stated capacity."""
        task = self._task
        high = max(task.capacity or _BRIGHTEST_WM2.get(task.kind, math.inf), self._high)
        if task.kind in ("pv", "wind") and not task.capacity and self._producing_s > _KNOWN_AFTER_S:
            high = _HEADROOM * self._high
        if task.solar:
            return 0.0, high
        # Idle turbines draw a little, and a load with its own generation can turn negative.
        if task.kind == "wind" or (task.kind == "load" and self._low >= 0):
            return min(self._low, 0.0), high
        return -math.inf, high
