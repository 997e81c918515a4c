"""The measured series that accuracy and cost are judged on, and how a model is run over them.

docs/accuracy.md says where each file comes from. A file is a CSV with a `time` column in UTC.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib.location import Location

from tickcast.models import SOLAR_KINDS, Array, Input, Kind, Observation, Task

WARM_UP_DAYS = 28
QUANTITIES = {"wm2": "irradiance", "c": "temperature", "ms": "speed", "pct": "percent"}
WEATHER = ("temp_air_c", "wind_speed_ms", "humidity_pct")


@dataclass(frozen=True)
class Case:
    file: str
    kind: Kind
    target: str
    start: str
    timezone: str
    position: tuple[float, float]
    inputs: tuple[str, ...] = ()
    capacity: float | None = None
    days: int = 120
    tick_min: int = 5
    horizons_min: tuple[int, ...] = (5, 15, 30, 60, 180)
    country: str | None = None
    ahead: tuple[str, ...] = ()
    """Columns taken as known from 24 hours before their time."""

    @property
    def steps(self) -> tuple[int, ...]:
        return tuple(minutes // self.tick_min for minutes in self.horizons_min)

    @property
    def day(self) -> int:
        """Ticks in a day."""
        return 1440 // self.tick_min

    def task(self) -> Task:
        inputs = tuple(Input(name, QUANTITIES[name.split("_")[-1]]) for name in self.inputs)
        ahead = tuple(Input(name) for name in self.ahead)
        site = *self.position, self.timezone, self.country, self.capacity
        return Task(self.kind, 60 * self.tick_min, self.steps, inputs, ahead, *site)

    def readings(self, folder: Path) -> pd.DataFrame:
        table = pd.read_csv(folder / self.file, index_col="time", parse_dates=True)
        age = table.index - pd.Timestamp(self.start, tz="UTC")
        return table.loc[(age.days >= 0) & (age.days < self.days), self._columns()]

    def _columns(self) -> list[str]:
        return [self.target, *self.inputs, *self.ahead]

    def ticks(self, folder: Path) -> pd.DataFrame:
        """Tick means without the loggers' error codes, with `day`, `zenith` and `clear` added."""
        table = self.readings(folder)
        ticks = table.mask(table < -1e8).resample(f"{self.tick_min}min").mean()
        ticks["day"] = (ticks.index - pd.Timestamp(self.start, tz="UTC")).days
        if self.kind not in SOLAR_KINDS:
            return ticks.assign(zenith=0.0, clear=1.0)
        place = Location(*self.position)
        middles = ticks.index + pd.Timedelta(minutes=self.tick_min / 2)
        sun = place.get_solarposition(middles)
        sky = place.get_clearsky(middles, "simplified_solis", solar_position=sun)
        clear = sky["dni" if self.kind == "dni" else "ghi"]
        return ticks.assign(zenith=sun["zenith"].to_numpy(), clear=clear.to_numpy())

    def observations(self, ticks: pd.DataFrame) -> Iterator[Observation]:
        times = pd.DatetimeIndex(ticks.index).as_unit("s").asi8.tolist()
        plans = ticks[list(self.ahead)]
        ahead = np.stack([plans.shift(-step).to_numpy(float) for step in (0, *self.steps)], axis=2)
        inputs = ticks[list(self.inputs)].to_numpy(float)
        return map(Observation, times, ticks[self.target].tolist(), inputs, ahead)

    def usable(self, ticks: pd.DataFrame, step: int) -> pd.Series:
        """The ticks that were measured in daylight, as was the tick `step` before them."""
        measured = ticks[self.target].notna() & (ticks["zenith"] < 85)
        return measured & measured.shift(step, fill_value=False)


def rmse(truth: Array, mean: Array) -> float:
    return float(np.sqrt(np.mean((truth - mean) ** 2)))


def pinball(truth: Array, quantiles: Array) -> float:
    """The mean loss of the 5, 50 and 95 % quantiles, which are the columns."""
    errors = truth[:, None] - quantiles
    return float(np.mean(errors * (np.array([0.05, 0.5, 0.95]) - (errors < 0))))


# fmt: off
CASES = {
    "pv_aarhus": Case(
        "pv_aarhus.csv.gz", "pv", "power_w", "2025-07-01", "Europe/Copenhagen", (56.173, 10.206),
        inputs=("poa_wm2", "temp_air_c"), capacity=49_000,
    ),
    "pv_us_7kw": Case(
        "pv_us_7kw.csv.gz", "pv", "power_w", "2016-03-06", "America/Los_Angeles", (34, -118.5),
        capacity=7_000,
    ),
    "pv_us_28kw": Case(
        "pv_us_28kw.csv.gz", "pv", "power_w", "2019-02-01", "America/Los_Angeles", (33, -118.5),
        capacity=27_600,
    ),
    "ghi_lyngby": Case(
        "irradiance_lyngby.csv.gz", "ghi", "ghi_wm2", "2016-04-01", "Europe/Copenhagen",
        (55.79064, 12.52505), inputs=("dni_wm2", *WEATHER),
    ),
    "dni_graz": Case(
        "irradiance_graz.csv.gz", "dni", "dni_wm2", "2017-05-01", "Europe/Vienna",
        (47.047201, 15.436428), inputs=("ghi_wm2", *WEATHER),
    ),
    "wind_la_haute_borne": Case(
        "wind_la_haute_borne.csv.gz", "wind", "power_w", "2015-01-01", "Europe/Paris",
        (48.4497, 5.5896), inputs=("wind_speed_ms", "temp_air_c"), capacity=8_200_000,
        days=180, tick_min=10, horizons_min=(10, 30, 60, 120),
    ),
    "load_peru": Case(
        "demand_peru_sein.csv.gz", "load", "demand_mw", "2022-01-01", "America/Lima",
        (-12.05, -77.04), days=365, tick_min=30, horizons_min=(30, 120, 360, 1440), country="PE",
    ),
}
# fmt: on
