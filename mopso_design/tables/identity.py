"""The ids and names that a table gives its designs."""

import re
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Indices
from .table import UNNAMED_FIRST, Table
from .vocabulary import ID_NAMES, LOOSE_ID_NAMES, TITLE_NAMES, is_id_name, word

#: A name with a number at its end, such as "DP 12" or "run_003".
_NUMBERED = re.compile(r"\D*[^\d.,+-]-?(\d{1,15})( \(Current\))?")


class Identity(NamedTuple):
    """A distinct whole number for each row, and the columns of the ids and of the names."""

    ids: Indices
    id_index: int | None
    name_index: int | None
    #: Where the ids are from, in words.
    source: str


def identify(table: Table) -> Identity:
    indices = id_columns(table)
    titled = [i for i, column in enumerate(table.columns) if word(column.name) in TITLE_NAMES]
    titled = [index for index in titled if not table.is_quantity(index)]
    name_index = next((i for i in [*titled, *indices] if _holds_names(table, i)), None)
    for index in [*indices, *titled]:
        if (ids := _distinct(table.values(index))) is not None:
            return Identity(ids, index, name_index, f"the column {table.columns[index].name!r}")
    numbered = None if name_index is None else table.cells.map(name_index, _number_in, float)
    if name_index is not None and (ids := _distinct(numbered)) is not None:
        source = f"the numbers in the column {table.columns[name_index].name!r}"
        return Identity(ids, None, name_index, source)
    numbers = table.row_numbers
    ids = _distinct(numbers) if numbers.dtype.kind in "iu" else None
    ids = np.arange(1, len(table) + 1) if ids is None else ids
    return Identity(ids, None, name_index, "the table's row numbers")


def id_columns(table: Table) -> list[int]:
    """The columns that may number the designs, the most likely first."""
    ranks = {}
    for index, column in enumerate(table.columns):
        key = word(column.name)
        if table.is_quantity(index) or column.units:
            continue
        if key in ID_NAMES:
            ranks[index] = ID_NAMES.index(key)
        elif index < 2 and is_id_name(column.name):
            ranks[index] = len(ID_NAMES) + index
        elif column.name == UNNAMED_FIRST or key == "unnamed0":
            ranks[index] = len(ID_NAMES) + len(LOOSE_ID_NAMES)
    return sorted(ranks, key=ranks.__getitem__)


def _holds_names(table: Table, index: int) -> bool:
    """Its only words may have been the labels of summaries, which are gone."""
    return table.cells.has_words(index) and not np.isfinite(table.values(index)).all()


def _number_in(name: Any) -> float:
    found = _NUMBERED.fullmatch(str(name))
    return float(found[1]) if found else np.nan


def _distinct(values: Any) -> Indices | None:
    if not ((np.abs(values) < 2**52).all() and (values == np.round(values)).all()):
        return None
    is_distinct = (np.diff(values) > 0).all() or (np.diff(np.sort(values)) > 0).all()
    return values.astype(int, copy=False) if is_distinct else None
