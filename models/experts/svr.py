"""Support vector regression with a Gaussian kernel, on random Fourier features."""

import numpy as np

from ..features.row import Layout, Row, Single
from ..protocol import Array
from ..replay import ReplayBuffer
from ..study_settings import SvrSettings

_FIRST_ROWS = 24
_DOUBT = 0.25
_AVERAGING_RATE = 0.01


class FourierFeatures:
    """The product of two points' features is near exp(-gamma * their squared distance).

    The method is that of Rahimi and Recht (2007).
    """

    def __init__(self, gammas: Array, components: int, rng: np.random.Generator) -> None:
        """`gammas` has one entry for each coordinate of a point."""
        normal = rng.normal(size=(len(gammas), components))
        self._frequencies = (np.sqrt(2 * gammas)[:, None] * normal).astype(np.float32)
        self._phases = rng.uniform(0, 2 * np.pi, components).astype(np.float32)
        self._amplitude = np.float32((2 / components) ** 0.5)

    def __call__(self, points: Single) -> Single:
        features: Single = self._amplitude * np.cos(points @ self._frequencies + self._phases)
        return features


def insensitive_slope(error: Single, epsilon: float) -> Single:
    """The slope of max(0, |error| - epsilon)."""
    slope: Single = np.sign(error) * (abs(error) > epsilon)
    return slope


class Svr:
    """One regression for each step, by averaged subgradient descent on replayed rows.

    It minimises half the squared coefficients plus `cost` times the losses of the replay's rows.
    """

    def __init__(self, layout: Layout, settings: SvrSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        trust = [_DOUBT if name in layout.doubtful else 1.0 for name in layout.present]
        gammas = settings.gamma * np.array(trust + [1.0] * len(layout.future)) ** 2
        self._features = FourierFeatures(gammas, settings.components, rng)
        # A wide kernel's features are mostly their mean; without it, descent is much faster.
        shape = len(layout.task.steps), settings.components
        self._mean = np.zeros(shape, dtype=np.float32)
        self._live = np.zeros((shape[0], shape[1] + 1), dtype=np.float32)
        self._average = np.zeros_like(self._live)
        self._updates = 0

    def _describe(self, present: Single, future: Single) -> Single:
        shared = np.broadcast_to(present[..., None, :], (*future.shape[:-1], present.shape[-1]))
        points = np.concatenate([shared, future], axis=-1)
        return self._features(points.reshape(-1, points.shape[-1])).reshape(*future.shape[:-1], -1)

    def _answer(self, coefficients: Single, features: Single) -> Single:
        answer: Single = np.vecdot(features - self._mean, coefficients[:, :-1])
        return answer + coefficients[:, -1]

    def learn(self, row: Row, replay: ReplayBuffer) -> None:
        settings = self._settings
        if replay.count < _FIRST_ROWS or replay.count % settings.train_every:
            return
        batch = replay.batch(self._rng.integers(replay.oldest, replay.count, settings.batch))
        features = self._describe(batch.present, batch.future)
        self._updates += 1
        rate = max(_AVERAGING_RATE, 2 / (self._updates + 1))
        self._mean += rate * (features.mean(axis=0) - self._mean)
        error = self._answer(self._live, features) - batch.label
        slope = batch.weight * insensitive_slope(error, settings.epsilon) / settings.batch
        # The features' variance grows with gamma, so the stride shrinks with it.
        stride = settings.learning_rate / min(3 * settings.gamma, 0.1)
        self._live[:, :-1] -= stride * np.einsum("rs,rsc->sc", slope, features - self._mean)
        self._live[:, :-1] /= 1 + stride / (settings.cost * (replay.count - replay.oldest))
        self._live[:, -1] -= settings.learning_rate * slope.sum(axis=0)
        self._average += rate * (self._live - self._average)

    def predict(self, row: Row, replay: ReplayBuffer) -> Array:
        features = self._describe(row.present, row.future)
        return self._answer(self._average, features).astype(np.float64)
