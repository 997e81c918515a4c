"""A feed-forward network on the features of one row."""

from itertools import pairwise

import numpy as np
from torch import Tensor

from ..features.row import Layout, Row, Single
from ..replay import Batch, Replay
from ..settings import FeedForwardSettings
from .layers import Values, Weights, dense, new_dense, relu
from .network import Network


class FeedForward(Network):
    """Learns from single rows of the replay."""

    def __init__(
        self, layout: Layout, settings: FeedForwardSettings, rng: np.random.Generator
    ) -> None:
        self._settings = settings
        body: dict[str, Single] = {}
        for layer, widths in enumerate(pairwise([len(layout.present), *settings.hidden])):
            body |= new_dense(f"layer{layer}", *widths, rng)
        super().__init__(layout, settings, rng, body, settings.hidden[-1])

    def _forward(self, weights: Weights, values: Values) -> Values:
        for layer in range(len(self._settings.hidden)):
            values = relu(dense(weights, f"layer{layer}", values))
        return values

    def rehearse(self, weights: Weights, replay: Replay) -> tuple[Tensor, Batch]:
        batch = replay.batch(self.draw(replay.oldest, replay.count))
        return self._forward(weights, self.blur(batch.present)), batch

    def summarise(self, row: Row, replay: Replay) -> Single:
        summary: Single = self._forward(self.optimiser.average, row.present)
        return summary
