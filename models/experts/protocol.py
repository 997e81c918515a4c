"""What a model has to do. Features, labels, intervals and limits are done for it."""

from typing import Protocol

from ..features.row import Row
from ..protocol import Array
from ..replay import ReplayBuffer


class Expert(Protocol):
    """Built as `Expert(layout, settings, rng)`, with `rng` its only source of chance."""

    def learn(self, row: Row, replay: ReplayBuffer) -> None:
        """Called for each row that has just joined the replay, after `predict` has seen it."""

    def predict(self, row: Row, replay: ReplayBuffer) -> Array:
        """The change for each step. Changes nothing.

        Either the mean alone, of shape (steps,), or the mean followed by the quantiles, of shape
        (steps, 1 + len(QUANTILES)). The quantiles need not be in order.
        """
