"""A Takagi-Sugeno fuzzy model whose outputs share their premises."""

import numpy as np
import torch
from torch import Tensor

from ...features.row import Layout, Row, Single
from ...protocol import Array
from ...replay import Batch, ReplayBuffer
from ...study_settings import FuzzySettings
from ..layers import Head, Values, Weights
from ..network import Network

_PREMISES = ("level", "rough6")
_LEAST_VARIANCE = 0.01
_LEAST_RATE = 0.02


class Clusters:
    """Fuzzy clusters with a fuzziness of two, which take one iteration for each batch."""

    def __init__(self, centres: Array, adaptive: bool) -> None:
        """With `adaptive`, each measures distance along its own axes (Gustafson-Kessel)."""
        self.centres, self._adaptive = centres, adaptive
        self.covariances = np.tile(np.eye(centres.shape[1]), (len(centres), 1, 1))
        self._batches = 0

    def memberships(self, points: Array) -> Array:
        """Shape (clusters, points); they add up to one over the clusters."""
        offsets = turned = points - self.centres[:, None]
        if self._adaptive:
            volumes = np.linalg.det(self.covariances) ** (1 / points.shape[1])
            turned = offsets @ np.linalg.inv(self.covariances) * volumes[:, None, None]
        nearness = 1 / (np.vecdot(turned, offsets) + 1e-9)
        shares: Array = nearness / nearness.sum(axis=0)
        return shares

    def update(self, points: Array) -> None:
        shares = self.memberships(points) ** 2
        shares /= shares.sum(axis=1, keepdims=True)
        self._batches += 1
        rate = max(self._batches**-0.5, _LEAST_RATE)
        self.centres += rate * (shares @ points - self.centres)
        offsets = points - self.centres[:, None]
        scatter = (shares[..., None] * offsets).mT @ offsets
        scatter += _LEAST_VARIANCE * np.eye(points.shape[1])
        self.covariances += rate * (scatter - self.covariances)

    def activations(self, points: Array) -> Array:
        """Each cluster as a rule with Gaussian premises, normalised: shape (points, clusters)."""
        variances = self.covariances.diagonal(axis1=1, axis2=2)
        exponents = -0.5 * ((points[:, None] - self.centres) ** 2 / variances).sum(axis=-1)
        strengths = np.exp(exponents - exponents.max(axis=1, keepdims=True))
        shares: Array = strengths / strengths.sum(axis=1, keepdims=True)
        return shares


class RuleHead(Head):
    """Each rule is linear in the features, for each step and output. A unit is a rule.

    The summary is the rules' activations, followed by the features of the present.
    """

    def __init__(self, layout: Layout, start: Single) -> None:
        super().__init__(layout, start)
        self._guess = np.tile(0.5 * start, (len(layout.task.steps), 1))
        self._future = len(layout.future)

    def new_weights(self, inputs: int, units: int, rng: np.random.Generator) -> dict[str, Single]:
        steps, outputs = self._guess.shape
        return {
            "rules.past": np.zeros((inputs - units, steps * units * outputs), dtype=np.float32),
            "rules.future": np.zeros((steps, self._future, units * outputs), dtype=np.float32),
            "rules.bias": self._guess[:, None].repeat(units, axis=1),
        }

    @staticmethod
    def apply(weights: Weights, summary: Values, future: Values, *constants: Values) -> Values:
        bias = weights["rules.bias"]
        steps, rules, _ = bias.shape
        shape = *summary.shape[:-1], *bias.shape
        past = (summary[..., rules:] @ weights["rules.past"]).reshape(shape)
        by_step = future.reshape(-1, steps, future.shape[-1]).swapaxes(0, 1)
        ahead = (by_step @ weights["rules.future"]).swapaxes(0, 1).reshape(shape)
        return (summary[..., None, :rules, None] * (bias + past + ahead)).sum(-2)


class TakagiSugeno(Network):
    """The premises come from clustering, and the consequents from the shared training loop."""

    def __init__(self, layout: Layout, settings: FuzzySettings, rng: np.random.Generator) -> None:
        self._columns = [layout.present.index(name) for name in _PREMISES]
        centres = rng.normal(size=(settings.head, len(_PREMISES)))
        self.clusters = Clusters(centres, settings.clustering == "gustafson-kessel")
        super().__init__(layout, settings, rng, {}, settings.head + len(layout.present), RuleHead)

    def rehearse(self, weights: Weights, replay: ReplayBuffer) -> tuple[Tensor, Batch]:
        batch = replay.batch(self.draw(replay.oldest, replay.count))
        points = batch.present[:, self._columns].astype(np.float64)
        self.clusters.update(points)
        activations = torch.tensor(self.clusters.activations(points), dtype=torch.float32)
        return torch.cat([activations, self.blur(batch.present)], dim=-1), batch

    def summarise(self, row: Row, replay: ReplayBuffer) -> Single:
        point = row.present[None, self._columns].astype(np.float64)
        return np.concatenate([self.clusters.activations(point)[0], row.present], dtype=np.float32)
