"""Saved engines. Each is a cache: where it does not fit, the models relearn from the ticks."""

import hashlib
import json
import os
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from ..config import Site

_LIBRARIES = (
    "holidays",
    "lightgbm",
    "numpy",
    "pandas",
    "pvlib",
    "pydantic",
    "river",
    "scipy",
    "torch",
)
_PICKLED_PACKAGES = ("models", "streamer/core", "streamer/alerts")


class Checkpoint(NamedTuple):
    until: int
    """The end of the last tick that the engine has taken."""
    engine: bytes


class UnusableCheckpointError(Exception):
    """The message says why, in words that fit after "because"."""


class CheckpointFile:
    """One line of JSON that says what the checkpoint fits, and then the pickled engine."""

    def __init__(self, state_dir: Path, name: str, site: Site, revision: str) -> None:
        # A site's name can hold anything, so it never becomes a path.
        self._path = state_dir / "checkpoints" / _digest(name.encode())[:32]
        self._fits = {"software": _software(), "config": _meaning(site), "history": revision}

    def load(self, forecast_until: int) -> Checkpoint:
        try:
            head, _, engine = self._path.read_bytes().partition(b"\n")
            header = json.loads(head)
            checkpoint = Checkpoint(header["until"], engine)
            whole = header["digest"] == _checksum(checkpoint)
            changed = [key for key, value in self._fits.items() if header[key] != value]
        except FileNotFoundError:
            raise UnusableCheckpointError("there is no checkpoint") from None
        except (OSError, ValueError, KeyError, TypeError):
            whole = False
        if not whole:
            raise UnusableCheckpointError("the checkpoint is damaged")
        if changed:
            raise UnusableCheckpointError(f"the {' and the '.join(changed)} changed")
        if checkpoint.until > forecast_until:
            raise UnusableCheckpointError("the checkpoint is newer than the store")
        return checkpoint

    def save(self, checkpoint: Checkpoint) -> None:
        """Replace the last one whole, or leave it."""
        header = self._fits | {"until": checkpoint.until, "digest": _checksum(checkpoint)}
        partial = self._path.with_suffix(".partial")
        partial.parent.mkdir(mode=0o700, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.writelines([json.dumps(header).encode(), b"\n", checkpoint.engine])
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self._path)
        finally:
            partial.unlink(missing_ok=True)


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()


def _checksum(checkpoint: Checkpoint) -> str:
    return _digest(repr(checkpoint.until).encode(), checkpoint.engine)


def _meaning(site: Site) -> str:
    """What the engine depends on. Where the readings come from is not part of it."""
    targets = [(key, site.task(key), each.model_dump()) for key, each in site.targets.items()]
    used = {*site.targets, *(key for each in site.targets.values() for key in each.inputs)}
    signals = [(key, site.signals[key].tick_unit, site.signals[key].hold) for key in sorted(used)]
    return _digest(repr((targets, signals)).encode())


@cache
def _software() -> str:
    versions = [f"{sys.version_info.major}.{sys.version_info.minor}"]
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(metadata.version(library))
    root = Path(__file__).parents[2]
    files = sorted(file for name in _PICKLED_PACKAGES for file in (root / name).rglob("*.py"))
    return _digest(repr(versions).encode(), *(file.read_bytes() for file in files))
