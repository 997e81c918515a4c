"""A site's wall clock, for cutting history into days and hours."""

import time
from datetime import tzinfo

import pandas as pd

from ...models import Array
from ..times import DAY_S


def local_seconds(times: Array, zone: str | tzinfo) -> Array:
    """Epoch seconds, shifted so that they spell the local time when read as UTC."""
    whole = pd.DatetimeIndex(times.astype("int64").astype("datetime64[s]"), tz="UTC")
    offsets = whole.tz_convert(zone).tz_localize(None) - whole.tz_localize(None)
    shifted: Array = times + offsets.total_seconds().to_numpy()
    return shifted


def spell_day(day: float) -> str:
    """Days since 1970 as an ISO 8601 date."""
    return time.strftime("%Y-%m-%d", time.gmtime(day * DAY_S))
