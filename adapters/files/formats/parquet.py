"""Parquet files."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from .decoders import run_decoder
from .sheet import HEAD_ROWS, Batch, Row, Sheet, check_shape, check_size

_DAMAGE = "the Parquet data is cut short or damaged; copy it again, or use CSV"


@contextmanager
def open_parquet(path: Path) -> Iterator[Sheet]:
    with run_decoder("parquet", path, _DAMAGE) as decoder:
        yield _ParquetSheet(decoder.messages())


class _ParquetSheet(Sheet):
    """The names count as line 1, as in the same table saved as CSV."""

    def __init__(self, messages: Iterator[dict[str, Any]]) -> None:
        schema = next(messages)
        check_shape(columns=len(schema["names"]))
        self.typed = frozenset(schema["numeric"])
        first = list(islice(messages, 1))
        self._parts = chain(first, messages)
        rows = zip(*first[0]["columns"], strict=True) if first else iter(())
        head = islice(chain([schema["names"]], rows), HEAD_ROWS)
        self.head = [Row(line, cells) for line, cells in enumerate(head, 1)]

    def batches(self, first_line: int, width: int, notes: list[str]) -> Iterator[Batch]:
        line, size = 2, 0
        for part in self._parts:
            lines = np.arange(line, line + len(part["columns"][0]))
            line, size = line + len(lines), size + part["bytes"]
            check_shape(line - 1)
            check_size(size)
            yield Batch(lines, part["columns"].__getitem__)
