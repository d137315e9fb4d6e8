"""The one reader of table files: CSV and its relatives, workbooks, JSON and OpenMDAO's cases."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..problem.columns import Column
from .cells import Cells
from .files import check_size
from .grid.delimited import open_delimited
from .grid.layout import table_of_grid
from .grid.workbook import open_workbook
from .labels import name_key
from .recorder.cases import read_cases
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
        with (open_workbook if start.startswith(_ZIP) else open_delimited)(path) as grid:
            return table_of_grid(
                replace(grid, expected=frozenset(name_key(c.name) for c in expected))
            )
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
