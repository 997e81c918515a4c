"""Times as people and tables spell them."""

import time
from datetime import UTC, datetime, tzinfo
from functools import lru_cache

from ..adapters.errors import InputError

DAY_S = 86400


@lru_cache(maxsize=4096)
def iso(seconds: float) -> str:
    """Epoch seconds as ISO 8601 in UTC."""
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


def parse_time(text: str, zone: tzinfo = UTC, option: str = "") -> float:
    """An ISO 8601 date or time, in `zone` unless it says otherwise, as epoch seconds."""
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        raise InputError(
            f"{option and f'{option}: '}{text!r} is not a time; "
            "write it like 2026-06-21 or 2026-06-21T12:00:00Z"
        ) from None
