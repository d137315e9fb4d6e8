"""Completing told and known results by a study file's formulas, which are stored with the run."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Floats, Mask
from ..problem.expressions import Expression, Formulas
from ..problem.schema import Schema


def needed_responses(schema: Schema, wanted: list[int], has: Callable[[str], Any]) -> list[int]:
    """The responses that a table must have. For a `wanted` one that it lacks, its inputs do."""
    if not schema.formulas:
        return wanted
    names, needed = [column.name for column in schema.responses], set[int]()
    for index in wanted:
        inputs = {names[index]} if has(names[index]) else _formulas(schema).inputs(names[index])
        inputs -= {column.name for column in schema.variables}
        needed |= {other for other, name in enumerate(names) if name in inputs}
    return sorted(needed)


def derive(schema: Schema, x: Floats, y: Floats, blank: Mask) -> None:
    """Write into `y` each formula whose inputs are not `blank`, in the rows that have results."""
    if not schema.formulas:
        return
    formulas, names = _formulas(schema), [column.name for column in schema.responses]
    is_told = ~np.isin(names, [*formulas.before_run, *(c.name for c in schema.variables)])
    measured = [i for i in np.flatnonzero(is_told) if names[i] not in formulas.expressions]
    derived = [i for i, name in enumerate(names) if name in formulas.expressions]
    derived = [index for index in derived if index not in schema.explicit]
    for row in np.flatnonzero(~blank[:, is_told].all(axis=1) | ~is_told.any()):
        given = {names[i]: float(y[row, i]) for i in measured if not blank[row, i]}
        values = formulas.completed(_design(schema, schema.filled(x[row])) | given)
        for index in (index for index in derived if names[index] in values):
            y[row, index], blank[row, index] = values[names[index]], False


def _design(schema: Schema, x: Floats) -> dict[str, Any]:
    """A design as a model is given it, with each vector under its own name."""
    design: dict[str, Any] = {}
    for column, value in zip(schema.variables, x.tolist(), strict=True):
        design[column.name] = column.choices[int(value)] if column.choices else value
        if entry := re.fullmatch(r"(.+)\[\d+\]", column.name):
            design.setdefault(entry[1], []).append(design[column.name])
    return design


@lru_cache(maxsize=4)
def _formulas(schema: Schema) -> Formulas:
    variables = list(_design(schema, np.zeros(len(schema.variables))))
    known = [*variables, *(column.name for column in schema.responses)]
    return Formulas({name: Expression(text, known) for name, text in schema.formulas}, variables)
