"""The cases that OpenMDAO's `SqliteRecorder` wrote, as a table.

OpenMDAO's own reader unpickles parts of the file, which would run any code in it. This one reads
only the parts that are JSON, from plain tables.
"""

import json
import re
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats, Indices
from ...errors import InputError
from ...problem.columns import Column
from ...problem.ports import Port
from ..cells import Cells
from ..files import MAX_TABLE_VALUES
from ..omissions import Diagnostic
from ..table import Table, Verdict
from ..vocabulary import RowStatus
from .declarations import OWN_KEY, Metadata
from .stale import stale_cases

#: Before this format, values were pickled.
_OLDEST_FORMAT = 4
_MOST_METADATA_BYTES = 100_000_000
#: Of the outputs that are neither variables nor responses, only small ones are carried along.
_LARGEST_OTHER, _MOST_OTHERS = 20, 200
#: An optimiser's answer meets a scaled limit only within this slack.
_SLACK = 1e-6
_CASES = {"driver_iterations": "iteration_coordinate", "problem_cases": "case_name"}
#: A case's name, why it failed or None, and its values by absolute name.
_Case = tuple[str, str | None, dict[str, Any]]


def read_cases(path: Path) -> Table:
    """A parallel run leaves a file for each process, and any one of them stands for all."""
    stem = re.sub(r"_(\d+|meta)$", "", path.name)
    parts, described = [path], path
    if stem != path.name and path.with_name(f"{stem}_meta").is_file():
        described, part = path.with_name(f"{stem}_meta"), re.compile(rf"{re.escape(stem)}_\d+")
        parts = sorted(each for each in path.parent.iterdir() if part.fullmatch(each.name))
    try:
        metadata = _metadata(described)
        return _table(path, metadata, (case for part in parts for case in _cases(part)))
    except InputError:
        raise
    except (sqlite3.Error, zlib.error, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged, or not as OpenMDAO's SqliteRecorder writes it ({error!r})."
        ) from error


@contextmanager
def _opened(path: Path) -> Iterator[tuple[sqlite3.Connection, set[str]]]:
    """With the names of its plain tables. A view or virtual table would be a program."""
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA query_only = ON; PRAGMA trusted_schema = OFF")
        query = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
        yield database, {name for (name,) in database.execute(query)}


def _metadata(path: Path) -> Metadata:
    with _opened(path) as (database, tables):
        if "metadata" not in tables:
            raise InputError(
                f"{path} is a database, but holds no OpenMDAO cases. Save the table as CSV or xlsx."
            )
        cursor = database.execute("SELECT * FROM metadata")
        stored = dict(zip((d[0] for d in cursor.description), cursor.fetchone(), strict=True))
        if stored["format_version"] < _OLDEST_FORMAT:
            raise InputError(
                f"{path} is from OpenMDAO 2.3 or older, whose cases cannot be read without "
                "running code from the file. Save them as CSV."
            )
        rows = []
        if "driver_metadata" in tables:
            rows = database.execute("SELECT model_viewer_data FROM driver_metadata").fetchall()
    viewers = [json.loads(text) for (text,) in rows if isinstance(text, str)]
    return Metadata(
        release=tuple(map(int, re.findall(r"\d+", stored.get("openmdao_version") or "")[:2])),
        promoted=_parsed(stored.get("abs2prom")),
        arrays=_parsed(stored.get("abs2meta")),
        settings=_parsed(stored.get("var_settings")),
        connections=_parsed(stored.get("conns")),
        viewer=next(iter(viewers), {}),
        own=next((each[OWN_KEY] for each in reversed(viewers) if OWN_KEY in each), {}),
    )


def _parsed(stored: bytes | str | None) -> Any:
    if isinstance(stored, bytes):
        stored = zlib.decompressobj().decompress(stored, _MOST_METADATA_BYTES)
    return json.loads(stored or "{}")


def _cases(path: Path) -> Iterator[_Case]:
    """The driver's, or, if there are none, those that `Problem.record` made."""
    with _opened(path) as (database, tables):
        for table in (table for table in _CASES if table in tables):
            fields = f"{_CASES[table]}, success, msg, inputs, outputs"
            query = f"SELECT {fields} FROM {table} ORDER BY id"
            name = None
            for name, success, message, inputs, outputs in database.execute(query):
                last_line = [*(message or "").strip().splitlines()[-1:], "no message"][0]
                values = (json.loads(outputs or "{}") or {}) | (json.loads(inputs or "{}") or {})
                yield name, None if success else last_line, values
            if name is not None:
                return


