"""Designs that a user gives, in whatever form, as a table, and their variables as numbers."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..data.result import Result
from ..errors import InputError, StorageError
from ..problem.columns import Column, VariableColumn
from ..problem.design_problem import DesignProblem
from ..problem.schema import Schema
from ..storage.run_file import FILE_NAME, REFERENCE_NAME
from ..study.stored import load_result
from ..tables.cells import Cells
from ..tables.files import as_path
from ..tables.labels import name_key
from ..tables.numerals import Notation
from ..tables.screening import Screening
from ..tables.sources import as_table
from ..tables.table import Table
from ..tables.vocabulary import BLANK, NOT_FINITE, truth

#: The position of a choice that is none of the variable's options.
NO_SUCH_CHOICE = -1.0
#: A bound that went through a spreadsheet's 15 digits may come back this far outside.
_ROUNDING = 1e-14
#: The keys that say how a run went, in a list of dicts. Any other extra key is ignored.
STATUS_KEYS = ("failed", "withdrawn", "feasible", "status", "state", "success", "converged")
_ENTRY = re.compile(r"(?P<array>.+)\[(?P<index>\d+)\]")


def is_run_location(path: Path) -> bool:
    """Whether a user's path stands for a stored run, as against a table file."""
    return path.is_dir() or path.name in (FILE_NAME, REFERENCE_NAME)


def load_given_run(path: Path) -> Result:
    """A stored run that is input, not storage, so that a fault in it is an `InputError`."""
    try:
        return load_result(path)
    except StorageError as error:
        raise InputError(str(error)) from error


def given_table(
    source: Any,
    schema: Schema,
    role: str,
    frame_of: Callable[[Result], Any],
    status_keys: tuple[str, ...] = STATUS_KEYS,
) -> Table:
    """A file, DataFrame, matrix or dicts; or the `frame_of` a Result or a stored run."""
    if isinstance(source, str | os.PathLike) and is_run_location(as_path(source)):
        source = load_given_run(as_path(source))
    if isinstance(source, Result):
        source = frame_of(replace(source))  # Without frames that the user has changed.
    rows = [source] if isinstance(source, Mapping) else source
    if isinstance(rows, list | tuple) and all(hasattr(row, "keys") for row in rows):
        table = _of_dicts(rows, schema, role)
        return replace(table, wanted=schema.columns, status_keys=status_keys)
    return as_table(source, role, schema.columns)


def _of_dicts(rows: Sequence[Any], schema: Schema, role: str) -> Table:
    indices: dict[str, list[int]] = {}
    for name in dict.fromkeys(column.name for column in schema.columns):
        if entry := _ENTRY.fullmatch(name):
            indices.setdefault(entry["array"], []).append(int(entry["index"]))
    scalars = {column.name for column in schema.columns}
    flat = [
        _flattened(row, scalars, indices, f"In {role}, row {n}") for n, row in enumerate(rows, 1)
    ]
    names = list(dict.fromkeys(name for row in flat for name in row))
    cells = [np.fromiter((row.get(name) for row in flat), object, len(flat)) for name in names]
    columns = tuple(Column(name, None) for name in names)
    numbers = np.arange(1, len(flat) + 1)
    return Table(role, columns, Cells.of(cells, len(flat)), numbers, in_memory=True)


def _flattened(
    row: Any, scalars: set[str], indices: dict[str, list[int]], where: str
) -> dict[str, Any]:
    """Spell arrays out as ``name[i]``. One may be whole, or hold only the entries that are used."""
    cells: dict[str, Any] = {}
    for name, value in dict(row).items():
        try:
            values = np.array(value, dtype=object).ravel()
        except ValueError:  # Arrays of different shapes
            values = np.empty(0, dtype=object)
        wanted = [] if name in scalars else indices.get(name, [])
        if wanted != list(range(len(wanted))) and len(wanted) != len(values) > max(wanted):
            values = values[wanted]
        if len(values) == (len(wanted) or 1):
            cells |= zip([f"{name}[{i}]" for i in wanted] or [str(name)], values, strict=True)
        elif wanted or name in scalars:
            raise InputError(
                f"{where} has {len(values)} values for {name!r}. Give {len(wanted) or 1}."
            )
    return cells


def variable_values(screening: Screening, place: int, column: VariableColumn) -> Floats:
    """NaN where a cell is empty. A choice is given by its position, or as `NO_SUCH_CHOICE`."""
    table = screening.table
    if column.kind == "choice":
        return table.cells.map(place, lambda cell: _position(cell, column, table.notation), float)
    given = screening.read(place)[0]
    if column.kind == "integer":
        is_fraction = np.nan_to_num(given) % 1 > 0
        check_cells(screening, place, is_fraction, column.name, "be a whole number")
    inside = np.clip(given, column.lower, column.upper)
    return np.where(np.abs(given - inside) <= _ROUNDING * np.abs(inside), inside, given)


def check_cells(screening: Screening, place: int, wrong: Any, name: str, demand: str) -> None:
    """Refuse the first wrong cell of a column, but for those in rows that are set aside."""
    for row in np.flatnonzero(wrong & screening.usable)[:1]:
        raise screening.table.error(row, place, f"{name!r} must {demand}.")


def one_of(column: VariableColumn) -> str:
    return f"be one of: {', '.join(map(repr, column.choices))}"


def _position(cell: Any, column: VariableColumn, notation: Notation) -> float:
    """A text file turns numbers into text, and a spreadsheet turns text into numbers."""
    text, number = "" if cell is None else str(cell).strip(), notation.read(cell)
    likenesses = (
        lambda choice: np.ndim(cell) == 0 and text != "<NA>" and choice == cell,
        lambda choice: str(choice).strip() == text,
        lambda choice: name_key(str(choice)) == name_key(text),
        lambda choice: Notation().read(choice) == number,
        lambda choice: isinstance(choice, bool) and truth(text) is choice,
    )
    for is_like in likenesses:
        if matches := [place for place, choice in enumerate(column.choices) if is_like(choice)]:
            return matches[0] if len(matches) == 1 else NO_SUCH_CHOICE
    is_empty = not text or BLANK.fullmatch(text) or NOT_FINITE.fullmatch(text)
    return np.nan if is_empty else NO_SUCH_CHOICE


def tidied(x: Floats, problem: DesignProblem, role: str = "initial") -> Floats:
    """A user's designs in the search's own form. Only inactive variables may have been empty."""
    tidy = problem.region.tidied(x)
    for row, place in np.argwhere(np.isnan(x) & ~np.isnan(tidy))[:1]:
        raise InputError(
            f"In {role}, design {row + 1} has no value for "
            f"{problem.schema.variables[place].name!r}, which is active there. Give it one."
        )
    return tidy
