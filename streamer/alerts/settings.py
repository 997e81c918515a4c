"""The table `[sites.SITE.targets.TARGET.alerts]`, with one table for each rule."""

from pydantic import Field, field_validator

from ...adapters.errors import InputError
from ...adapters.settings import Duration, Settings
from ...models import QUANTILES


class DeviationSettings(Settings):
    enabled: bool = True
    margin: float = Field(2, ge=0)
    """How far outside the band from q05 to q95 counts, in widths of that band."""
    after: Duration = Field(1800, gt=0)


class UnderperformanceSettings(Settings):
    enabled: bool = True
    loss: float = Field(0.2, gt=0, lt=1)
    """The share of the expected value that must be missing."""
    after: Duration = Field(2400, gt=0)
    outage_after: Duration = Field(900, gt=0)


class StaleSettings(Settings):
    enabled: bool = True
    after: Duration = Field(1800, gt=0)


class StuckSettings(Settings):
    enabled: bool = True
    after: Duration = Field(7200, gt=0)


class RampSettings(Settings):
    enabled: bool | None = None
    """By default for sun and wind only: a load has its ramps every day."""
    size: float = Field(0.25, gt=0)
    """As a share of the capacity, or else of the peak so far."""
    within: Duration = Field(3600, gt=0)
    chance: float | None = None
    """By default 0.5, and 0.25 for wind, whose ramps are hardly ever that sure."""

    @field_validator("chance")
    @classmethod
    def _is_a_quantile(cls, chance: float | None) -> float | None:
        if chance is not None and chance not in QUANTILES:
            raise InputError(f"use one of {', '.join(map(str, QUANTILES))}")
        return chance


class DriftSettings(Settings):
    enabled: bool = True
    min_coverage: float = Field(0.75, ge=0, le=0.9)
    min_skill: float = Field(-0.1, lt=1)


class AlertSettings(Settings):
    """Which rules watch a target, and their thresholds."""

    deviation: DeviationSettings = DeviationSettings()
    underperformance: UnderperformanceSettings = UnderperformanceSettings()
    stale: StaleSettings = StaleSettings()
    stuck: StuckSettings = StuckSettings()
    ramp: RampSettings = RampSettings()
    drift: DriftSettings = DriftSettings()
