"""Which package may import which, and what an edge install must not load."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imported_by(package):
    for path in (ROOT / package).rglob("*.py"):
        parent = ".".join(["tickcast", *path.parent.relative_to(ROOT).parts])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), parent)
                yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("package", "allowed"),
    [
        ("models", {"models"}),
        ("adapters", {"adapters"}),
        ("streamer", {"models", "adapters", "streamer"}),
    ],
)
def test_the_import_rule(package, allowed):
    ours = {name.split(".")[1] for name in imported_by(package) if name.startswith("tickcast.")}
    assert ours == allowed


@pytest.mark.parametrize("package", ["models", "streamer/core", "streamer/alerts"])
def test_the_core_has_no_clock_file_or_socket(package):
    libraries = {name.split(".")[0] for name in imported_by(package)}
    assert not libraries & {"asyncio", "pathlib", "socket", "sqlite3", "time"}


def test_a_torch_free_daemon_loads_no_heavy_extra():
    program = """
import sys
import tickcast.streamer.cli, tickcast.streamer.daemon.daemon
from tickcast.streamer import Stream, parse_config
Stream(parse_config('[sites.a]\\nsignals.x = {}\\ntargets.x.model = "lite"'))
print(*sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert not {"torch", "dask", "optuna", "plotly", "apprise"} & set(done.stdout.split())
