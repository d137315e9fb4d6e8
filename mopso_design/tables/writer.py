"""Writing a table of designs in the format that a file's suffix names."""

from __future__ import annotations

import csv
import io
import json
import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..data.result import Result
from ..errors import InputError
from ..problem.columns import Column
from .files import as_path, import_openpyxl, save
from .screening import Screening
from .sources import as_table, columns_of
from .text import as_latex, as_markdown, guard_formula

if TYPE_CHECKING:
    import pandas as pd

_SHEET_ROWS, _SHEET_COLUMNS = 2**20, 2**14
_NOT_IN_XML = re.compile("[\0-\b\v\f\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_table(result: Result | pd.DataFrame, path: str | os.PathLike[str]) -> Path:
    """Write a table to a file, and return the file's path.

    Parameters
    ----------
    result : Result or pandas.DataFrame
        A result, whose Pareto table is written, or any table, such as a result's history.
    path : path
        Its suffix chooses the format. ``.csv``, ``.tsv``, ``.json`` and ``.xlsx`` keep every digit,
        and can be read back. ``.md`` and ``.tex`` are for people, and keep six digits.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), max_evaluations=30, seed=1)
    >>> path = md.write_table(result, "pareto.csv")
    >>> path = md.write_table(result.history, "history.json")
    """
    target = as_path(path)
    render = _RENDERERS.get(target.suffix.lower())
    if render is None:
        raise InputError(
            f"Cannot tell the format of {target.name!r}. End the name in one of: "
            f"{', '.join(_RENDERERS)}."
        )
    save(target, render(_Sheet(result)))
    return target


def could_be_misread(front: pd.DataFrame) -> bool:
    """Whether a file of this front needs a last column ``on_front`` to be read back whole.

    The reader takes all columns before that one for the model's own. Without it, an output named
    ``feasible`` would cost rows, and an empty last column would draw a warning.
    """
    if len(front) and front.iloc[:, -1].isna().all():
        return True
    table = as_table(front, "the front")
    return bool(Screening(replace(table, quantities=frozenset())).statuses.any())


def _with_errors(result: Result) -> pd.DataFrame:
    """The table. If it holds estimates, it gains their standard errors and the numbers of runs."""
    frame = result.table
    if result.estimates.confidence is not None:
        *outputs, runs = result.errors
        for name in (name for name in outputs if result.errors[name].any()):
            frame[f"{name} (std error)"] = result.errors[name]
            if name in result.units:
                frame.attrs["units"][f"{name} (std error)"] = result.units[name]
        frame["runs (count)" if runs in frame else runs] = result.errors[runs]
    return frame


class _Sheet:
    """Columns of plain Python values, with None for what is missing."""

    def __init__(self, source: object) -> None:
        import pandas as pd

        # A new table, as the user may have changed the cached one.
        frame = _with_errors(replace(source)) if isinstance(source, Result) else source
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"Give a Result or a DataFrame to write, not {type(source).__name__}.")
        units, objectives = frame.attrs.get("units", {}), frame.attrs.get("objectives", {})
        if frame.index.name is not None or "id" not in frame.columns:
            name = frame.index.name or "id"
            frame = frame.reset_index(names=f"{name} (row)" if name in frame.columns else name)
        if frame.attrs.get("is_front") and could_be_misread(frame):
            frame = frame.assign(**{"on_front (run)" if "on_front" in frame else "on_front": True})
        series = columns_of(frame)
        self.columns = [Column(str(name), units.get(name)) for name in frame.columns]
        self.values = [s.astype(object).where(s.notna(), None).tolist() for s in series]
        self.numeric = [s.dtype.kind in "iuf" for s in series]
        self.objectives = {name: sense for name, sense in objectives.items() if name in frame}

    def rows(self, convert: Callable[[Any], Any]) -> Iterator[list[Any]]:
        """The header and then each design, with every cell converted."""
        yield [convert(column.label) for column in self.columns]
        for row in zip(*self.values, strict=True):
            yield [convert(value) for value in row]


def csv_cell(value: Any) -> Any:
    """Text that a spreadsheet will not run, and without NUL, which no reader of CSV accepts."""
    return guard_formula(value.replace("\0", "\ufffd")) if isinstance(value, str) else value


def _delimited(sheet: _Sheet, delimiter: str) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(sheet.rows(csv_cell))
    text = buffer.getvalue()
    # Without a byte-order mark, Excel reads anything beyond ASCII in the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def _json(sheet: _Sheet) -> bytes:
    _, *rows = sheet.rows(lambda v: str(v) if isinstance(v, float) and math.isinf(v) else v)
    document = {
        "columns": [column.name for column in sheet.columns],
        "units": {column.name: column.units for column in sheet.columns if column.units},
        "objectives": sheet.objectives,
        "data": rows,
    }
    return f"{json.dumps(document, allow_nan=False, default=str)}\n".encode()


def _workbook(sheet: _Sheet) -> bytes:
    openpyxl = import_openpyxl()
    if len(sheet.values[0]) >= _SHEET_ROWS or len(sheet.columns) > _SHEET_COLUMNS:
        raise InputError("The table is larger than an Excel sheet can be. Write it as .csv.")
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("Designs")
    page.freeze_panes = "B2"
    for index, column in enumerate(sheet.columns, start=1):
        letter = openpyxl.utils.get_column_letter(index)
        page.column_dimensions[letter].width = max(len(column.label) + 2, 12)

    def cell(value: Any) -> Any:
        if value is None or isinstance(value, bool):
            return value
        # Left to itself, openpyxl cuts numbers to 16 digits and turns "=..." into a formula.
        text = _NOT_IN_XML.sub("\ufffd", str(value))
        written = openpyxl.cell.WriteOnlyCell(page, text)
        written.data_type = "n" if isinstance(value, int | float) and math.isfinite(value) else "s"
        return written

    for row in sheet.rows(cell):
        page.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _readable(value: Any, escape: Callable[[str], str]) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else escape(str(value))


def _markdown(sheet: _Sheet) -> bytes:
    header, *rows = sheet.rows(lambda value: _readable(value, as_markdown))
    rule = ["---:" if numeric else ":---" for numeric in sheet.numeric]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows)).encode()


def _latex(sheet: _Sheet) -> bytes:
    cells = sheet.rows(lambda value: _readable(value, as_latex))
    header, *rows = (f"{' & '.join(row)} \\\\" for row in cells)
    alignment = "".join("r" if numeric else "l" for numeric in sheet.numeric)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header, r"\hline", *rows, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""]).encode()


_RENDERERS: dict[str, Callable[[_Sheet], bytes]] = {
    ".csv": lambda sheet: _delimited(sheet, ","),
    ".tsv": lambda sheet: _delimited(sheet, "\t"),
    ".json": _json,
    ".xlsx": _workbook,
    ".md": _markdown,
    ".tex": _latex,
}
