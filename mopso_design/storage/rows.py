"""A log as rows of the stored tables, and back."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from typing import Any
from zlib import crc32

import numpy as np

from ..arrays import Floats
from ..data.estimates import DETAILS, NONE, Runs, Source, State
from ..data.log import Entry, RunLog
from ..problem.schema import Schema
from .format import Change

JOURNAL_COLUMNS = ", ".join(Entry._fields)
_DOUBLES = np.dtype("<f8")
_STATES, _SOURCES = ([member.name.lower() for member in enum] for enum in (State, Source))


def run_changes(log: RunLog, ids: Iterable[int]) -> Iterator[Change]:
    """These runs as they are now. An id that the log no longer has is deleted."""
    for id_ in ids:
        if id_ >= log.size:
            yield "runs", id_, None
            continue
        x, y = _blob(log.x[id_]), _blob(log.y[id_])
        state, source, batch, move, seconds = log.details.item(id_)
        row = {
            "id": id_,
            "state": _STATES[state],
            "source": _SOURCES[source],
            "x": x,
            "y": y,
            "crc": crc32(y, crc32(x)),
            "batch": None if batch == NONE else batch,
            "move": None if move == NONE else move,
            "failure": log.failures.get(id_),
            "seconds": seconds,
            "folder": log.folders.get(id_),
            "asked": _blob(log.asked[id_]) if id_ in log.asked else None,
            "note": log.notes.get(id_),
            "texts": json.dumps(log.texts[id_]) if id_ in log.texts else None,
            "conditions": json.dumps(log.conditions[id_]) if id_ in log.conditions else None,
            "cost": log.costs.get(id_),
        }
        yield "runs", id_, row
        if id_ in log.jacobians:
            matrix = b"" if (values := log.jacobians[id_]) is None else _blob(values)
            yield "jacobians", id_, {"id": id_, "matrix": matrix, "crc": crc32(matrix)}


def journal_changes(log: RunLog, n_stored: int) -> Iterator[Change]:
    """What turns a stored journal of `n_stored` entries into the log's."""
    for number, entry in enumerate(log.journal[n_stored:], n_stored + 1):
        before = entry.before and json.dumps(entry.before)
        yield "journal", number, entry._asdict() | {"number": number, "before": before}
    for number in range(len(log.journal) + 1, n_stored + 1):
        yield "journal", number, None


def meta_changes(meta: dict[str, Any], stored: dict[str, Any]) -> Iterator[Change]:
    for key in meta | stored:
        if key not in meta:
            yield "meta", key, None
        elif key not in stored or meta[key] is not stored[key]:
            yield "meta", key, {"key": key, "value": json.dumps(meta[key])}


def read_log(database: sqlite3.Connection, schema: Schema) -> RunLog:
    """Raises a ValueError if a row is damaged."""
    cursor = database.execute("SELECT * FROM runs ORDER BY id")
    entries = database.execute(f"SELECT {JOURNAL_COLUMNS} FROM journal ORDER BY number")
    log = log_of(schema, [column[0] for column in cursor.description], cursor, entries)
    for id_, blob, crc in database.execute("SELECT id, matrix, crc FROM jacobians"):
        if crc32(blob) != crc:
            raise ValueError(f"jacobian {id_} does not match its checksum")
        log.jacobians[id_] = _values(blob) if blob else None
    return log


def log_of(schema: Schema, names: list[str], rows: Iterable[Any], entries: Iterable[Any]) -> RunLog:
    """The log with these rows of ``runs``, whose columns are `names`, and of the journal."""
    columns = dict.fromkeys(names, ()) | dict(zip(names, zip(*rows, strict=True), strict=False))
    ids: tuple[int, ...] = columns["id"]
    for id_, x, y, crc in zip(ids, columns["x"], columns["y"], columns["crc"], strict=True):
        if crc32(y, crc32(x)) != crc:
            raise ValueError(f"run {id_} does not match its checksum")
    details = np.empty(len(ids), dtype=DETAILS)
    details["state"] = list(map(_STATES.index, columns["state"]))
    details["source"] = list(map(_SOURCES.index, columns["source"]))
    details["seconds"] = np.array(columns["seconds"], dtype=float)
    for name in ("batch", "move"):
        details[name] = [NONE if value is None else value for value in columns[name]]

    def matrix(name: str, width: int) -> Floats:
        return np.frombuffer(b"".join(columns[name]), _DOUBLES).reshape(len(ids), width)

    def by_id(name: str, parse: Any = str) -> dict[int, Any]:
        pairs = zip(ids, columns[name], strict=True)
        return {id_: parse(value) for id_, value in pairs if value is not None}

    x, y = matrix("x", len(schema.variables)), matrix("y", len(schema.responses))
    texts = by_id("folder"), by_id("texts", json.loads), by_id("note")
    journal = [Entry(why, id_, cost, old and json.loads(old)) for why, id_, cost, old in entries]
    runs = Runs(np.array(ids, int), x, y, by_id("failure"), details, *texts)
    log = RunLog.of(runs, journal, by_id("cost", float))
    log.asked, log.conditions = by_id("asked", _values), by_id("conditions", json.loads)
    return log


def packed(jacobian: Floats) -> Floats:
    """Its entries row by row or, if that is shorter, the index and value of each but zeros."""
    entries = jacobian.ravel()
    indices = np.union1d([0], np.flatnonzero(entries))
    if 2 * len(indices) >= len(entries):
        return entries
    return np.column_stack([indices, entries[indices]]).ravel()


def unpacked(values: Floats, schema: Schema) -> Floats:
    jacobian = np.zeros((schema.of_model.n_judged, len(schema.variables)))
    if len(values) == jacobian.size:
        return values.reshape(jacobian.shape)
    jacobian.flat[values[::2].astype(int)] = values[1::2]
    return jacobian


def _blob(values: Floats) -> bytes:
    return values.astype(_DOUBLES, copy=False).tobytes()


def _values(blob: bytes) -> Floats:
    return np.frombuffer(blob, _DOUBLES)
