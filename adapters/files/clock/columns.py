"""Finding the column, or the columns, that hold the time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from ...errors import InputError
from ..formats.sheet import Batch, Row
from ..names import Column, find_column, fold, require_column
from ..notes import quote, quote_all
from ..numbers import read_cell
from ..options import FileOptions
from .numeric import numeric_form
from .spellings import TO_SHAPE, is_clock, match_stamp
from .stamps import is_stamp
from .zones import zone_in_name

_TIME_WORDS = (
    "time|timestamp|datetime|date|stamp|ts|t|epoch|unix|datenum|fecha|hora|tiempo|datum|zeit"
)
_TIME_NAME = re.compile(rf"(?<![a-z])({_TIME_WORDS}|fechahora|unixtime|utc)(?![a-z])")
_END_NAME = re.compile(r"(?<![a-z])(end|ending|stop|to|until|fin|final|hasta)(?![a-z])")
_CALENDAR = (
    "year|ano|anio",
    "month|mes",
    "day|dia",
    "hour|hora",
    "minute|minuto",
    "second|segundo",
)


@dataclass(frozen=True)
class TimeColumns:
    columns: tuple[Column, ...]
    template: str = "{}"
    """Makes one stamp of the columns' cells."""

    def texts(self, cells_of: Callable[[int], Sequence[str]]) -> Sequence[str]:
        cells = [cells_of(column.index) for column in self.columns]
        if len(cells) == 1:
            return cells[0]
        return list(map(self.template.format, *(map(str.strip, part) for part in cells)))

    def text(self, row: Row) -> str:
        return self.texts(lambda index: [row.cell(index)])[0]

    @property
    def zone(self) -> tzinfo | None:
        """The one that the header states, as in `Time (UTC+1)`."""
        return zone_in_name(
            " ".join(f"{column.name} {column.unit_text}" for column in self.columns)
        )

    @property
    def is_end(self) -> bool:
        return any(_END_NAME.search(fold(column.name)) for column in self.columns)

    def __str__(self) -> str:
        return " and ".join(quote(column.name) for column in self.columns)


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.search(fold(name)))


def calendar_indexes(names: Sequence[str]) -> list[int]:
    """Where a header has a column each for year, month, day and so on."""
    folded = [fold(name) for name in names]
    indexes = []
    for spellings in _CALENDAR:
        found = [index for index, name in enumerate(folded) if name in spellings.split("|")]
        if not found:
            break
        indexes.append(found[0])
    return indexes if len(indexes) >= 3 else []


def choose_time_columns(
    columns: Sequence[Column], sample: Sequence[Row], options: FileOptions, notes: list[str]
) -> TimeColumns:
    cells_of = Batch.of(sample).column
    if options.time_column:
        time = _named(columns, options.time_column, cells_of)
    else:
        time = _evident(columns, cells_of, notes)
    numbers = _numbers(time.texts(cells_of))
    if numbers and (form := numeric_form(numbers[0])) and not form.is_zoned:
        notes.append(f"read {time} as {form.name}")
    if time.is_end and options.stamps == "start":
        notes.append(f"took {time} for the start of each interval; if it is not, give --stamps end")
    return time


def _named(
    columns: Sequence[Column], name: str, cells_of: Callable[[int], Sequence[str]]
) -> TimeColumns:
    names = [name] if find_column(columns, name) else name.split(",")
    if len(names) > len(_CALENDAR):
        raise InputError("--time-column takes one column, DATE,TIME or YEAR,MONTH,DAY,HOUR,MINUTE")
    chosen = [require_column(columns, part) for part in names]
    if len(chosen) > 1:
        return _joined(chosen, cells_of)
    paired = [time for time in _candidates(columns, cells_of) if chosen[0] in time.columns]
    return paired[0] if len(paired) == 1 else TimeColumns((chosen[0],))


def _joined(columns: Sequence[Column], cells_of: Callable[[int], Sequence[str]]) -> TimeColumns:
    if len(columns) == 2:
        is_hour = _most(cells_of(columns[1].index), lambda cell: len(cell.strip()) <= 2)
        return TimeColumns(tuple(columns), "{}, {}:00" if is_hour else "{}, {}")
    clock = ("", ", {}:00", ", {}:{:0>2}", ", {}:{:0>2}:{:0>2}")[len(columns) - 3]
    if len(columns) == 4 and _most(cells_of(columns[3].index), is_clock):
        clock = ", {}"
    return TimeColumns(tuple(columns), "{}-{}-{}" + clock)


