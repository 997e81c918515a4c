"""Spreading independent pieces of work over a cluster, for code that is not asynchronous."""

import asyncio
import logging
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import AsyncExitStack, contextmanager
from itertools import islice
from typing import Any, TypeVar

import dask.config
from distributed import Client, KilledWorker

from ...adapters.errors import InputError
from .cluster import connect
from .worker import Call

T = TypeVar("T")
_POLL_S = 2
_SEND_S = 0.02


class Cluster:
    def __init__(self, runner: asyncio.Runner, client: Client) -> None:
        self._runner, self._client = runner, client

    def spread(self, calls: Iterable[Callable[[], T]]) -> Iterator[tuple[int, T]]:
        """Each call's index and result, as they finish.

        A call is taken only when a worker is free for it, so few are in memory at once.
        """
        waiting = enumerate(calls)
        running: dict[asyncio.Future[T], int] = {}
        finished: dict[int, T] = {}

        async def refill() -> None:
            # Workers may come and go. With none, one call waits at the scheduler for the first.
            free = max(sum((await self._client.nthreads()).values()), 1) - len(running)
            for index, call in islice(waiting, max(free, 0)):
                running[asyncio.create_task(self._run(call))] = index
            await asyncio.sleep(_SEND_S)  # The loop stands still while the caller has a result.

        async def collect() -> None:
            done, _ = await asyncio.wait(running, timeout=_POLL_S, return_when="FIRST_COMPLETED")
            finished.update({running.pop(task): task.result() for task in done})
            await refill()

        self._runner.run(refill())
        while running:
            self._runner.run(collect())
            while finished:
                yield finished.popitem()

    async def _run(self, call: Callable[[], Any]) -> Any:
        task = self._client.submit(Call(call), key=f"offline-{uuid.uuid4().hex}")
        try:
            return await task
        except KilledWorker:
            raise InputError("workers keep dying on the same work; give them more memory") from None
        finally:
            task.release()


@contextmanager
def open_cluster(workers: int | None, scheduler: str | None) -> Iterator[Cluster]:
    # Calls carry their data on purpose: workers need not share our files.
    quiet = dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})
    with quiet, asyncio.Runner() as runner:
        stack = AsyncExitStack()
        try:
            yield Cluster(runner, runner.run(_join(stack, workers, scheduler)))
        finally:
            runner.run(stack.aclose())


async def _join(stack: AsyncExitStack, workers: int | None, scheduler: str | None) -> Client:
    client = await stack.enter_async_context(connect(workers, scheduler))
    if scheduler is None:
        # A worker whose heartbeat crosses the shutdown logs a traceback.
        await client.run(logging.disable, logging.ERROR)
    return client
