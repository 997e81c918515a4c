"""A feed-forward network on the features of one row."""

from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np
from torch import Tensor

from ..features.row import Layout, Row, Single
from ..protocol import Array
from ..replay import Batch, ReplayBuffer
from ..settings import FeedForwardSettings
from .layers import Values, Weights, dense, new_dense, relu
from .network import Network

Rows = TypeVar("Rows", Row, Batch)


class FeedForward(Network):
    """Learns from single rows of the replay."""

    def __init__(
        self, layout: Layout, settings: FeedForwardSettings, rng: np.random.Generator
    ) -> None:
        self._settings = settings
        self._few = [
            np.array([name.endswith(("level", "lag1")) for name in names])
            for names in (layout.present, layout.future)
        ]
        body: dict[str, Single] = {}
        for layer, widths in enumerate(pairwise([len(layout.present), *settings.hidden])):
            body |= new_dense(f"layer{layer}", *widths, rng)
        super().__init__(layout, settings, rng, body, settings.hidden[-1])

    def _select(self, rows: Rows) -> Rows:
        if self._settings.features == "all":
            return rows
        return replace(rows, present=rows.present * self._few[0], future=rows.future * self._few[1])

    def predict(self, row: Row, replay: ReplayBuffer) -> Array:
        return super().predict(self._select(row), replay)

    def _forward(self, weights: Weights, values: Values) -> Values:
        for layer in range(len(self._settings.hidden)):
            values = relu(dense(weights, f"layer{layer}", values))
        return values

    def rehearse(self, weights: Weights, replay: ReplayBuffer) -> tuple[Tensor, Batch]:
        batch = self._select(replay.batch(self.draw(replay.oldest, replay.count)))
        return self._forward(weights, self.blur(batch.present)), batch

    def summarise(self, row: Row, replay: ReplayBuffer) -> Single:
        summary: Single = self._forward(self.optimiser.average, row.present)
        return summary
