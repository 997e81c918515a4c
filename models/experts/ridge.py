"""Ridge regression by recursive least squares, on numpy alone."""

from typing import Protocol

import numpy as np

from ..features.row import Layout, Row, Single
from ..protocol import Array
from ..replay import ReplayBuffer
from ..settings import LinearSettings

_ROWS_A_FIT, _LONGEST_WAIT = 32, 384
_LARGEST_LABEL = 3.0
_REDUNDANT = ("turn1", "turn2", "turn3", "turn5", "lag5", "mean12", "rough3", "rough_day", "week")
_PULLS = ("mean6", "mean24", "usual", "centre")
_WAVE_NUMBERS = np.array([1.5, 1.5, 3, 3], dtype=np.float32)
_WAVE_PHASES = np.array([0, 1, 0, 1], dtype=np.float32) * np.pi / 2


class Terms:
    """The features, waves of the level, and products of *pulls* and *conditions*.

    How far the index returns to its recent or its usual value depends on how rough it is and on
    the time of day. The products let a linear model say so.
    """

    def __init__(self, layout: Layout) -> None:
        names = [*layout.present, *layout.future]
        # Of a name in both lists, the step's own feature is the one to be pulled to.
        columns = {name: column for column, name in enumerate(names)}
        clock = ("sun_height", "solar_time") if layout.task.solar else ("day_sin", "day_cos")
        conditions = [names.index(name) for name in ("rough12", *clock)]
        plain = [column for column, name in enumerate(names) if name not in _REDUNDANT]
        # Each term is the product of two columns, of which the last is all ones.
        pairs = [(column, -1) for column in (-1, *plain)]
        pairs += [(columns[pull], condition) for pull in _PULLS for condition in conditions]
        self._left, self._right = np.array(pairs).T
        self._level, self._split, self._columns = columns["level"], len(layout.present), len(names)
        self.width = len(pairs) + len(_WAVE_NUMBERS)

    def __call__(self, present: Single, future: Single) -> Single:
        """One row of terms for each row of `future`."""
        table = np.ones((len(future), self._columns + 1), dtype=np.float32)
        table[:, : self._split], table[:, self._split : -1] = present, future
        waves = np.sin(table[:, self._level, None] * _WAVE_NUMBERS + _WAVE_PHASES)
        products = table.take(self._left, axis=1) * table.take(self._right, axis=1)
        return np.concatenate([products, waves], axis=1)


class Regression(Protocol):
    def update(self, terms: Array, labels: Array) -> Array:
        """Take rows, oldest first, and return the coefficients."""


class NormalEquations:
    """Least squares in which every row, and the penalty, fades with each row after it."""

    def __init__(self, width: int, settings: LinearSettings) -> None:
        self._keep = 1 - 1 / settings.memory
        self._gram, self._moments = settings.ridge * np.eye(width), np.zeros(width)

    def update(self, terms: Array, labels: Array) -> Array:
        weighted = terms.T * self._keep ** np.arange(len(terms))[::-1]
        self._gram = self._keep ** len(terms) * self._gram + weighted @ terms
        self._moments = self._keep ** len(terms) * self._moments + weighted @ labels
        return np.linalg.solve(self._gram, self._moments).astype(np.float64)


class Ridge:
    """One regression for each step, which takes its new labels in batches and slowly forgets."""

    def __init__(self, layout: Layout, settings: LinearSettings, rng: np.random.Generator) -> None:
        steps = len(layout.task.steps)
        self._settings, self._terms = settings, Terms(layout)
        self._models = [self.new_regression(self._terms.width) for _ in range(steps)]
        self._coefficients = np.zeros((steps, self._terms.width))
        self._taken = [0] * steps
        self._next_fit = [8] * steps

    def new_regression(self, width: int) -> Regression:
        return NormalEquations(width, self._settings)

    def learn(self, row: Row, replay: ReplayBuffer) -> None:
        # One step at a time, so that no single tick pays for them all.
        step = replay.count % len(self._models)
        if replay.count >= self._next_fit[step]:
            wait = min(replay.count // 4, _ROWS_A_FIT * len(self._models), _LONGEST_WAIT)
            self._next_fit[step] = replay.count + wait
            self._fit(step, replay)

    def _fit(self, step: int, replay: ReplayBuffer) -> None:
        numbers = np.arange(max(self._taken[step], replay.oldest), replay.count)
        batch = replay.batch(numbers)
        labelled = np.flatnonzero(batch.weight[:, step])
        if not len(labelled):
            return
        self._taken[step] = int(numbers[labelled[-1]]) + 1
        label = batch.label[:, step].clip(-_LARGEST_LABEL, _LARGEST_LABEL)
        rows = np.column_stack([self._terms(batch.present, batch.future[:, step]), label])
        rows *= (batch.weight[:, step] / (batch.spread[:, step] + 0.5))[:, None]
        # The penalty fades along with the data, so each batch renews it.
        width = self._terms.width
        lost = self._settings.ridge * (len(labelled) + width) / self._settings.memory
        table = np.vstack([np.sqrt(lost) * np.eye(width, width + 1), rows[labelled]])
        self._coefficients[step] = self._models[step].update(table[:, :-1], table[:, -1])

    def predict(self, row: Row, replay: ReplayBuffer) -> Array:
        change: Array = np.vecdot(self._coefficients, self._terms(row.present, row.future))
        return change
