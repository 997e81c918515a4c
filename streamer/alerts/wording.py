"""Numbers as they read in a message."""

import math

from ...adapters.settings import format_duration

_LARGER = {"W": "kW", "kW": "MW", "MW": "GW"}


def spell_amount(value: float, unit: str) -> str:
    """Three significant digits, such as `12.3 kW` for 12345 W."""
    while abs(value) >= 1000 and unit in _LARGER:
        value, unit = value / 1000, _LARGER[unit]
    plain = 100 <= abs(value) < 1e9
    return f"{value + 0.0:{',.0f' if plain else '.3g'}} {unit}".rstrip()


def spell_span(seconds: float) -> str:
    unit = next((unit for unit in (86400, 3600, 60) if seconds >= 3 * unit), 1)
    return format_duration(math.floor(seconds / unit + 0.5) * unit)
