"""The target or one of its inputs has stopped reporting."""

import math

from ..evidence import Context, Evidence
from ..settings import StaleSettings
from ..sun import Sun
from ..wording import spell_span
from .rule import Subject

_DAY_S = 86400
_SUN_UP = math.sin(math.radians(6))
_NIGHT = math.sin(math.radians(-6))
_AWAKE_AT_NIGHT_S = 3 * 3600
_RECOVERY_S = 600
_USUAL_GAPS = 2.5
_LONGEST_USUAL_GAP_S = 3 * 3600


class Stale:
    def __init__(self, subject: Subject, settings: StaleSettings, sun: Sun) -> None:
        self._subject, self._after_s, self._sun = subject, settings.after, sun
        self._feeds = {name: _Feed() for name in subject.quantities}
        self._next: int | None = None
        self._message: str | None = None

    def step(self, evidence: Evidence, context: Context) -> str | None:
        subject, time = self._subject, evidence.observation.time
        tick_s, sun = subject.task.tick_s, context.sun
        skipped_s = 0 if self._next is None else time - self._next
        skipped_daylight_s = self._daylight_s(time - skipped_s, time) if skipped_s else 0
        self._next = time + tick_s
        changed = False
        for name, feed in self._feeds.items():
            was = feed.message
            if skipped_s:
                self._miss(name, feed, skipped_s, skipped_daylight_s)
            if name in evidence.values:
                # A silence that the ticks jumped over is still told, if only afterwards.
                if feed.message is was:
                    feed.report(tick_s, sun < _NIGHT and name not in subject.held)
            elif evidence.observation.learn or name != subject.name:
                self._miss(name, feed, tick_s, tick_s if sun > _SUN_UP else 0)
            changed |= feed.message is not was
        if changed:
            messages = [feed.message for feed in self._feeds.values() if feed.message]
            advice = "Check the device, its connection and the source's settings."
            self._message = f"{'; '.join(messages)}. {advice}" if messages else None
        return self._message

    def _miss(self, name: str, feed: "_Feed", seconds: int, daylight_s: float) -> None:
        feed.gap_s += seconds
        feed.overdue_s += seconds if feed.night_s >= _AWAKE_AT_NIGHT_S else daylight_s
        if feed.gap_s >= self._after_s:
            feed.back_s = 0
            if feed.night_s < _AWAKE_AT_NIGHT_S:
                feed.night_s = 0
        if not feed.message and feed.overdue_s >= max(self._after_s, _USUAL_GAPS * feed.usual_s):
            feed.message = f"{name} has had no reading for {spell_span(feed.gap_s)}"

    def _daylight_s(self, start: int, end: int) -> float:
        """Within the last day of a span."""
        start = max(start, end - _DAY_S)
        step = min(600, end - start)
        return step * sum(self._sun.height(time) > _SUN_UP for time in range(start, end, step))


class _Feed:
    """One signal's habits of reporting."""

    def __init__(self) -> None:
        self.message: str | None = None
        self.gap_s = 0
        self.overdue_s = 0.0
        """The part of the present gap in which readings were due."""
        self.usual_s = 0
        """The gap between readings, for a source that is slower than the ticks."""
        self.night_s = 0
        """For how long it has reported in the dark, which an inverter that sleeps never does."""
        self.back_s = 0
        self._last_gap_s = 0

    def report(self, tick_s: int, at_night: bool) -> None:
        gap_s = self.gap_s if self.gap_s <= _LONGEST_USUAL_GAP_S else 0
        self.usual_s, self._last_gap_s = min(gap_s, self._last_gap_s), gap_s
        self.gap_s, self.overdue_s = 0, 0.0
        if at_night:
            self.night_s += tick_s + self.usual_s
        if self.message:
            self.back_s += tick_s + self.usual_s
            if self.back_s >= _RECOVERY_S:
                self.message, self.back_s = None, 0
