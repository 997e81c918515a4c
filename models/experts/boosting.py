"""Gradient boosting on a trailing window, refitted a few trees at a time."""

from typing import Any

import numpy as np
from lightgbm import Booster, Dataset
from numpy.typing import NDArray

from ..features.row import Layout, Row
from ..protocol import Array
from ..replay import ReplayBuffer
from ..study_settings import BoostingSettings

_FIRST_ROWS = 64


class Fit:
    """Trees in the making. Its table has a row's features, then its label and its weight.

    LightGBM cannot save a fit halfway, so after a restart the same trees are grown again.
    """

    def __init__(self, table: NDArray[np.float16], settings: BoostingSettings) -> None:
        self._table, self._settings = table, settings
        self._booster: Booster | None = None
        self._grown = self._wanted = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_booster": None, "_grown": 0}

    @property
    def done(self) -> bool:
        return self._wanted == self._settings.trees

    def _start(self) -> Booster:
        settings, table = self._settings, self._table
        parameters = {
            "objective": "regression",
            "learning_rate": settings.learning_rate,
            "max_depth": settings.depth,
            "num_leaves": 2**settings.depth,
            "min_data_in_leaf": settings.leaf_rows,
            "max_bin": 31,
            "bin_construct_sample_cnt": 1000,
            "feature_pre_filter": False,
            "deterministic": True,
            "force_col_wise": True,
            "num_threads": 1,
            "verbosity": -1,
        }
        parts = table[:, :-2], table[:, -2], table[:, -1]
        features, label, weight = (part.astype(np.float32) for part in parts)
        data = Dataset(features, label, weight=weight, params=parameters)
        return Booster(parameters, data)

    def grow(self) -> Booster:
        """Add one tick's trees, and return all so far."""
        self._booster = self._booster or self._start()
        self._wanted = min(self._wanted + self._settings.trees_per_tick, self._settings.trees)
        for _ in range(self._wanted - self._grown):
            self._booster.update()
        self._grown = self._wanted
        return self._booster.free_dataset() if self.done else self._booster


class Boosting:
    """One model for each step. They are refitted in turn, and each serves until its successor."""

    def __init__(
        self, layout: Layout, settings: BoostingSettings, rng: np.random.Generator
    ) -> None:
        self._settings = settings
        self._columns = [
            at for at, name in enumerate(layout.present) if name not in layout.doubtful
        ]
        self._models: list[Booster | None] = [None] * len(layout.task.steps)
        self._fit: Fit | None = None
        self._step = -1
        self._next_fit = _FIRST_ROWS

    def learn(self, row: Row, replay: ReplayBuffer) -> None:
        if self._fit and not self._fit.done:
            model = self._fit.grow()
            if self._fit.done:
                self._models[self._step] = model
        elif replay.count >= self._next_fit:
            wait = min(replay.count // 3, self._settings.refit_every)
            self._next_fit = replay.count + wait // len(self._models)
            self._step = (self._step + 1) % len(self._models)
            table = self._tabulate(replay, self._step)
            if len(table) >= max(2 * self._settings.leaf_rows, _FIRST_ROWS):
                self._fit = Fit(table, self._settings)

    def _tabulate(self, replay: ReplayBuffer, step: int) -> NDArray[np.float16]:
        first = max(replay.count - self._settings.window, replay.oldest)
        batch = replay.batch(np.arange(first, replay.count))
        weight = batch.weight[:, step] ** 2 / np.sqrt(batch.spread[:, step])
        features = batch.present[:, self._columns], batch.future[:, step]
        table = np.column_stack([*features, batch.label[:, step], weight]).astype(np.float16)
        return table[table[:, -1] > 0]

    def predict(self, row: Row, replay: ReplayBuffer) -> Array:
        present = np.tile(row.present[self._columns], (len(row.future), 1))
        points, changes = np.hstack([present, row.future]), np.zeros(len(row.future))
        for step, model in enumerate(self._models):
            if model:
                changes[step : step + 1] = model.predict(points[None, step], num_threads=1)
        return row.maturity**2 * changes  # Trees learn the first few days by heart.
