"""Live sources of readings."""

from .build import build_sources
from .wiring import Wiring, expand_signals

__all__ = ["Wiring", "build_sources", "expand_signals"]
