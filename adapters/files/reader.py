"""From a file to a table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from .clock.columns import TimeColumns, choose_time_columns
from .clock.series import tidy, typical_step
from .clock.stamps import StampColumn, is_stamp
from .clock.zones import parse_zone
from .formats import open_sheets
from .formats.sheet import MAX_VALUES, Batch, Row, Sheet
from .header import Header, find_header
from .names import Column, find_column, fold, require_column
from .notes import Mask, Tally, quote, quote_all
from .numbers import NumberColumn, marks_in
from .options import FileOptions
from .table import Floats, Table

_DEFAULTS = FileOptions()


def read_table(
    path: Path,
    options: FileOptions = _DEFAULTS,
    columns: Sequence[str] | None = None,
    optional: Sequence[str] = (),
) -> Table:
    """Read `columns`, and those of `optional` that the file has.

    With neither, read every numeric column. Whatever cannot be read with certainty raises an
    InputError that names the line, the value and the option that settles it.
    """
    notes: list[str] = []
    try:
        with open_sheets(path, options, notes) as sheets:
            sheet, header = _choose_sheet(sheets, notes)
            return _read_sheet(sheet, header, options, columns, optional, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def _choose_sheet(sheets: Sequence[Sheet], notes: list[str]) -> tuple[Sheet, Header]:
    tables, errors = [], []
    for sheet in filter(lambda sheet: sheet.head, sheets):
        try:
            tables.append((sheet, find_header(sheet.head)))
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else InputError("the file is empty")
    if len(tables) > 1:
        names = quote_all([sheet.name for sheet, _ in tables])
        raise InputError(f"several sheets hold dates; choose one with --sheet: {names}")
    if len(sheets) > 1:
        notes.append(f"read sheet {quote(tables[0][0].name)}, the only one with dates")
    return tables[0]


def _read_sheet(
    sheet: Sheet,
    header: Header,
    options: FileOptions,
    required: Sequence[str] | None,
    optional: Sequence[str],
    notes: list[str],
) -> Table:
    zone = parse_zone(options.timezone) if options.timezone else None
    sample = [row for row in sheet.head if row.line >= header.first_line]
    if not header.rows:
        notes.append("found no header, so the columns are named 'column 1', 'column 2' and so on")
    time = choose_time_columns(header.columns, sample, options, notes)
    others = [column for column in header.columns if column not in time.columns]
    take_all = required is None and not optional
    wanted = (
        _wanted(others, required or (), optional) if not take_all else {c.name: c for c in others}
    )
    readers = {
        column.index: NumberColumn(
            column.name, column.unit, "." if column.index in sheet.typed else options.decimal
        )
        for column in wanted.values()
    }

    stamps = _read_rows(sheet, header, time, readers, StampColumn(time.zone or zone), notes)
    times, lines = stamps.finish(options.date_order, notes)

    marks = marks_in(row.cell(column.index) for row in sample for column in others)
    marks.update(*(reader.marks for reader in readers.values()))
    values = _finish_columns(readers, marks, sheet, take_all, notes)
    times, values = tidy(times, lines, values, notes)
    step = typical_step(times)
    if options.stamps == "end":
        if step is None:
            raise InputError("--stamps end needs two rows or more, to tell how long an interval is")
        times = times - step
    taken = {name: column.index for name, column in wanted.items() if column.index in values}
    return Table(
        times,
        {name: values[index] for name, index in taken.items()},
        {name: unit for name, index in taken.items() if (unit := readers[index].unit)},
        step,
        notes,
    )


def _wanted(
    columns: Sequence[Column], required: Sequence[str], optional: Sequence[str]
) -> dict[str, Column]:
    wanted = {name: require_column(columns, name) for name in required}
    return wanted | {name: found for name in optional if (found := find_column(columns, name))}


def _read_rows(
    sheet: Sheet,
    header: Header,
    time: TimeColumns,
    readers: dict[int, NumberColumn],
    stamps: StampColumn,
    notes: list[str],
) -> StampColumn:
    """Hand every row that has a stamp to `stamps` and `readers`."""
    rows, stampless = 0, Tally()
    for batch in sheet.batches(header.first_line, len(header.columns), notes):
        rows += len(batch.lines)
        if rows * len(readers) > MAX_VALUES:
            raise InputError(f"more than {MAX_VALUES:,} values; read fewer columns or split it")
        texts = time.texts(batch.column)
        readable = stamps.add(texts, batch.lines)
        if not readable.all():
            faulty = ~readable & ~_harmless(batch, ~readable, header, time)
            stampless.add_rows(faulty, batch.lines, texts)
            batch = batch.select(readable)
        for index, reader in readers.items():
            reader.add(batch.column(index), batch.lines)
    fault = stampless.describe("row", f"without a readable stamp in {time}")
    if stampless.is_too_many(rows):
        raise InputError(f"{fault}; write stamps like 2026-06-21 12:00, or give --time-column")
    if not stamps.count:
        raise InputError("found no rows of data below the header")
    if stampless:
        notes.append(f"left out {fault}")
    return stamps


def _harmless(batch: Batch, among: Mask, header: Header, time: TimeColumns) -> Mask:
    """Blank rows, and the header again where files were joined. It must not change on the way."""
    harmless = np.zeros_like(among)
    known = [[fold(row.cell(c.index)) for c in header.columns] for row in header.rows]
    time_names = {names[column.index] for names in known for column in time.columns} - {""}
    suspects = batch.select(among)
    cells = zip(*(suspects.column(column.index) for column in header.columns), strict=True)
    for place, line, row in zip(np.flatnonzero(among), suspects.lines, cells, strict=True):
        names = [fold(cell) for cell in row]
        harmless[place] = names in known or Row(line, row).is_blank
        if not harmless[place] and time_names.intersection(names) and not any(map(is_stamp, row)):
            raise InputError(f"line {line} is a header with other columns; split the file there")
    return harmless


def _finish_columns(
    readers: dict[int, NumberColumn],
    marks: set[str],
    sheet: Sheet,
    take_all: bool,
    notes: list[str],
) -> dict[int, Floats]:
    finished = {}
    for index, reader in readers.items():
        name = f"column {quote(reader.name)}"
        if fault := reader.fault():
            if not take_all:
                raise InputError(f"{name} {fault}; correct it, or name another column")
            notes.append(f"left out {name}, which {fault}")
            continue
        values = reader.finish(marks, sheet.points_may_group, notes)
        is_empty = np.isnan(values).all()
        if is_empty:
            notes.append(f"{name} is empty")
        if not (is_empty and take_all):
            finished[index] = values
    if take_all and not finished:
        raise InputError("; ".join(["found no column of numbers", *notes[-3:]]))
    return finished
