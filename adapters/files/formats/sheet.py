"""What every format provides, and the limits that hold for all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..notes import Lines, Mask

MAX_BYTES = 2**30
MAX_LINES = 20_000_000
MAX_COLUMNS = 2_000
MAX_VALUES = 100_000_000
HEAD_ROWS = 300


class Row(NamedTuple):
    line: int
    cells: Sequence[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def is_blank(self) -> bool:
        """Empty, or a rule of dashes, or a code fence."""
        return not "".join(self.cells).strip(" \t-=`\x1a")


class Batch(NamedTuple):
    lines: Lines
    column: Callable[[int], Sequence[str]]

    @staticmethod
    def of(rows: Sequence[Row]) -> "Batch":
        lines = np.array([row.line for row in rows], np.int64)
        return Batch(lines, lambda index: [row.cell(index) for row in rows])

    def rows(self, width: int) -> Iterator[Row]:
        cells = zip(*map(self.column, range(width)), strict=True)
        return map(Row, self.lines.tolist(), cells)

    def select(self, rows: Mask) -> "Batch":
        flags = rows.tolist()
        return Batch(self.lines[rows], lambda index: list(compress(self.column(index), flags)))


class Sheet(ABC):
    name = ""
    head: list[Row]
    """The first rows that are not blank, at most HEAD_ROWS."""
    typed: frozenset[int] = frozenset()
    """The columns stored as numbers, whose decimal mark is the point whatever the options say."""
    points_may_group = False
    """Whether files of this form are also written with 1.234 for over a thousand."""

    @abstractmethod
    def batches(self, first_line: int, width: int, notes: list[str]) -> Iterator[Batch]:
        """The rows from `first_line` on, each of `width` cells."""


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"it holds more than {MAX_BYTES // 2**20:,} MiB; split it, as by year")


def check_shape(lines: int = 0, columns: int = 0) -> None:
    if lines > MAX_LINES:
        raise InputError(f"it has more than {MAX_LINES:,} lines; split it, as by year")
    if columns > MAX_COLUMNS:
        raise InputError(f"it has more than {MAX_COLUMNS:,} columns; keep those that you need")
