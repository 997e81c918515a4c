"""The service: config, ticks, the engine, the store, the daemon and the commands.

The names here are the Python API. They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..adapters.errors import InputError

if TYPE_CHECKING:
    from .api import ForecastRow, Stream
    from .config import load_config, parse_config

__all__ = ["ForecastRow", "InputError", "Stream", "load_config", "parse_config"]
_HOMES = {"ForecastRow": "api", "Stream": "api", "load_config": "config", "parse_config": "config"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
