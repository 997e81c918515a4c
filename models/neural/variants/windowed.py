"""Recurrent networks that read a window anew at each tick: both ways, or with attention."""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from ...features.row import Layout, Row, Single
from ...replay import Batch, ReplayBuffer
from ...settings import Cell, RecurrentSettings
from ...study_settings import WindowSettings
from ..layers import Weights, dense, new_dense, new_matrix
from ..network import Network, use_one_thread
from ..recurrent import new_cells, run_cells


def attend(weights: Weights, states: Tensor, query: Tensor) -> Tensor:
    """Luong's multiplicative attention over `states`, of shape (time, windows, width)."""
    shares = (states * (query @ weights["attention.score"])).sum(dim=-1).softmax(dim=0)
    context = (shares[..., None] * states).sum(dim=0)
    return torch.tanh(torch.cat([context, query], dim=-1) @ weights["attention.out"])


def run_relu_cells(weights: Weights, cell: Cell, rows: Tensor, first: Tensor) -> Tensor:
    """One layer with ReLU in place of tanh, for which torch has no kernels."""
    state, memory, states = first, first, []
    for new in rows @ weights["0.input"].T + weights["0.input_bias"]:
        old = state @ weights["0.state"].T + weights["0.state_bias"]
        if cell == "rnn":
            state = (new + old).relu()
        elif cell == "gru":
            reset, keep, _ = (new + old).sigmoid().chunk(3, dim=-1)
            candidate = (new.chunk(3, dim=-1)[2] + reset * old.chunk(3, dim=-1)[2]).relu()
            state = candidate + keep * (state - candidate)
        else:
            admit, keep, candidate, show = (new + old).chunk(4, dim=-1)
            memory = keep.sigmoid() * memory + admit.sigmoid() * candidate.relu()
            state = show.sigmoid() * memory.relu()
        states.append(state)
    return torch.stack(states)


class Windowed(Network):
    """Each window ends at the row that is forecast from, so reading it backwards is causal."""

    def __init__(self, layout: Layout, settings: WindowSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        self._layers = [RecurrentSettings(cell=settings.cell, hidden=n) for n in settings.hidden]
        self._directions = ("forward", "backward") if settings.bidirectional else ("forward",)
        body: dict[str, Single] = {}
        width = len(layout.present)
        for number, layer in enumerate(self._layers):
            for direction in self._directions:
                body |= new_cells(f"{direction}{number}/", layer, width, rng)
            width = layer.hidden * len(self._directions)
        if settings.attention:
            body["attention.score"] = new_matrix(width, width, rng)
            body["attention.out"] = new_matrix(2 * width, settings.attention, rng)
        widths = [settings.attention or width, *settings.dense]
        for number, pair in enumerate(pairwise(widths)):
            body |= new_dense(f"dense{number}", *pair, rng)
        super().__init__(layout, settings, rng, body, widths[-1] + len(layout.present))

    def _run(self, weights: Weights, name: str, number: int, rows: Tensor, drop: float) -> Tensor:
        layer = self._layers[number]
        own = {key.removeprefix(name): weights[key] for key in weights if key.startswith(name)}
        if drop:  # A unit is missing at every row of the window, as if its weights were zero.
            kept = self.rng.random(layer.hidden) >= drop
            own["0.state"] = own["0.state"] * torch.tensor(kept / np.float32(1 - drop))
        first = torch.zeros(2, 1, rows.shape[1], layer.hidden)
        if self._settings.activation == "relu":
            return run_relu_cells(own, layer.cell, rows, first[0, 0])
        return run_cells(own, "", layer, rows, first)

    def read(self, weights: Weights, rows: Tensor, training: bool) -> Tensor:
        """The summary of each window. `rows` has shape (time, windows, features)."""
        settings, states = self._settings, rows
        for number in range(len(self._layers)):
            drop = settings.recurrent_dropout[number] if settings.recurrent_dropout else 0.0
            passes = [self._run(weights, f"forward{number}/", number, states, drop * training)]
            summary = passes[0][-1]
            if settings.bidirectional:
                name = f"backward{number}/"
                backward = self._run(weights, name, number, states.flip(0), drop * training)
                passes.append(backward.flip(0))
                summary = torch.cat([summary, backward[-1]], dim=-1)
            states = torch.cat(passes, dim=-1)
        if settings.attention:
            summary = attend(weights, states, summary)
        for number in range(len(settings.dense)):
            summary = dense(weights, f"dense{number}", summary).relu()
        return torch.cat([summary, rows[-1]], dim=-1)

    def rehearse(self, weights: Weights, replay: ReplayBuffer) -> tuple[Tensor, Batch]:
        lasts = self.draw(replay.oldest, replay.count)
        numbers = lasts + np.arange(1 - self._settings.window, 1)[:, None]
        rows = self.blur(replay.batch(numbers.clip(min=replay.oldest)).present)
        return self.read(weights, rows, training=True), replay.batch(lasts)

    def summarise(self, row: Row, replay: ReplayBuffer) -> Single:
        use_one_thread()
        rows = np.tile(row.present, (self._settings.window, 1))
        if replay.count:
            numbers = replay.count + np.arange(1 - self._settings.window, 0)
            rows[:-1] = replay.batch(numbers.clip(min=replay.oldest)).present
        weights = {name: torch.from_numpy(part) for name, part in self.optimiser.average.items()}
        with torch.inference_mode():
            summary: Single = self.read(weights, torch.tensor(rows[:, None]), False)[0].numpy()
        return summary
