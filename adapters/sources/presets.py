"""The signals that known hardware offers, as the tables that a user would have written."""

from typing import Any, NamedTuple

from .settings import Device, ModbusDevice, PQubeDevice, WeewxDevice

Table = dict[str, Any]


class _Channel(NamedTuple):
    unit: str
    classic: int
    """Register offset from the base, in the bank that both models have."""
    pqube3: int | None
    bridged: str
    column: str | None = None


class _Sensor(NamedTuple):
    unit: str
    weewx: str
    weatherlink_live: str
    column: str | None = None


_PQUBE = {
    "power": _Channel("W", 36, 4836, "p", "Real Power 10-Cycle Avg(kW)"),
    "reactive_power": _Channel("var", 80, 4844, "q", "Reactive Power 10-Cycle Avg(kVAR)"),
    "apparent_power": _Channel("VA", 38, None, "s", "Apparent Power 10-Cycle Avg(kVA)"),
    "power_factor": _Channel("", 82, None, "pf"),
    "frequency": _Channel("Hz", 26, 2020, "f", "Frequency (1-cyc) Avg(Hz)"),
    "voltage_l1": _Channel("V", 8, None, "v1"),
    "current_l1": _Channel("A", 28, 4000, "i1"),
}
_DAVIS = {
    "ghi": _Sensor("W/m2", "radiation", "solar_rad", "Solar Rad."),
    "temp_air": _Sensor("C", "outTemp", "temp", "Temp Out"),
    "humidity": _Sensor("%", "outHumidity", "hum", "Out Hum"),
    "wind_speed": _Sensor("m/s", "windSpeed", "wind_speed_last", "Wind Speed"),
    "wind_dir": _Sensor("deg", "windDir", "wind_dir_last", "Wind Dir"),
    "pressure": _Sensor("hPa", "barometer", "bar_sea_level", "Bar"),
    "rain_day": _Sensor("mm", "dayRain", "rainfall_daily"),
}


def inherited_keys(device: Device) -> Table:
    """What every signal of the device has, unless its own table says otherwise."""
    match device:
        case PQubeDevice(topic=str()):
            return {"topic": device.topic, "time_field": device.time_field, "match": device.match}
        case PQubeDevice():
            return {"order": device.order, "type": "float32"}
        case ModbusDevice():
            return {"order": device.order}
        case WeewxDevice():
            return {"topic": device.topic, "time_field": "dateTime"}
    return {}


def preset_signals(device: Device) -> dict[str, Table]:
    if isinstance(device, PQubeDevice):
        return _pqube_signals(device)
    if isinstance(device, ModbusDevice):
        return {}
    return {
        name: {
            "unit": sensor.unit,
            "field": getattr(sensor, device.preset),
            "column": sensor.column,
            "optional": True,
        }
        for name, sensor in _DAVIS.items()
    }


def _pqube_signals(device: PQubeDevice) -> dict[str, Table]:
    tables = {}
    for name, channel in _PQUBE.items():
        table: Table = {"unit": channel.unit, "column": channel.column, "optional": name != "power"}
        if name in ("power", "reactive_power"):
            table["scale"] = float(device.sign)
        offset = channel.pqube3 if device.preset == "pqube3" else channel.classic
        if device.topic:
            tables[name] = table | {"field": f"fields.{channel.bridged}"}
        elif offset is not None:
            tables[name] = table | {"address": device.base + offset}
    return tables
