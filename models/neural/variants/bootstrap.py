"""A bootstrap ensemble of feed-forward networks."""

import numpy as np
from torch import Tensor

from ...features.row import Layout, Row
from ...protocol import Array
from ...replay import Batch, Numbers, ReplayBuffer
from ...study_settings import BootstrapSettings
from ..feedforward import FeedForward
from ..layers import Weights

_REACH = 64
_PERIOD = 4096


class Member(FeedForward):
    """Learns from a resample of the replay that grows with it."""

    def __init__(
        self, layout: Layout, settings: BootstrapSettings, rng: np.random.Generator
    ) -> None:
        super().__init__(layout, settings, rng)
        self._draws = rng.integers(_REACH, size=_PERIOD, dtype=np.uint8)

    def resample(self, numbers: Numbers) -> Numbers:
        """For each row, the one that stands in for it: always the same, and never a later one.

        Each is drawn with replacement from the rows before, so that a row is taken a Poisson
        number of times and 37 % never are, as in the bootstrap of a finished set.
        """
        return numbers - self._draws[numbers % _PERIOD]

    def rehearse(self, weights: Weights, replay: ReplayBuffer) -> tuple[Tensor, Batch]:
        numbers = self.draw(replay.oldest, replay.count)
        drawn = self.resample(numbers)
        batch = self._select(replay.batch(np.where(drawn < replay.oldest, numbers, drawn)))
        return self._forward(weights, self.blur(batch.present)), batch


class Bootstrap:
    """The mean of its members' centres and bounds."""

    def __init__(
        self, layout: Layout, settings: BootstrapSettings, rng: np.random.Generator
    ) -> None:
        self.members = [Member(layout, settings, own) for own in rng.spawn(settings.members)]

    def learn(self, row: Row, replay: ReplayBuffer) -> None:
        for member in self.members:
            member.learn(row, replay)

    def predict(self, row: Row, replay: ReplayBuffer) -> Array:
        answer: Array = np.mean([member.predict(row, replay) for member in self.members], axis=0)
        return answer
