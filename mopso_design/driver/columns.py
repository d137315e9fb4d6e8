"""The columns that an OpenMDAO model's declarations give."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..problem.columns import (
    EQUALITY_TOLERANCE,
    INFINITE,
    Column,
    ConstraintColumn,
    ObjectiveColumn,
    VariableColumn,
)
from ..problem.ports import ROLES, Port
from ..problem.schema import Schema
from .systems import numbered
from .wiring import Wiring

#: Some models, such as those of dymos 1.12, write a number beyond this for "no bound".
_FAR = 1e20


def schema_of(problem: Any, ports: list[Port], tolerance: float | None, unbounded: bool) -> Schema:
    """The columns of the ports. `tolerance` and `unbounded` are as for `describe_prepared`."""
    model, columns = problem.model, {role: list[Any]() for role in ROLES}
    for port in ports:
        if port.discrete and not port.choices:
            value = np.asarray(model.get_val(port.source, get_remote=True))
            is_integer = port.role == "variable" and port.declaration is None
            is_text = port.role == "output" and isinstance(value.tolist(), str)
            if value.dtype.kind not in ("iu" if is_integer else "iufb") and not is_text:
                wanted = "integers" if is_integer else "numbers"
                raise InputError(f"Discrete {port.key!r} must hold {wanted}, not {value!r:.60}.")
        if port.declaration is not None:
            named = zip(port.declaration.columns(), port.names, strict=True)
            columns[port.role] += [replace(c, name=name, units=port.units) for c, name in named]
        elif port.role == "variable":
            columns[port.role] += _variable_columns(model, port, unbounded)
        elif port.role == "objective":
            columns[port.role] += _objective_columns(problem, port)
        elif port.role == "constraint":
            columns[port.role] += _constraint_columns(port, tolerance)
        else:
            columns[port.role] += [Column(name, port.units) for name in port.names]
    for role, call in (("variable", "add_design_var"), ("objective", "add_objective")):
        can_be_sampled = role == "objective" and (columns["constraint"] or columns["output"])
        if not (columns[role] or can_be_sampled):
            raise InputError(
                f"The model never calls {call}. Add that call to the model, before setup()."
            )
    return Schema(*(tuple(each) for each in columns.values()))


def _variable_columns(model: Any, port: Port, unbounded: bool) -> list[VariableColumn]:
    lower, upper = port.setting("lower", -INFINITE), port.setting("upper", INFINITE)
    sizes = np.full(len(lower), None)
    if port.discrete:
        lower, upper = np.ceil(lower), np.floor(upper)
    elif max(-lower.min(), upper.max()) >= _FAR:
        typical = _typical_sizes(model, port)
        # For a density of 1e22 particles, such a number is a true bound.
        means_none = (lower == -upper) | (unbounded & (typical < np.sqrt(_FAR)))
        none = np.where(means_none & (lower < np.sqrt(_FAR)), _FAR, INFINITE)
        lower[lower <= -none], upper[upper >= none] = -np.inf, np.inf
        is_open = unbounded & np.isinf(upper - lower)
        sizes[is_open] = typical[is_open]
    kind: Any = "integer" if port.discrete else "real"
    return [
        VariableColumn(name, port.units, float(low), float(high), kind, typical=size)
        for name, low, high, size in zip(port.names, lower, upper, sizes, strict=True)
    ]


def _typical_sizes(model: Any, port: Port) -> Floats:
    """What the declared scaling calls one, or if there is none the largest value at the start."""
    if ((scalers := np.abs(port.setting("total_scaler", 1.0))) != 1).any():
        return 1 / scalers
    largest = np.abs(np.nan_to_num(Wiring(model, [port]).read())).max()
    return np.full(len(port.entries), largest or 1.0)


def _objective_columns(problem: Any, port: Port) -> list[ObjectiveColumn]:
    """An objective is maximised if the driver's scaling, whatever does it, reverses its order."""
    scaled = []
    with numbered(problem.model) as outputs:
        for probe in (1.0, 2.0):
            outputs[:] = probe
            scaled.append(np.array(problem.driver.get_objective_values()[port.key]))
    rise = np.resize(scaled[1] - scaled[0], len(port.entries))
    signs = np.where(rise == 0, port.setting("total_scaler", 1.0), rise).tolist()
    return [ObjectiveColumn(n, port.units, s < 0) for n, s in zip(port.names, signs, strict=True)]


def _constraint_columns(port: Port, tolerance: float | None) -> list[ConstraintColumn]:
    """Limits are unscaled, so a negative scaler cannot turn a constraint around."""
    columns = []
    for name, lower, upper, scaler in port.limits():
        is_scaled = lower == upper and (tolerance is not None or abs(scaler) != 1)
        allowed = (tolerance or EQUALITY_TOLERANCE) / abs(scaler) if is_scaled else None
        columns.append(ConstraintColumn.between(name, port.units, lower, upper, allowed))
    if all(column.lower is None and column.upper is None for column in columns):
        raise InputError(f"Constraint {port.key!r} limits nothing. Give it lower, upper or equals.")
    return columns
