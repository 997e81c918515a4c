"""Which stamps to believe, and when a site's ticks close."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

from .ticks import bridge_gaps, first_tick_from, longest_night, tick_of

EARLIEST_STAMP = 946684800  # 2000-01-01: a device that has lost its time starts before this.
MAX_LEAD_S = 600
_MAX_LATENESS_S = 35 * 86400  # Longer than a broker keeps our session.
_MAX_EVENT_LEAD_S = 86400
_SUSPECT_JUMP_S = 3600
_LONGEST_LIVE_GAP = 12


@dataclass
class Position:
    """How far a site has got. Plain JSON data."""

    open_from: int | None = None
    """The start of the oldest tick that is still open."""
    latest: float | None = None
    """The event clock's time: the latest stamp that it believes."""
    suspect: float | None = None
    """A stamp far ahead of `latest`, waiting for a second one to bear it out."""


@dataclass
class Clock(ABC):
    """What the wall clock and the event clock share."""

    tick_s: int
    grace_s: float
    position: Position

    def __post_init__(self) -> None:
        # The tick may have been given another length since the position was stored.
        if self.position.open_from is not None:
            self.position.open_from = first_tick_from(self.position.open_from, self.tick_s)

    @abstractmethod
    def admit(self, time: float, stamped: bool, now: float) -> str | None:
        """Take note of a reading's time, and return the reason to drop it, if there is one."""

    @abstractmethod
    def present(self, now: float) -> float | None:
        """The time as this clock sees it."""

    def is_early(self, time: float, now: float) -> bool:
        """Whether an admitted reading cannot be used unless this clock leaps ahead."""
        return False

    def leaps_to(self, end: int) -> bool:
        """Whether closing all before `end` covers more than the clock's usual pace would."""
        return end - (self.position.open_from or end) >= max(MAX_LEAD_S, 2 * self.tick_s)

    def is_late(self, time: float) -> bool:
        return self.position.open_from is not None and time < self.position.open_from

    def due(self, now: float) -> int | None:
        """The end of the last tick that can close now, unless all of those are closed."""
        present, open_from = self.present(now), self.position.open_from
        if present is None or open_from is None:
            return None
        end = tick_of(present - self.grace_s, self.tick_s)
        return end if end > open_from else None

    def close(self, filled: Iterable[int], end: int) -> list[int]:
        """Close all before `end`, and return the ticks that get a forecast."""
        start, self.position.open_from = self.position.open_from, end
        return self._ticks_to_forecast(filled, end if start is None else start, end)

    def _ticks_to_forecast(self, filled: Iterable[int], start: int, end: int) -> list[int]:
        return list(bridge_gaps(filled, start, end, self.tick_s, longest_night(self.tick_s)))

    def _is_too_old(self, time: float, now: float) -> bool:
        return time < max(EARLIEST_STAMP, min(self.position.open_from or 0, now) - _MAX_LATENESS_S)


class WallClock(Clock):
    """Ticks close by the host's time. No stamp moves this clock."""

    def admit(self, time: float, stamped: bool, now: float) -> str | None:
        self._start(now)
        if not stamped and self.is_behind(now):
            return "host_clock_behind"
        return "old_stamp" if self._is_too_old(time, now) else None

    def is_early(self, time: float, now: float) -> bool:
        return time > now + MAX_LEAD_S and not self.is_behind(now)

    def present(self, now: float) -> float:
        self._start(now)
        return now

    def is_behind(self, now: float) -> bool:
        """Whether the host's time lies well before ticks that are already closed."""
        return now < (self.position.open_from or EARLIEST_STAMP) - max(self.tick_s, 60)

    def _start(self, now: float) -> None:
        if self.position.open_from is None and now >= EARLIEST_STAMP:
            self.position.open_from = tick_of(now, self.tick_s)

    def _ticks_to_forecast(self, filled: Iterable[int], start: int, end: int) -> list[int]:
        # After downtime, only the newest empty tick is worth a forecast.
        wanted = sorted({*filled, end - self.tick_s})
        return list(bridge_gaps(wanted, start, end, self.tick_s, _LONGEST_LIVE_GAP))


class EventClock(Clock):
    """Ticks close when later stamps arrive, at any speed. For replays."""

    def admit(self, time: float, stamped: bool, now: float) -> str | None:
        position = self.position
        if not stamped:
            return "unstamped"
        if time > max(now, position.latest or now) + _MAX_EVENT_LEAD_S:
            return "future_stamp"
        if self._is_too_old(time, now):
            return "old_stamp"
        if self._follows(time):
            if not self.is_late(time):
                position.latest, position.suspect = max(time, position.latest or time), None
        elif position.suspect is None or position.suspect == time:
            position.suspect = time
        else:
            earlier, later = sorted((position.suspect, time))
            position.latest = earlier
            if position.open_from is None:
                position.open_from = tick_of(earlier, self.tick_s)
            position.latest, position.suspect = (
                (later, None) if self._follows(later) else (earlier, later)
            )
        return None

    def present(self, now: float) -> float | None:
        return self.position.latest

    def _follows(self, time: float) -> bool:
        latest = self.position.latest
        return latest is not None and time - latest < max(_SUSPECT_JUMP_S, 2 * self.tick_s)
