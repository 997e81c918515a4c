"""Hyperband over an earlier period, and a verdict from a later one.

An online model's budget is the data it has seen, so trials are pruned by their progress through
the period. They advance in waves and in step, and optuna hears of them in their own order. The
result is therefore the same with any number of workers.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Literal

import optuna
from optuna.trial import TrialState

from ....adapters.errors import InputError
from ....models import check_settings
from ...times import iso
from ..jobs import Job
from .space import Space
from .stage import Stage, run_stage

Spread = Callable[[Iterable[Callable[[], Stage]]], Iterator[tuple[int, Stage]]]
"""Runs calls in any order, and yields each one's index and result."""

_SEARCHED_SHARE = 0.7
_RUNGS = (1, 3, 9)
"""In ninths of the searched period."""
_WAVE = 16
_LEAST_TICKS = 50


@dataclass
class Trial:
    settings: dict[str, Any]
    asked: optuna.Trial | None = None
    """None for the current settings, which are never pruned."""
    state: Literal["running", "complete", "pruned", "invalid"] = "running"
    progress: float = 0
    loss: float = math.nan
    """Over the last stretch that it reached."""
    saved: bytes | None = None

    def reach(self, rung: int, loss: float, saved: bytes) -> None:
        self.progress, self.loss, self.saved = rung / _RUNGS[-1], loss, saved
        if self.progress == 1:
            self.state = "complete"
        if self.asked is None:
            return
        self.asked.report(loss, rung)
        if self.state == "complete":
            self.asked.study.tell(self.asked, loss)
        elif self.asked.should_prune():
            self.state = "pruned"
            self.asked.study.tell(self.asked, state=TrialState.PRUNED)


@dataclass(frozen=True)
class Tuned:
    target: str
    trials: list[Trial]
    """The first has the current settings."""
    settings: dict[str, Any]
    current: Stage
    best: Stage
    """On the later period. It is `current` itself where no trial was better in the search."""


class Search:
    """For one target of a job. The search sees the ticks before `split`, and no others."""

    def __init__(
        self, job: Job, target: str, split: float | None, metric: str, vary: Sequence[str]
    ) -> None:
        self._job, self._target = job, job.site.targets[target]
        self.target, self.metric = target, metric
        self._space = Space(self._target.model, self._target.settings, vary)
        times = job.replay.times
        cut = int(_SEARCHED_SHARE * len(times)) if split is None else bisect_left(times, split)
        if min(cut, len(times) - cut) < _LEAST_TICKS:
            raise InputError(
                f"tuning needs {_LEAST_TICKS} ticks or more on each side of the split; give a "
                f"longer file, or a --split well inside {iso(times[0])} to {iso(times[-1])}"
            )
        ends = [cut * rung // _RUNGS[-1] for rung in _RUNGS]
        self._stretches = [range(*each) for each in pairwise([0, *ends])]
        self._later = range(cut, len(times))
        edges = (times[0], times[cut], times[-1] + job.site.tick_s)
        self.periods = [f"from {iso(start)} to {iso(end)}" for start, end in pairwise(edges)]

    def run(self, count: int, spread: Spread, advance: Callable[[int, int], None]) -> Tuned:
        """`advance` is told how many stretches are done or skipped, and of how many."""
        done, total = 0, (count + 1) * len(_RUNGS) + 2

        def step(trials: Sequence[Trial], ticks: range) -> list[Stage]:
            nonlocal done
            stages = {}
            for index, stage in spread(self._call(trial, ticks) for trial in trials):
                stages[index] = stage
                advance(done := done + 1, total)
            return [stages[index] for index in range(len(trials))]

        study, current = self._new_study(), Trial(self._target.settings)
        trials, best = [current], current
        while len(trials) <= count:
            trials += [self._ask(study) for _ in range(min(_WAVE, count + 1 - len(trials)))]
            for rung, ticks in zip(_RUNGS, self._stretches, strict=True):
                running = [trial for trial in trials if trial.state == "running"]
                for trial, stage in zip(running, step(running, ticks), strict=True):
                    if rung == _RUNGS[-1] and not stage.scores:
                        raise InputError("too little can be scored before the --split; move it")
                    trial.reach(rung, stage.loss(self.metric), stage.saved)
            done = len(trials) * len(_RUNGS)
            best = min((t for t in trials if t.state == "complete"), key=lambda t: t.loss)
            for trial in trials:
                if trial is not best and trial is not current:
                    trial.saved = None
        stages = step([current] if best is current else [current, best], self._later)
        advance(total, total)
        if not stages[0].scores:
            raise InputError("nothing can be scored after the --split; move it earlier")
        return Tuned(self.target, trials, best.settings, stages[0], stages[-1])

    def _new_study(self) -> optuna.Study:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        return optuna.create_study(
            study_name="tickcast",  # Hyperband draws a trial's bracket from this name.
            sampler=optuna.samplers.TPESampler(seed=self._target.seed, n_startup_trials=5),
            pruner=optuna.pruners.HyperbandPruner(_RUNGS[0], _RUNGS[-1], reduction_factor=3),
        )

    def _ask(self, study: optuna.Study) -> Trial:
        asked = study.ask(self._space.distributions)
        trial = Trial(self._space.settings(asked.params), asked)
        try:
            check_settings(self._target.model, trial.settings)
        except ValueError:  # Each within its bounds, but not together.
            trial.state = "invalid"
            study.tell(asked, state=TrialState.FAIL)
        return trial

    def _call(self, trial: Trial, ticks: range) -> Callable[[], Stage]:
        targets = {self.target: self._target.model_copy(update={"settings": trial.settings})}
        site = self._job.site.model_copy(update={"targets": targets})
        return partial(run_stage, site, self._job.replay, ticks, trial.saved)
