"""The losses as functions, and the objectives that say what a network's outputs mean."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from ..features.row import NORMAL_QUANTILES, Single
from ..protocol import QUANTILES, Array
from ..settings import NetworkSettings

_LEVELS = np.array([0.5, *QUANTILES], dtype=np.float32)
_PINBALL_WEIGHT = 4 / len(QUANTILES)
_HUBER = 3.0


def joint_supervision(outputs: Tensor, label: Tensor, weight: Tensor, penalty: Tensor) -> Tensor:
    """The classic Joint Supervision loss, as a mean over the steps.

    As `selective_joint_supervision`, but every row outside the interval costs its step's `penalty`.
    """
    outside = (label - outputs[..., 2]).relu() ** 2 + (outputs[..., 0] - label).relu() ** 2
    costs = (outputs - label[..., None]).square().sum(dim=-1) + penalty * outside
    return ((weight * costs).sum(dim=0) / (weight > 0).sum(dim=0).clamp(min=1)).mean()


def selective_joint_supervision(
    outputs: Tensor, label: Tensor, weight: Tensor, coverage: Tensor, penalty: float
) -> Tensor:
    """The Selective Joint Supervision loss (Parra Flores, 2021), as a mean over the steps.

    `outputs` has shape (rows, steps, 3): lower bound, centre, upper bound. All three are drawn to
    the label. Where a step's interval covers less than its `coverage`, as many rows as it lacks,
    those nearest to it, also cost `penalty` times their squared distance from it. Rows of zero
    weight count nowhere.
    """
    known = weight > 0
    rows = known.sum(dim=0)
    distance = torch.maximum(label - outputs[..., 2], outputs[..., 0] - label).relu()
    with torch.no_grad():
        # Covered rows rank first, so the rows to cover are simply the lowest ranks.
        ranks = distance.masked_fill(~known, torch.inf).argsort(dim=0).argsort(dim=0)
        selected = ranks < (coverage * rows).round()
    costs = (outputs - label[..., None]).square().sum(dim=-1) + penalty * selected * distance**2
    return ((weight * costs).sum(dim=0) / rows.clamp(min=1)).mean()


class Objective(Protocol):
    """Built as `Objective(settings, steps)`. Its outputs are changes, as in `Row`."""

    start: Single
    """The outputs of a network that knows nothing, in spreads."""

    def loss(self, outputs: Tensor, label: Tensor, weight: Tensor, emphasis: Tensor) -> Tensor:
        """`outputs` has shape (rows, steps, outputs), and the others (rows, steps).

        An error counts as `weight` times itself, and its loss as `emphasis` times itself.
        """

    def answer(self, outputs: Array) -> Array:
        """One row's outputs as an expert's answer."""


class Pinball:
    """A mean under the Huber loss, and each quantile under the pinball loss."""

    start = np.array([0, *NORMAL_QUANTILES], dtype=np.float32)

    def __init__(self, settings: NetworkSettings, steps: int) -> None:
        pass

    def loss(self, outputs: Tensor, label: Tensor, weight: Tensor, emphasis: Tensor) -> Tensor:
        # Both losses are the error times a slope. With the slope as a constant, torch has two
        # operations to differentiate in place of twenty, and finds the same gradient.
        error = outputs - label[..., None]
        errors, weights = error.detach().numpy(), weight.numpy()
        slope = ((errors > 0) - _LEVELS) * _PINBALL_WEIGHT
        slope[..., 0] = weights * errors[..., 0].clip(-_HUBER, _HUBER)
        slope *= (weights * emphasis.numpy() / weights.size)[..., None]
        return (error * torch.tensor(slope)).sum()

    def answer(self, outputs: Array) -> Array:
        return outputs


class SelectiveJointSupervision:
    """A centre and an interval. The quantiles are read off the two as from a split normal.

    The loss settles below the coverage that it is asked for, so what it is asked for is steered
    by what the intervals cover.
    """

    start = np.array([-1, 0, 1], dtype=np.float32)

    def __init__(self, settings: NetworkSettings, steps: int) -> None:
        self._settings = settings
        self._asked = np.full(steps, (1 + settings.coverage) / 2, dtype=np.float32)
        reach = NORMAL_QUANTILES / NormalDist().inv_cdf((1 + settings.coverage) / 2)
        reach = np.array([0, *reach])
        self._blend = np.array([(-reach).clip(min=0), 1 - abs(reach), reach.clip(min=0)])

    def _lack(self, outputs: Tensor, label: Tensor, weight: Tensor) -> Array:
        """By how much each step's interval covers too few of the rows."""
        bounds, truth, known = outputs.detach().numpy(), label.numpy(), weight.numpy() > 0
        covered = (bounds[..., 0] <= truth) & (truth <= bounds[..., 2])
        lack: Array = (known * (self._settings.coverage - covered)).mean(axis=0)
        return lack

    def loss(self, outputs: Tensor, label: Tensor, weight: Tensor, emphasis: Tensor) -> Tensor:
        lack = self._lack(outputs, label, weight)
        self._asked = (self._asked + 0.02 * lack).clip(0.5, 1).astype(np.float32)
        asked, tempered = torch.from_numpy(self._asked), weight.square() * emphasis
        return selective_joint_supervision(outputs, label, tempered, asked, self._settings.penalty)

    def answer(self, outputs: Array) -> Array:
        lower, centre, upper = outputs.T
        ordered = [np.minimum(lower, centre), centre, np.maximum(upper, centre)]
        answer: Array = np.array(ordered).T @ self._blend
        return answer


class JointSupervision(SelectiveJointSupervision):
    """The classic loss. Its penalty is not searched for, but steered by what is covered."""

    def __init__(self, settings: NetworkSettings, steps: int) -> None:
        super().__init__(settings, steps)
        self._penalty = np.full(steps, settings.penalty)

    def loss(self, outputs: Tensor, label: Tensor, weight: Tensor, emphasis: Tensor) -> Tensor:
        lack = self._lack(outputs, label, weight)
        self._penalty = (self._penalty * np.exp(0.1 * lack)).clip(0.1, 10_000)
        penalty = torch.tensor(self._penalty, dtype=torch.float32)
        return joint_supervision(outputs, label, weight.square() * emphasis, penalty)


OBJECTIVES: dict[str, Callable[[NetworkSettings, int], Objective]] = {
    "pinball": Pinball,
    "js": JointSupervision,
    "jss": SelectiveJointSupervision,
}