def _evident(
    columns: Sequence[Column], cells_of: Callable[[int], Sequence[str]], notes: list[str]
) -> TimeColumns:
    candidates = _candidates(columns, cells_of)
    preferences: list[Callable[[TimeColumns], bool]] = [
        lambda time: len(set(time.texts(cells_of))) > 1,
        lambda time: not _most(time.texts(cells_of), _is_midnight),
        lambda time: not time.is_end,
        lambda time: any(is_time_name(column.name) for column in time.columns),
        lambda time: time.zone is not None or _most(time.texts(cells_of), _is_zoned),
        lambda time: all(fold(column.name) in _TIME_WORDS.split("|") for column in time.columns),
    ]
    best = candidates
    for preferred in preferences:
        best = list(filter(preferred, best)) or best
    if not best:
        names = quote_all([column.name for column in columns])
        raise InputError(f"no column clearly holds the time; give --time-column one of {names}")
    if len(best) > 1:
        names = quote_all([",".join(column.name for column in time.columns) for time in best])
        raise InputError(f"several columns may hold the time; give --time-column one of {names}")
    if len(candidates) > 1:
        notes.append(f"took the time from {best[0]}; --time-column changes that")
    return best[0]


def _candidates(
    columns: Sequence[Column], cells_of: Callable[[int], Sequence[str]]
) -> list[TimeColumns]:
    stamps = [column for column in columns if _holds_stamps(column, cells_of(column.index))]
    if not stamps and (indexes := calendar_indexes([column.name for column in columns])):
        return [_joined([columns[index] for index in indexes], cells_of)]
    clocks = [column for column in columns if _most(cells_of(column.index), is_clock)]
    clocks = clocks or [c for c in columns if fold(c.name) in ("hour", "hora") and c not in stamps]
    candidates = []
    for column in stamps:
        others = [clock for clock in clocks if clock != column]  # 9.11.16 looks like both.
        if others and _most(cells_of(column.index), _is_midnight, share=0.9):
            candidates += [_joined([column, clock], cells_of) for clock in others]
        else:
            candidates.append(TimeColumns((column,)))
    return candidates


def _holds_stamps(column: Column, cells: Sequence[str]) -> bool:
    if not _most(cells, is_stamp):
        return False
    numbers = _numbers(cells)
    if not numbers or is_time_name(column.name):
        return True
    # A meter's total may be of a stamp's size too, but it does not rise like clockwork.
    steps = np.diff(numbers)
    if column.unit or len(steps) < 2 or not (step := np.median(steps)):
        return False
    return bool(np.mean(abs(steps / step - 1) < 0.01) > 0.8)


def _numbers(cells: Sequence[str]) -> list[float]:
    """The cells' values, if they are mostly numbers."""
    values = [cell.value for cell in map(read_cell, cells) if np.isfinite(cell.value)]
    return values if len(values) > len(cells) / 2 else []


def _most(cells: Sequence[str], test: Callable[[str], bool], share: float = 0.5) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    return bool(filled) and sum(map(test, filled)) >= share * len(filled)


def _is_midnight(cell: str) -> bool:
    """Whether a stamp tells no time of day."""
    match = match_stamp(cell.translate(TO_SHAPE))
    if match and match.lastgroup == "number":
        return bool(re.fullmatch(r"\d{8}|\d{5,6}", cell.strip()))
    clock = cell[match.start("hour") :].strip() if match and match["hour"] else ""
    return bool(re.fullmatch(r"[0:.]*|12:00(:00)?\s?AM", clock))


def _is_zoned(cell: str) -> bool:
    match = match_stamp(cell.translate(TO_SHAPE))
    if match and match.lastgroup == "number":
        form = numeric_form(read_cell(cell).value)
        return form is not None and form.is_zoned
    return match is not None and any(map(match.groupdict().get, ("zone", "sign")))
