"""From settings to sources. A protocol's library is imported only if a site uses it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..mqtt import MqttSettings
from .mqtt.routes import Router
from .mqtt.source import MqttSource
from .protocol import Source
from .settings import ModbusDevice, WeatherLinkLiveDevice
from .wiring import Wiring

if TYPE_CHECKING:
    from .polled.poller import Poller


def build_sources(mqtt: MqttSettings, sites: Mapping[str, Wiring], client_id: str) -> list[Source]:
    """One source for all topics, and one for each polled device.

    `client_id` must be the same after a restart. One in the settings takes its place.
    """
    sources: list[Source] = []
    router = Router(mqtt, sites)
    if router.filters:
        sources.append(MqttSource(mqtt, router, mqtt.client_id or client_id))
    return sources
