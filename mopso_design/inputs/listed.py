"""Designs that are to be run or predicted exactly as the user lists them."""

from functools import partial
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..problem.schema import Schema
from ..tables.screening import Screening
from ..tables.vocabulary import RowStatus
from .given import NO_SUCH_CHOICE, check_cells, given_table, one_of, variable_values


def listed_designs(designs: Any, schema: Schema) -> Floats:
    """A row of variables for each row of `designs`, whatever its marks say. None is moved."""
    if designs is None or (isinstance(designs, list | tuple) and not designs):
        raise InputError("No design was given. Give a table, a Result, dicts, or rows of an array.")
    table = given_table(designs, schema, "designs", lambda result: result.table)
    if not len(table):
        raise InputError(f"{table.origin} holds no design. Give at least one.")
    screening = Screening(table)
    for status in RowStatus:
        screening.accept(status)
    # An optional part may be left out, and so may a variable that has only one value.
    present = [
        column
        for column in schema.variables
        if not table.has_header
        or table.find(column.name)
        or not (column.conditional or column.lower == column.upper)
    ]
    x = np.tile([np.nan if c.conditional else c.lower for c in schema.variables], (len(table), 1))
    x = x.astype(float)
    for variable, column in zip(present, table.locate(present, "variable"), strict=True):
        values = x[:, schema.variables.index(variable)] = variable_values(
            screening, column, variable
        )
        check = partial(check_cells, screening, column, name=variable.name)
        is_missing = np.isnan(values) & (not variable.conditional)
        if variable.kind == "choice":
            check(is_missing | (values == NO_SUCH_CHOICE), demand=one_of(variable))
        check(is_missing | np.isinf(values), demand="be a finite number")
    return x
