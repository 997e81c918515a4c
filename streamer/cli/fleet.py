"""The commands that spread sites over a Dask cluster."""

from ..extras import require_extra
from .options import ConfigArgument, SchedulerOption, WorkersOption
from .service import serve


def run(
    config: ConfigArgument, workers: WorkersOption = None, scheduler: SchedulerOption = None
) -> None:
    """Run the daemon, with the sites' models on Dask workers."""
    require_extra("fleet", "distributed")
    from ..fleet.host import dask_host

    serve(config, lambda identity: dask_host(identity, workers, scheduler))
