"""What a search leaves: the config fragment, and the table of trials."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..csv_file import write_csv
from ..jobs import Job
from .search import Tuned


def write_results(out: Path, job: Job, found: Sequence[Tuned]) -> str:
    """Write settings.toml and trials.csv, and return the text of the first."""
    fragment = "\n".join(_table(job, tuned) for tuned in found)
    (out / "settings.toml").write_text(fragment, encoding="utf-8")
    rows = [row for tuned in found for row in _trial_rows(tuned)]
    header = list(dict.fromkeys(key for row in rows for key in row))
    write_csv(out / "trials.csv", header, ([row.get(key) for key in header] for row in rows))
    return fragment


def _trial_rows(tuned: Tuned) -> Iterator[dict[str, Any]]:
    for number, trial in enumerate(tuned.trials):
        yield {
            "target": tuned.target,
            "trial": number,
            "state": trial.state,
            "progress": round(trial.progress, 2),
            "loss": trial.loss if trial.progress else None,
        } | dict(_flat(trial.settings, "settings."))


def _table(job: Job, tuned: Tuned) -> str:
    keys = {"model": job.site.targets[tuned.target].model, "settings": tuned.settings}
    header = f"[sites.{_key(job.name)}.targets.{_key(tuned.target)}]"
    # For numbers, lists and printable text, JSON's spelling is also TOML's.
    return "".join(
        [f"{header}\n", *(f"{key} = {json.dumps(value)}\n" for key, value in _flat(keys))]
    )


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{_key(key)}.")
        else:
            yield prefix + _key(key), value


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
