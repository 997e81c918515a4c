"""From the rules that fire in each tick to the events that people are told about."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from ...adapters.settings import format_duration


class Alert(NamedTuple):
    time: int
    site: str
    target: str
    rule: str
    state: Literal["firing", "resolved"]
    message: str


class AlertLog:
    """Remembers what has been announced for a site, so that each change is announced once."""

    def __init__(self, site: str, firing: Iterable[Alert] = ()) -> None:
        self._site = site
        self._firing = {(alert.target, alert.rule): alert for alert in firing}

    def changes(self, time: int, firing: Mapping[str, Mapping[str, str]]) -> list[Alert]:
        """The alerts that begin or end at `time`, given each target's firing rules."""
        changes = []
        for target, rule in list(self._firing):
            if rule not in firing.get(target, ()):
                began = self._firing.pop((target, rule))
                message = f"Ended after {_spell_span(time - began.time)}. It was: {began.message}"
                changes.append(Alert(time, self._site, target, rule, "resolved", message))
        for target, messages in firing.items():
            for rule, message in messages.items():
                if (target, rule) not in self._firing:
                    alert = Alert(time, self._site, target, rule, "firing", message)
                    self._firing[target, rule] = alert
                    changes.append(alert)
        return changes


def _spell_span(seconds: int) -> str:
    unit = next((unit for unit in (86400, 3600, 60) if seconds >= 3 * unit), 1)
    return format_duration(round(seconds / unit) * unit)
