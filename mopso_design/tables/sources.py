"""Anything that holds a table, as a `Table`."""

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem.columns import Column
from .cells import Cells
from .files import as_path
from .labels import numbered_columns, split_label
from .reader import read_table
from .summaries import without_summaries
from .table import Table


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


def _of_frame(frame: Any, role: str) -> Table:
    if list(frame.columns) == list(range(frame.shape[1])):
        return _of_matrix(frame.to_numpy(), role)
    units, senses = frame.attrs.get("units", {}), frame.attrs.get("objectives", {})
    numbers = frame.index.to_numpy()
    return Table(
        role,
        tuple(
            Column(name, units[name]) if name in units else split_label(str(name).strip())
            for name in frame.columns
        ),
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
    columns = numbered_columns(cells.shape[1])
    return Table(
        role,
        columns,
        Cells.of(list(cells.T), len(cells)),
        np.arange(1, len(cells) + 1),
        has_header=False,
        quantities=frozenset(column.name for column in columns),
        in_memory=True,
    )
