"""The SQLite file: opening, migrating, locking and copying it."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import resources
from pathlib import Path

from ...adapters.errors import InputError

FILE_NAME = "tickcast.db"
_BUSY_TIMEOUT_S = 30
_WAL_LIMIT_BYTES = 16 << 20


def migrations() -> list[str]:
    """Script number n takes a store from schema version n - 1 to n."""
    scripts = sorted(resources.files(__package__).joinpath("schema").iterdir(), key=str)
    return [script.read_text(encoding="utf-8") for script in scripts]


def connect(state_dir: Path, create: bool) -> sqlite3.Connection:
    """Open the store at the current schema version."""
    path = state_dir / FILE_NAME
    if create:
        _make_private(state_dir)
        path.touch(mode=0o600)
    elif not path.exists():
        raise InputError(f"there is no store in {state_dir} yet; run the daemon or import a file")
    try:
        db = sqlite3.connect(
            path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
        )
        try:
            _prepare(db, path)
        except BaseException:
            db.close()
            raise
    except sqlite3.OperationalError as error:
        raise InputError(
            f"cannot open {path}: {error}; check the disk's space and rights"
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{path} is damaged ({error}); move it away and restore a backup"
        ) from None
    return db


def _prepare(db: sqlite3.Connection, path: Path) -> None:
    scripts = migrations()
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if version > len(scripts):
        raise InputError(
            f"{path} has schema version {version}, and this tickcast knows up to {len(scripts)}; "
            "upgrade tickcast"
        )
    db.execute("PRAGMA journal_mode = WAL")
    # FULL, because a reading is acknowledged on the strength of its commit.
    db.execute("PRAGMA synchronous = FULL")
    db.execute(f"PRAGMA journal_size_limit = {_WAL_LIMIT_BYTES}")
    for number, script in enumerate(scripts[version:], version + 1):
        db.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT;")
    db.execute("SELECT * FROM identity, sites LIMIT 1").fetchall()  # Shows gross damage at once.


def _make_private(state_dir: Path) -> None:
    try:
        state_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Checkpoints are pickles, so whoever can write here can run code as this user.
        if state_dir.stat().st_mode & 0o077:
            state_dir.chmod(0o700)
    except OSError as error:
        raise InputError(
            f"cannot make {state_dir} a private folder: {error.strerror}; "
            "set service.state_dir to a folder that this user owns"
        ) from None


@contextmanager
def sole_use(state_dir: Path) -> Iterator[None]:
    """Keep other daemons and imports out. The kernel lets go when the process dies."""
    _make_private(state_dir)
    with (state_dir / "lock").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise InputError(
                f"another tickcast is already using {state_dir}; "
                "stop it first, or choose another service.state_dir"
            ) from None
        yield


def back_up(db: sqlite3.Connection, destination: Path) -> None:
    """Write a consistent copy, also while the daemon writes. It appears whole or not at all."""
    if destination.exists():
        raise InputError(f"{destination} exists already; name a new file")
    partial = destination.with_name(f"{destination.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        partial.touch(mode=0o600)
        with closing(sqlite3.connect(partial)) as copy:
            db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
        with partial.open("rb") as file:
            os.fsync(file.fileno())
        partial.replace(destination)
    except sqlite3.Error as error:
        raise InputError(f"cannot write {destination}: {error}") from None
    finally:
        partial.unlink(missing_ok=True)
