"""A large drop or rise is likely soon."""

import math
from bisect import bisect_right

from ....models import QUANTILES
from ..evidence import Context, Evidence
from ..settings import RampSettings
from ..wording import spell_span
from .rule import Subject

_LOWER, _MEDIAN, _UPPER = (QUANTILES.index(level) for level in (0.25, 0.5, 0.75))
_LEVEL_S = 1800
_CALM_S = 1800


class Ramp:
    """Likely means three chances in four. The sun's own rising and setting do not count."""

    def __init__(self, subject: Subject, settings: RampSettings) -> None:
        task = subject.task
        self._subject, self._size = subject, settings.size
        self._index = max(0, bisect_right(task.steps, settings.within / task.tick_s) - 1)
        self._message: str | None = None
        self._level, self._level_time, self._last_likely = 0.0, 0, 0

    def step(self, evidence: Evidence, context: Context) -> str | None:
        observation, forecast = evidence.observation, evidence.forecast
        time, value, index = observation.time, observation.value, self._index
        if (
            context.settled
            and observation.learn
            and forecast.scored[index]
            and not math.isnan(value)
        ):
            self._level += (value - self._level) * -math.expm1((self._level_time - time) / _LEVEL_S)
            self._level_time = time
            # The return from a passing cloud or gust to the level before it is no ramp.
            unchanged, passing = forecast.persistence.item(index), self._level - value
            lowest = min(value, unchanged) + min(passing, 0)
            highest = max(value, unchanged) + max(passing, 0)
            quantiles = forecast.quantiles[index].tolist()
            change = max(lowest - quantiles[_UPPER], quantiles[_LOWER] - highest)
            if change > self._size * context.peak * (0.5 if self._message else 1):
                self._last_likely = time
                self._message = self._message or self._describe(value, quantiles[_MEDIAN])
        if time - self._last_likely >= _CALM_S:
            self._message = None
        return self._message

    def _describe(self, value: float, median: float) -> str:
        subject = self._subject
        span = spell_span(subject.task.steps[self._index] * subject.task.tick_s)
        return (
            f"{subject.name} is likely to {'drop' if median < value else 'rise'} from "
            f"{subject.spell(value)} to about {subject.spell(median)} within {span}. "
            "Have storage, reserves or flexible loads ready."
        )
