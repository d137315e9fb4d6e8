"""Anything that holds a table, as a `Table`: a file of any format, a DataFrame or a matrix."""

import json
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem.columns import Column
from .cells import Cells
from .files import as_path, check_size
from .grid.delimited import open_delimited
from .grid.layout import table_of_grid
from .grid.workbook import open_workbook
from .labels import name_key, numbered_columns, split_label
from .recorder.cases import read_cases
from .summaries import without_summaries
from .table import Table

_ZIP, _SQLITE = b"PK\x03\x04", b"SQLite format"
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"MATLAB 5.0 MAT": "a MATLAB data file",
    b"MATLAB 7.3 MAT": "a MATLAB data file",
    b"\x93NUMPY": "a NumPy file",
    b"\x1f\x8b": "a compressed file",
    b"%PDF-": "a PDF",
}
#: Parsed JSON takes up to twenty times the room of its text.
_JSON_SHARE = 0.2


def as_table(source: Any, role: str, quantities: Sequence[Column] = ()) -> Table:
    """The designs in a table file, a DataFrame or a matrix.

    `role` is the argument's name, for messages. `quantities` are the problem's columns, if known.
    """
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(source, pandas.Series):
        source = source.to_frame().T
    if isinstance(source, str | os.PathLike):
        table = read_table(as_path(source), quantities)
    elif pandas is not None and isinstance(source, pandas.DataFrame):
        table = _of_frame(source, role)
    else:
        return _of_matrix(source, role)
    return without_summaries(replace(table, wanted=tuple(quantities)))


def read_table(path: Path, expected: Sequence[Column] = ()) -> Table:
    """Read a file by what it holds: exports often carry the wrong suffix."""
    try:
        if not path.is_file():
            raise InputError(f"There is no table file {path}. Check the path.")
        with path.open("rb") as file:
            start = file.read(16)
        if start.startswith(_SQLITE):
            return read_cases(path)
        check_size(path, path.stat().st_size)
        for signature, kind in _UNREADABLE.items():
            if start.startswith(signature):
                raise InputError(f"{path} is {kind}. Save the table as CSV or xlsx.")
        if path.suffix.lower() == ".json" and not start.startswith(_ZIP):
            return _read_json(path)
        names = frozenset(name_key(column.name) for column in expected)
        with (open_workbook if start.startswith(_ZIP) else open_delimited)(path) as grid:
            return table_of_grid(replace(grid, expected=names))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except MemoryError:
        raise InputError(
            f"{path} does not fit in memory. Keep only the rows and columns that you need."
        ) from None


def _read_json(path: Path) -> Table:
    check_size(path, path.stat().st_size, " of JSON", _JSON_SHARE)
    try:
        document = json.loads(path.read_bytes())
        if isinstance(document, dict) and {*map(type, document.values())} == {dict}:
            ids = dict.fromkeys(id_ for column in document.values() for id_ in column)  # As pandas
            document = [{name: column.get(i) for name, column in document.items()} for i in ids]
        if isinstance(document, list):  # One object for each design
            keys = list(dict.fromkeys(key for design in document for key in design))
            document = {"columns": keys, "data": [list(map(d.get, keys)) for d in document]}
        names, rows = document["columns"], document["data"]
        units, senses = document.get("units", {}), document.get("objectives", {})
        cells = np.array(rows, dtype=object).reshape(len(rows), len(names))
        return Table(
            str(path),
            tuple(Column(str(name), units.get(name)) for name in names),
            Cells.of(list(cells.T), len(rows)),
            np.arange(1, len(rows) + 1),
            objectives={name: sense == "maximize" for name, sense in senses.items()},
        )
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from error
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f'{path} is not a table: a list of objects, or an object with a list of "columns" '
            'and "data", a list of rows of that length.'
        ) from error


def _of_frame(frame: Any, role: str) -> Table:
    if list(frame.columns) == list(range(frame.shape[1])):
        return _of_matrix(frame.to_numpy(), role)
    units, senses = frame.attrs.get("units", {}), frame.attrs.get("objectives", {})
    numbers = frame.index.to_numpy()
    return Table(
        role,
        tuple(Column(n, units[n]) if n in units else split_label(str(n).strip()) for n in frame),
        Cells.of([_cells_of(series) for series in columns_of(frame)], len(frame)),
        numbers if numbers.dtype.kind in "iu" else numbers.astype(object),
        objectives={name: sense == "maximize" for name, sense in senses.items()},
        quantities=frozenset(str(frame.attrs.get("quantities", "")).splitlines()),
        in_memory=True,
    )


def columns_of(frame: Any) -> list[Any]:
    """Without the attrs, which pandas would copy deeply for each one."""
    bare = frame.copy(deep=False)
    bare.attrs = {}
    return [series for _, series in bare.items()]


def _cells_of(series: Any) -> Any:
    if series.dtype.kind in "iufb" and not series.hasnans:
        return series.to_numpy()
    return series.astype(object).where(series.notna(), None).to_numpy()


def _of_matrix(source: Any, role: str) -> Table:
    cells = source if isinstance(source, np.ndarray) else np.array(source, dtype=object)
    ragged = cells.ndim == 1 and any(np.ndim(cell) for cell in cells)
    if cells.ndim not in (1, 2) or ragged or not cells.shape[-1]:
        raise InputError(
            f"{role} must be a Result, a DataFrame, a table file, or a matrix with one design to "
            f"a row and rows of equal length, not {source!r:.60}."
        )
    cells = np.atleast_2d(np.asarray(cells))
    columns, numbers = numbered_columns(cells.shape[1]), np.arange(1, len(cells) + 1)
    stored = Cells.of(list(cells.T), len(cells))
    return Table(role, columns, stored, numbers, has_header=False, in_memory=True)
