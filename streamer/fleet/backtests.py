"""Backtests of many files. A worker gets a file's bytes and sends its tables back."""

import io
import shutil
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from ...adapters.errors import InputError
from ...adapters.files import FileOptions
from ..config import Config, Site
from ..offline.backtest import TABLES, Run, run_backtest
from ..offline.csv_file import write_csv
from ..offline.jobs import TargetOptions, read_job
from ..offline.results import SCORE_COLUMNS, model_folders, score_rows, write_results
from ..web.locations import plotly_file
from .spread import Cluster

_PLOTLY = "plotly.min.js"
_TABLE_FILES = [f"{table}.csv" for table in TABLES]


@dataclass(frozen=True)
class SiteFile:
    name: str
    path: Path
    source: Site | TargetOptions
    reading: FileOptions


def site_files(
    paths: Sequence[Path], source: Config | TargetOptions, reading: FileOptions
) -> list[SiteFile]:
    """A file's stem names its site. The largest come first, so that none is left to run alone."""
    names = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} files are named {name!r}; give each site one file")
        if name in ("", ".", "..", _PLOTLY, "scores.csv"):
            raise InputError(f"{name!r} cannot name a site's folder; rename that file")
    files = [
        SiteFile(
            name, path, source.site(name)[1] if isinstance(source, Config) else source, reading
        )
        for name, path in zip(names, paths, strict=True)
    ]
    return sorted(files, key=lambda file: -file.path.stat().st_size)


def backtest_fleet(
    cluster: Cluster,
    files: Sequence[SiteFile],
    models: Sequence[str],
    out: Path,
    on_site: Callable[[str, Sequence[Run] | InputError], None],
) -> None:
    """Write a folder for each site, and all their scores. A bad file stops only its own site."""
    out.mkdir(parents=True, exist_ok=True)
    # A copy in each report would take 5 GB for 1,000 sites.
    shutil.copyfile(plotly_file(), out / _PLOTLY)
    rows = {}
    for name, runs in _run_sites(cluster, files, models, out):
        if not isinstance(runs, InputError):
            write_results(out / name, runs, f"../{_PLOTLY}")
            rows[name] = list(score_rows(runs))
        on_site(name, runs)
    write_csv(out / "scores.csv", SCORE_COLUMNS, (r for name in sorted(rows) for r in rows[name]))


def _run_sites(
    cluster: Cluster, files: Sequence[SiteFile], models: Sequence[str], out: Path
) -> Iterator[tuple[str, list[Run] | InputError]]:
    """Each site's runs in the order of `models`, as soon as all their tables are written."""
    plan = [(file, *each) for file in files for each in model_folders(out / file.name, models)]
    calls = (partial(_backtest, file, file.path.read_bytes(), model) for file, model, _ in plan)
    unfinished: dict[str, dict[int, Run | InputError]] = defaultdict(dict)
    for index, (run, tables) in cluster.spread(calls):
        file, _, folder = plan[index]
        if tables:
            ZipFile(io.BytesIO(tables)).extractall(folder, _TABLE_FILES)
        unfinished[file.name][index] = run
        if len(unfinished[file.name]) == len(plan) // len(files):
            answers = [answer for _, answer in sorted(unfinished.pop(file.name).items())]
            errors = [each for each in answers if isinstance(each, InputError)]
            runs = [each for each in answers if isinstance(each, Run)]
            yield file.name, errors[0] if errors else runs


def _backtest(file: SiteFile, content: bytes, model: str | None) -> tuple[Run | InputError, bytes]:
    """On a worker: the run and its tables as a zip archive, or what is wrong with the file."""
    with tempfile.TemporaryDirectory(prefix="tickcast-") as scratch:
        copy, out = Path(scratch, f"in-{file.path.name}"), Path(scratch)
        copy.write_bytes(content)
        try:
            job = read_job(copy, file.reading, file.name, file.source)
        except InputError as error:
            return InputError(str(error).replace(str(copy), str(file.path))), b""
        run, tables = run_backtest(job.with_model(model), out), io.BytesIO()
        with ZipFile(tables, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            for name in _TABLE_FILES:
                archive.write(out / name, name)
    return run, tables.getvalue()
