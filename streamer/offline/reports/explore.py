"""The data of the report on a file. The page does its own filtering, so it gets the rows."""

import math
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ..explore.exploration import Exploration
from ..local_time import local_seconds
from .page import pack, write_page

_MAX_VALUES = 4_000_000
_BITS = 17
"""Enough for five significant digits."""
_MAX_GAPS = 100


def write_explore_report(path: Path, found: Exploration) -> None:
    table, question = found.table, found.question
    zone, gaps = question.selection.zone, found.gaps[:_MAX_GAPS]
    stride = math.ceil(len(table.times) * len(table.columns) / _MAX_VALUES)
    gap_starts = local_seconds(np.array([gap.start for gap in gaps]), zone).tolist()
    data = {
        "timezone": str(zone),
        "notes": table.notes,
        "step_s": table.step_s or 1,
        "stride": stride,
        "row_count": len(table.times),
        "hours": question.selection.hours,
        "target": question.target,
        "sigma": question.sigma,
        "times": pack(local_seconds(table.times[::stride], zone)),
        "columns": [
            {
                "name": summary.column,
                "unit": summary.unit,
                "impossible": summary.impossible,
                "values": pack(table.columns[summary.column][::stride], _BITS),
            }
            for summary in found.summaries
        ],
        "gap_count": len(found.gaps),
        "gaps": [
            {"start": start, "span": gap.end - gap.start, "columns": gap.columns}
            for start, gap in zip(gap_starts, gaps, strict=True)
        ],
        "clock": asdict(found.clock),
    }
    write_page(path, "explore", found.file_name, data)
