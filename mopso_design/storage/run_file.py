"""Finding and reading a stored run. Reading never changes it, and works while the run goes on."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..data.log import RunLog
from ..errors import StorageError
from ..problem.schema import Schema
from .format import APPLICATION_ID, FORMAT, commit, format_of
from .overflow import read_overflow
from .rows import read_log

FILE_NAME = "run.sqlite"
#: The command line keeps the reference front beside the search, in a file of this name.
REFERENCE_NAME = "reference.sqlite"
_REQUIRED = {"problem", "seed", "settings", "versions", "baseline", "status", "front"}


class StoredRun(NamedTuple):
    schema: Schema
    log: RunLog
    meta: dict[str, Any]


def run_path(location: str | os.PathLike[str]) -> Path:
    """The file of a run, given that file or its directory."""
    path = Path(location).expanduser().absolute()
    return path if path.is_file() or path.name == REFERENCE_NAME else path / FILE_NAME


def connect(path: Path, timeout: float = 60) -> sqlite3.Connection:
    """Open for writing if allowed: after a kill, even a reader must roll back the last write.

    It takes the plain path, because SQLite reads no URI that names a Windows share.
    """
    return sqlite3.connect(path, timeout=timeout, isolation_level=None, check_same_thread=False)


def read_meta(location: str | os.PathLike[str]) -> dict[str, Any]:
    """A stored run's settings and status. It is empty if no run was begun there."""
    with reading(run_path(location)) as database:
        return {} if database is None else meta_of(database)


def read_run(location: str | os.PathLike[str]) -> StoredRun | None:
    """All that a run's directory or file holds, or None if no run was begun there."""
    with reading(run_path(location), check=True) as database:
        if database is None:
            return None
        meta = meta_of(database)
        schema = Schema.from_json(meta["problem"])
        log = read_log(database, schema)
        front = np.array(meta["front"] or [], dtype=int)
        if not np.isin(front, log.done_ids()).all():
            if not np.isin(front, [*log.done_ids(), *log.pending_ids()]).all():
                raise ValueError("runs are missing")
            # With format 2, Ctrl-C during `tell` could store a front without its results.
            meta |= {"front": None, "status": "waiting"}
        return StoredRun(schema, log, meta)


@contextmanager
def reading(path: Path, check: bool = False) -> Iterator[sqlite3.Connection | None]:
    """One consistent view of a run, in today's format, or None if no run was begun there."""
    try:
        with ExitStack() as connections:
            yield _view(path, check, connections) if path.is_file() else None
    except (sqlite3.Error, ValueError, KeyError, TypeError) as error:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_BUSY", "SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_IOERR")):
            raise StorageError(f"Cannot read {path}: {error}.") from error
        raise StorageError(
            f"{path} is damaged ({error}). Restore a copy, or choose another run_dir."
        ) from error


def _view(path: Path, check: bool, connections: ExitStack) -> sqlite3.Connection | None:
    database = connections.enter_context(closing(connect(path)))
    database.execute("BEGIN")
    if database.execute("PRAGMA page_count").fetchone()[0] == 0:
        return None
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise StorageError(
            f"{path} is not a run stored by mopso-design. Check the path, or choose another "
            "directory."
        )
    if (version := format_of(database)) > FORMAT:
        raise StorageError(
            f"{path} has format {version}, and this release reads up to format {FORMAT}. "
            "Upgrade mopso-design."
        )
    if check and (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise ValueError(verdict)
    overflow = read_overflow(path)
    if version == FORMAT and not any(overflow):
        return database
    copy = connections.enter_context(closing(sqlite3.connect(":memory:", isolation_level=None)))
    database.backup(copy)
    commit(copy, *overflow)
    return copy


def meta_of(database: sqlite3.Connection) -> dict[str, Any]:
    meta = {key: json.loads(text) for key, text in database.execute("SELECT key, value FROM meta")}
    if missing := _REQUIRED - meta.keys():
        raise ValueError(f"it lacks {sorted(missing)}")
    # Formats 1 and 2 kept a search's options only among its settings.
    is_search = meta.setdefault("kind", "search") == "search"
    return {"search_start": 0, "options": meta["settings"] if is_search else {}} | meta