def _table(path: Path, metadata: Metadata, cases: Iterator[_Case]) -> Table:
    names: list[str] = []
    failures: dict[int, str] = {}
    recorded: list[Port] = []
    rows: list[Floats] = []
    texts: dict[int, dict[int, str]] = {}
    for row, (name, failure, case) in enumerate(cases):
        recorded = recorded or _present(metadata, case)
        rows.append(_values(recorded, case, texts, row))
        names.append(name)
        failures |= {} if failure is None else {row: failure}
        if len(rows) * (len(rows[0]) + 20) > MAX_TABLE_VALUES:
            raise InputError(
                f"{path} holds over {MAX_TABLE_VALUES:,} values, which is the limit. Record fewer "
                "variables, or save a part as CSV."
            )
    if not rows:
        raise InputError(
            f"{path} holds no cases of a driver. Record them with prob.driver.add_recorder(...)."
        )
    values, ids = np.array([_values(recorded, metadata.first_values(), {}, 0), *rows]), _ids(names)
    failed = {int(ids[row]): message for row, message in failures.items()}
    is_ours = "MOPSO" in names[0]
    slack = 0.0 if is_ours or re.search("DOE|Analysis", names[0]) else _SLACK
    columns = _columns(recorded, values[1:], texts)
    table = Table(
        str(path),
        (Column("id (row)" if "id" in columns else "id", None), *(c for c, _ in columns.values())),
        Cells.of([ids, *(cells for _, cells in columns.values())], len(ids)),
        ids,
        objectives=metadata.senses(recorded),
        constraints=tuple(metadata.limits(recorded, slack)),
        quantities=frozenset(columns),
        is_recording=True,
        verdicts=(Verdict(RowStatus.FAILED, "recorded as failed", failed),),
    )
    return table if is_ours or failures else _with_stale_cases(table, recorded, values)


def _columns(
    recorded: list[Port], values: Floats, texts: dict[int, dict[int, str]]
) -> dict[str, tuple[Column, Any]]:
    columns: dict[str, tuple[Column, Any]] = {}
    named = (Column(name, each.units) for each in recorded for name in each.names)
    for index, (column, cells) in enumerate(zip(named, values.T, strict=True)):
        if index in texts:
            cells = cells.astype(object)
            cells[list(texts[index])] = list(texts[index].values())
        columns.setdefault(column.name, (column, cells))
    return columns


def _present(metadata: Metadata, values: dict[str, Any]) -> list[Port]:
    """What was declared is kept even if it was not recorded, so that its absence is noticed."""
    declared = metadata.declared()
    taken = {each.source for each in declared}
    taken |= {target for target, source in metadata.connections.items() if source in values}
    others = [
        source
        for source, value in values.items()
        if source not in taken and np.size(np.array(value, dtype=object)) <= _LARGEST_OTHER
    ]
    return declared + [metadata.other(source) for source in others[:_MOST_OTHERS]]


def _values(
    recorded: list[Port], case: dict[str, Any], texts: dict[int, dict[int, str]], row: int
) -> Floats:
    """One case's numbers. The text of a discrete variable goes to `texts`, by column and row."""
    values = np.full(sum(len(each.entries) for each in recorded), np.nan)
    start = 0
    for each in recorded:
        held, stop = case.get(each.source), start + len(each.entries)
        if isinstance(held, list | int | float) and (array := np.ravel(held)).dtype.kind in "iufb":
            values[start:stop] = (array[each.entries] + each.offset) * each.factor
        elif held is not None:
            cells = np.ravel(held)[each.entries] if stop - start > 1 else [held]
            for column, cell in enumerate(cells, start):
                texts.setdefault(column, {})[row] = str(cell)
        start = stop
    return values


def _ids(names: list[str]) -> Indices:
    """The driver's own count, as in ``rank0:DOEDriver_List|7``, if it never starts again."""
    counts = [int(found[1]) for name in names if (found := re.search(r"\|(\d+)$", name))]
    return np.array(counts) if len(set(counts)) == len(names) else np.arange(len(names))


def _with_stale_cases(table: Table, recorded: list[Port], values: Floats) -> Table:
    """Row 0 of `values` is the state before the first case."""
    roles = np.repeat([each.role for each in recorded], [len(each.entries) for each in recorded])
    is_input = roles == "variable"
    is_response = np.isin(roles, ("objective", "constraint"))
    if not is_input.any():  # An AnalysisDriver declares none.
        sources = [each.source for each in recorded for _ in each.entries]
        is_input = np.char.startswith(sources, "_auto_ivc.")
    x, y = values[:, is_input], values[:, is_response if is_response.any() else ~is_input]
    # A response that is a variable moves with it, even in a case that failed.
    y = y[:, [not (x == column[:, None])[1:].all(axis=0).any() for column in y.T]]
    if not x.size or not y.size:
        return table
    failed, suspect = (table.row_numbers[rows].tolist() for rows in stale_cases(x, y))
    said = "with outputs left from the case before, as OpenMDAO records a failed run"
    question = Diagnostic(
        f"In {len(suspect):,} case(s), one response is exactly that of the case before. That "
        "may be chance, or how OpenMDAO recorded a failed run.",
        "They were kept.",
        f"{table.columns[0].name}!={'|'.join(map(str, suspect[:30]))}",
    )
    verdict = Verdict(RowStatus.FAILED, said, dict.fromkeys(failed, ""))
    return replace(table, verdicts=(verdict,), diagnostics=(question,) if suspect else ())
