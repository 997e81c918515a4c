"""From settings to sources. pymodbus and aiohttp are imported only if a site needs them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..mqtt import MqttSettings
from .mqtt.routes import Router
from .mqtt.source import MqttSource
from .polled.poller import Poller
from .protocol import Source
from .settings import ModbusDevice, WeatherLinkLiveDevice
from .wiring import Wiring

if TYPE_CHECKING:
    from .polled.bus import Bus


def build_sources(mqtt: MqttSettings, sites: Mapping[str, Wiring], client_id: str) -> list[Source]:
    """One source for all topics, and one for each polled device.

    `client_id` must be the same after a restart. One in the settings takes its place.
    """
    router = Router(mqtt, sites)
    subscribers = [MqttSource(mqtt, router, mqtt.client_id or client_id)] if router.filters else []
    return [*subscribers, *build_pollers(sites)]


def build_pollers(sites: Mapping[str, Wiring]) -> list[Poller]:
    pollers: list[Poller] = []
    shared_buses: dict[str, Bus] = {}
    for site, wiring in sites.items():
        for name, device in wiring.devices.items():
            signals = {
                signal_name: signal
                for signal_name, signal in wiring.signals.items()
                if signal.device == name and not signal.topic
            }
            if signals and isinstance(device, WeatherLinkLiveDevice):
                from .polled.weatherlink import WeatherLinkPoller

                pollers.append(WeatherLinkPoller(site, name, device, signals))
            elif signals and isinstance(device, ModbusDevice):
                from .polled.bus import bus_for
                from .polled.modbus import ModbusPoller

                pollers.append(
                    ModbusPoller(site, name, device, signals, bus_for(device, shared_buses))
                )
    return pollers
