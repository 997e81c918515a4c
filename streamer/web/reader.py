"""The web layer's way to the store."""

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from ...adapters.errors import InputError
from ..store import Store

T = TypeVar("T")
_THREADS = 2


class UnreadableStoreError(Exception):
    """The message names the cause."""


class Reader:
    """Has its own threads, so that no crowd of requests can take those of the daemon."""

    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        self._threads = ThreadPoolExecutor(_THREADS, "web")

    async def run(self, work: Callable[[Store], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, self._read, work)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _read(self, work: Callable[[Store], T]) -> T:
        try:
            store = Store(self._state_dir)
        except InputError as error:
            raise UnreadableStoreError(str(error)) from None
        with store:
            try:
                store.db.execute("BEGIN")  # One snapshot for the whole answer.
                return work(store)
            except sqlite3.Error as error:
                raise UnreadableStoreError(f"cannot read the store: {error}") from None
