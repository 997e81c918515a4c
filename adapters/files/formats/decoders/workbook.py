"""A script that prints each sheet's first rows, and then all rows of the sheet that is asked for.

A row is its number and its cells as text.
"""

import json
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import islice
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

_FIRST_ROWS = 600
_CELLS_AT_A_TIME = 50_000
_DAY_ONE = date(1900, 1, 1)  # How a spreadsheet holds the time 24:00.


def _as_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value)
        if text.endswith(".0"):
            return text[:-2]
        # With an exponent, the point cannot be taken for a thousands separator.
        return text if "e" in text else f"{text}e0"
    if isinstance(value, date):
        midnight = datetime.combine(value, time())
        span = value - midnight if isinstance(value, datetime) else timedelta()
        if midnight.date() == _DAY_ONE:
            return _as_clock(timedelta(days=1) + span)
        return str(midnight + _without_drift(span))
    if isinstance(value, time):
        return _as_clock(datetime.combine(_DAY_ONE, value) - datetime.combine(_DAY_ONE, time()))
    return _as_clock(value) if isinstance(value, timedelta) else str(value)


def _as_clock(span: timedelta) -> str:
    minutes, seconds = divmod(_without_drift(span).total_seconds(), 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


def _without_drift(span: timedelta) -> timedelta:
    """Times filled down a column drift by milliseconds, and 11:59:59.995 is in the wrong tick."""
    if not span.microseconds:
        return span
    whole = timedelta(seconds=round(span.total_seconds()))
    return whole if abs(span - whole) < timedelta(milliseconds=50) else span


def _rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[str]]]:
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]  # calamine keeps empty first rows, but not empty first columns.
    for line, values in enumerate(sheet.iter_rows(), 1):
        cells = [*margin, *map(_as_text, values)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def main(path: str, max_memory: int) -> None:
    with suppress(ValueError):  # Refused where the limit is lower already.
        resource.setrlimit(resource.RLIMIT_DATA, (max_memory, max_memory))
    with Path(path).open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)  # Given a path, it would go by the suffix.
    load = lru_cache(1)(book.get_sheet_by_name)
    names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    heads = {name: list(islice(_rows(load(name)), _FIRST_ROWS)) for name in names}
    print(json.dumps(heads), flush=True)
    sheet = load(json.load(sys.stdin))
    rows = _rows(sheet)
    while part := list(islice(rows, _CELLS_AT_A_TIME // (sheet.total_width + 1))):
        print(json.dumps(part))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
