"""What the reader returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..units import Unit

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Table:
    times: Floats
    """The start of each row's interval, in epoch seconds: ascending and unique."""
    columns: dict[str, Floats]
    """By the name as asked for, else by header. NaN is missing. Not converted or range-checked."""
    units: dict[str, Unit]
    """For the columns whose unit the file states."""
    step_s: float | None
    """The typical spacing of `times`. None for a single row."""
    notes: list[str]
    """What was assumed, and what was left out and why."""
