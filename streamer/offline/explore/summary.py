"""Each column in figures, and its gaps."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ....adapters.files import Table
from ....adapters.signal import Signal
from ....adapters.units import PLAIN
from ....models import Array

_GAP_STEPS = 1.5


@dataclass(frozen=True)
class Summary:
    """A row of summary.csv. A figure is None where there are too few values for it."""

    column: str
    unit: str
    count: int
    missing: int
    impossible: int
    mean: float | None = None
    std: float | None = None
    variance: float | None = None
    min: float | None = None
    q25: float | None = None
    median: float | None = None
    q75: float | None = None
    max: float | None = None
    outliers: int = 0
    correlation: float | None = None
    """Pearson's, with the target."""


@dataclass(frozen=True)
class Gap:
    start: float
    end: float
    columns: list[str]


def without_impossible(table: Table) -> Table:
    """Blank what a backtest would drop: error codes, and values that their unit rules out."""
    columns = {}
    for name, values in table.columns.items():
        signal = Signal(unit=table.units.get(name, PLAIN).symbol)
        columns[name] = np.where(signal.is_possible(values), values, np.nan)
    return replace(table, columns=columns)


def summarise(as_read: Table, target: str | None, sigma: float) -> list[Summary]:
    summaries, columns = [], without_impossible(as_read).columns
    for name, column in columns.items():
        values = column[~np.isnan(column)]
        missing = int(np.isnan(as_read.columns[name]).sum())
        unit = as_read.units.get(name, PLAIN).symbol
        summary = Summary(name, unit, len(values), missing, len(column) - len(values) - missing)
        if len(values):
            low, q25, median, q75, high = np.quantile(values, [0, 0.25, 0.5, 0.75, 1]).tolist()
            summary = replace(
                summary,
                mean=float(values.mean()),
                min=low,
                q25=q25,
                median=median,
                q75=q75,
                max=high,
            )
        if len(values) > 1:
            std = float(values.std(ddof=1))
            summary = replace(
                summary,
                std=std,
                variance=std**2,
                outliers=int((np.abs(values - values.mean()) > sigma * std).sum()),
                correlation=None if target is None else _correlation(column, columns[target]),
            )
        summaries.append(summary)
    return summaries


def _correlation(first: Array, second: Array) -> float | None:
    pairs = np.array([first, second])[:, ~np.isnan(first + second)]
    if not pairs.size or not np.ptp(pairs, axis=1).all():
        return None
    return float(np.corrcoef(pairs)[0, 1])


def find_gaps(table: Table) -> list[Gap]:
    """Where columns miss one row or more. The longest come first."""
    if table.step_s is None:
        return []
    step, lacking = table.step_s, defaultdict(list)
    for name, values in table.columns.items():
        present = table.times[~np.isnan(values)]
        times = np.concatenate([[table.times[0] - step], present, [table.times[-1] + step]])
        before = np.flatnonzero(np.diff(times) > _GAP_STEPS * step)
        for span in zip((times[before] + step).tolist(), times[before + 1].tolist(), strict=True):
            lacking[span].append(name)
    gaps = [Gap(start, end, names) for (start, end), names in lacking.items()]
    return sorted(gaps, key=lambda gap: (gap.start - gap.end, gap.start))
