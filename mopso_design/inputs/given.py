"""Designs that a user gives, in whatever form, as a table, and their variables as numbers."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..data.result import Result
from ..errors import InputError, StorageError
from ..problem.columns import Column, VariableColumn
from ..problem.design_problem import DesignProblem
from ..problem.schema import Schema
from ..storage.results import load_result
from ..storage.run_file import FILE_NAME, REFERENCE_NAME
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
_LAST_DIGITS = 1e-14
#: A value this near a whole number, or relatively this near a choice, is taken to be it.
_ROUND_OFF = 1e-6
#: The keys that say how a run went, in a list of dicts. Any other extra key is ignored.
STATUS_KEYS = ("failed", "withdrawn", "feasible", "status", "state", "success", "converged")
_ENTRY = re.compile(r"(?P<array>.+)\[(?P<index>\d+)\]")


def is_run_location(path: Path) -> bool:
    """Whether a user's path names a stored run, as against a table file."""
    return as_path(path).is_dir() or path.name in (FILE_NAME, REFERENCE_NAME)


def load_given_run(path: Path) -> Result:
    """A stored run that is input, not storage, so that a fault in it is an `InputError`."""
    try:
        return load_result(as_path(path))
    except StorageError as error:
        raise InputError(str(error)) from error


def loaded(source: Any) -> Any:
    """The `Result` of a stored run in place of its path. Any other source stays as it is."""
    is_run = isinstance(source, str | os.PathLike) and is_run_location(Path(source))
    return load_given_run(source) if is_run else source


def given_table(
    source: Any,
    schema: Schema,
    role: str,
    frame_of: Callable[[Result], Any],
    status_keys: tuple[str, ...] = STATUS_KEYS,
) -> Table:
    """A file, DataFrame, matrix or dicts; or the `frame_of` a Result or a stored run."""
    if isinstance(source := loaded(source), Result):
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


def variable_values(screening: Screening, column: int, variable: VariableColumn) -> Floats:
    """NaN where a cell is empty. A choice is given by its position, or as `NO_SUCH_CHOICE`."""
    if variable.kind == "choice":
        position = partial(_position, variable=variable, notation=screening.table.notation)
        return screening.table.cells.map(column, position, float)
    given = screening.read(column)[0]
    with np.errstate(invalid="ignore"):
        if variable.kind == "integer":
            given = np.where(np.abs(given - np.rint(given)) <= _ROUND_OFF, np.rint(given), given)
            check_cells(screening, column, given % 1 > 0, variable.name, "be a whole number")
        inside = np.clip(given, variable.lower, variable.upper)
        return np.where(np.abs(given - inside) <= _LAST_DIGITS * np.abs(inside), inside, given)


def check_cells(screening: Screening, column: int, wrong: Any, name: str, demand: str) -> None:
    """Refuse the first wrong cell of a column, except in rows that are left out anyway."""
    for row in np.flatnonzero(wrong & screening.usable)[:1]:
        raise screening.table.error(row, column, f"{name!r} must {demand}.")


def one_of(variable: VariableColumn) -> str:
    return f"be one of: {', '.join(map(repr, variable.choices))}"


def _position(cell: Any, variable: VariableColumn, notation: Notation) -> float:
    """A text file turns numbers into text, and a spreadsheet turns text into numbers."""
    text, number = "" if cell is None else str(cell).strip(), notation.read(cell)
    tests = (
        lambda choice: np.ndim(cell) == 0 and text != "<NA>" and choice == cell,
        lambda choice: str(choice).strip() == text,
        lambda choice: name_key(str(choice)) == name_key(text),
        lambda choice: Notation().read(choice) == number,
        lambda choice: isinstance(choice, bool) and truth(text) is choice,
        lambda choice: isinstance(choice, int | float) and _is_round_off(number, choice),
    )
    for is_like in tests:
        if matches := [index for index, choice in enumerate(variable.choices) if is_like(choice)]:
            return matches[0] if len(matches) == 1 else NO_SUCH_CHOICE
    is_empty = not text or BLANK.fullmatch(text) or NOT_FINITE.fullmatch(text)
    return np.nan if is_empty else NO_SUCH_CHOICE


def _is_round_off(number: float, choice: float) -> bool:
    """A part number such as 10000001 is not 10000000, so the error must also be far below 1."""
    return abs(number - choice) <= min(_ROUND_OFF * abs(choice) or _LAST_DIGITS, 1e-3)


def tidied(x: Floats, problem: DesignProblem, role: str = "initial") -> Floats:
    """A user's designs in the search's own form. Only inactive variables may have been empty."""
    tidy = problem.region.tidied(x)
    for row, index in np.argwhere(np.isnan(x) & ~np.isnan(tidy))[:1]:
        raise InputError(
            f"In {role}, design {row + 1} has no value for "
            f"{problem.schema.variables[index].name!r}, which is active there. Give it one."
        )
    return tidy
