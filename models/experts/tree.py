"""A Hoeffding regression tree."""

import math

import numpy as np
from river.tree import HoeffdingTreeRegressor
from river.tree.splitter import QOSplitter

from ..features.row import Layout, Row, Single
from ..protocol import Array
from ..replay import ReplayBuffer
from ..settings import TreeSettings

_PRESENT = ("mean6", "mean24", "rough6")
_FUTURE = ("usual", "lately")
_EVERY, _LESSONS = 3, 3
_LIFE = 30_000


class Tree:
    """One tree for all steps, which is one of its features. It learns from replayed rows.

    A Hoeffding tree never takes a split back, so a successor grows beside it and takes over.
    """

    def __init__(self, layout: Layout, settings: TreeSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        self._present = [layout.present.index(name) for name in _PRESENT]
        self._future = [layout.future.index(name) for name in _FUTURE]
        self._steps = [math.log(step) for step in layout.task.steps]
        self._trees = [self._plant()]
        self._lessons = 0

    def _plant(self) -> HoeffdingTreeRegressor:
        return HoeffdingTreeRegressor(
            grace_period=self._settings.grace_period,
            max_depth=self._settings.depth,
            delta=0.01,
            tau=0.1,
            leaf_prediction="mean",
            splitter=QOSplitter(radius=0.5),
        )

    def _points(self, present: Single, future: Single) -> list[dict[int, float]]:
        shared = present[self._present].tolist()
        by_step = zip(self._steps, future[:, self._future].tolist(), strict=True)
        return [dict(enumerate([step, *shared, *own])) for step, own in by_step]

    def learn(self, row: Row, replay: ReplayBuffer) -> None:
        if replay.count % _EVERY:
            return
        batch = replay.batch(np.array(self._rng.integers(replay.oldest, replay.count)))
        points = self._points(batch.present, batch.future)
        for step in self._rng.permutation(np.flatnonzero(batch.weight))[:_LESSONS].tolist():
            for tree in self._trees:
                tree.learn_one(points[step], float(batch.label[step]), w=float(batch.weight[step]))
            self._lessons += 1
            if self._lessons % _LIFE == _LIFE * 3 // 4:
                self._trees.append(self._plant())
            elif self._lessons % _LIFE == 0:
                del self._trees[0]

    def predict(self, row: Row, replay: ReplayBuffer) -> Array:
        points = self._points(row.present, row.future)
        return np.array([self._trees[0].predict_one(point) for point in points], dtype=np.float64)
