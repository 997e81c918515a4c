"""A recurrent network whose state is carried from row to row."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..features.day_table import DAY_S
from ..features.row import Layout, Row, Single
from ..replay import Batch, ReplayBuffer
from ..settings import RecurrentSettings
from .layers import Weights, new_matrix
from .network import Network

_PARTS = ("input", "state", "input_bias", "state_bias")
_FORGET_AFTER_S = 2 * DAY_S


def _sigmoid(values: Single) -> Single:
    squashed: Single = 0.5 + 0.5 * np.tanh(0.5 * values)
    return squashed


def _step_rnn(new: Single, old: Single, state: Single) -> list[Single]:
    return [np.tanh(new[0] + old[0])]


def _step_gru(new: Single, old: Single, state: Single) -> list[Single]:
    reset, keep = _sigmoid(new[:2] + old[:2])
    candidate = np.tanh(new[2] + reset * old[2])
    return [candidate + keep * (state[0] - candidate)]


def _step_lstm(new: Single, old: Single, state: Single) -> list[Single]:
    gates = new + old
    admit, keep, _, show = _sigmoid(gates)
    cell = keep * state[1] + admit * np.tanh(gates[2])
    return [show * np.tanh(cell), cell]


# For each cell: its gates, its state vectors, one row in numpy, and torch's kernel for windows.
_CELLS: dict[str, tuple[int, int, Callable[[Single, Single, Single], list[Single]], Any]] = {
    "rnn": (1, 1, _step_rnn, torch.rnn_tanh),
    "gru": (3, 1, _step_gru, torch.gru),
    "lstm": (4, 2, _step_lstm, torch.lstm),
}


def new_cells(
    name: str, settings: RecurrentSettings, inputs: int, rng: np.random.Generator
) -> dict[str, Single]:
    """The weights of a stack of cells, in the order that torch's kernels take them."""
    width = _CELLS[settings.cell][0] * settings.hidden
    weights: dict[str, Single] = {}
    for layer in range(settings.layers):
        below = settings.hidden if layer else inputs
        matrices = [new_matrix(size, width, rng).T for size in (below, settings.hidden)]
        values = [*matrices, *np.zeros((2, width), dtype=np.float32)]
        weights |= {f"{name}{layer}.{part}": v for part, v in zip(_PARTS, values, strict=True)}
    return weights


def run_cells(
    weights: Weights, name: str, settings: RecurrentSettings, rows: Tensor, state: Tensor
) -> Tensor:
    """The top layer's output at each of `rows`, which has shape (time, windows, features).

    `state` has shape (state vectors, layers, windows, hidden).
    """
    _, vectors, _, kernel = _CELLS[settings.cell]
    flat = [weights[f"{name}{layer}.{part}"] for layer in range(settings.layers) for part in _PARTS]
    first = state.unbind() if vectors > 1 else state[0]
    outputs: Tensor = kernel(rows, first, flat, True, settings.layers, 0.0, True, False, False)[0]
    return outputs


class Recurrent(Network):
    """Trained by truncated backpropagation, on windows that start from the state of their time.

    The state moves on with each row that joins the replay. So it crosses a night or a short gap in
    a few rows that are marked as idle, and only a gap of over two days clears it.
    """

    def __init__(
        self, layout: Layout, settings: RecurrentSettings, rng: np.random.Generator
    ) -> None:
        self._settings = settings
        self._forget_after = _FORGET_AFTER_S // layout.task.tick_s
        shape = _CELLS[settings.cell][1], settings.layers, 1, settings.hidden
        self.state = np.zeros(shape, dtype=np.float32)
        self._tick = 0
        # The number of each window's first row, and the state before it.
        self._windows: deque[tuple[int, bytes]] = deque()
        body = new_cells("cell", settings, len(layout.present), rng)
        super().__init__(layout, settings, rng, body, settings.hidden + len(layout.present))

    def _state_at(self, tick: int) -> Single:
        return self.state if tick - self._tick <= self._forget_after else 0 * self.state

    def _advance(self, state: Single, present: Single) -> Single:
        gates, _, step, _ = _CELLS[self._settings.cell]
        weights, after, below = self.optimiser.average, np.empty_like(state), present
        for layer in range(self._settings.layers):
            by_input, by_state, *biases = (weights[f"cell{layer}.{part}"] for part in _PARTS)
            new = (by_input @ below + biases[0]).reshape(gates, -1)
            old = (by_state @ state[0, layer, 0] + biases[1]).reshape(gates, -1)
            after[:, layer, 0] = step(new, old, state[:, layer, 0])
            below = after[0, layer, 0]
        return after

    def learn(self, row: Row, replay: ReplayBuffer) -> None:
        state, number = self._state_at(row.tick), replay.count - 1
        if number % self._settings.window == 0:
            self._windows.append((number, state.astype(np.float16).tobytes()))
        while self._windows and self._windows[0][0] < replay.oldest:
            self._windows.popleft()
        self.state, self._tick = self._advance(state, row.present), row.tick
        super().learn(row, replay)

    def rehearse(self, weights: Weights, replay: ReplayBuffer) -> tuple[Tensor, Batch] | None:
        settings, complete = self._settings, len(self._windows) - 1
        if complete < 1:
            return None
        drawn = [self._windows[at] for at in self.draw(0, complete)]
        firsts, states = zip(*drawn, strict=True)
        batch = replay.batch(np.arange(settings.window)[:, None] + np.array(firsts))
        shape = settings.batch, *self.state.shape[:2], settings.hidden
        state = np.frombuffer(b"".join(states), np.float16).reshape(shape).transpose(1, 2, 0, 3)
        first = torch.tensor(state.astype(np.float32, order="C"))
        present = self.blur(batch.present)
        outputs = run_cells(weights, "cell", settings, present, first)
        return torch.cat([outputs, present], dim=-1), batch

    def summarise(self, row: Row, replay: ReplayBuffer) -> Single:
        after = self._advance(self._state_at(row.tick), row.present)
        return np.concatenate([after[0, -1, 0], row.present])
