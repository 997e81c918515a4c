"""The tables under `[sites.NAME]`."""

from functools import cache, cached_property
from importlib import resources
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from ...adapters.errors import InputError
from ...adapters.settings import Duration, Name, Settings, Timezone, format_duration, suggest
from ...adapters.sources import expand_signals
from ...adapters.sources.settings import Device, SourcedSignal
from ...adapters.units import parse_amount, parse_unit
from ...models import SOLAR_KINDS, Input, Kind, Task, check_settings
from ..alerts.settings import AlertSettings
from ..times import DAY_S

MAX_HORIZONS = 300
MAX_HORIZON_S = 14 * DAY_S
MAX_STEPS = 100_000
_DEFAULT_MINUTES = (5, 10, 15, 30, 45, 60, 90, 120, 180, 240, 360, 540, 720, 900, 1080, 1260, 1440)


class Target(Settings):
    """A signal to forecast. The table is named after that signal."""

    kind: Kind = "generic"
    capacity: float | str | None = None
    """A number in the signal's `unit`, or text with a unit of its own, such as `5.2 kW`."""
    inputs: tuple[str, ...] = ()
    horizons: tuple[Duration, ...] | None = Field(None, min_length=1, max_length=MAX_HORIZONS)
    model: str = "ensemble"
    settings: dict[str, Any] = Field(default_factory=dict)
    seed: int = Field(0, ge=0, lt=2**32)
    do_not_learn: str | None = None
    """A signal that is not zero under curtailment or maintenance."""
    alerts: AlertSettings = Field(default_factory=AlertSettings)

    @model_validator(mode="after")
    def _has_a_model(self) -> Self:
        check_settings(self.model, self.settings)
        return self


class Site(Settings):
    """A place with one clock, its signals and the targets among them."""

    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    timezone: Timezone = "UTC"
    country: str | None = None
    """For public holidays. By default the time zone's country."""
    tick: Duration = 300
    devices: dict[Name, Device] = Field(default_factory=dict)
    declared_signals: dict[Name, SourcedSignal] = Field(default_factory=dict, alias="signals")
    targets: dict[Name, Target] = Field(default_factory=dict)

    @field_validator("country")
    @classmethod
    def _has_holidays(cls, country: str) -> str:
        import holidays

        if country not in holidays.list_supported_countries():
            raise InputError(f"no holidays are known for {country!r}; use a code such as 'ES'")
        return country

    @field_validator("tick")
    @classmethod
    def _divides_a_day(cls, tick: float) -> float:
        if not 1 <= tick <= 3600 or tick % 1 or DAY_S % tick:
            raise InputError("a tick is from 1s to 1h and divides a day evenly, such as '5min'")
        return tick

    @model_validator(mode="after")
    def _targets_can_be_forecast(self) -> Self:
        if not self.signals:
            raise InputError("the site has no signal; add a table under signals or devices")
        for name in self.targets:
            try:
                self._check_target(name)
                self.task(name)
            except InputError as error:
                raise InputError(f"target {name!r}: {error}") from None
        return self

    @property
    def tick_s(self) -> int:
        return int(self.tick)

    @cached_property
    def signals(self) -> dict[str, SourcedSignal]:
        """The declared signals and those that the devices bring."""
        return expand_signals(self.devices, self.declared_signals)

    def task(self, name: str) -> Task:
        """What the model of a target is asked to do."""
        target = self.targets[name]
        inputs = [Input(key, self.signals[key].tick_unit.quantity.name) for key in target.inputs]
        return Task(
            kind=target.kind,
            tick_s=self.tick_s,
            steps=self._steps(target),
            inputs=tuple(each for each in inputs if not self.signals[each.name].ahead),
            ahead=tuple(each for each in inputs if self.signals[each.name].ahead),
            latitude=self.latitude,
            longitude=self.longitude,
            timezone=self.timezone,
            country=self.country or _countries_by_zone().get(self.timezone),
            capacity=self._capacity(name),
            seed=target.seed,
        )

    def horizons_s(self, name: str) -> list[int]:
        return [step * self.tick_s for step in self._steps(self.targets[name])]

    def _check_target(self, name: str) -> None:
        target = self.targets[name]
        for signal in (name, *target.inputs, *filter(None, [target.do_not_learn])):
            if signal not in self.signals:
                raise InputError(f"there is no signal {signal!r}; {suggest(signal, self.signals)}")
        if name in target.inputs or len(set(target.inputs)) < len(target.inputs):
            raise InputError("list each input once, and leave the target itself out")
        if self.signals[name].ahead:
            raise InputError("a signal known ahead cannot be a target; list it under inputs")
        if target.kind in SOLAR_KINDS and None in (self.latitude, self.longitude):
            raise InputError(f"kind {target.kind!r} follows the sun; give latitude and longitude")

    def _steps(self, target: Target) -> tuple[int, ...]:
        tick = self.tick_s
        if target.horizons is None:
            grid = {
                60 * minutes // tick for minutes in _DEFAULT_MINUTES if minutes * 60 % tick == 0
            }
            return tuple(sorted({1, 2, 3} | grid))
        longest = min(MAX_HORIZON_S, MAX_STEPS * tick)
        for horizon in target.horizons:
            if horizon % tick or not 0 < horizon <= longest:
                raise InputError(
                    f"the horizon {format_duration(horizon)} must be a multiple of the tick "
                    f"({format_duration(tick)}), up to {format_duration(longest)}"
                )
        return tuple(sorted({int(horizon) // tick for horizon in target.horizons}))

    def _capacity(self, name: str) -> float | None:
        capacity, signal = self.targets[name].capacity, self.signals[name]
        if capacity is None:
            return None
        number, unit = parse_amount(str(capacity))
        if number <= 0:
            raise InputError("capacity must be above zero; leave it out if it is not known")
        if not unit.symbol and signal.counter:
            unit = parse_unit(signal.reading_unit.symbol.removesuffix("h"))
        return (unit if unit.symbol else signal.reading_unit).convert(number, signal.tick_unit)


@cache
def _countries_by_zone() -> dict[str, str]:
    table = resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    rows = [line.split("\t") for line in table.splitlines() if line and not line.startswith("#")]
    return {row[2]: row[0] for row in rows}
