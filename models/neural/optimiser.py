"""AdamW over one flat vector, with a running average of the weights.

`torch.optim` would load torch's compiler, which costs an edge box more memory than all its models.
"""

from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..features.row import Single
from ..settings import NetworkSettings

_MOMENTUM_RATE, _VARIANCE_RATE = 0.1, 0.01
_LARGEST_STEP = 4.0


class Optimiser:
    """Owns the weights: `live` ones to train, and their `average` to forecast with."""

    def __init__(self, weights: dict[str, Single], settings: NetworkSettings) -> None:
        self._shapes = {name: weight.shape for name, weight in weights.items()}
        self._settings = settings
        flat = np.concatenate([weight.ravel() for weight in weights.values()])
        self._state = _aligned(np.array([flat, flat, 0 * flat, 0 * flat]))
        self.steps = 0

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not hasattr(type(self), key)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _state=_aligned(state["_state"]))

    def _split(self, flat: Single) -> dict[str, Single]:
        ends = np.cumsum([np.prod(shape) for shape in self._shapes.values()])
        parts = zip(self._shapes.items(), np.split(flat, ends[:-1]), strict=True)
        return {name: part.reshape(shape) for (name, shape), part in parts}

    @cached_property
    def live(self) -> dict[str, Tensor]:
        parts = self._split(self._state[0]).items()
        return {name: torch.from_numpy(part).requires_grad_() for name, part in parts}

    @cached_property
    def average(self) -> dict[str, Single]:
        return self._split(self._state[1])

    def step(self, loss: Tensor) -> None:
        parts = torch.autograd.grad(loss, list(self.live.values()))
        gradient = np.concatenate([part.numpy().ravel() for part in parts])
        live, average, momentum, variance = self._state
        if self.steps:  # Clipped against its own past, a gradient needs no threshold by loss.
            usual = np.sqrt(variance.sum() / (1 - (1 - _VARIANCE_RATE) ** self.steps))
            if 0 < _LARGEST_STEP * usual < (norm := np.linalg.norm(gradient)):
                gradient *= _LARGEST_STEP * usual / norm
        self.steps += 1
        momentum += _MOMENTUM_RATE * (gradient - momentum)
        variance += _VARIANCE_RATE * (gradient**2 - variance)
        deviation = np.sqrt(variance / (1 - (1 - _VARIANCE_RATE) ** self.steps)) + 1e-8
        rate = self._settings.learning_rate / (1 - (1 - _MOMENTUM_RATE) ** self.steps)
        live *= 1 - self._settings.learning_rate * self._settings.weight_decay
        live -= rate * momentum / deviation
        average += max(self._settings.averaging, 4 / (self.steps + 4)) * (live - average)


def _aligned(values: Single) -> Single:
    """A copy in torch's memory, for its kernels round differently by where an array starts."""
    copy: Single = torch.tensor(values).numpy()
    return copy
