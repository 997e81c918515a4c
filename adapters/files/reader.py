"""From a file to a table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from ..units import unit_of_column
from .options import FileOptions
from .table import Table


def read(
    path: Path, options: FileOptions, columns: Sequence[str] | None, optional: Sequence[str]
) -> Table:
    frame = pd.read_csv(path, float_precision="round_trip")
    stamps = pd.to_datetime(frame.pop(options.time_column or frame.columns[0]), utc=True)
    times, rows = np.unique(stamps.dt.as_unit("us").astype("int64") / 1e6, return_index=True)
    if missing := [name for name in columns or () if name not in frame]:
        raise InputError(f"{path} has no column {missing[0]!r}; it has {', '.join(frame.columns)}")
    names = [name for name in (*(columns or ()), *optional) if name in frame]
    if columns is None and not optional:
        names = list(frame.select_dtypes("number").columns)
    step = float(np.median(np.diff(times))) if len(times) > 1 else None
    return Table(
        times - step if step and options.stamps == "end" else times,
        {name: frame[name].to_numpy(np.float64)[rows] for name in names},
        {name: unit for name in names if (unit := unit_of_column(name))},
        step,
        [],
    )
