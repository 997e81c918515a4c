"""The outlets that a config asks for."""

from ..config import Config
from .influx import InfluxOutlet
from .outlet import Outlet


def build_outlets(config: Config, client_id: str) -> list[Outlet]:
    outlets: list[Outlet] = []
    if config.influxdb:
        outlets.append(InfluxOutlet(config.influxdb))
    return outlets
