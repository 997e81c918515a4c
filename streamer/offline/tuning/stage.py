"""One stretch of one trial: the piece of work that goes to a worker."""

import statistics
import time
from dataclasses import dataclass
from itertools import islice

from ...config import Site
from ...core.saving import make_engine, save_engine
from ...core.scores import Score, Scorecard
from ..replay import Replay

_LEAST_LOSS = 1e-12


@dataclass(frozen=True)
class Stage:
    scores: list[Score]
    """Of this stretch alone."""
    cpu_s: float
    saved: bytes
    """The engine at its end."""

    def loss(self, metric: str) -> float:
        """The geometric mean over the horizons, so that a gain of 1 % counts the same at each."""
        losses = [max(getattr(score, metric), _LEAST_LOSS) for score in self.scores]
        return statistics.geometric_mean(losses or [_LEAST_LOSS])


def run_stage(site: Site, replay: Replay, ticks: range, saved: bytes | None) -> Stage:
    """Take the site's only target through these ticks, from where `saved` left off."""
    (target,) = site.targets
    engine = make_engine(site, saved)
    scorecard, started = Scorecard(site.horizons_s(target)), time.thread_time()
    for tick in islice(replay, ticks.start, ticks.stop):
        (result,) = engine.step(tick)
        scorecard.add(result.due, result.outcome)
    return Stage(scorecard.scores(), time.thread_time() - started, save_engine(engine))
