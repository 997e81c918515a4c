"""What the engine has said, and how far it has got."""

import json
import math
import sqlite3
from typing import Any, NamedTuple

from ..alerts.changes import Alert
from ..config import Retention
from ..core.report import FORECAST_FIELDS, Report


class Progress(NamedTuple):
    forecast_until: int
    """Every closed tick before this has its forecast."""
    revision: str
    """Changes when history is added behind the models' backs."""


class Results:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def progress(self, site: str) -> Progress:
        query = "SELECT forecast_until, revision FROM sites WHERE site = ?"
        if (row := self._db.execute(query, (site,)).fetchone()) is None:
            self._db.execute("INSERT OR IGNORE INTO sites (site) VALUES (?)", (site,))
            return self.progress(site)
        return Progress(*row)

    def revise(self, site: str, history_until: int) -> None:
        """Note that history was added, which outdates every checkpoint."""
        self._db.execute(
            "UPDATE sites SET forecast_until = max(forecast_until, ?),"
            " revision = hex(randomblob(8)) WHERE site = ?",
            (history_until, site),
        )

    def add(self, report: Report) -> None:
        site = report.site
        for result in report.results:
            self._db.executemany(
                "INSERT OR REPLACE INTO forecasts"
                " VALUES (?3, ?1, ?4, ?5, ?2, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13)",
                result.table(site),
            )
            if not math.isnan(result.expected):
                row = (site, result.time, result.target, result.expected)
                self._db.execute("INSERT OR REPLACE INTO expected VALUES (?, ?, ?, ?)", row)
        self._db.executemany(
            "INSERT OR REPLACE INTO alerts VALUES (?2, ?3, ?4, ?1, ?5, ?6)", report.alerts
        )
        self._db.execute(
            "UPDATE sites SET forecast_until = ? WHERE site = ?", (report.issued, site)
        )

    def set_latest(self, report: Report) -> None:
        rows = [(report.site, key, json.dumps(each)) for key, each in report.documents.items()]
        self._db.executemany("INSERT OR REPLACE INTO latest VALUES (?, ?, ?)", rows)

    def latest(self, site: str, target: str) -> dict[str, Any] | None:
        """The newest of `Report.documents`."""
        query = "SELECT document FROM latest WHERE site = ? AND target = ?"
        row = self._db.execute(query, (site, target)).fetchone()
        return json.loads(row[0]) if row else None

    def past(self, site: str, target: str, horizon_s: int, since: int) -> list[tuple[Any, ...]]:
        """The time, mean and quantiles of each forecast at one horizon, for `since` and later."""
        return self._db.execute(
            f"SELECT time, {', '.join(FORECAST_FIELDS)} FROM forecasts WHERE site = ?1"
            " AND issued > ?4 - ?3 AND target = ?2 AND horizon_s = ?3 AND time >= ?4"
            " ORDER BY issued",
            (site, target, horizon_s, since),
        ).fetchall()

    def firing(self, site: str) -> list[Alert]:
        rows = self._db.execute(
            "SELECT max(time), site, target, rule, state, message FROM alerts WHERE site = ?"
            " GROUP BY target, rule",
            (site,),
        )
        return [alert for row in rows if (alert := Alert(*row)).state == "firing"]

    def prune(self, site: str, tick_s: int, retention: Retention) -> None:
        """Delete what is past its retention.

        Age is counted in closed ticks, so neither downtime nor a wild host clock erases history.
        """
        longest = max(retention.ticks, retention.forecasts)
        for table, column, keep_s, condition in (
            ("forecasts", "issued", retention.forecasts, ""),
            ("ticks", "time", retention.ticks, ""),
            ("expected", "time", retention.ticks, ""),
            ("prospects", "time", retention.ticks, ""),
            ("acceptances", "tick", retention.ticks, "AND tick >= 0"),
            ("alerts", "time", retention.ticks, _HAS_A_LATER_ALERT),
            ("closed", "time", longest, ""),
        ):
            self._db.execute(
                f"DELETE FROM {table} WHERE site = ?1 {condition} AND {column} <"
                " (SELECT time FROM closed WHERE site = ?1 ORDER BY time DESC LIMIT 1 OFFSET ?2)",
                (site, math.ceil(keep_s / tick_s)),
            )


_HAS_A_LATER_ALERT = """AND EXISTS (
    SELECT 1 FROM alerts AS later
    WHERE (later.site, later.target, later.rule) = (alerts.site, alerts.target, alerts.rule)
    AND later.time > alerts.time)"""
