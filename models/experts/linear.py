"""Ridge regression by recursive least squares."""

import numpy as np
import pandas as pd
from river.linear_model import BayesianLinearRegression

from ..features.row import Layout, Row
from ..protocol import Array
from ..replay import Replay
from ..settings import LinearSettings

_LONGEST_WAIT = 192


class Linear:
    """One regression for each step, which takes its new labels in batches and slowly forgets."""

    def __init__(self, layout: Layout, settings: LinearSettings, rng: np.random.Generator) -> None:
        steps = layout.task.steps
        self._settings = settings
        self._steps = steps
        smoothing = 1 - 1 / settings.memory
        alpha = settings.memory / settings.ridge
        self._models = [BayesianLinearRegression(alpha, smoothing=smoothing) for _ in steps]
        self._coefficients = np.zeros((len(steps), 1 + len(layout.present) + len(layout.future)))
        self._present = len(layout.present)
        self._taken = [0] * len(steps)
        self._next_fit = [8] * len(steps)

    def learn(self, row: Row, replay: Replay) -> None:
        # One step at a time, so that no single tick pays for them all.
        step = replay.count % len(self._steps)
        if replay.count >= self._next_fit[step]:
            self._next_fit[step] = replay.count + min(replay.count // 8, _LONGEST_WAIT)
            self._fit(step, replay)

    def _fit(self, step: int, replay: Replay) -> None:
        numbers = np.arange(max(self._taken[step], replay.oldest), replay.count)
        batch = replay.batch(numbers)
        labelled = np.flatnonzero(batch.weight[:, step])
        if not len(labelled):
            return
        self._taken[step] = int(numbers[labelled[-1]]) + 1
        ones = np.ones((len(numbers), 1))
        rows = np.hstack([ones, batch.present, batch.future[:, step], batch.label[:, [step]]])
        weight = batch.weight[:, [step]] / np.sqrt(batch.spread[:, [step]] + 0.5)
        # river forgets its prior along with the data, so each batch renews the penalty.
        width, memory = self._coefficients.shape[1], self._settings.memory
        share = (len(labelled) + width) / memory
        penalty = np.sqrt(self._settings.ridge * share) * np.eye(width, width + 1)
        table = np.vstack([penalty, (weight * rows)[labelled]])
        model = self._models[step]
        model.learn_many(pd.DataFrame(table[:, :-1]), pd.Series(table[:, -1]))
        # Read out once, the coefficients answer all steps in one product.
        self._coefficients[step] = model.predict_many(pd.DataFrame(np.eye(width)))

    def predict(self, row: Row, replay: Replay) -> Array:
        split = 1 + self._present
        shared = self._coefficients[:, 0] + self._coefficients[:, 1:split] @ row.present
        change: Array = shared + np.vecdot(self._coefficients[:, split:], row.future)
        return change
