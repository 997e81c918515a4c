"""Layers as plain functions of named weights.

They take torch tensors in training and numpy arrays in forecasting, where one row at a time would
spend most of its time in torch's dispatch.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from ..features.row import Layout, Single

Values: TypeAlias = Any
"""A torch tensor or a numpy array; the two share no type."""
Weights = Mapping[str, Values]

_ANCHORS = ("held", "centre")


def new_matrix(inputs: int, outputs: int, rng: np.random.Generator) -> Single:
    return rng.normal(0, inputs**-0.5, (inputs, outputs)).astype(np.float32)


def new_dense(name: str, inputs: int, outputs: int, rng: np.random.Generator) -> dict[str, Single]:
    bias = np.zeros(outputs, dtype=np.float32)
    return {f"{name}.weight": new_matrix(inputs, outputs, rng), f"{name}.bias": bias}


def dense(weights: Weights, name: str, values: Values) -> Values:
    return values @ weights[f"{name}.weight"] + weights[f"{name}.bias"]


def relu(values: Values) -> Values:
    return np.maximum(values, 0) if isinstance(values, np.ndarray) else values.relu()


class Head:
    """Answers for all steps with one set of weights, from a network's summary of the past.

    Each output is a learned blend of *anchors*: the row's spread, the distances to the last index
    and to the centre, and a constant. A quantile can so stay exactly at the last value, at zero or
    at the clear sky, which keeps calm spells sharp.
    """

    def __init__(self, layout: Layout, start: Single) -> None:
        """`start` is what the outputs are before any learning, in spreads."""
        self._layout, self._start = layout, start
        self._columns = [layout.future.index(name) for name in _ANCHORS]

    def new_weights(self, inputs: int, units: int, rng: np.random.Generator) -> dict[str, Single]:
        outputs = (len(_ANCHORS) + 2) * len(self._start)
        return {
            "head.past": new_matrix(inputs, units, rng),
            "head.future": new_matrix(len(self._layout.future), units, rng) / 2,
            "head.step": new_matrix(len(self._layout.task.steps), units, rng) / 4,
            "head.out": np.zeros((units, outputs), dtype=np.float32),
        }

    def anchors(self, future: Single, spread: Values) -> tuple[Single, Single]:
        """The anchors of some rows, and their outputs before any learning."""
        anchors = np.full((*spread.shape, 1, len(_ANCHORS) + 2), 0.3, dtype=np.float32)
        anchors[..., 0, 0] = spread
        anchors[..., 0, 2:] *= future[..., self._columns]
        return anchors, anchors[..., 0] * self._start

    @staticmethod
    def apply(
        weights: Weights, summary: Values, future: Values, anchors: Values, start: Values
    ) -> Values:
        """The changes, of shape (..., steps, outputs)."""
        past = (summary @ weights["head.past"])[..., None, :]
        hidden = relu(past + future @ weights["head.future"] + weights["head.step"])
        blends = (hidden @ weights["head.out"]).reshape(*start.shape[:-1], -1, start.shape[-1])
        return start + (anchors.swapaxes(-1, -2) * blends).sum(-2)
