"""Fitting variables to the formats that a deck writes them in.

A deck with ``{{t:8.3f}}`` holds three decimals of ``t``. The search then proposes only such
values, so the stored design, the rules and the solver all see the same number.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, localcontext
from typing import Any

import numpy as np

from ..errors import EvaluationError, InputError
from ..problem.columns import VariableColumn
from ..problem.declarations import Real, Variable
from ..problem.encoding import Grid
from .template import Placeholder

#: Of a variable with more steps than this, a sample is tried.
_STEPS_TRIED = 1000


@dataclass(frozen=True, kw_only=True)
class _WrittenReal(Real):
    """A real variable whose entries are rounded, each by its own formats."""

    formats: tuple[str, ...]

    def columns(self) -> list[VariableColumn]:
        pairs = zip(super().columns(), self.formats, strict=True)
        return [replace(column, formats=formats) for column, formats in pairs]


def as_written(variable: Variable, placeholders: Sequence[Placeholder]) -> Variable:
    """The variable with only the values that its placeholders can write."""
    columns = [
        _fitted(column, [p for p in placeholders if p.formula == column.name])
        for column in variable.columns()
    ]
    if not any(column.formats for column in columns):
        return variable
    keywords: dict[str, Any] = {field.name: getattr(variable, field.name) for field in fields(Real)}
    for side in ("lower", "upper"):
        bounds = [getattr(column, side) for column in columns]
        keywords[side] = bounds if variable.is_vector else bounds[0]
    return _WrittenReal(**keywords, formats=tuple(column.formats for column in columns))


def _fitted(column: VariableColumn, placeholders: list[Placeholder]) -> VariableColumn:
    if column.is_continuous:
        for placeholder in placeholders:
            if (rounding := placeholder.rounding) is not None:
                lower = _rounded(column.lower, rounding, ROUND_CEILING)
                upper = _rounded(column.upper, rounding, ROUND_FLOOR)
                if lower >= upper and (lower, upper) != (column.lower, column.upper):
                    raise placeholder.refusal("This format has too few digits for the bounds.")
                formats = " ".join(sorted({*column.formats.split(), rounding}))
                column = replace(column, lower=lower, upper=upper, formats=formats)
    for placeholder in placeholders:
        for value in _examples(column):
            try:
                text = placeholder.written(value)
            except EvaluationError as error:
                raise InputError(str(error)) from None
            if placeholder.rounding is None or column.is_continuous:
                continue
            if (text.strip() if isinstance(value, str) else float(text)) != value:
                raise placeholder.refusal(
                    f"This format would write {value!r} as {text.strip()}. Give it more digits."
                )
    return column


def _examples(column: VariableColumn) -> list[Any]:
    """Values that show whether a format suits a variable."""
    if column.kind == "choice":
        return list(column.choices)
    if column.is_continuous:
        return [column.lower, column.upper, column.lower + (column.upper - column.lower) / np.pi]
    grid = Grid([column])
    steps = np.unique(np.linspace(0, grid.counts[0] - 1, _STEPS_TRIED).round())
    values = grid.value(steps[:, None]).ravel().tolist()
    return [int(value) for value in values] if column.kind == "integer" else values


def _rounded(value: float, rounding: str, direction: str) -> float:
    with localcontext(rounding=direction):
        return float(format(Decimal(repr(value)), rounding))
