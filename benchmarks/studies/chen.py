"""Prediction intervals on the modified Chen series, as in Parra Flores (2021)."""

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from tickcast.models import Array, Input, Observation, Task

from .trial import Line, Trial, join, rmse, run

SAMPLES = 10_000
TRAINING, TEST = slice(6000), slice(8000, None)
TICK_S = 300
# The defaults guard against noisy, changing weather; this series has little noise and no drift.
PLAIN = {"noise": 0, "dropout": 0, "weight_decay": 0.01, "recency": 0}
PLAIN |= {"learning_rate": 0.01, "batch": 256, "train_every": 4}
FEED_FORWARD = PLAIN | {"head": 64}
LSTM = FEED_FORWARD | {"batch": 32}
STUDY_INPUTS = FEED_FORWARD | {"features": "few", "train_every": 2}
STUDY_INPUTS |= {"batch": 768, "learning_rate": 0.003}
MODELS = [
    ("js-fuzzy", PLAIN | {"clustering": "gustafson-kessel"}),
    ("js", FEED_FORWARD),
    ("jss", FEED_FORWARD),
    ("jss-lstm", LSTM | {"loss": "js"}),
    ("jss-lstm", LSTM),
    ("jss-bootstrap", FEED_FORWARD | {"loss": "js"}),
    ("jss-bootstrap", FEED_FORWARD),
]


def expect(y: Array, u: Array, k: int) -> tuple[float, float]:
    """The mean and the deviation of y[k], given all before it."""
    g = math.exp(-(y[k - 1] ** 2))
    own = (0.8 - 0.5 * g) * y[k - 1] - (0.3 + 0.9 * g) * y[k - 2]
    return own + u[k - 1] + 0.2 * u[k - 2] + 0.1 * u[k - 1] * u[k - 2], 0.5 * g


def simulate(seed: int) -> tuple[Array, Array]:
    """The output y, and the input u, which goes on beyond it."""
    u, noise = np.random.default_rng(seed).normal(size=(2, SAMPLES + 16))
    y = np.zeros(SAMPLES)
    for k in range(2, SAMPLES):
        mean, deviation = expect(y, u, k)
        y[k] = mean + deviation * noise[k]
    return y, u


def pose(y: Array, u: Array, step: int) -> tuple[Task, list[Observation]]:
    """A model sees an input at the time of a step only, so each delay of u is an input."""
    delays = np.arange(1, min(step + 1, 8) + 1)
    task = Task("generic", TICK_S, (step,), ahead=tuple(Input(f"u{delay}") for delay in delays))
    places = np.array([0, step]) - delays[:, None]
    return task, [
        Observation(k * TICK_S, value, np.zeros(0), u[(k + places).clip(min=0)])
        for k, value in enumerate(y.tolist())
    ]


def score(trial: Trial, y: Array) -> str:
    pinaw = 100 * (trial.upper - trial.lower)[TEST].mean() / np.ptp(y[TRAINING])
    return f"{rmse(trial.errors(TEST))[0]:.3f} / {join([trial.coverage(TEST), pinaw], 1)}"


def compare() -> Iterator[Line]:
    y, u = simulate(seed=0)
    for model, settings in MODELS:
        near, far = (run(model, *pose(y, u, step), settings) for step in (1, 16))
        name = f"`{model}`" + (', `loss = "js"`' if "loss" in settings else "")
        scores = {"1 step: RMSE / PICP / PINAW": score(near, y), "16 steps": score(far, y)}
        yield {"Model": name} | scores | near.cost()


def repeat() -> Iterator[Line]:
    """`jss` with the study's four inputs alone, beside the exact conditional mean and interval."""
    for seed in range(3):
        y, u = simulate(seed)
        mean, deviation = np.array([expect(y, u, k) for k in range(TEST.start + 1, SAMPLES)]).T
        errors, reach = mean - y[TEST.start + 1 :], NormalDist().inv_cdf(0.95) * deviation
        exact = 100 * np.array(
            [np.mean(abs(errors) <= reach), 2 * reach.mean() / np.ptp(y[TRAINING])]
        )
        yield {
            "Seed": str(seed),
            "`jss`, 1 step": score(run("jss", *pose(y, u, 1), STUDY_INPUTS), y),
            "Exact": f"{rmse(errors):.3f} / {join(exact, 1)}",
        }
