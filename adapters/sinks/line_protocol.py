"""InfluxDB's line protocol, written so that names stay text and numbers stay floats."""

import math
from collections.abc import Mapping

_TAG_ESCAPES = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ "})
_TEXT_ESCAPES = str.maketrans({'"': r"\"", "\\": r"\\", "\n": " ", "\r": " "})

Fields = Mapping[str, float | str | None]


def line(measurement: str, tags: Mapping[str, object], fields: Fields, time: int) -> str:
    """One point, stamped in seconds. Fields that are None or not finite are left out.

    Tag values must be valid names (see `settings.Name`); the keys are the program's own.
    """
    series = "".join(f",{key}={str(tags[key]).translate(_TAG_ESCAPES)}" for key in sorted(tags))
    values = ",".join(
        f"{key}={_spell(value)}"
        for key, value in fields.items()
        if isinstance(value, str) or (value is not None and math.isfinite(value))
    )
    return f"{measurement}{series} {values} {time}"


def _spell(value: float | str) -> str:
    # A field's first value fixes its type, so a whole number must not go out as an integer.
    return f'"{value.translate(_TEXT_ESCAPES)}"' if isinstance(value, str) else repr(float(value))
