"""From wall clocks to UTC, across both clock changes."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from ...errors import InputError
from ..notes import Lines, Tally, quote
from ..table import Floats
from .dates import DAY, HOUR, MINUTE, SECOND, Ints

_MICROSECOND = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 (wall clocks have no zone)
_QUARTER = 15 * MINUTE  # Clocks change on the quarter hour.
_UTC_OFFSET = r"(?:utc|gmt)(?: ?([-+]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?)?"


def parse_zone(name: str) -> tzinfo:
    if re.fullmatch(_UTC_OFFSET, name, re.IGNORECASE) and (fixed := zone_in_name(name)):
        return fixed
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"unknown --timezone {quote(name)}; give one like Europe/Madrid") from None


def zone_in_name(name: str) -> tzinfo | None:
    """The zone in a header such as `time_utc` or `Time (GMT-03:00)`."""
    match = re.search(rf"(?<![a-z]){_UTC_OFFSET}(?![a-z\d])", name.lower())
    if match is None:
        return None
    offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)


def offset_of_abbreviation(abbreviation: str, zone: tzinfo | None, line: int) -> int:
    """CST and its like mean different things in different countries, so the zone must use it."""
    if abbreviation in ("Z", "UTC", "GMT"):
        return 0
    for month in (1, 7):
        moment = datetime(datetime.now(UTC).year, month, 1, tzinfo=zone or UTC)
        if moment.tzname() == abbreviation:
            return (moment.utcoffset() or timedelta()) // _MICROSECOND
    raise InputError(
        f"line {line} is stamped {abbreviation}; give a --timezone that uses that name"
    )


def to_utc(walls: Ints, lines: Lines, zone: tzinfo | None, notes: list[str]) -> Floats:
    """Epoch seconds for wall-clock microseconds in the file's order. NaN where unclear."""
    directions = np.sign(np.diff(walls))
    is_ordered = bool(abs(directions.sum()) >= np.count_nonzero(directions) / 2)
    forward = slice(None, None, -1 if directions.sum() < 0 else 1)
    if zone is not None:
        return _localize(walls[forward], lines[forward], zone, is_ordered, notes)[forward]
    if is_ordered:
        _refuse_clock_change(walls[forward], lines[forward])
    notes.append("took stamps without a zone as UTC; if they are local time, give --timezone")
    return walls / SECOND


def _localize(
    walls: Ints, lines: Lines, zone: tzinfo, is_ordered: bool, notes: list[str]
) -> Floats:
    before, after = _offsets(walls, zone)
    # A logger that stamps the end of an interval may write the moment of a change in the old time.
    just_before, just_after = _offsets(walls - 1, zone)
    skipped = before < after
    is_change = (just_before == just_after) & ~np.isin(walls + after - before, walls)
    if impossible := Tally().add_rows(skipped & ~is_change, lines):
        row = int(np.argmax(skipped & ~is_change))
        raise InputError(
            f"line {impossible.line} is stamped {_format(walls[row])}, a time that {zone} skips; "
            f"if the logger's clock ignores summer time, give --timezone {_fixed(before[row])}"
        )
    offsets = before.copy()
    is_clear = before <= after
    twice = np.flatnonzero((before > after) | (just_before > just_after))
    for run in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1):
        if is_ordered and (turn := _turning_point(walls[run])):
            offsets[run[:turn]] = np.maximum(before, just_before)[run[:turn]]
            offsets[run[turn:]] = after[run[turn:]]
            is_clear[run] = True
    if unclear := Tally().add_rows(~is_clear, lines):
        fault = "in the hour that repeats when clocks go back, with no telling in which pass"
        notes.append(f"left out {unclear.describe('row', fault)}")
    return np.where(is_clear, (walls - offsets) / SECOND, np.nan)


def _offsets(walls: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """The offsets from UTC before and after a clock change. Away from one they are the same."""
    quarters, places = np.unique(walls // _QUARTER, return_inverse=True)
    moments = [_EPOCH + quarter * _QUARTER * _MICROSECOND for quarter in quarters.tolist()]
    before, after = (
        np.array([zone.utcoffset(moment.replace(fold=fold)) for moment in moments], "m8[us]")
        for fold in (0, 1)
    )
    return before.astype(np.int64)[places], after.astype(np.int64)[places]


def _turning_point(walls: Ints) -> int | None:
    """Where the second pass through the repeated hour begins."""
    steps = np.diff(walls)
    turns = np.flatnonzero(steps < 0)
    if not turns.size and np.isin(steps, (0, HOUR)).all() and not (walls % HOUR).any():
        turns = np.flatnonzero(steps == 0)  # Hourly rows stand still instead of stepping back.
    return int(turns[0]) + 1 if turns.size == 1 else None


def _refuse_clock_change(walls: Ints, lines: Lines) -> None:
    """UTC never repeats an hour, as clocks do on a Saturday night in spring or autumn."""
    steps = np.diff(walls)
    if not (steps > 0).any():
        return
    repeats = np.flatnonzero(steps == int(np.median(steps[steps > 0])) - HOUR) + 1
    if len(repeats) > 1 + np.ptp(walls) // (300 * DAY):
        return  # Too many for one a year.
    for row in repeats:
        moment = _EPOCH + int(walls[row] + HOUR) * _MICROSECOND
        if moment.month in (3, 4, 9, 10, 11) and moment.weekday() == 6 and moment.hour <= 4:
            raise InputError(
                f"line {lines[row]} goes back to {_format(walls[row])}, as local clocks do when "
                "summer time ends; give the zone with --timezone, such as Europe/Madrid"
            )


def _format(wall: int) -> str:
    return f"{_EPOCH + int(wall) * _MICROSECOND:%Y-%m-%d %H:%M}"


def _fixed(offset: int) -> str:
    hours, rest = divmod(int(offset), HOUR)
    name = str(timezone(int(offset) * _MICROSECOND))
    return name if rest else f"Etc/GMT{-hours:+d} (which is {name})"
