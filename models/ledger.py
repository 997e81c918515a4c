"""Holds what was said about a tick until that tick arrives."""

import numpy as np
from numpy.typing import NDArray

from .protocol import Array

_MOST_PENDING = 512


class Ledger:
    """A bounded queue for each step. A step too long to keep every tick keeps each n-th."""

    def __init__(self, steps: tuple[int, ...], width: int) -> None:
        self._steps = np.array(steps)
        # Powers of two, so that a tick kept for the longest step is kept for all.
        self._strides = 2 ** np.ceil(np.log2(self._steps / _MOST_PENDING)).clip(min=0).astype(int)
        self._lengths = self._steps // self._strides + 1
        self._starts = self._lengths.cumsum() - self._lengths
        self._ticks = np.full(self._lengths.sum(), np.iinfo(np.int64).min)
        self._entries = np.zeros((self._lengths.sum(), width), dtype=np.float32)
        self.stride = int(self._strides[-1])
        """Ticks that are a multiple of this are kept for every step."""

    def put(self, tick: int, entries: Array) -> None:
        """Keep one entry for each step, issued at `tick`."""
        places = self._starts + tick // self._strides % self._lengths
        if tick % self.stride:
            kept = tick % self._strides == 0
            places, entries = places[kept], entries[kept]
        self._ticks[places] = tick
        self._entries[places] = entries

    def due(self, tick: int) -> tuple[NDArray[np.bool_], Array]:
        """For each step: whether an entry is about `tick`, and if so that entry."""
        issued = tick - self._steps
        places = self._starts + issued // self._strides % self._lengths
        return self._ticks[places] == issued, self._entries[places].astype(np.float64)
