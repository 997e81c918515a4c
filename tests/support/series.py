"""Made-up series for the models' tests, and a way to run a forecaster over them."""

from dataclasses import replace

import numpy as np

from tickcast.models import Input, Observation, Task
from tickcast.models.features.solar import clear_sky

START = 1_717_200_000  # 2024-06-01 00:00 UTC, a Saturday
DAY = 86400


def make_task(kind="pv", **changes):
    inputs = (Input("air", "temperature"), Input("wind", "speed"))
    task = Task(kind, 1800, (1, 2, 6), inputs, latitude=48.0, longitude=11.0)
    return replace(task, **changes)


def make_series(task, days, seed=0, start=START):
    """Observations of the task's kind: a daily form times weather that lasts some ticks."""
    rng = np.random.default_rng(seed)
    times = np.arange(start, start + round(days * DAY), task.tick_s)
    weather = np.zeros(len(times))
    for at in range(1, len(times)):
        weather[at] = 0.8 * weather[at - 1] + 0.6 * rng.normal()
    if task.solar:
        _, ghi, _ = clear_sky(times + task.tick_s / 2, task.latitude, task.longitude)
        values = 5 * ghi / (1 + np.exp(-1 - weather))
    elif task.kind == "wind":
        values = 2000 / (1 + np.exp(1 - weather))
    else:
        weekend = (times // DAY + 3) % 7 >= 5
        values = 500 + 100 * np.sin(2 * np.pi * times / DAY) - 80 * weekend + 10 * weather
    inputs = weather[:, None] + rng.normal(size=(len(times), len(task.inputs)))
    ahead = np.full((len(task.ahead), 1 + len(task.steps)), np.nan)
    rows = zip(times.tolist(), values.tolist(), inputs, strict=True)
    return [Observation(time, value, row, ahead) for time, value, row in rows]


def run(forecaster, series):
    """The mean and the quantiles issued at each tick: shape (ticks, steps, 8)."""
    issued = []
    for observation in series:
        forecaster.learn(observation)
        forecast = forecaster.forecast()
        issued.append(np.column_stack([forecast.mean, forecast.quantiles]))
    return np.array(issued)


def rmse(issued, series, step, column, skip=0):
    """Of the mean in `column`, which looks `step` ticks ahead, leaving out `skip` first ticks."""
    values = np.array([observation.value for observation in series])
    return np.sqrt(np.nanmean((issued[skip:-step, column, 0] - values[skip + step :]) ** 2))
