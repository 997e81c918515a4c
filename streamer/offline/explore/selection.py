"""Choosing rows by date and by time of day."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from ....adapters.errors import InputError
from ....adapters.files import Table
from ...times import DAY_S, parse_time
from ..local_time import local_seconds

_CLOCK = r"\s*(\d{1,2})(?::([0-5]\d))?\s*"


@dataclass(frozen=True)
class Selection:
    """Each range holds its start and not its end."""

    zone: tzinfo
    since: float = -np.inf
    until: float = np.inf
    hours: tuple[int, int] = (0, DAY_S)
    """Seconds since local midnight. Where the end comes first, the range spans midnight."""

    def by_date(self, table: Table) -> Table:
        return _keep(table, (self.since <= table.times) & (table.times < self.until))

    def by_hour(self, table: Table) -> Table:
        start, end = self.hours
        since_start = (local_seconds(table.times, self.zone) - start) % DAY_S
        return _keep(table, since_start < ((end - start) % DAY_S or DAY_S))


def parse_selection(
    zone: tzinfo, since: str | None, until: str | None, hours: str | None
) -> Selection:
    return Selection(
        zone,
        parse_time(since, zone, "--since") if since else -np.inf,
        parse_time(until, zone, "--until") if until else np.inf,
        _parse_hours(hours) if hours else (0, DAY_S),
    )


def _parse_hours(text: str) -> tuple[int, int]:
    if match := re.fullmatch(f"{_CLOCK}-{_CLOCK}", text):
        start, end = (3600 * int(match[i]) + 60 * int(match[i + 1] or 0) for i in (1, 3))
        if start != end and start < DAY_S and end <= DAY_S:
            return start, end
    raise InputError(f"--hours: {text!r} is not a part of the day; write it like 08:00-18:00")


def _keep(table: Table, rows: NDArray[np.bool_]) -> Table:
    columns = {name: values[rows] for name, values in table.columns.items()}
    return replace(table, times=table.times[rows], columns=columns)
