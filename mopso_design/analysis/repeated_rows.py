"""Pooling the rows of an imported table that repeat one design."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Indices
from ..problem.columns import ObjectiveColumn
from ..problem.schema import Schema
from ..tables.fronts import JudgedRows
from ..tables.identity import id_columns, identify
from ..tables.vocabulary import NOTE_NAMES, RowStatus, is_id_name, word

#: Columns that tell runs apart, and not designs.
_OF_THE_RUN = (*NOTE_NAMES, "date", "timestamp", "repeat", "replicate", "seed", "specimen")
#: Repeats differ by no more than this share of their size, or of the whole table's range. In some
#: objective they differ by no more than the second share of that range.
_SCATTER, _CLOSEST = 0.3, 0.1


def with_repeats_pooled(
    judged: JudgedRows, objectives: Sequence[ObjectiveColumn]
) -> tuple[JudgedRows, tuple[str, ...]]:
    """The rows with each design's mean in its first row, and a remark if there are repeats."""
    screening, table = judged.screening, judged.screening.table
    has_result = screening.are(RowStatus.FINE, RowStatus.INFEASIBLE)
    rows = np.flatnonzero(has_result & np.isfinite(judged.y).all(axis=1))
    if (design := _designs(judged, rows, len(objectives))) is None:
        return judged, ()
    first, n_runs = np.unique(design, return_index=True, return_counts=True)[1:]
    means = np.column_stack([np.bincount(design, values) for values in judged.y[rows].T])
    y, fine, beyond = judged.y.copy(), judged.fine.copy(), judged.beyond_limits.copy()
    is_repeated = n_runs > 1
    is_marked = np.bincount(design, ~(fine | beyond)[rows]) > 0  # As infeasible, by the table.
    fine[rows[is_repeated[design]]] = beyond[rows[is_repeated[design]]] = False
    kept, is_open = rows[first[is_repeated]], ~is_marked[is_repeated]
    y[kept] = means[is_repeated] / n_runs[is_repeated, None]
    meets = Schema((), tuple(objectives), judged.constraints).feasible(y[kept])
    fine[kept], beyond[kept] = is_open & meets, is_open & ~meets
    first_row = np.arange(len(y))
    first_row[rows] = rows[first][design]
    is_pooled = np.isin(first_row, kept[is_open])
    screening.accept(RowStatus.INFEASIBLE, is_pooled)
    screening.judge(
        is_pooled & beyond[first_row], RowStatus.INFEASIBLE, "whose mean breaks a limit"
    )
    numbers = ", ".join(map(str, table.row_numbers[rows[design == is_repeated.argmax()]][:8]))
    said = (
        f"{n_runs[is_repeated].sum():,} rows repeat {len(kept):,} design(s) with results that "
        f"differ, as rows {numbers} do. Each such design counts once, with its mean. If they are "
        "different designs, add a column that tells them apart. For estimates with error bars, "
        "give the table as known= with noisy=True."
    )
    return judged._replace(y=y, fine=fine, beyond_limits=beyond), (said,)


def _designs(judged: JudgedRows, rows: Indices, n_objectives: int) -> Indices | None:
    """Each row's design, or None if no design has rows that differ as repeats do."""
    table, y = judged.screening.table, judged.y[rows]
    if is_stated := (index := table.own_column("repeat_of")) is not None:
        first = table.values(index)[rows]
        keys: Floats | None = np.where(np.isnan(first), identify(table).ids[rows], first)[:, None]
    else:
        keys = _variables(judged, rows, n_objectives)
    if keys is None:
        return None
    design = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    low, high = np.full((2, design.max() + 1, y.shape[1]), [[[np.inf]], [[-np.inf]]])
    np.minimum.at(low, design, y)
    np.maximum.at(high, design, y)
    if not (differ := (high > low).any(axis=1)).any():
        return None
    # A table may leave variables out. Rows that differ widely are then different designs.
    widths, sizes = (np.median(each[differ], axis=0) for each in (high - low, np.abs(high)))
    spans = np.ptp(y, axis=0) if len(low) > 1 else sizes
    is_scatter = (widths <= _SCATTER * np.maximum(sizes, spans)).all()
    return (
        design
        if is_stated or (is_scatter and (widths <= _CLOSEST * spans)[:n_objectives].any())
        else None
    )


def _variables(judged: JudgedRows, rows: Indices, n_objectives: int) -> Floats | None:
    """The columns that describe a design, as numbers. None if they tell all rows apart or none."""
    table = judged.screening.table
    others = {*judged.indices, *judged.screening.status_columns, *id_columns(table)}
    columns, has_numbers = [], False
    for index, column in enumerate(table.columns[: table.n_written or None]):
        if index in others or is_id_name(column.name) or word(column.name) in _OF_THE_RUN:
            continue
        values = table.values(index)[rows]
        if np.isnan(values).any():
            texts = np.array(list(map(str, table.cells.take(rows).column(index))))
            values = np.unique(texts, return_inverse=True)[1]
        else:
            has_numbers = True
        if np.diff(np.sort(values)).all():
            return None
        columns.append(values)
    # A limited column whose values recur all over the table is a variable, and not a reading.
    columns += [v for v in judged.y[rows, n_objectives:].T if 2 * len(np.unique(v)) <= len(v)]
    return np.column_stack(columns) if has_numbers else None
