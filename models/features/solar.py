"""The sun, the clear sky, and a PV plant's own clear-day output."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pvlib import clearsky, spa

from ..protocol import Array, Task
from .baseline import Baseline, Outlook, count_days_ahead
from .day_table import DAY_S, DayTable, Times, count_slots

DAYLIGHT_ZENITH = 85.0
_NIGHT_ZENITH = 90.0
_TWILIGHT_WM2 = 20.0
_ENVELOPE_DAYS = 28
_DAYS_AFTER_OUTAGE = 5
_ENVELOPE_LEVEL = 0.85


def clear_sky(times: Array, latitude: float, longitude: float) -> tuple[Array, Array, Array]:
    """The sun's zenith in degrees, and GHI and DNI under a clear sky in W/m², at epoch seconds."""
    _, zenith, elevation, *_ = spa.solar_position(
        times,
        latitude,
        longitude,
        elev=0,
        pressure=1013.25,
        temp=12,
        delta_t=67,
        atmos_refract=0.57,
    )
    sky = clearsky.simplified_solis(elevation)
    return zenith, sky["ghi"], sky["dni"]


def row_quantiles(table: Array, level: float) -> Array:
    """Each row's quantile, ignoring NaN. numpy's `nanquantile` loops over rows in Python."""
    ordered = np.sort(table, axis=1)
    position = level * np.maximum(np.isfinite(table).sum(axis=1) - 1, 0)
    rows, below = np.arange(len(table)), position.astype(np.int64)
    low, high = ordered[rows, below], ordered[rows, np.ceil(position).astype(np.int64)]
    quantiles: Array = low + (position - below) * (high - low)
    return quantiles


def fit_envelope(ratios: Array, half_width: int) -> Array:
    """The clear-day ratio of output to clear sky for each slot, from ratios by slot and day.

    A high quantile over the days finds the clear ones; a running median and a running mean over
    `half_width` slots to each side remove what single clouds left in it. NaN without any data.
    """
    high = np.pad(row_quantiles(ratios, _ENVELOPE_LEVEL), half_width, mode="edge")
    median = row_quantiles(sliding_window_view(high, 2 * half_width + 1), 0.5)
    known = np.flatnonzero(np.isfinite(median))
    if not len(known):
        return median
    return _smooth(np.interp(np.arange(len(median)), known, median[known]), half_width)


def _smooth(values: Array, half_width: int) -> Array:
    kernel = np.hanning(2 * half_width + 3)[1:-1]
    return np.convolve(np.pad(values, half_width, mode="edge"), kernel / kernel.sum(), mode="valid")


