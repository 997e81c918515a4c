"""Peru's demand for the next day, forecast at midnight, as in García Fernández (2021)."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from tickcast.models import Array, Task

from .trial import Line, join, observe, read_ticks, run

SLOTS = 48
TASK = Task("load", 1800, tuple(range(1, SLOTS + 1)), timezone="America/Lima", country="PE")
START, DAYS = "2020-06-22", 146
PERIODS = {
    "14-20 Sep": slice("2020-09-14", "2020-09-20"),
    "8-14 Nov": slice("2020-11-08", "2020-11-14"),
    "1 Aug-14 Nov": slice("2020-08-01", "2020-11-14"),
}
MODELS = [
    ("artmap", {}),
    ("artmap", {"carry_hours": 0}),
    ("anfis", {}),
    ("anfis", {"carry_hours": 0}),
    ("profile", {}),
    ("profile", {"carry_hours": 0}),
    ("ensemble", {}),
]


def compare(data: Path) -> Iterator[Line]:
    # The file's stamps mark the end of each half-hour.
    ticks = read_ticks(data / "demand_peru_sein.csv.gz", TASK, START, DAYS, shift_s=-1800)
    demand, series = ticks["demand_mw"], observe(ticks, "demand_mw", TASK)
    scored = slice(ticks.index.searchsorted(pd.Timestamp("2020-08-01", tz=TASK.timezone)), None)

    def mape(forecast: Array | pd.Series) -> Line:
        daily = (100 * abs(demand - forecast) / demand).resample("D").mean()
        return {name: f"{daily[days].mean():.2f}" for name, days in PERIODS.items()}

    references = {
        "A week earlier": demand.shift(7 * SLOTS),
        "The operator's schedule": ticks["operator_day_ahead_mw"],
    }
    rest = ("Skill 30 min / 6 h / 24 h", "Least skill", "ms a tick", "99.9 %")
    for name, forecast in references.items():
        yield {"Model": name} | mape(forecast) | dict.fromkeys(rest, "")
    for model, settings in MODELS:
        trial = run(model, TASK, series, settings)
        at_midnight = trial.mean[SLOTS - 1 : -1 : SLOTS].ravel()
        daily, skill = mape(np.append(np.full(SLOTS, np.nan), at_midnight)), trial.skill(scored)
        skills = {rest[0]: join(skill[[0, 11, 47]], 0), rest[1]: f"{skill.min():.0f}"}
        name = f"`{model}`" + (", `carry_hours = 0`" if settings else "")
        yield {"Model": name} | daily | skills | trial.cost()
