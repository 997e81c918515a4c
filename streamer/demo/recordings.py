"""The bundled measurements, as the messages that a PQube bridge and weewx would publish."""

import csv
import gzip
import json
from collections.abc import Callable
from importlib import resources
from typing import NamedTuple

from ..times import parse_time

_WEEWX_KEYS = {
    "ghi_wm2": "radiation_Wpm2",
    "temp_air_c": "outTemp_C",
    "wind_speed_ms": "windSpeed_mps",
    "humidity_pct": "outHumidity",
}


class Message(NamedTuple):
    offset_s: float
    """Since the start of its recording."""
    time: float
    site: str
    topic: str
    payload: str


def messages() -> list[Message]:
    """Both recordings side by side, each with its own dates."""
    return sorted(
        _recording("pv_us_28kw", "california", "california/pqube", _as_pqube_bridge)
        + _recording("irradiance_graz", "graz", "graz/weather/loop", _as_weewx)
    )


def _recording(
    name: str, site: str, topic: str, put: Callable[[float, dict[str, str]], object]
) -> list[Message]:
    content = resources.files(__package__).joinpath(f"data/{name}.csv.gz").read_bytes()
    rows = csv.DictReader(gzip.decompress(content).decode().splitlines())
    stamped = [(parse_time(row.pop("time")), row) for row in rows]
    start = stamped[0][0]
    return [
        Message(time - start, time, site, topic, json.dumps(put(time, row)))
        for time, row in stamped
    ]


def _as_pqube_bridge(time: float, row: dict[str, str]) -> object:
    return {"name": "modbus", "fields": {"p": float(row["power_w"])}, "timestamp": int(time)}


def _as_weewx(time: float, row: dict[str, str]) -> object:
    readings = {_WEEWX_KEYS[column]: value for column, value in row.items() if value}
    return {"dateTime": str(time), "usUnits": "17.0"} | readings
