"""A site's signals and devices, put together and checked against each other."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..errors import InputError
from ..settings import suggest
from .decoding.registers import register_count
from .presets import Table, inherited_keys, preset_signals
from .settings import Device, ModbusDevice, SourcedSignal, WeatherLinkLiveDevice, WeewxDevice

_PAYLOAD_KEYS = {"topic", "field", "time_field", "timezone", "match"}
_REGISTER_KEYS = {"address", "type", "order"}


@dataclass(frozen=True)
class Wiring:
    """One site. `signals` is the result of `expand_signals`."""

    signals: Mapping[str, SourcedSignal]
    devices: Mapping[str, Device]


def expand_signals(
    devices: Mapping[str, Device], signals: Mapping[str, SourcedSignal]
) -> dict[str, SourcedSignal]:
    """The presets' signals and the user's, whose tables override a preset's key by key."""
    tables = _preset_tables(devices)
    expanded = {}
    for name in tables | dict(signals):
        try:
            expanded[name] = _merge(tables.get(name, {}), signals.get(name), devices)
        except InputError as error:
            raise InputError(f"signals.{name}: {error}") from None
    for name in devices.keys() - {signal.device for signal in expanded.values()}:
        raise InputError(f"devices.{name} feeds no signal; add one with device = {name!r}")
    return expanded


def _preset_tables(devices: Mapping[str, Device]) -> dict[str, Table]:
    tables: dict[str, Table] = {}
    for device_name, device in devices.items():
        offered = preset_signals(device)
        if not device.prefix.isprintable():
            raise InputError(f"devices.{device_name}: prefix must be printable text")
        for plain_name in offered if device.signals is None else dict.fromkeys(device.signals):
            if plain_name not in offered:
                raise InputError(
                    f"devices.{device_name}: the preset has no signal {plain_name!r}; "
                    f"{suggest(plain_name, offered)}"
                )
            name = device.prefix + plain_name
            if name in tables:
                raise InputError(
                    f"devices.{tables[name]['device']} and devices.{device_name} both give the "
                    f"signal {name!r}; give one a prefix, or choose with signals = [...]"
                )
            tables[name] = offered[plain_name] | {"device": device_name}
    return tables


def _merge(
    preset: Table, own: SourcedSignal | None, devices: Mapping[str, Device]
) -> SourcedSignal:
    table = preset | ({key: getattr(own, key) for key in own.model_fields_set} if own else {})
    if preset and table["device"] != preset["device"]:
        raise InputError(
            f"devices.{preset['device']} already gives this signal; "
            "give that device a prefix, or choose with signals = [...]"
        )
    device = None
    if table.get("device") is not None:
        if (device := devices.get(table["device"])) is None:
            raise InputError(
                f"there is no device {table['device']!r}; {suggest(table['device'], devices)}"
            )
        table = inherited_keys(device) | table
    # Each value has been validated already, and a duration cannot be validated twice.
    signal = SourcedSignal.model_construct(**table)
    signal.check_meaning()
    _check_source(signal, device)
    return signal


def _check_source(signal: SourcedSignal, device: Device | None) -> None:
    needed: set[str]
    if isinstance(device, WeatherLinkLiveDevice):
        source, allowed, needed = "a WeatherLink Live", {"field"}, {"field"}
    elif isinstance(device, WeewxDevice):
        source, allowed, needed = "weewx", _PAYLOAD_KEYS, {"field"}
    elif isinstance(device, ModbusDevice) and not getattr(device, "topic", None):
        source, allowed, needed = "Modbus", {*_REGISTER_KEYS, "function"}, {"address", "type"}
    elif signal.topic:
        source, allowed = "a topic", _PAYLOAD_KEYS | _REGISTER_KEYS
        needed = {"type"} if signal.model_fields_set & _REGISTER_KEYS else set()
        needed |= {"field", "time_field"} if signal.ahead else set()
    elif signal.file:
        source, allowed, needed = "a file", {"file", "timezone"}, set()
    else:
        source, allowed, needed = "no topic or device", set(), set()

    source_keys = _PAYLOAD_KEYS | _REGISTER_KEYS | {"function", "file"}
    if not (signal.topic or signal.device):
        source_keys |= {"scale", "offset", "no_reading"}
    given = {key for key in signal.model_fields_set if getattr(signal, key) not in (None, "")}
    if stray := sorted(given & source_keys - allowed):
        raise InputError(f"a signal from {source} has no use for {', '.join(stray)}; remove that")
    if signal.file and not signal.ahead:
        raise InputError("file is for values known ahead; add ahead = true, or use tickcast import")
    if missing := sorted(needed - given):
        raise InputError(f"this signal from {source} needs {' and '.join(missing)}; add that")
    if signal.ahead and signal.device and not signal.topic:
        raise InputError("a polled device gives no values ahead; remove ahead = true")
    if signal.scale == 0:
        raise InputError("scale = 0 would erase every reading; give another")
    if signal.type and (signal.address or 0) + register_count(signal.type) > 1 << 16:
        raise InputError("the registers end beyond 65535; check address and the device's base")
