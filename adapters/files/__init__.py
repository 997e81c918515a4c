"""Time series from files as people save them: CSV and its kin, gzip, xlsx and Parquet.

Importing this package does not import pandas; reading a file does.
"""

from collections.abc import Sequence
from pathlib import Path

from .options import FileOptions
from .spreadsheet import spreadsheet_safe
from .table import Table

__all__ = ["FileOptions", "Table", "read_table", "spreadsheet_safe"]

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
    from .reader import read

    return read(path, options, columns, optional)
