"""An engine as bytes, for a checkpoint or for another process."""

import pickle

from ..config import Site
from .engine import Engine


def make_engine(site: Site, saved: bytes | None) -> Engine:
    """`saved` must come from `save_engine` by way of our own state folder, never from outside."""
    engine: Engine = Engine(site) if saved is None else pickle.loads(saved)
    return engine


def save_engine(engine: Engine) -> bytes:
    return pickle.dumps(engine, pickle.HIGHEST_PROTOCOL)
