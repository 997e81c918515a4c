"""Parquet files."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from arro3.core import DataType, RecordBatch
from arro3.io import read_parquet

from ...errors import InputError
from .sheet import HEAD_ROWS, Batch, Row, Sheet, check_shape, check_size


class ParquetSheet(Sheet):
    """The names count as line 1, as in the same table saved as CSV."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with _damage_reported():
            reader = read_parquet(path, batch_size=HEAD_ROWS)
            names, types = reader.schema.names, reader.schema.types
            check_shape(columns=len(names))
            first = next(iter(reader), None)
        self.typed = frozenset(i for i, kind in enumerate(types) if DataType.is_numeric(kind))
        columns = [] if first is None else [_as_text(first, i) for i in range(len(names))]
        rows = [names, *zip(*columns, strict=True)]
        self.head = [Row(line, cells) for line, cells in enumerate(rows, 1)]

    def batches(self, first_line: int, width: int, notes: list[str]) -> Iterator[Batch]:
        line, size = 2, 0
        for records in self._records():
            lines = np.arange(line, line + records.num_rows)
            line, size = line + records.num_rows, size + records.nbytes
            check_shape(line - 1)
            check_size(size)
            yield Batch(lines, partial(_as_text, records))

    def _records(self) -> Iterator[RecordBatch]:
        with _damage_reported():
            yield from read_parquet(self._path, batch_size=4096)


def _as_text(records: RecordBatch, index: int) -> list[str]:
    """Arrow prints the shortest digits that give the same number back."""
    column = records.column(index)
    if DataType.is_nested(column.type):
        return ["nested"] * records.num_rows
    with _damage_reported():
        return [text or "" for text in column.cast(DataType.string()).to_pylist()]


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # A panic in the library's Rust code is no Exception.
        raise InputError("the Parquet data is cut short or damaged; copy it again") from error
