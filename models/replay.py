"""The recent rows with the labels that have arrived for them: what every expert learns from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .features.day_table import DAY_S
from .features.row import MAX_CHANGE, Layout, Row, Single
from .ledger import Ledger

Numbers = NDArray[np.int64]

_BYTES = 2_600_000
_MOST_ROWS = 20_000
_IDLE_STRIDE_S = 1800


@dataclass(frozen=True, slots=True)
class Batch:
    """Rows as in `Row`, behind the leading axes of the numbers that were asked for."""

    present: Single
    future: Single
    spread: Single
    label: Single
    """The change that came true, by step."""
    weight: Single
    """Zero where the label has not arrived, or never will."""


class ReplayBuffer:
    """A ring of rows in half precision, numbered in the order of their arrival."""

    def __init__(self, layout: Layout) -> None:
        steps = layout.task.steps
        self._future_shape = len(steps), len(layout.future)
        widths = [len(layout.present), len(steps) * len(layout.future), *[len(steps)] * 3]
        ends = np.cumsum(widths).tolist()
        self._columns = [slice(end - width, end) for end, width in zip(ends, widths, strict=True)]
        self._ledger = Ledger(steps, width=4)
        self._idle_stride = max(_IDLE_STRIDE_S // layout.task.tick_s // self._ledger.stride, 1)
        self._idle_stride *= self._ledger.stride
        # Rows must outlive their longest step, however wide they are.
        self.capacity = int(np.clip(_BYTES // (2 * ends[-1]), 1024, _MOST_ROWS))
        self._rows = np.zeros((0, ends[-1]), dtype=np.float16)
        self.count = 0
        """The number that the next row gets."""

    @property
    def oldest(self) -> int:
        return max(self.count - self.capacity, 0)

    def add(self, row: Row) -> bool:
        """Keep the row, unless it has little to teach. Nights and outages are thinned out."""
        stride = self._idle_stride if row.idle_s else self._ledger.stride
        if row.tick % stride or row.idle_s > DAY_S or not row.weight.any():
            return False
        place = self.count % self.capacity
        if place == len(self._rows):
            self._rows = np.pad(self._rows, ((0, min(512, self.capacity - place)), (0, 0)))
        unknown = np.zeros(2 * len(row.base))
        self._rows[place] = np.concatenate([row.present, row.future.ravel(), row.spread, unknown])
        places = np.full(len(row.base), place)
        self._ledger.put(row.tick, np.array([places, row.base, row.scale, row.weight]).T)
        self.count += 1
        return True

    def settle(self, tick: int, value: float) -> None:
        """Label the rows that were waiting for this tick."""
        due, entries = self._ledger.due(tick)
        steps = np.flatnonzero(due & (entries[:, 2] > 0))
        places, base, scale, weight = entries[steps].T
        rows, change = places.astype(np.int64), (value - base) / scale
        self._rows[rows, self._columns[3].start + steps] = change.clip(-MAX_CHANGE, MAX_CHANGE)
        self._rows[rows, self._columns[4].start + steps] = weight

    def batch(self, numbers: Numbers) -> Batch:
        """The rows with these numbers, each from `oldest` up to but not including `count`."""
        rows = self._rows[numbers % self.capacity].astype(np.float32)
        present, future, spread, label, weight = (rows[..., part] for part in self._columns)
        future = future.reshape(*numbers.shape, *self._future_shape)
        return Batch(present, future, spread, label, weight)
