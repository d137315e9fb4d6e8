"""The rows of an Excel workbook."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from ...errors import InputError
from ..cells import cleaned
from ..files import check_size, import_openpyxl
from ..numerals import is_number
from .rows import Grid

_ROWS_SAMPLED = 200


@contextmanager
def open_workbook(path: Path) -> Iterator[Grid]:
    """The rows of the one visible sheet that holds a table. A formula gives its saved value."""
    with _reporting_damage(path), ZipFile(path) as archive:
        check_size(path, sum(part.file_size for part in archive.infolist()), " when unpacked")
    openpyxl = import_openpyxl()
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which are not read.
        with _reporting_damage(path):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        with closing(book):
            sheet = _sheet_with_table(book, path)
            yield Grid(str(path), iter(()) if sheet is None else _rows(sheet, path))


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged file fails in whatever way its XML provokes.
        raise InputError(
            f"{path} is damaged or not an Excel workbook ({error}). Save it again as xlsx or CSV."
        ) from error


def _sheet_with_table(book: Any, path: Path) -> Any:
    starts = {
        sheet: list(islice(filter(None, _rows(sheet, path)), _ROWS_SAMPLED))
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    }
    tables = [sheet for sheet, rows in starts.items() if _holds_table(rows)]
    if len(tables) > 1:
        raise InputError(
            f"{path} has tables on several sheets: {', '.join(s.title for s in tables)}. Hide the "
            "others, or save the one you mean as CSV."
        )
    return max(tables or starts, key=lambda sheet: len(starts[sheet]), default=None)


def _rows(sheet: Any, path: Path) -> Iterator[list[Any]]:
    # A stated size may be wrong, and one stray cell would make every row that long.
    sheet.reset_dimensions()
    with _reporting_damage(path):
        for values in sheet.iter_rows(values_only=True):
            yield [_cell(value) for value in values[: _extent(values)]]


def _extent(values: Any) -> int:
    """A border or a colour can stretch a row by thousands of empty cells."""
    remaining = len(values) - values.count(None)
    for index, value in enumerate(values):
        if not remaining:
            return index
        remaining -= value is not None
    return len(values)


def _cell(value: Any) -> Any:
    if isinstance(value, date | time | timedelta):
        return str(value)
    return cleaned(value)


def _holds_table(rows: list[list[Any]]) -> bool:
    return len(rows) > 1 and any(sum(map(is_number, row)) > 1 for row in rows)