def refine_envelope(ratios: Array, envelope: Array, half_width: int) -> Array:
    """Draw the envelope to the latest spells that were bright and smooth, and so surely clear.

    The quantile lags the season by two weeks, and cloud edges lift it above the clear sky.
    """
    index = ratios / envelope[:, None]
    bends = np.pad(np.abs(np.diff(index, n=2, axis=0)), ((1 + half_width,) * 2, (0, 0)), "edge")
    roughest = np.fmax.reduce(sliding_window_view(bends, 2 * half_width + 1, axis=0), axis=-1)
    clear = (roughest < 0.05) & (index > 0.8) & (index < 1.5)
    weights = clear * 0.8 ** np.arange(ratios.shape[1])
    pull = _smooth((weights * np.where(clear, index - 1, 0)).sum(axis=1), half_width // 2)
    return envelope * (1 + pull / (_smooth(weights.sum(axis=1), half_width // 2) + 0.1))


class SolarBaseline(Baseline):
    """Expects the clear sky; for PV, times a factor by time of day learned from the output.

    That factor stands for tilt, azimuth, shade, clipping and soiling. The clock is mean solar
    time, so that a day begins in the night and no clock change moves the sun.
    """

    feature_names = ("sun_height", "low_sun", "solar_time", "shape")
    memory_s = 4 * 3600.0

    def __init__(self, task: Task) -> None:
        if task.latitude is None or task.longitude is None:
            raise ValueError(f"a {task.kind} target needs a position; give latitude and longitude")
        self.task = task
        self._position = task.latitude, task.longitude
        self._slots = count_slots(task.tick_s)
        self._slot_s = DAY_S / self._slots
        self._shift_s = round(round(task.longitude * 240 / self._slot_s) * self._slot_s)
        self._ratios = DayTable(task.tick_s)
        self._factor = np.ones(self._slots)
        self._sky = np.zeros((3, 0))
        self._size = 0.0
        self._most_days = 0

    def advance(self, time: int) -> None:
        local = time + self._shift_s
        days = local // DAY_S - self._ratios.today
        if days > 0 or not self._sky.size:
            self._ratios.advance(local)
            self._extend_sky(self._sky[:, days * self._slots :])
            if self.task.kind == "pv":
                self._refit()
            self._tabulate()

    def _extend_sky(self, kept: Array) -> None:
        slots = np.arange(kept.shape[1], count_days_ahead(self.task) * self._slots)
        middles = self._ratios.today * DAY_S - self._shift_s + (slots + 0.5) * self._slot_s
        self._sky = np.hstack([kept, clear_sky(middles, *self._position)])

    def _reference(self) -> Array:
        clear = self._sky[2 if self.task.kind == "dni" else 1]
        reference: Array = np.hypot(clear, _TWILIGHT_WM2) / 1000
        return reference

    def _refit(self) -> None:
        ratios = self._ratios.table()[:, 1 : _ENVELOPE_DAYS + 1]
        # A day without output is an outage. After a long one the clear sky is the better guess,
        # until a few days can outvote the half day of the repair.
        produced = (ratios > 0).any(axis=0)
        self._most_days = max(self._most_days, int(produced.sum()))
        if produced.sum() < min(self._most_days, _DAYS_AFTER_OUTAGE):
            self._factor = np.ones(self._slots)
            return
        ratios = np.where(produced, ratios, np.nan)
        half_width = int(1500 // self._slot_s)
        envelope = fit_envelope(ratios, half_width)
        size = float(np.average(envelope, weights=self._reference()[: self._slots] ** 2))
        if size > 0:
            envelope = refine_envelope(ratios, np.maximum(envelope, 0.1 * size), half_width)
            self._size, self._factor = size, envelope / size

    def _tabulate(self) -> None:
        zenith, ghi, _ = self._sky
        days = len(zenith) // self._slots
        reference, height = self._reference(), np.cos(np.radians(zenith)).clip(min=0)
        shape = reference * np.tile(self._factor, days)
        solar_time = np.tile(np.linspace(-4, 4, self._slots), days)
        features = [3 * height - 1.5, 2 * np.exp(-6 * height), solar_time, 3 * shape - 1.5]
        self._table = np.column_stack([zenith, shape, reference, ghi, *features])

    def _look_up(self, local: Times) -> Array:
        middles = local + (self.task.tick_s / 2 - self._ratios.today * DAY_S)
        position = middles / self._slot_s - 0.5
        below = position.astype(np.int64)
        low = self._table.take(below, axis=0, mode="clip")
        high = self._table.take(below + 1, axis=0, mode="clip")
        rows: Array = low + (position - below)[:, None] * (high - low)
        return rows

    def add(self, local: int, value: float) -> None:
        if self.task.kind != "pv":
            return
        zenith, _, reference = self._look_up(np.array([local]))[0, :3]
        if zenith < _NIGHT_ZENITH:
            self._ratios.add(local, value / reference)

    def outlook(self, times: Times) -> Outlook:
        local = times + self._shift_s
        rows = self._look_up(local)
        zenith = rows[:, 0]
        shape = rows[:, 1] * (zenith < _NIGHT_ZENITH)
        return Outlook(local, 0 * shape, shape, zenith < DAYLIGHT_ZENITH, rows[:, 4:], rows[:, 3])

    def standardise(self, indices: Array) -> tuple[float, float]:
        # Under weeks of cloud the envelope sinks; the brightest ticks still tell the size.
        size = max(self._size, 0.8 * float(np.quantile(np.abs(indices), 0.97, method="lower")))
        if self.task.kind != "pv" and 20 < size < 5000:  # In W/m², the clear sky is the size.
            size = 1000.0
        return 0.6 * size, 0.3 * size

    def persistence(self, outlook: Outlook, index: float, value: float) -> Array:
        return outlook.shape * index
