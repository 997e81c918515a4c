"""A site's wall clock, for cutting history into days and hours."""

import time
from datetime import datetime, tzinfo

import pandas as pd

from ...adapters.errors import InputError
from ...models import Array
from ..config.site import DAY_S


def local_seconds(times: Array, zone: str | tzinfo) -> Array:
    """Epoch seconds, shifted so that they spell the local time when read as UTC."""
    whole = pd.DatetimeIndex(times.astype("int64").astype("datetime64[s]"), tz="UTC")
    offsets = whole.tz_convert(zone).tz_localize(None) - whole.tz_localize(None)
    shifted: Array = times + offsets.total_seconds().to_numpy()
    return shifted


def spell_day(day: float) -> str:
    """Days since 1970 as an ISO 8601 date."""
    return time.strftime("%Y-%m-%d", time.gmtime(day * DAY_S))


def parse_local_time(text: str, zone: tzinfo, option: str) -> float:
    """An ISO 8601 date or time, in `zone` unless it says otherwise, as epoch seconds."""
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        raise InputError(
            f"{option}: {text!r} is not a time; write it like 2026-06-21 or 2026-06-21T12:00"
        ) from None
