"""How high the sun stands, cheaply enough to ask at every tick."""

import numpy as np

from ...models import Task

_STEP_S = 1200
_STEPS_BACK, _STEPS_AHEAD = 73, 720


class Sun:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._first = 0
        self._heights: list[float] = []

    def height(self, time: int) -> float:
        """The sine of its elevation in a tick's middle. 1 at a site without a position."""
        task = self._task
        if task.latitude is None or task.longitude is None:
            return 1.0
        step, rest = divmod(time + task.tick_s // 2, _STEP_S)
        if not 0 <= step - self._first < len(self._heights) - 1:
            from ...models.features.solar import clear_sky

            self._first = step - _STEPS_BACK
            times = np.arange(self._first, step + _STEPS_AHEAD, dtype=np.float64) * _STEP_S
            zenith = clear_sky(times, task.latitude, task.longitude)[0]
            self._heights = np.cos(np.radians(zenith)).tolist()
        before, after = self._heights[step - self._first : step - self._first + 2]
        return before + (after - before) * rest / _STEP_S
