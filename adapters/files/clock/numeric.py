"""Stamps that are one number. Its size tells what it counts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..notes import Mask
from ..table import Floats
from .dates import DAY, HOUR, MINUTE, SECOND, Ints, days_since_1970


def _from_epoch(numbers: Floats, per_second: float) -> tuple[Ints, Mask]:
    return np.rint(numbers / per_second * SECOND).astype(np.int64), np.ones(len(numbers), bool)


def _from_days(numbers: Floats, at_1970: int) -> tuple[Ints, Mask]:
    """Fractions of a day are rounded when saved, so times move to the grid that they lie near."""
    exact = (numbers - at_1970) * DAY
    has_four_decimals = np.array_equal(np.round(numbers, 4), numbers)
    slack = 4.4 * SECOND if has_four_decimals else 0.44 * SECOND
    for grid in (MINUTE, SECOND, SECOND // 1000):
        micros = np.rint(exact / grid).astype(np.int64) * grid
        if (abs(micros - exact) <= slack).all() and np.unique(micros).size == np.unique(exact).size:
            break
    return micros, np.ones(len(numbers), bool)


def _from_digits(numbers: Floats, count: int) -> tuple[Ints, Mask]:
    """The first `count` digits of YYYYMMDDhhmmss."""
    digits = numbers.astype(np.int64) * 10 ** (14 - count)
    month, day, hour, minute, seconds = (digits // 100**place % 100 for place in (4, 3, 2, 1, 0))
    days, exists = days_since_1970(digits // 10**10, month, day)
    clock = hour * HOUR + minute * MINUTE + seconds * SECOND
    exists &= (minute < 60) & (seconds < 60) & (clock <= DAY) & (numbers % 1 == 0)
    return days * DAY + clock, exists


class NumericForm(NamedTuple):
    name: str
    low: float
    high: float
    read: Callable[[Floats], tuple[Ints, Mask]]
    is_zoned: bool = False


# All ranges begin in 1980. Serials end in 2049, short of today's modified Julian dates.
_FORMS = (
    NumericForm("spreadsheet serials", 29_221, 54_789, partial(_from_days, at_1970=25_569)),
    NumericForm("MATLAB datenums", 723_181, 767_011, partial(_from_days, at_1970=719_529)),
    NumericForm("YYYYMMDD", 1980e4, 2100e4, partial(_from_digits, count=8)),
    NumericForm("YYYYMMDDhhmm", 1980e8, 2100e8, partial(_from_digits, count=12)),
    NumericForm("YYYYMMDDhhmmss", 1980e10, 2100e10, partial(_from_digits, count=14)),
    *(
        NumericForm(
            f"epoch {unit}", 3.15e8 * n, 4.1e9 * n, partial(_from_epoch, per_second=n), True
        )
        for unit, n in {"seconds": 1, "ms": 1e3, "µs": 1e6, "ns": 1e9}.items()
    ),
)
# These are also the epoch seconds of 2032 to 2036, which seldom all spell an hour of the calendar.
_HOURS = NumericForm("YYYYMMDDhh", 1980e6, 2100e6, partial(_from_digits, count=10))


def numeric_form(number: float) -> NumericForm | None:
    return next((form for form in _FORMS if form.low <= number < form.high), None)


def read_numeric(numbers: Floats) -> tuple[Ints, Mask, Mask]:
    """Microseconds since 1970, whether they are UTC or a wall clock's, and which were stamps."""
    micros = np.zeros(len(numbers), np.int64)
    is_zoned, is_readable = np.zeros(len(numbers), bool), np.zeros(len(numbers), bool)
    for form in (*_FORMS, _HOURS):
        rows = (numbers >= form.low) & (numbers < form.high)
        if not rows.any():
            continue
        read, exists = form.read(numbers[rows])
        if form is not _HOURS or exists.mean() > 0.9:
            micros[rows], is_readable[rows], is_zoned[rows] = read, exists, form.is_zoned
    return micros, is_zoned, is_readable
