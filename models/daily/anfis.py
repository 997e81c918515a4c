"""ANFIS (Jang, 1993): the same slot of four successive weeks foretells that of the fifth."""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ..features.row import Layout
from ..protocol import Array
from ..study_settings import AnfisSettings, Membership
from .days import mean_known
from .planner import Planner

_WEEKS = 4
_LEAST_GRADE = 1e-4
_NUDGE = 1e-6
# By the distance from the centre in widths, and the slope. Each is a half at one width.
_SHAPES: dict[Membership, Callable[[Array, Array], Array]] = {
    "gaussian": lambda distance, slope: 0.5 ** (distance**2),
    "bell": lambda distance, slope: 1 / (1 + distance ** (2 * slope)),
    "triangle": lambda distance, slope: (1 - distance / 2).clip(min=0),
    "trapezoid": lambda distance, slope: (0.5 + slope * (1 - distance) / 2).clip(0, 1),
}
_LOWEST, _HIGHEST = np.array([[-0.5, 0.1, 0.5], [1.5, 2, 8]])[..., None, None]


class Sugeno:
    """A first-order system on [0, 1]: two memberships an input, and a rule for each combination."""

    def __init__(self, inputs: int, settings: AnfisSettings) -> None:
        self._settings = settings
        self.premises = np.array([[0, 1], [0.5, 0.5], [2, 2]])[:, None].repeat(inputs, axis=1)
        """The centre, the width and the slope, by input and membership."""
        self._rules = np.array(list(product((0, 1), repeat=inputs)))
        self._prior = np.tile([0, *[1 / inputs] * inputs], (len(self._rules), 1))
        self.consequents = self._prior.copy()

    def _grades(self, points: Array, premises: Array) -> Array:
        centre, width, slope = premises
        distance = abs(points[..., None] - centre) / width
        return _SHAPES[self._settings.membership](distance, slope) + _LEAST_GRADE

    def strengths(self, points: Array) -> Array:
        """How strongly each rule fires, normalised: shape (points, rules)."""
        grades = self._grades(points, self.premises)
        fired = grades[:, np.arange(points.shape[1]), self._rules].prod(axis=-1)
        shares: Array = fired / fired.sum(axis=1, keepdims=True)
        return shares

    def _votes(self, points: Array) -> Array:
        votes: Array = self.consequents[:, 0] + points @ self.consequents[:, 1:].T
        return votes

    def __call__(self, points: Array) -> Array:
        answers: Array = np.vecdot(self.strengths(points), self._votes(points))
        return answers

    def solve(self, points: Array, labels: Array) -> None:
        """The forward pass: the consequents by least squares."""
        terms = np.column_stack([np.ones(len(points)), points])
        design = (self.strengths(points)[..., None] * terms[:, None]).reshape(len(points), -1)
        normal = design.T @ design + self._settings.ridge * np.eye(design.shape[1])
        moves = np.linalg.solve(normal, design.T @ (labels - design @ self._prior.ravel()))
        self.consequents = self._prior + moves.reshape(self._prior.shape)

    def gradient(self, points: Array, labels: Array) -> Array:
        """Of half the squared errors, by `premises`."""
        strengths, votes = self.strengths(points), self._votes(points)
        answers = np.vecdot(strengths, votes)
        by_rule = (answers - labels)[:, None] * strengths * (votes - answers[:, None])
        by_membership = np.tensordot(by_rule, np.eye(2)[self._rules], axes=1)
        grades = self._grades(points, self.premises)
        nudges = _NUDGE * np.eye(3)[..., None, None]
        nudged = np.array([self._grades(points, self.premises + nudge) for nudge in nudges])
        gradient: Array = (by_membership * (nudged / grades - 1)).sum(axis=1) / _NUDGE
        return gradient

    def train(self, points: Array, labels: Array) -> None:
        """One epoch of hybrid learning. It ends with least squares, so that both halves fit."""
        gradient = self.gradient(points, labels)
        self.premises -= self._settings.learning_rate * gradient / (np.linalg.norm(gradient) or 1)
        self.premises = self.premises.clip(_LOWEST, _HIGHEST)
        self.solve(points, labels)


class Anfis(Planner):
    """Takes one epoch a day. It starts as the mean of the weeks that it has."""

    def __init__(self, layout: Layout, settings: AnfisSettings, rng: np.random.Generator) -> None:
        super().__init__(layout, settings)
        self._system = Sugeno(_WEEKS, settings)
        self._lags = 7 * self.days.slots * np.arange(_WEEKS, -1, -1)
        shape = 7 * settings.weeks * self.days.slots, _WEEKS + 1
        self._pairs = np.full(shape, np.nan, dtype=np.float32)

    def learn_day(self) -> None:
        new = self.days.scale(self.days.values(np.arange(self.days.slots)[:, None] - self._lags))
        self._pairs = np.vstack([self._pairs[len(new) :], new], dtype=np.float32)
        pairs = self._pairs[np.isfinite(self._pairs).all(axis=1)].astype(np.float64)
        if len(pairs) >= 7 * self.days.slots // 2:
            self._system.train(pairs[:, :-1], pairs[:, -1])

    def plan(self, slots: NDArray[np.int64]) -> Array:
        weeks = self.days.scale(self.days.values(slots[:, None] - self._lags[:-1]))
        points = np.where(np.isnan(weeks), mean_known(weeks, axis=1)[:, None], weeks)
        return self.days.unscale(self._system(points).clip(0, 1))
