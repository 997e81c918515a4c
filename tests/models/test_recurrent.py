from dataclasses import replace

import numpy as np
import pytest
import torch

from support.series import DAY, make_series, make_task, run
from tickcast.models import build_forecaster
from tickcast.models.features.builder import RowBuilder
from tickcast.models.neural.recurrent import Recurrent, run_cells
from tickcast.models.replay import ReplayBuffer
from tickcast.models.settings import RecurrentSettings

TASK = make_task("wind")


@pytest.mark.parametrize("cell", ["rnn", "gru", "lstm"])
def test_the_carried_state_is_what_torch_finds_over_the_whole_sequence(cell):
    settings = RecurrentSettings(cell=cell, layers=2, hidden=5)
    builder = RowBuilder(TASK)
    network, replay = (
        Recurrent(builder.layout, settings, np.random.default_rng(0)),
        ReplayBuffer(builder.layout),
    )
    first, rows = torch.tensor(network.state), []
    for observation in make_series(TASK, days=0.4):  # Too few rows for training to begin.
        rows.append(builder.build(observation, observation.value))
        replay.add(rows[-1])
        network.learn(rows[-1], replay)
    sequence = torch.tensor(np.array([[row.present] for row in rows]))
    outputs = run_cells(network.optimiser.live, "cell", settings, sequence, first).detach()
    np.testing.assert_allclose(network.state[0, -1], outputs[-1], atol=1e-5)


@pytest.mark.parametrize(("gap_days", "carried"), [(0.5, True), (3, False)])
def test_only_a_long_gap_clears_the_state(gap_days, carried):
    series, answers = make_series(TASK, days=2), []
    after_gap = replace(series[-1], time=series[-1].time + int(gap_days * DAY))
    for tamper in (0, 1):
        forecaster = build_forecaster("lstm", TASK)
        run(forecaster, series)
        forecaster.panel.experts[0].state += tamper
        answers.append(run(forecaster, [after_gap]))
    assert np.array_equal(*answers) != carried
