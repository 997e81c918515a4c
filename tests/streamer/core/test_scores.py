import math

import numpy as np
import pytest

from tickcast.models import Forecast
from tickcast.streamer.core.scores import Pending, Scorecard

SPREAD = np.array([-3, -2, -1, 0, 1, 2, 3])


def forecast(*means, persistence=0.0):
    mean = np.array(means, dtype=float)
    return Forecast(mean, mean[:, None] + SPREAD, np.full(len(mean), persistence), mean == mean)


def test_a_forecast_falls_due_after_its_steps_and_not_after_a_jump():
    pending = Pending((1, 3))
    dues = {
        index: pending.exchange(index, forecast(10 * index + 1, 10 * index + 3), scored=True)
        for index in (0, 1, 2, 3, 5, 11)
    }
    taken = {index: due.mean[due.issued].tolist() for index, due in dues.items()}
    assert taken == {0: [], 1: [1], 2: [11], 3: [21, 3], 5: [23], 11: []}


def score(pairs, half_life=math.inf):
    pending, scorecard = Pending((1,)), Scorecard([300], half_life)
    for index, (mean, outcome) in enumerate(pairs):
        pending.exchange(2 * index, forecast(mean, persistence=5), scored=True)
        scorecard.add(pending.exchange(2 * index + 1, forecast(0), scored=False), outcome)
    return scorecard.scores()[0]


def test_scores_match_a_case_worked_out_by_hand():
    result = score([(10, 10), (99, math.nan), (10, 14)])
    assert (result.count, result.mae, result.bias) == (2, 2, -2)
    assert result.rmse == pytest.approx(math.sqrt(8))
    assert result.skill == pytest.approx(1 - math.sqrt(16 / (25 + 81)))
    assert (result.picp, result.pinaw) == (0.5, 6 / 4)
    centred = 2 * (0.05 * 3 + 0.1 * 2 + 0.25 * 1)
    above = 0.05 * 7 + 0.1 * 6 + 0.25 * 5 + 0.5 * 4 + 0.75 * 3 + 0.9 * 2 + 0.95 * 1
    assert result.pinball == pytest.approx((centred + above) / 14)


def test_old_errors_fade_by_the_half_life():
    assert score([(3, 0), (0, 0)], half_life=1).mae == pytest.approx(1)
