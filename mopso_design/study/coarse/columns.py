"""Matching a coarse model's columns to those of the fine one."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ...errors import InputError
from ...fronts.penalties import as_failures, penalties
from ...problem.columns import Column, ConstraintColumn
from ...problem.schema import Schema

#: With more inequalities than this, each array is modelled by its worst entry.
_MOST_ENTRIES = 12


class _Side(NamedTuple):
    """The responses of one model that make up a term, and the limit on each."""

    indices: list[int]
    limits: list[float]


class Term(NamedTuple):
    """An objective or a constraint, as the greatest of ``sign * (response - limit)``."""

    label: str
    sign: float
    fine: _Side
    coarse: _Side

    def in_user_units(self, values: Floats) -> Floats:
        return self.sign * values + self.fine.limits[0]


class SharedColumns:
    """The objectives, inequalities and equalities that both models are reduced to.

    Names must match exactly. An array of another size, such as a stress for each element, counts by
    its worst entry. A constraint that the coarse model lacks is learnt from fine runs alone.

    Args:
        ruled: The fine constraints that are met before a design is run.

    Attributes:
        order: For each fine variable, its column among the coarse ones.
        ends: Where the objectives and the inequalities end among `terms`.
    """

    def __init__(self, fine: Schema, coarse: Schema, ruled: Indices) -> None:
        self._fine, self._coarse, self.order = fine, coarse, _variable_order(fine, coarse)
        self._index = {c.name: i for i, c in reversed(list(enumerate(coarse.responses)))}
        objectives = []
        for j, (column, sign) in enumerate(zip(fine.objectives, fine.signs, strict=True)):
            if column not in coarse.objectives:
                raise InputError(
                    f"The coarse model must have the objective {column.name!r} too, with the same "
                    "direction and units."
                )
            theirs = _Side([self._index[column.name]], [0.0])
            objectives.append(Term(column.label, sign, _Side([j], [0.0]), theirs))
        arrays: dict[str, dict[int, ConstraintColumn]] = {}
        for j, limited in enumerate(fine.constraints):
            if j not in ruled:
                arrays.setdefault(_array(limited), {})[len(objectives) + j] = limited
        is_many = sum(map(len, arrays.values())) > _MOST_ENTRIES
        inequalities, equalities = (
            [
                term
                for entries in arrays.values()
                for side in sides
                for term in self._terms(entries, side, is_many)
            ]
            for sides in (("upper", "lower"), ("equals",))
        )
        self.terms = [*objectives, *inequalities, *equalities]
        self.ends = len(objectives), len(objectives) + len(inequalities)

    def values(self, y: Floats, of_coarse: bool) -> Floats:
        """Each term of each run. It is NaN if the run failed, and 0 if the model lacks the term."""
        schema = self._coarse if of_coarse else self._fine
        y = as_failures(schema, y, penalties(y[:, : schema.n_judged], schema.is_trusted))
        values = np.zeros((len(y), len(self.terms)))
        for term, column in zip(self.terms, values.T, strict=True):
            if (side := term.coarse if of_coarse else term.fine).indices:
                column[:] = (term.sign * (y[:, side.indices] - side.limits)).max(axis=1)
                # A limit may be met by an infinite margin.
                column[np.isneginf(column)] = column[np.isfinite(column)].min(initial=-1.0)
        values[np.isnan(y[:, 0]) | ~np.isfinite(values).all(axis=1)] = np.nan
        return values

    def _terms(self, array: dict[int, ConstraintColumn], side: str, is_many: bool) -> list[Term]:
        """Those for one side of the entries of one constraint."""
        limits = {j: limit for j, c in array.items() if (limit := _limit(c, side)) is not None}
        if not limits:
            return []
        first, sign = next(iter(array.values())), -1.0 if side == "lower" else 1.0
        theirs = {
            name: i
            for name, i in self._index.items()
            if _array(Column(name, None)) == _array(first)
        }
        is_alike = theirs.keys() >= {c.name for c in array.values()} and len(theirs) == len(array)
        if side == "equals" or (is_alike and (len(array) == 1 or not is_many)):
            return [
                Term(
                    array[j].label,
                    sign,
                    _Side([j], [limit]),
                    _Side([theirs[array[j].name]] if is_alike else [], [limit]),
                )
                for j, limit in limits.items()
            ]
        own = {i: _limit(self._coarse.responses[i], side) for i in theirs.values()}
        coarse = {i: limit for i, limit in own.items() if limit is not None}
        if len(set(limits.values())) == 1:
            coarse = dict.fromkeys(coarse or own, next(iter(limits.values())))
        label = Column(f"{'least' if side == 'lower' else 'greatest'} {_array(first)}", first.units)
        sides = (_Side(list(each), list(each.values())) for each in (limits, coarse))
        return [Term(label.label, sign, *sides)]


def _array(column: Column) -> str:
    return column.name.partition("[")[0]


def _limit(column: Column, side: str) -> float | None:
    if not isinstance(column, ConstraintColumn) or column.is_equality != (side == "equals"):
        return None
    if side == "upper":
        return None if column.upper is None else column.upper + column.tolerance
    return None if column.lower is None else column.lower - column.tolerance * (side == "lower")


def _variable_order(fine: Schema, coarse: Schema) -> list[int]:
    ours, theirs = ([(c.name, c.units, c.choices) for c in s.variables] for s in (fine, coarse))
    for name, *_ in [v for v in ours if v not in theirs] + [v for v in theirs if v not in ours]:
        raise InputError(
            f"The coarse and the fine model differ in the variable {name!r}. Give both the same "
            "variables, with the same units and choices."
        )
    return [theirs.index(variable) for variable in ours]
