"""How the daemon is doing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from .store.outbox import QueueCounts
from .times import iso

Status = Literal["ok", "degraded", "stopped"]
MAX_HEALTH_INTERVAL_S = 300


@dataclass(frozen=True)
class Problem:
    subject: str
    text: str
    stops_work: bool = False
    """Whether some site can issue no useful forecast because of it."""


@dataclass(frozen=True)
class Feed:
    site: str
    signal: str
    age_s: float | None
    """Of its newest reading, by the site's clock. None before the first."""
    rejected: Mapping[str, int]
    """Readings that were not used, ever, by reason."""

    @property
    def rejected_total(self) -> int:
        return sum(self.rejected.values())


@dataclass(frozen=True)
class Health:
    time: float
    problems: Sequence[Problem]
    feeds: Sequence[Feed]
    sinks: Mapping[str, QueueCounts]
    catching_up: Sequence[str] = ()
    """The sources that are still connecting, or working off a backlog."""

    @property
    def status(self) -> Status:
        if any(problem.stops_work for problem in self.problems):
            return "stopped"
        return "degraded" if self.problems else "ok"

    def document(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "time": iso(self.time),
            "problems": [vars(problem) for problem in self.problems],
            "catching_up": list(self.catching_up),
            "feeds": [vars(feed) for feed in self.feeds],
            "sinks": {name: counts._asdict() for name, counts in self.sinks.items()},
        }
