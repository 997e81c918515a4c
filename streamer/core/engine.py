"""The engine: a closed tick in, forecasts and alerts out.

It has no clock, file or socket. The daemon, the backtest and the fleet all drive this one class,
so a backtest says exactly what the daemon would have said.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models import Array, Forecast, Observation, build_forecaster
from ..alerts.evidence import Evidence
from ..alerts.watch import Watch
from ..config import Site
from .energy import Energy, EnergyMeter, energy_unit
from .inputs import Inputs
from .scores import Due, Pending, Score, Scorecard
from .ticks import Tick

_SCORE_HALF_LIFE_S = 7 * 86400
_MAX_CURVE_POINTS = 288


@dataclass(frozen=True, slots=True)
class Result:
    """What one tick brought for one target. Times are epoch seconds."""

    target: str
    time: int
    """The start of the tick."""
    issued: int
    """The end of the tick."""
    horizons_s: list[int]
    forecast: Forecast
    due: Due
    """The earlier forecasts for this tick."""
    outcome: float
    """What `due` is scored against: NaN where nothing was measured, or under do-not-learn."""
    expected: float
    """What this tick's inputs say the target should have been, or NaN."""
    firing: Mapping[str, str]
    """The message of each alert rule that is firing."""

    @property
    def times(self) -> list[int]:
        """The start of the tick that each horizon is for."""
        return [self.time + horizon_s for horizon_s in self.horizons_s]

    @property
    def rows(self) -> list[list[float]]:
        """The mean and then the quantiles, for each horizon."""
        rows: list[list[float]] = np.column_stack(
            (self.forecast.mean, self.forecast.quantiles)
        ).tolist()
        return rows

    def table(self, site: str) -> list[tuple[Any, ...]]:
        """In the columns of the `forecasts` table."""
        return [
            (self.issued, self.time + horizon_s, site, self.target, horizon_s, *row)
            for horizon_s, row in zip(self.horizons_s, self.rows, strict=True)
        ]


@dataclass(frozen=True)
class Summary:
    """How a target stands after the last tick."""

    unit: str
    scores: list[Score]
    energy: Energy | None
    curve: Array
    """The mean from the time of issue to the last horizon, also between horizons."""
    curve_step_s: int


class Engine:
    """All targets of one site. It can be pickled, and then resumes identically."""

    def __init__(self, site: Site) -> None:
        self._inputs = Inputs(site.signals, site.tick_s)
        self._tracks = {name: _Track(site, name) for name in site.targets}

    def step(self, tick: Tick) -> list[Result]:
        """Score and learn the forecasts now due, and issue new ones. Ticks come in order."""
        self._inputs.update(tick)
        return [track.step(tick, self._inputs) for track in self._tracks.values()]

    def summary(self, target: str) -> Summary:
        return self._tracks[target].summary()


class _Track:
    """One target's model, scores and alerts."""

    def __init__(self, site: Site, name: str) -> None:
        target, unit = site.targets[name], site.signals[name].tick_unit
        self._name, self._unit, self._do_not_learn = name, unit.symbol, target.do_not_learn
        self._task = task = site.task(name)
        self._horizons_s = site.horizons_s(name)
        self._forecaster = build_forecaster(target.model, task, target.settings)
        self._pending = Pending(task.steps)
        self._scorecard = Scorecard(self._horizons_s, _SCORE_HALF_LIFE_S / task.tick_s)
        self._watch = Watch(task, target.alerts, name, unit.symbol, site.signals)
        in_hours = energy_unit(task, unit)
        self._meter = None if in_hours is None else EnergyMeter(task, in_hours)

    def step(self, tick: Tick, inputs: Inputs) -> Result:
        task = self._task
        observation = Observation(
            time=tick.time,
            value=tick.values.get(self._name, math.nan),
            inputs=inputs.measured(tick, task.inputs),
            ahead=inputs.ahead(tick, task.ahead, task.steps),
            learn=self._do_not_learn is None or not tick.values.get(self._do_not_learn),
        )
        self._forecaster.learn(observation)
        forecast = self._forecaster.forecast()

        outcome = observation.value if observation.learn else math.nan
        due = self._pending.exchange(tick.time // task.tick_s, forecast, not math.isnan(outcome))
        self._scorecard.add(due, outcome)
        if self._meter:
            self._meter.add(tick.time, observation.value)

        accepted = self._name in tick.accepted
        verdict = self._watch.step(Evidence(observation, tick.values, due, forecast, accepted))
        return Result(
            target=self._name,
            time=tick.time,
            issued=tick.time + task.tick_s,
            horizons_s=self._horizons_s,
            forecast=forecast,
            due=due,
            outcome=outcome,
            expected=verdict.expected,
            firing=verdict.firing,
        )

    def summary(self) -> Summary:
        last_step = self._task.steps[-1]
        curve = self._forecaster.curve(max(last_step, self._meter.reach if self._meter else 0))
        stride = math.ceil(last_step / _MAX_CURVE_POINTS)
        return Summary(
            unit=self._unit,
            scores=self._scorecard.scores(),
            energy=self._meter.read(curve) if self._meter else None,
            curve=curve[:last_step:stride],
            curve_step_s=stride * self._task.tick_s,
        )
