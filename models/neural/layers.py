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
_ANCHOR_GAIN = 0.3


def new_matrix(inputs: int, outputs: int, rng: np.random.Generator, gain: float = 1.0) -> Single:
    return rng.normal(0, gain * inputs**-0.5, (inputs, outputs)).astype(np.float32)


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
        self._layout = layout
        outputs = len(start)
        # Products with constant matrices do the picking, repeating and summing: it is fastest.
        blocks = np.eye(len(_ANCHORS) + 2, dtype=np.float32).repeat(outputs, axis=1)
        self._spread, self._constant = blocks[0], _ANCHOR_GAIN * blocks[1]
        self._pick = np.zeros((len(layout.future), blocks.shape[1]), dtype=np.float32)
        self._pick[[layout.future.index(name) for name in _ANCHORS]] = _ANCHOR_GAIN * blocks[2:]
        self._start = np.pad(start, (0, blocks.shape[1] - outputs))
        self._sum = np.tile(np.eye(outputs, dtype=np.float32), (len(blocks), 1))

    def new_weights(self, inputs: int, units: int, rng: np.random.Generator) -> dict[str, Single]:
        return {
            "head.past": new_matrix(inputs, units, rng),
            "head.future": new_matrix(len(self._layout.future), units, rng, gain=0.5),
            "head.step": new_matrix(len(self._layout.task.steps), units, rng, gain=0.25),
            "head.out": np.zeros((units, len(self._start)), dtype=np.float32),
        }

    def anchors(self, future: Single, spread: Values) -> tuple[Single, Single, Single]:
        """What `apply` needs beside the features: the rows' anchors, and two constants."""
        spreads = spread[..., None].astype(np.float32) * self._spread
        return future @ self._pick + spreads + self._constant, self._start, self._sum

    @staticmethod
    def apply(weights: Weights, summary: Values, future: Values, *constants: Values) -> Values:
        """The changes, of shape (..., steps, outputs)."""
        anchors, start, summation = constants
        past = (summary @ weights["head.past"])[..., None, :]
        hidden = relu(past + future @ weights["head.future"] + weights["head.step"])
        return ((hidden @ weights["head.out"] + start) * anchors) @ summation
