"""The tables `[sites.S.signals.NAME]` and `[sites.S.devices.NAME]`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..errors import InputError
from ..settings import ConfigPath, Duration, Name, Settings, Timezone
from ..signal import Signal

RegisterType = Literal[
    "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"
]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]


def _check_topic(topic: str) -> str:
    is_filter = re.fullmatch(r"((\+|[^+#/]*)/)*(\+|#|[^+#/]*)", topic)
    if not (is_filter and topic.isprintable() and 0 < len(topic) <= 1000):
        raise InputError(
            f"{topic!r} is not a topic; write it like 'plant/meter', "
            "with + only for a whole level and # only for the last"
        )
    return topic


def _flatten(table: Any) -> Any:
    """TOML reads `{ tags.name = "a" }` as nested tables; we want the path back."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{path}": leaf for path, leaf in _flatten(value).items()}
        else:
            flat[key] = str(value) if isinstance(value, int) else value
    return flat


Topic = Annotated[str, AfterValidator(_check_topic)]
Match = Annotated[dict[str, str], BeforeValidator(_flatten)]
Host = Annotated[str, Field(pattern=r"^[\w.:%-]+$")]
Port = Annotated[int, Field(ge=1, le=65535)]
Address = Annotated[int, Field(ge=0, le=65535)]


class SourcedSignal(Signal):
    """A signal and where its readings come from: a topic, a device, a file, or nowhere."""

    topic: Topic | None = None
    field: str | None = None
    """The value's path in the payload, as in `fields.p`. None for a bare number."""
    time_field: str | None = None
    """The stamp's path. Without one, a reading takes its time of arrival."""
    timezone: Timezone | None = None
    """The zone of stamps that state none."""
    match: Match = Field(default_factory=dict)
    """Take only records with these values at these paths, as in `{ tags.name = "pq1" }`."""
    device: Name | None = None
    address: Address | None = None
    """The first register: its address on the wire, or its place in a payload's array."""
    function: Literal[3, 4] | None = None
    """By default the device's."""
    type: RegisterType | None = None
    order: Order = "ABCD"
    """The order in which a value's bytes arrive; A is the highest."""
    scale: float = 1.0
    offset: float = 0.0
    """A reading is `raw * scale + offset`."""
    no_reading: tuple[float, ...] | None = None
    """Raw values that stand for no reading. By default the extremes of an integer `type`."""
    optional: bool = False
    """The device may lack this sensor, so its absence is not reported."""
    file: ConfigPath | None = None
    """A file of values known ahead."""

    @property
    def has_source(self) -> bool:
        return bool(self.topic or self.device or self.file)


class _Device(Settings):
    prefix: str = ""
    """Goes before the names of the preset's signals."""
    signals: tuple[str, ...] | None = None
    """Which of the preset's signals to take. By default all."""


class ModbusDevice(_Device):
    """Any meter or gateway. Its signals name their registers."""

    preset: Literal["modbus"]
    host: Host | None = None
    port: Port = 502
    framing: Literal["tcp", "rtu"] = "tcp"
    """`rtu` is for a gateway that passes serial frames through unchanged."""
    serial_port: str | None = None
    baudrate: int = Field(9600, gt=0)
    parity: Literal["N", "E", "O"] = "N"
    stopbits: Literal[1, 2] = 1
    unit_id: int = Field(1, ge=0, le=255)
    function: Literal[3, 4] = 3
    """3 reads holding registers, 4 input registers."""
    order: Order = "ABCD"
    block_size: int = Field(100, ge=4, le=125)
    """The most registers in one request."""
    interval: Duration = Field(5.0, gt=0)
    timeout: Duration = Field(3.0, gt=0)

    @model_validator(mode="after")
    def _has_one_link(self) -> Self:
        links = [key for key in ("host", "serial_port", "topic") if key in type(self).model_fields]
        if sum(bool(getattr(self, key)) for key in links) != 1:
            raise InputError(f"give exactly one of {', '.join(links)}")
        return self

    @property
    def link(self) -> str:
        return self.serial_port or f"{self.host}:{self.port}"


class PQubeDevice(ModbusDevice):
    """A PQube: polled at `host`, or bridged to `topic` by Telegraf."""

    preset: Literal["pqube", "pqube3"]  # type: ignore[assignment]
    base: Address = 7000
    """The meter's register start address."""
    sign: Literal[1, -1] = 1
    """-1 turns real and reactive power round, where the meter counts export as negative."""
    topic: Topic | None = None
    time_field: str = "timestamp"
    """Empty if the bridge sends no stamp."""
    match: Match = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _reads_its_own_bank(cls, table: Any) -> Any:
        if isinstance(table, dict) and table.get("preset") == "pqube3":
            return {"function": 4} | table
        return table


class WeewxDevice(_Device):
    """A weather station behind weewx and its MQTT extension."""

    preset: Literal["weewx"]
    topic: Topic = "weather/loop"


class WeatherLinkLiveDevice(_Device):
    """A Davis WeatherLink Live, polled over its local HTTP API."""

    preset: Literal["weatherlink_live"]
    host: Host
    port: Port = 80
    txid: int | None = Field(None, ge=1, le=8)
    """Take only this transmitter. By default each value comes from the first that has it."""
    interval: Duration = Field(10.0, ge=10)
    timeout: Duration = Field(5.0, gt=0)


Device = Annotated[
    ModbusDevice | PQubeDevice | WeewxDevice | WeatherLinkLiveDevice, Field(discriminator="preset")
]
