"""The command that replays a file through the engine."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...adapters.errors import InputError
from ...adapters.files import FileOptions
from .options import (
    FileArgument,
    OutOption,
    SiteOption,
    file_options,
    option_groups,
    target_options,
    with_zone,
)
from .output import console, print_notes, progress_bar, score_table, start_logging

if TYPE_CHECKING:
    from ..offline.jobs import TargetOptions


@option_groups(chosen=target_options, reading=file_options)
def backtest(
    file: FileArgument,
    out: OutOption,
    chosen: "TargetOptions | None",
    reading: FileOptions,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="Take the site from a config, not from options.")
    ] = None,
    site: SiteOption = None,
) -> None:
    """Replay a file through the engine, and score its forecasts."""
    from ..config import load_config
    from ..offline.backtest import run_backtest
    from ..offline.jobs import DEFAULT_SITE, job_from_config, job_from_options

    start_logging("WARNING")
    if config and not chosen:
        job = job_from_config(file, reading, *load_config(config, secrets=False).site(site))
    elif chosen and not config:
        job = job_from_options(file, reading, with_zone(chosen, reading), site or DEFAULT_SITE)
    else:
        raise InputError("give either --target COL or --config FILE")
    print_notes(job.replay.notes)
    with progress_bar("Backtest", len(job.replay)) as advance:
        scores = run_backtest(job, out, advance)

    for target, own in scores.items():
        unit = job.site.signals[target].tick_unit.symbol
        scope = ", daylight only" if job.site.task(target).solar else ""
        console().print(f"{target}{unit and f' in {unit}'}{scope}", style="bold")
        console().print(score_table(own) if own else "No forecast fell due: the file is too short.")
    console().print(f"Results are in {out}")
