"""What the day-ahead methods share: from ticks to half-hours, and from a plan to an answer."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from ..features.baseline import count_days_ahead
from ..features.calendar import Calendar
from ..features.day_table import DAY_S
from ..features.row import MAX_CHANGE, Layout, Row
from ..protocol import Array
from ..replay import ReplayBuffer
from ..study_settings import DailySettings
from .days import Days

_LONGEST_PLAN_S = 7 * DAY_S
_SPARE_SLOTS = 4


class Planner(ABC):
    """An expert that plans the coming slots. Where it has no plan, it answers with no change.

    A plan for a day ahead knows nothing of the last hour, and would lose to persistence in the
    next. So its present error is added to it, fading with the horizon.
    """

    def __init__(self, layout: Layout, settings: DailySettings) -> None:
        task = layout.task
        self.days = Days(task.tick_s, settings)
        self.calendar = Calendar(task, count_days_ahead(task) + 1)
        self.calendar.advance(0)
        self._tick_s, self._carry_s = task.tick_s, 3600 * settings.carry_hours
        self._offsets_s = np.array([0, *task.steps]) * task.tick_s
        self._slot_s = DAY_S / self.days.slots
        reach_s = min(self._offsets_s[-1], _LONGEST_PLAN_S)
        self._length = math.ceil(reach_s / self._slot_s) + _SPARE_SLOTS
        self._first, self._plan = 0, np.full(self._length, np.nan)
        self._miss = 0.0

    def learn_day(self) -> None:  # noqa: B027
        """Learn from `days`, whose today is over and cleaned."""

    @abstractmethod
    def plan(self, slots: NDArray[np.int64]) -> Array:
        """The target at successive slots, counted from the start of today. NaN where unknown.

        The first is the last one that is over, and the next the one that the next tick is in.
        """

    def learn(self, row: Row, replay: ReplayBuffer) -> None:
        self._miss = self._find_miss(row, self._planned(row)[0])
        time, days = row.tick * self._tick_s, self.days
        self.calendar.advance(time)
        local = int(self.calendar.localise(np.array([time]))[0])
        if local // DAY_S > days.today:
            days.close()
            self.learn_day()
            days.advance(local // DAY_S)
        days.add(local, row.value)
        first = int((local + self._tick_s) // self._slot_s) - 1
        if first != self._first:
            self._first = first
            self._plan = self.plan(first - days.today * days.slots + np.arange(self._length))

    def _planned(self, row: Row) -> Array:
        """The plan at this tick and at each step, on straight lines between the slots' middles."""
        middles = self.calendar.localise(row.tick * self._tick_s + self._offsets_s)
        places = (middles + self._tick_s / 2) / self._slot_s - 0.5 - self._first
        return np.interp(places, np.arange(self._length), self._plan, right=np.nan)

    def _find_miss(self, row: Row, planned: float) -> float:
        return self._miss if math.isnan(row.value - planned) else row.value - planned

    def predict(self, row: Row, replay: ReplayBuffer) -> Array:
        planned = self._planned(row)
        carried = self._carry_s / (self._carry_s + row.idle_s + self._offsets_s[1:])
        values = planned[1:] + carried * self._find_miss(row, planned[0])
        change = (values - row.base) / np.where(row.scale > 0, row.scale, np.inf)
        return np.where(np.isnan(change), 0.0, change).clip(-MAX_CHANGE, MAX_CHANGE)
