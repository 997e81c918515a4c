"""xlsx workbooks."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import IO, Any

import openpyxl

from ...errors import InputError
from ..names import fold
from ..notes import quote, quote_all
from .sheet import HEAD_ROWS, Batch, Row, Sheet, check_shape, check_size

_BATCH_CELLS = 50_000
_MAX_ROWS = 2**20  # Of the format.
_MAX_HELD_BYTES = 64 * 2**20  # Everything but the sheets is held in memory whole.


def open_workbook(file: IO[bytes], name: str | None) -> list[Sheet]:
    """The sheet called `name`, or all."""
    with _damage_reported():
        _check_parts(zipfile.ZipFile(file).infolist())
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
    chosen = [sheet for sheet in sheets if name is None or fold(sheet.title) == fold(name)]
    if name is not None and not chosen:
        titles = quote_all([sheet.title for sheet in sheets])
        raise InputError(f"there is no sheet {quote(name)}; give --sheet one of {titles}")
    return [_Worksheet(sheet) for sheet in chosen]


def _check_parts(parts: list[zipfile.ZipInfo]) -> None:
    if not any(part.filename.startswith("xl/") for part in parts):
        raise InputError("this is a zip archive but not xlsx; unpack it, or save it as xlsx or CSV")
    check_size(sum(part.file_size for part in parts))
    held = [part for part in parts if not part.filename.startswith(("xl/worksheets/", "xl/media/"))]
    if sum(part.file_size for part in held) > _MAX_HELD_BYTES:
        raise InputError(f"it holds over {_MAX_HELD_BYTES // 2**20} MiB of text; save it as CSV")


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and other things unread.
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zip, XML or its own checks raise.
        raise InputError("the workbook is cut short or damaged; save it again") from error


class _Worksheet(Sheet):
    points_may_group = True

    def __init__(self, sheet: Any) -> None:
        sheet.reset_dimensions()  # Some programs declare too few rows.
        self._sheet = sheet
        self.name = sheet.title
        with _damage_reported():
            self.head = list(islice(self._rows(), HEAD_ROWS))

    def batches(self, first_line: int, width: int, notes: list[str]) -> Iterator[Batch]:
        rows = (Row(line, cells[:width]) for line, cells in self._rows() if line >= first_line)
        while True:
            with _damage_reported():
                batch = list(islice(rows, _BATCH_CELLS // width))
            if not batch:
                return
            yield Batch.of(batch)

    def _rows(self) -> Iterator[Row]:
        for line, values in enumerate(self._sheet.iter_rows(values_only=True), 1):
            if line > _MAX_ROWS:
                raise InputError("the workbook has more rows than xlsx allows; save it as CSV")
            cells = [_as_text(value) for value in values]
            while cells and not cells[-1]:
                cells.pop()
            check_shape(columns=len(cells))
            if cells and not (row := Row(line, cells)).is_blank:
                yield row


def _as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        # With an exponent, the point cannot be taken for a thousands separator.
        return text if "e" in (text := repr(value)) else f"{text}e0"
    if isinstance(value, datetime) and value.date() == date(1900, 1, 1):  # The time 24:00.
        value = timedelta(days=1) + _since_midnight(value.time())
    if isinstance(value, datetime):
        midnight = datetime.combine(value.date(), time())
        return str(midnight + _without_drift(value - midnight))
    if isinstance(value, time | timedelta):
        span = _without_drift(_since_midnight(value) if isinstance(value, time) else value)
        minutes, seconds = divmod(span.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value)


def _since_midnight(clock: time) -> timedelta:
    return timedelta(
        hours=clock.hour, minutes=clock.minute, seconds=clock.second, microseconds=clock.microsecond
    )


def _without_drift(span: timedelta) -> timedelta:
    """Times filled down a column drift by milliseconds, and 11:59:59.995 is in the wrong tick."""
    whole = timedelta(seconds=round(span.total_seconds()))
    return whole if abs(span - whole) < timedelta(milliseconds=50) else span
