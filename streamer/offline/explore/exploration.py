"""From a file to its findings, and from those to CSV."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path

import numpy as np

from ....adapters.errors import InputError
from ....adapters.files import FileOptions, Table, read_table
from ....adapters.files.names import Column, require_column
from ...times import iso
from ..csv_file import write_csv
from .selection import Selection
from .solar_noon import ClockCheck, check_clock
from .summary import Gap, Summary, find_gaps, summarise, without_impossible

_ROWS_AT_A_TIME = 10_000


@dataclass(frozen=True)
class Question:
    selection: Selection
    target: str | None
    inputs: Sequence[str]
    """With none, every numeric column."""
    position: tuple[float, float] | None
    sigma: float


@dataclass(frozen=True)
class Exploration:
    file_name: str
    question: Question
    table: Table
    """The selected rows, without impossible values."""
    summaries: list[Summary]
    gaps: list[Gap]
    clock: ClockCheck


def explore_file(path: Path, options: FileOptions, question: Question) -> Exploration:
    target, selection = question.target, question.selection
    columns = [*filter(None, [target]), *question.inputs] if question.inputs else None
    whole = read_table(path, options, columns)
    if target is not None:
        numeric = [Column(*each) for each in enumerate(whole.columns)]
        target = require_column(numeric, target).name
        question = replace(question, target=target)
    dated = selection.by_date(whole)
    selected = selection.by_hour(dated)
    if not len(selected.times):
        raise InputError(
            f"the filters leave no row; {path} runs from {iso(whole.times[0])} "
            f"to {iso(whole.times[-1])}"
        )
    summaries = summarise(selected, target, question.sigma)
    # Gaps and the clock need whole days.
    days = without_impossible(dated)
    clock = ClockCheck(["The clock is not checked: that needs --latitude and --longitude."])
    if question.position:
        clock = check_clock(days, target, *question.position)
    table = selection.by_hour(days)
    return Exploration(path.name, question, table, summaries, find_gaps(days), clock)


def write_tables(out: Path, found: Exploration) -> None:
    out.mkdir(parents=True, exist_ok=True)
    header = [field.name for field in fields(Summary)]
    write_csv(out / "summary.csv", header, map(astuple, found.summaries))
    write_csv(out / "rows.csv", ["time", *found.table.columns], _rows(found.table))


def _rows(table: Table) -> Iterator[tuple[object, ...]]:
    unit = "ms" if (table.times % 1).any() else "s"
    stamps = np.round(1000 * table.times).astype("datetime64[ms]").astype(f"datetime64[{unit}]")
    for first in range(0, len(stamps), _ROWS_AT_A_TIME):
        rows = slice(first, first + _ROWS_AT_A_TIME)
        columns = [values[rows].tolist() for values in table.columns.values()]
        cells = [[None if math.isnan(each) else each for each in column] for column in columns]
        times = np.datetime_as_string(stamps[rows], timezone="UTC").tolist()
        yield from zip(times, *cells, strict=True)
