"""A client for a Dask cluster: one started here, or one that is already running."""

import logging
import os
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

import dask.config
from distributed import Client, LocalCluster

from ...adapters.errors import InputError

_CONNECT_TIMEOUT_S = 15
_LOCAL_SETTINGS = {
    # Dask cannot spill engines, so pausing or killing a large worker would only make it worse.
    "distributed.worker.memory.terminate": False,
    "distributed.worker.memory.pause": False,
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@asynccontextmanager
async def connect(workers: int | None, scheduler: str | None) -> AsyncIterator[Client]:
    """Join `scheduler`, or else start `workers` processes (by default one a core) on loopback."""
    if workers is not None and scheduler is not None:
        raise InputError("give either --workers or --scheduler")
    logging.getLogger("distributed").setLevel(logging.ERROR)
    async with AsyncExitStack() as stack:
        cluster: str | LocalCluster | None = scheduler
        if cluster is None:
            stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
            cluster = await stack.enter_async_context(
                _local_cluster(workers or os.cpu_count() or 1)
            )
        try:
            client = Client(
                cluster, asynchronous=True, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
            )
            await stack.enter_async_context(client)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"cannot join the scheduler at {scheduler} ({error}); "
                "check the address, such as tcp://127.0.0.1:8786, and Dask's TLS settings"
            ) from None
        try:
            yield client
        finally:
            if scheduler is None:
                # A worker whose heartbeat crosses the shutdown logs a traceback.
                await client.run(logging.disable, logging.ERROR, on_error="ignore")


def _local_cluster(workers: int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=0,
        # Without a host, Dask finds its own address by way of a public one.
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        silence_logs=logging.ERROR,
        asynchronous=True,
    )
