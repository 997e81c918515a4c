"""The plain reference as an expert."""

import numpy as np

from ..features.row import MAX_CHANGE, Layout, Row
from ..protocol import Array
from ..replay import ReplayBuffer
from ..settings import ExpertSettings


class Persistence:
    """Repeats the last value, clear-sky index or week, as the kind of target has it."""

    def __init__(self, layout: Layout, settings: ExpertSettings, rng: np.random.Generator) -> None:
        pass

    def learn(self, row: Row, replay: ReplayBuffer) -> None:
        pass

    def predict(self, row: Row, replay: ReplayBuffer) -> Array:
        change = (row.persistence - row.base) / np.where(row.scale > 0, row.scale, np.inf)
        return change.clip(-MAX_CHANGE, MAX_CHANGE)
