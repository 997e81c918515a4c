"""xlsx workbooks."""

import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import InputError
from ..names import fold
from ..notes import quote, quote_all
from .decoders import Decoder, run_decoder
from .sheet import HEAD_ROWS, Batch, Row, Sheet, check_shape, check_size

_DAMAGE = "the workbook is cut short, damaged or too large; save it again, or as CSV"


@contextmanager
def open_workbook(path: Path, name: str | None) -> Iterator[list[Sheet]]:
    """The sheet called `name`, or all. Only one of them can then be read through."""
    _check_archive(path)
    with run_decoder("workbook", path, _DAMAGE) as decoder:
        heads = next(decoder.messages())
        chosen = [title for title in heads if name is None or fold(title) == fold(name)]
        if name is not None and not chosen:
            titles = quote_all(list(heads))
            raise InputError(f"there is no sheet {quote(name)}; give --sheet one of {titles}")
        yield [_Worksheet(title, _filled(heads[title]), decoder) for title in chosen]


def _check_archive(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            parts = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(_DAMAGE) from None
    if not any(part.filename.startswith("xl/") for part in parts):
        raise InputError("this is a zip archive but not xlsx; unpack it, or save it as xlsx or CSV")
    check_size(sum(part.file_size for part in parts))


def _filled(rows: Iterable[tuple[int, list[str]]]) -> list[Row]:
    filled = [row for row in map(Row._make, rows) if not row.is_blank]
    check_shape(columns=max((len(row.cells) for row in filled), default=0))
    return filled


class _Worksheet(Sheet):
    points_may_group = True

    def __init__(self, name: str, head: list[Row], decoder: Decoder) -> None:
        self.name, self.head, self._decoder = name, head[:HEAD_ROWS], decoder

    def batches(self, first_line: int, width: int, notes: list[str]) -> Iterator[Batch]:
        self._decoder.ask(self.name)
        for part in self._decoder.messages():
            if rows := [row for row in _filled(part) if row.line >= first_line]:
                yield Batch.of(rows)
