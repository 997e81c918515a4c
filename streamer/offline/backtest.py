"""Driving the engine from a file."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ..alerts.changes import AlertLog
from ..core.engine import Engine
from ..core.scores import Score, Scorecard
from ..store.tables import TableName, TableWriter
from .jobs import Job


def run_backtest(
    job: Job, out: Path, advance: Callable[[], None] = lambda: None
) -> dict[str, list[Score]]:
    """Write the tables to `out`, and return each target's scores. `advance` counts the ticks."""
    engine, alert_log = Engine(job.site), AlertLog(job.name)
    scorecards = {name: Scorecard(job.site.horizons_s(name)) for name in job.site.targets}
    out.mkdir(parents=True, exist_ok=True)
    with ExitStack() as files:

        def open_table(table: TableName) -> TableWriter:
            file = (out / f"{table}.csv").open("w", encoding="utf-8", newline="")
            return TableWriter(table, files.enter_context(file))

        forecasts, expected = open_table("forecasts"), open_table("expected")
        alerts = open_table("alerts")
        for tick in job.replay:
            results = engine.step(tick)
            for result in results:
                forecasts.write(result.table(job.name))
                if not math.isnan(result.expected):
                    expected.write([(tick.time, job.name, result.target, result.expected)])
                scorecards[result.target].add(result.due, result.outcome)
            firing = {result.target: result.firing for result in results}
            alerts.write(alert_log.changes(tick.time + job.site.tick_s, firing))
            advance()
    return {name: scorecard.scores() for name, scorecard in scorecards.items()}
