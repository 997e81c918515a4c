"""File formats, told apart by content. Each gives rows of text, for one set of rules."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ...errors import InputError
from ..options import FileOptions
from .parquet import open_parquet
from .sheet import Sheet, check_size
from .text import TextSheet
from .workbook import open_workbook

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook; save it as plain xlsx or CSV",
    b"BZh9": "a bzip2 archive; unpack it first",
    b"\xfd7zXZ": "an xz archive; unpack it first",
    b"\x28\xb5\x2f\xfd": "a zstd archive; unpack it first",
}


@contextmanager
def open_sheets(path: Path, options: FileOptions, notes: list[str]) -> Iterator[Sequence[Sheet]]:
    """A workbook's sheets, or the one table of any other file."""
    if path.is_dir():
        raise InputError("this is a folder; name a file in it")
    if path.exists() and not path.is_file():
        raise InputError("this is a pipe or a device; save its content to a file first")
    check_size(path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(8)
        file.seek(0)
        for magic, what in _UNSUPPORTED.items():
            if start.startswith(magic):
                raise InputError(f"this is {what}")
        if start.startswith(b"PK\x03\x04"):
            with open_workbook(path, options.sheet) as sheets:
                yield sheets
        elif start.startswith(b"PAR1") and not start.decode("latin-1").isprintable():
            with open_parquet(path) as sheet:
                yield [sheet]
        else:
            yield [TextSheet(file, options.encoding, notes)]
