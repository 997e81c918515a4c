"""Steers each quantile until it is passed as often as its level says."""

import numpy as np
from numpy.typing import NDArray

from ..protocol import QUANTILES, Array

_LEVELS = np.array(QUANTILES)
_MEDIAN = QUANTILES.index(0.5)
_OUTWARD = np.sign(_LEVELS - 0.5)
_TAILS = np.minimum(_LEVELS, 1 - _LEVELS)
_GAIN = 0.003 / np.sqrt(_TAILS * (1 - _TAILS))
_QUICK_GAIN = 0.0
_QUICK_FADING = 0.02
_WIDEST = 3.0
_YOUTH = 300
_JOINT = 0.5


class Calibrator:
    """Conformal control with a proportional and an integral term, on each quantile's reach.

    A quantile's distance from the median is multiplied, never added to, so that a correction
    earned under broken cloud does not blunt a clear day.
    """

    def __init__(self, steps: int) -> None:
        self._integral = np.zeros((steps, len(QUANTILES)))
        self._proportional = np.zeros_like(self._integral)
        self._counts = np.zeros((steps, 1))
        self._stretch = np.ones_like(self._integral)

    def apply(self, quantiles: Array) -> Array:
        median = quantiles[:, _MEDIAN, None]
        return median + (quantiles - median) * self._stretch

    def update(self, quantiles: Array, value: float, known: NDArray[np.bool_]) -> None:
        """Learn from the quantiles that were issued for `value`, at the steps that are `known`."""
        excess = ((value - quantiles) * _OUTWARD > 0) - _TAILS
        # A side that is pinned to a limit cannot miss more or less; the other makes up for it.
        excess += _JOINT * (excess[:, ::-1] - excess)
        excess *= known[:, None] * abs(_OUTWARD)
        self._counts += known[:, None]
        self._integral += _GAIN * (1 + 3 * _YOUTH / (_YOUTH + self._counts)) * excess
        self._integral.clip(-_WIDEST, _WIDEST, out=self._integral)
        self._proportional += _QUICK_GAIN * excess
        self._proportional *= 1 - _QUICK_FADING * known[:, None]
        self._stretch = np.exp(self._integral + self._proportional)
