"""What runs on a Dask worker: the engines that it keeps between ticks."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from ..config import Site
from ..core.engine import Engine
from ..core.saving import make_engine
from ..daemon.host import EngineLostError

T = TypeVar("T")

_engines: defaultdict[str, dict[str, Engine]] = defaultdict(dict)


class Call:
    """A function and its arguments, closed to Dask, which would search them for task keys."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self) -> Any:
        return self._function(*self._arguments)


def load(fleet: str, name: str, site: Site, saved: bytes | None) -> None:
    _engines[fleet][name] = make_engine(site, saved)


def apply(fleet: str, name: str, work: Callable[[Engine], T]) -> T:
    if name not in _engines[fleet]:  # This worker has been restarted at the same address.
        raise EngineLostError
    return work(_engines[fleet][name])


def forget(fleet: str, name: str) -> None:
    _engines[fleet].pop(name, None)


def forget_fleet(fleet: str) -> None:
    _engines.pop(fleet, None)
