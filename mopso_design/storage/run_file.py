"""The format of a stored run, and reading it. docs/long-runs.md describes it for other tools."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np

from ..arrays import Floats
from ..data.estimates import DETAILS, NONE
from ..data.log import RunLog
from ..errors import StorageError
from ..problem.schema import Schema
from .changes import APPLICATION_ID, FORMAT, Changes, read_overflow

FILE_NAME = "run.sqlite"
#: The command line keeps the reference front beside the search, in a file of this name.
REFERENCE_NAME = "reference.sqlite"
DOUBLES = np.dtype("<f8")
_REQUIRED = {"seed", "settings", "versions", "baseline", "status", "front", "closing_runs"}
#: By format, every design in order of id: today's columns of `evaluations`, and whether it is done.
_DESIGNS = {
    1: "SELECT *, NULL, NULL, NULL, 0, NULL, NULL, 1 FROM evaluations ORDER BY id",
    2: "SELECT *, 1 FROM evaluations UNION ALL SELECT id, x, y, NULL, crc, batch, NULL, move, 0, "
    "NULL, NULL, 0 FROM pending ORDER BY id",
}


@dataclass(frozen=True, eq=False)
class StoredRun:
    schema: Schema
    meta: dict[str, Any]
    history: RunLog
    #: By evaluation id, `packed`; None where the model had no derivatives to give.
    jacobians: dict[int, Floats | None]


def packed(jacobian: Floats) -> Floats:
    """Its entries row by row or, if that is shorter, the place and value of each but zeros."""
    entries = jacobian.ravel()
    places = np.union1d([0], np.flatnonzero(entries))
    if 2 * len(places) >= len(entries):
        return entries
    return np.column_stack([places, entries[places]]).ravel()


def unpacked(values: Floats, schema: Schema) -> Floats:
    jacobian = np.zeros((schema.of_model.n_judged, len(schema.variables)))
    if len(values) == jacobian.size:
        return values.reshape(jacobian.shape)
    jacobian.flat[values[::2].astype(int)] = values[1::2]
    return jacobian


def connect(path: Path, timeout: float = 60) -> sqlite3.Connection:
    """Open for writing if allowed: after a kill, even a reader must roll back the last write.

    It takes the plain path, as SQLite reads no URI that names a Windows share.
    """
    return sqlite3.connect(path, timeout=timeout, isolation_level=None, check_same_thread=False)


def read_run(location: str | os.PathLike[str]) -> StoredRun | None:
    """What a run's directory or file holds, or None if no run was begun there."""
    path = Path(location) / FILE_NAME if Path(location).is_dir() else Path(location)
    if not path.is_file():
        return None
    with _reading(path), ExitStack() as connections:
        database = connections.enter_context(closing(connect(path)))
        database.execute("BEGIN")  # One consistent view, also while the run goes on.
        application, version, pages = (
            database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "page_count")
        )
        if pages == 0:
            return None
        if application != APPLICATION_ID:
            raise StorageError(f"{path} is not a run stored by mopso-design.")
        if version > FORMAT:
            raise StorageError(
                f"{path} has format {version}, and this release reads up to format {FORMAT}. "
                "Upgrade mopso-design."
            )
        if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise ValueError(verdict)
        if overflow := read_overflow(path):
            database, version = connections.enter_context(_with(overflow, database)), FORMAT
        meta = {key: json.loads(text) for key, text in database.execute("SELECT * FROM meta")}
        schema = Schema.from_json(meta["problem"])
        history = _history(database.execute(_DESIGNS[version]).fetchall(), schema)
        history.extra_runs = meta.get("extra_runs", 0)
        if missing := _REQUIRED - meta.keys():
            raise ValueError(f"it lacks {sorted(missing)}")
        if not np.isin(meta["front"] or [], history.done_ids()).all():
            raise ValueError("evaluations are missing")
        return StoredRun(schema, meta, history, _jacobians(database))


def _with(changes: Changes, database: sqlite3.Connection) -> closing[sqlite3.Connection]:
    copy = sqlite3.connect(":memory:", isolation_level=None)
    database.backup(copy)
    changes.commit(copy)
    return closing(copy)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, ValueError, KeyError, TypeError) as error:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_BUSY", "SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_IOERR")):
            raise StorageError(f"Cannot read {path}: {error}.") from error
        raise StorageError(
            f"{path} is damaged ({error}). Restore a copy, or choose another run_dir."
        ) from error


def _history(rows: list[tuple[Any, ...]], schema: Schema) -> RunLog:
    history = RunLog(len(schema.variables), len(schema.responses))
    if not rows:
        return history
    ids, xs, ys, errors, crcs, batches, seconds, moves, known, folders, asked, done = zip(
        *rows, strict=True
    )
    for id_, x, y, crc in zip(ids, xs, ys, crcs, strict=True):
        if crc32(y, crc32(x)) != crc:
            raise ValueError(f"evaluation {id_} does not match its checksum")
    details = np.empty(len(ids), dtype=DETAILS)
    details["seconds"], details["known"] = np.array(seconds, dtype=float), known
    for name, values in (("batch", batches), ("move", moves)):
        details[name] = [NONE if value is None else value for value in values]

    def matrix(blobs: list[bytes], width: int) -> Floats:
        return np.frombuffer(b"".join(blobs), DOUBLES).reshape(len(blobs), width)

    def by_id(values: tuple[Any, ...]) -> dict[int, Any]:
        return {id_: value for id_, value in zip(ids, values, strict=True) if value is not None}

    given_out = [first or x for first, x in zip(asked, xs, strict=True)]
    history.insert(np.array(ids), matrix(given_out, len(schema.variables)), details)
    history.y[np.array(ids)] = matrix(list(ys), len(schema.responses))
    finished = np.array(ids)[np.array(done, dtype=bool)]
    history.record(finished, history.y[finished], by_id(errors))
    history.folders = by_id(folders)
    for id_, first, x in zip(ids, asked, xs, strict=True):
        if first is not None:
            history.replace_design(id_, np.frombuffer(x, DOUBLES))
    return history


def _jacobians(database: sqlite3.Connection) -> dict[int, Floats | None]:
    jacobians: dict[int, Floats | None] = {}
    for id_, matrix, crc in database.execute("SELECT * FROM jacobians"):
        if crc32(matrix) != crc:
            raise ValueError(f"jacobian {id_} does not match its checksum")
        values = np.frombuffer(matrix, DOUBLES)
        jacobians[id_] = values if len(values) else None
    return jacobians
