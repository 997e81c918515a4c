"""A nonlinear autoregressive network with exogenous inputs, in closed loop."""

import numpy as np
import torch
from torch import Tensor

from ...features.row import Layout, Row, Single
from ...replay import Batch, ReplayBuffer
from ...study_settings import NarxSettings
from ..layers import Head, Values, Weights, new_matrix
from ..network import Network


class FeedbackHead(Head):
    """Answers step by step, each time fed with its own answers for the steps before."""

    @staticmethod
    def apply(weights: Weights, summary: Values, future: Values, *constants: Values) -> Values:
        anchors, start, summation = constants
        library: Values = np if isinstance(summary, np.ndarray) else torch
        past = (summary @ weights["head.past"])[..., None, :]
        exogenous = past + future @ weights["head.future"] + weights["head.step"]
        centre = int(abs(start[: summation.shape[1]]).argmin())
        # The line starts from the present, which has not changed; the past is in the summary.
        line = library.zeros((*summary.shape[:-1], len(weights["taps"])), dtype=summary.dtype)
        answers = []
        for drive, own in zip(exogenous.swapaxes(0, -2), anchors.swapaxes(0, -2), strict=True):
            hidden = library.tanh(drive + line @ weights["taps"])
            answers.append(((hidden @ weights["head.out"] + start) * own) @ summation)
            line = library.concatenate([answers[-1][..., centre, None], line[..., :-1]], -1)
        return library.stack(answers, -2)


class Narx(Network):
    """One tanh layer on the features and the delay line. It is trained in closed loop too."""

    def __init__(self, layout: Layout, settings: NarxSettings, rng: np.random.Generator) -> None:
        body = {"taps": new_matrix(settings.taps, settings.head, rng)}
        super().__init__(layout, settings, rng, body, len(layout.present), FeedbackHead)

    def rehearse(self, weights: Weights, replay: ReplayBuffer) -> tuple[Tensor, Batch]:
        batch = replay.batch(self.draw(replay.oldest, replay.count))
        return self.blur(batch.present), batch

    def summarise(self, row: Row, replay: ReplayBuffer) -> Single:
        return row.present
