"""Puts reports into the outbox, for every outlet."""

import logging
from collections.abc import Iterable, Sequence

from ..config import Config
from ..core.report import Report
from ..health import Health
from ..store import Store
from ..store.writer import Writer
from .courier import Courier
from .outlet import Outlet

log = logging.getLogger(__name__)

_DEFAULT_BACKLOG_S = 14 * 86400
_MIN_OUTBOX_ITEMS = 100_000


class Dispatcher:
    def __init__(self, config: Config, outlets: Sequence[Outlet], writer: Writer) -> None:
        self._outlets = outlets
        self._limit = config.retention.outbox_items or _default_limit(config)
        self._overflowing: set[str] = set()
        self.couriers = [Courier(outlet.sink, writer) for outlet in outlets]

    def queue_reports(self, store: Store, reports: Sequence[Report]) -> None:
        for outlet in self._outlets:
            self._queue(
                store, outlet, (item for each in reports for item in outlet.report_items(each))
            )

    def queue_health(self, store: Store, health: Health) -> None:
        for outlet in self._outlets:
            self._queue(store, outlet, outlet.health_items(health))

    def wake(self) -> None:
        """Call this once the transaction that queued something has ended."""
        for courier in self.couriers:
            courier.wake()

    def _queue(self, store: Store, outlet: Outlet, items: Iterable[str]) -> None:
        name = outlet.sink.name
        if not (texts := list(items)):
            return
        if not store.outbox.add(name, texts, self._limit):
            self._overflowing.discard(name)
        elif name not in self._overflowing:
            self._overflowing.add(name)
            log.error(
                "The outbox for %s is full at %d items, so the oldest are dropped and counted; "
                "retention.outbox_items sets the limit",
                name,
                self._limit,
            )


def _default_limit(config: Config) -> int:
    """Room for two weeks of InfluxDB's lines, which are the most of any sink."""
    items = 0
    for site in config.sites.values():
        per_target = (2 * len(site.horizons_s(target)) + 12 for target in site.targets)
        per_tick = 2 * len(site.signals) + sum(per_target) + 5
        items += per_tick * _DEFAULT_BACKLOG_S // site.tick_s
    return max(items, _MIN_OUTBOX_ITEMS)
