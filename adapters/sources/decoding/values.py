"""Numbers and stamps, as devices spell them."""

import math
import re
import reprlib
from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo

from ..protocol import Batch, Rejection
from ..settings import SourcedSignal

_DECIMAL = re.compile(
    r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity)", re.I | re.A
)
# Read in a finer unit, a stamp below 1e11 would fall before March 1973.
_STAMP_LIMIT = 1e11


class DecodeError(Exception):
    """Something gave no reading. The arguments are those of a `Rejection`."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(reason, detail)
        self.reason = reason
        self.detail = detail

    def report(self, site: str, name: str, signal: SourcedSignal, batch: Batch) -> None:
        """Add it to the batch, unless it only says that an optional sensor is not there."""
        if not (signal.optional and self.reason in ("no_reading", "missing_field")):
            batch.rejections.append(Rejection(site, name, self.reason, self.detail))


def show(value: object) -> str:
    """A short, printable sample of something received."""
    return reprlib.repr(value)[:80]


def is_decimal(text: str) -> bool:
    """Stricter than `float`, which also takes `1_0` and digits of other scripts."""
    return _DECIMAL.fullmatch(text.strip()) is not None


def to_number(value: object) -> float:
    """A finite number, which may have come as text."""
    if value is None:
        raise DecodeError("no_reading", "the value is null")
    if isinstance(value, str) and is_decimal(value):
        number = float(value.strip())
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value) if abs(value) < 1e308 else math.inf
    else:
        raise DecodeError("not_a_number", f"{show(value)} is not a number")
    if not math.isfinite(number):
        raise DecodeError("not_finite", "the value is NaN or infinite")
    return number


def calibrate(raw: float, signal: SourcedSignal) -> float:
    """The reading that a raw number stands for."""
    if signal.no_reading and raw in signal.no_reading:
        raise DecodeError("no_reading", f"{raw:g} is the code for no reading")
    value = raw * signal.scale + signal.offset
    if not math.isfinite(value):
        raise DecodeError("not_finite", "the value is NaN or infinite")
    return value


def to_time(stamp: object, timezone: str | None, near: float) -> float:
    """Epoch seconds from a count of s, ms, µs or ns, or from ISO 8601.

    A local time that a clock change repeats is taken as the one closer to `near`.
    """
    if isinstance(stamp, str) and not is_decimal(stamp):
        with suppress(ValueError, OverflowError):
            return _from_iso(stamp, timezone, near)
    with suppress(DecodeError):
        count = to_number(stamp)
        for per_second in (1, 1e3, 1e6, 1e9):
            if 0 <= count < _STAMP_LIMIT * per_second:
                return count / per_second
    raise DecodeError("bad_time", f"{show(stamp)} is neither an epoch time nor ISO 8601")


def _from_iso(text: str, timezone: str | None, near: float) -> float:
    moment = datetime.fromisoformat(text.strip())
    if moment.tzinfo is not None:
        return moment.timestamp()
    if timezone is None:
        raise DecodeError("no_timezone", f"{show(text)} states no zone; set the signal's timezone")
    times = [moment.replace(tzinfo=ZoneInfo(timezone), fold=fold).timestamp() for fold in (0, 1)]
    return min(times, key=lambda time: abs(time - near))
