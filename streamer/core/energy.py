"""Energy over the spans that people plan by, from a target that is a power or an irradiance."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from ...adapters.units import IRRADIANCE, POWER, Unit
from ...models import Array, Task


@dataclass(frozen=True)
class Energy:
    """Days are the site's local ones, as of the time of issue."""

    unit: str
    today_so_far: float
    """Measured. Ticks without a value add nothing."""
    next_hour: float
    rest_of_today: float
    tomorrow: float


def energy_unit(task: Task, unit: Unit) -> str | None:
    """The target's unit times an hour, or None where that means nothing."""
    if unit.quantity in (POWER, IRRADIANCE):
        return unit.symbol.replace("W", "Wh")
    return None if task.kind == "generic" or unit.symbol else ""


class EnergyMeter:
    """Adds up today's measurements, and the forecast for what is to come."""

    def __init__(self, task: Task, unit: str) -> None:
        self._unit, self._tick_s, self._zone = unit, task.tick_s, ZoneInfo(task.timezone)
        self._solar = task.solar
        self._sum_today = 0.0
        self._issued = 0
        self._today_ends = self._tomorrow_ends = 0.0

    def add(self, tick_time: int, value: float) -> None:
        self._issued = tick_time + self._tick_s
        if self._issued >= self._today_ends:
            today = datetime.fromtimestamp(self._issued, self._zone).date()
            self._today_ends, self._tomorrow_ends = (self._midnight(today, days) for days in (1, 2))
            self._sum_today = 0.0
            if tick_time < self._midnight(today, 0):
                return
        if not math.isnan(value):
            # A pyranometer's offset at night is no energy.
            self._sum_today += max(value, 0) if self._solar else value

    @property
    def reach(self) -> int:
        """How many ticks of forecast `read` needs."""
        return self._ticks_until(self._tomorrow_ends)

    def read(self, curve: Array) -> Energy:
        hours_per_tick, today = self._tick_s / 3600, self._ticks_until(self._today_ends)
        return Energy(
            self._unit,
            today_so_far=self._sum_today * hours_per_tick,
            next_hour=float(curve[: self._ticks_until(self._issued + 3600)].mean()),
            rest_of_today=float(curve[:today].sum()) * hours_per_tick,
            tomorrow=float(curve[today : self.reach].sum()) * hours_per_tick,
        )

    def _ticks_until(self, end: float) -> int:
        return math.ceil((end - self._issued) / self._tick_s)

    def _midnight(self, day: date, days_on: int) -> float:
        return datetime.combine(day + timedelta(days_on), time(), self._zone).timestamp()
