"""`Ridge` on river's regression. Importing river costs 28 MB, which is why `lite` goes without."""

import numpy as np
import pandas as pd
from river.linear_model import BayesianLinearRegression

from ..protocol import Array
from ..settings import LinearSettings
from .ridge import Regression, Ridge


class RiverRegression:
    def __init__(self, settings: LinearSettings) -> None:
        alpha, smoothing = settings.memory / settings.ridge, 1 - 1 / settings.memory
        self._model = BayesianLinearRegression(alpha, smoothing=smoothing)

    def update(self, terms: Array, labels: Array) -> Array:
        self._model.learn_many(pd.DataFrame(terms), pd.Series(labels))
        # Read out once, the coefficients answer all steps in one product.
        return np.asarray(self._model.predict_many(pd.DataFrame(np.eye(terms.shape[1]))))


class Linear(Ridge):
    def new_regression(self, width: int) -> Regression:
        return RiverRegression(self._settings)
