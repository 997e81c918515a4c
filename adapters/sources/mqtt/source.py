"""The subscriber: it acknowledges only what is on disk, and knows a backlog from live messages."""

import asyncio
import math
import time

from ...mqtt import MqttSettings, tls_context
from ..outage import Outage, SourceError
from ..protocol import Batch, Deliver
from .extract import Message
from .link import Echo, Link, Received, connect
from .routes import Router

_MAX_RETRY_S = 5.0
_MAX_CATCH_UP_S = 120.0
# If a write takes longer, messages may have waited in the broker for as long.
_STALL_S = 5.0


class _Backlog:
    """Finds where the messages that waited in the broker end. MQTT does not mark the place.

    We acknowledge all that we have, ask for an echo, and count what comes before it. While the
    broker has a queue, each such round fills its window; so the queue is empty after a round that
    brings nothing, or less than the one before. That holds on a busy feed too.
    """

    def __init__(self, *, is_old: bool) -> None:
        self.is_old = is_old
        """False in a new session, where only retained messages can have waited."""
        self.deadline = time.monotonic() + _MAX_CATCH_UP_S
        self.count = 0
        self._previous = -1

    def ends_with_round(self) -> bool:
        ended = self._previous >= 0 and (self.count == 0 or self.count < self._previous)
        self._previous, self.count = self.count, 0
        return ended


class MqttSource:
    def __init__(self, settings: MqttSettings, router: Router, client_id: str) -> None:
        if settings.tls:
            tls_context(settings)  # Bad files are a config error, not an outage.
        self.name = f"mqtt {settings.host}:{settings.port}"
        self.sites = router.sites
        self._settings = settings
        self._router = router
        self._client_id = client_id
        self._outage = Outage(self.name)
        self._catching_up_until = math.inf
        self._delivering_since = math.inf

    @property
    def problem(self) -> str | None:
        return self._outage.problem

    @property
    def catching_up(self) -> bool:
        return time.monotonic() < self._catching_up_until or self._is_stalled()

    async def run(self, deliver: Deliver) -> None:
        delay = 0.0
        while True:
            started = time.monotonic()
            try:
                async with connect(self._settings, self._client_id, persistent=True) as link:
                    await self._listen(link, deliver)
            except SourceError as error:
                self._outage.begin(str(error))
            self._catching_up_until = -math.inf
            was_steady = time.monotonic() - started > 60
            delay = 0.25 if was_steady else min(max(2 * delay, 0.25), _MAX_RETRY_S)
            await asyncio.sleep(delay)

    async def _listen(self, link: Link, deliver: Deliver) -> None:
        backlog: _Backlog | None = self._expect_backlog(is_old=link.session_present)
        link.subscribe(self._router.filters)
        link.request_echo()
        while True:
            items = await link.receive()
            batch, echoed = Batch(), False
            for item in items:
                if isinstance(item, Received):
                    self._route(item, batch, waited=backlog is not None and backlog.is_old)
                    if backlog is not None:
                        backlog.count += item.message.qos
                elif backlog is not None:
                    echoed = True
                    backlog = None if backlog.ends_with_round() else backlog
            stalled = await self._deliver(batch, deliver)
            link.acknowledge(items)

            if stalled:
                is_echo_pending = backlog is not None and not echoed
                backlog = self._expect_backlog(is_old=True)
                if not is_echo_pending:
                    link.request_echo()
            elif echoed and backlog is not None:
                link.request_echo()
            elif echoed:
                self._catching_up_until = -math.inf
                self._report(link)

    def _expect_backlog(self, *, is_old: bool) -> _Backlog:
        backlog = _Backlog(is_old=is_old)
        self._catching_up_until = backlog.deadline
        return backlog

    def _route(self, item: Received, batch: Batch, *, waited: bool) -> None:
        packet = item.message
        try:
            topic = packet.topic
        except UnicodeDecodeError:
            return
        delayed = waited or bool(packet.dup)
        message = Message(topic, packet.payload, item.arrived, bool(packet.retain), delayed)
        self._router.route(message, batch)

    async def _deliver(self, batch: Batch, deliver: Deliver) -> bool:
        """Returns whether it stalled."""
        self._delivering_since = time.monotonic()
        try:
            if batch.readings or batch.rejections:
                await deliver(batch)
            return self._is_stalled()
        finally:
            self._delivering_since = math.inf

    def _is_stalled(self) -> bool:
        return time.monotonic() - self._delivering_since > _STALL_S

    def _report(self, link: Link) -> None:
        if link.refused_filters:
            self._outage.begin(refusal(link.refused_filters[0]))
        else:
            self._outage.end()


def refusal(topic: str) -> str:
    return f"the broker refuses the subscription to {topic!r}; check its access rules"
