"""Rows that sum up the designs, such as a row of minima, which would dominate them all."""

import re
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Mask
from .identity import id_columns
from .omissions import SUMMARY, Omission
from .table import REMARKS, Table
from .vocabulary import NOTE_NAMES, is_summary, word

#: Statistics without a label are looked for in this many last rows, of a table up to this size.
_LAST_ROWS, _MOST_CELLS = 10, 1_000_000
_DESCRIBED = 8
#: A statistic may be shown to three digits.
_ROUNDING = 5e-3


def without_summaries(table: Table) -> Table:
    found = _labelled(table)
    if table.row_numbers.dtype == object:  # The index of a DataFrame
        found |= np.array([is_summary(str(label)) for label in table.row_numbers], dtype=bool)
    elif len(table) * len(table.columns) <= _MOST_CELLS:
        found |= _unlabelled(table, found)
    for index in id_columns(table)[:1] if found.any() else ():
        # Statistics of the ids would repeat one, or be fractions.
        ids = table.values(index)
        found &= (ids % 1 != 0) | np.isin(ids, ids[~found]) | (table.columns[index].name != "id")
    if not found.any():
        return table
    omission = Omission.of(SUMMARY, table.row_numbers[found])
    return replace(table.take(~found), omissions=(*table.omissions, omission))


def _labelled(table: Table) -> Mask:
    found = np.zeros(len(table), dtype=bool)
    for index, column in enumerate(table.columns):
        is_note = word(column.name) in NOTE_NAMES or column.name == REMARKS
        if is_note or table.is_quantity(index) or not table.cells.has_words(index):
            continue
        labelled = table.cells.map(index, lambda c: isinstance(c, str) and is_summary(c), bool)
        if labelled.any() and not _are_options(table, index, labelled):
            found |= labelled
    return found


def _are_options(table: Table, index: int, labelled: Mask) -> bool:
    """Whether words such as "min" and "max" are a column's values, as of a load case."""
    others = table.take(~labelled).cells.column(index, 1000)
    if not others:
        return True
    are_names = len(set(map(str, others))) == len(others) > 2
    if are_names or others.count(None) == len(others) or np.isfinite(table.values(index)).any():
        return False
    # Each run that was appended may have its own summary, but a gap or a header follows it.
    is_amid = (labelled[:-1] & ~labelled[1:] & ~_follows_gap(table)[1:]).any()
    row, before = int(labelled.argmax()), set(range(index)) - set(id_columns(table))
    return bool(is_amid) or any(table.cells.at(row, p) is not None for p in before)


def _follows_gap(table: Table) -> Mask:
    numbers = table.row_numbers
    if table.in_memory:
        return np.zeros(len(table), dtype=bool)
    return np.diff(numbers, prepend=numbers[:1]) > 1


def _unlabelled(table: Table, labelled: Mask) -> Mask:
    """The last rows, if they hold the least, mean or the like of every column above them."""
    found = np.zeros(len(table), dtype=bool)
    indices = sorted(set(range(len(table.columns))) - set(id_columns(table)))
    if table.in_memory or len(table) < 4 or len(indices) < 2:
        return found
    values = np.column_stack([table.values(index) for index in indices])
    if _ends_in_description(values):
        found[-_DESCRIBED:] = True
        return found & ~labelled
    is_odd = _breaks_the_naming(table)
    is_apart = _follows_gap(table) | np.roll(labelled, 1) | np.roll(labelled, -1) | is_odd
    is_apart |= (np.isnan(values) & np.isfinite(values[:3]).all(axis=0)).any(axis=1)
    for row in range(max(len(table) - _LAST_ROWS, 3), len(table)):
        above, follows = values[:row][~(labelled | found)[:row]], (labelled | found)[row - 1]
        found[row] = (follows and is_odd[row]) or _sums_up(
            values[row], above, is_apart[row] or follows
        )
    return found


def _ends_in_description(values: Floats) -> bool:
    """Pandas' ``describe`` begins with each column's count, and then gives its mean."""
    designs, described = values[:-_DESCRIBED], values[-_DESCRIBED:]
    is_counted = (described[0] == np.isfinite(designs).sum(axis=0)) | np.isnan(described[0])
    return bool(is_counted.all()) and _sums_up(described[1], designs, True)


def _breaks_the_naming(table: Table) -> Mask:
    """The rows whose first cell is unlike that of the first rows, such as D1, D2 and D3."""
    stems = table.cells.map(0, lambda cell: re.sub(r"\d+$", "#", str(cell)), object)
    is_numbered = stems[0].endswith("#") and (stems[:3] == stems[0]).all()
    is_label = 0 in id_columns(table) or stems[0][:1].isalpha()
    return np.asarray((stems != stems[0]) & (is_numbered and is_label))


def _sums_up(row: Floats, above: Floats, is_apart: bool) -> bool:
    """A design can have the least or mean of every variable too: the corner or centre of a grid.

    So a row in the midst of the designs counts only in columns whose values occur once.
    """
    agreed, n_decisive = np.ones(7, dtype=bool), 0
    for value, column in zip(row, above.T, strict=True):
        known = column[np.isfinite(column)]
        if not np.isfinite(value) or len(known) < 3 or known.min() == known.max():
            continue
        with np.errstate(over="ignore", invalid="ignore"):
            centres = np.array([known.mean(), np.median(known), known.std(), known.std(ddof=1)])
            slack = _ROUNDING * np.minimum(np.abs(centres), np.ptp(known))
            is_sum = abs(known.sum() - value) <= _ROUNDING * abs(value)
            is_centre = np.abs(centres - value) <= slack
        agreed &= [value == known.min(), value == known.max(), is_sum, *is_centre]
        if not agreed.any():
            return False
        n_decisive += is_apart or (len(np.unique(known)) == len(known) and (known % 1).any())
    is_repeat = ((above == row) | np.isnan(row)).all(axis=1).any()
    return not is_repeat and n_decisive >= (2 if is_apart else 3 if agreed[:3].any() else 4)
