"""The ports of what a model declares, and of what the driver's options add to that."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from openmdao.utils.units import is_compatible, unit_conversion, valid_units

from ..arrays import Floats
from ..errors import InputError, check_number
from ..problem.declarations import Choice, Constraint, Integer, Real, Variable, listed
from ..problem.ports import Port, column_names, distinctly_named
from .releases import declarations, source_of
from .systems import is_given, local_values, numbered, output_meta


class Additions(NamedTuple):
    """The options of a `MOPSODriver` that change the problem."""

    variables: Sequence[Variable] = ()
    constraints: Sequence[Constraint] = ()
    outputs: Sequence[str] = ()
    equality_tolerance: float | None = None

    @classmethod
    def of(cls, driver: Any) -> "Additions":
        """Any other kind of driver adds nothing."""
        if not all(name in driver.options for name in cls._fields):
            return cls()
        variables, constraints, outputs, tolerance = (driver.options[name] for name in cls._fields)
        if not isinstance(outputs, list | tuple) or not all(isinstance(o, str) for o in outputs):
            raise InputError(f"outputs must be a list of names, not {outputs!r}.")
        if tolerance is not None:
            check_number("equality_tolerance", tolerance, 1e-15)
        variables = listed("variables", variables, Real, Integer, Choice)
        return cls(variables, listed("constraints", constraints, Constraint), outputs, tolerance)


def ports_of(problem: Any, additions: Additions) -> list[Port]:
    """One of the driver's declarations replaces the model's own of that name, or else is added.

    A constraint with a function has no port.
    """
    model, (variables, constraints, outputs, _) = problem.model, additions
    ports = {
        (role, key): _port(model, role, key, meta) for role, key, meta in declarations(problem)
    }
    for variable in variables:
        port = _declared_port(model, "variable", variable, ports)
        for other in (p for p in ports.values() if (p.role, p.source) == ("variable", port.source)):
            if other.declaration is not None:
                raise InputError(f"Variable {port.key!r} is declared twice.")
            if other.key != port.key:
                raise InputError(
                    f"{port.key!r} is the design variable {other.key!r}. Declare it by that name."
                )
        _check_can_hold(model, port.source, variable)
        ports["variable", port.key] = port
    added = []
    for constraint in constraints:
        if constraint.function is None:
            added.append(_declared_port(model, "constraint", constraint, ports))
        ports.pop(("constraint", constraint.name), None)
    return distinctly_named([*ports.values(), *added, *(named_port(model, n) for n in outputs)])


def named_port(model: Any, name: str) -> Port:
    """What ``get_val`` shows under a name. An input may have its own indices and units."""
    if (source := source_of(model, name)) is None:
        raise InputError(
            f"outputs names {name!r}, which the model does not have. Give its promoted name."
        )
    whole = _port(model, "output", name, {"source": source})
    inputs = model.get_io_metadata("input", ["units"], get_remote=True, return_rel_names=False)
    candidates = [m["units"] for path, m in inputs.items() if name in (path, m["prom_name"])]
    if whole.discrete or not candidates:
        return whole
    if model.comm.size > 1 and output_meta(model, source)["distributed"]:
        raise InputError(f"outputs names the input {name!r}. Name its distributed source.")

    def shown(units: str | None = None) -> Floats:
        return np.ravel(model.get_val(name, units=units, get_remote=True)).copy()

    with numbered(model):  # They may be set at any level of the model, so they are found by trial.
        if (values := local_values(model, source)) is not None:
            values[:] = whole.entries + 1  # Counted from 1, as 0 m is 0 mm.
        entries = np.rint(shown(whole.units)).astype(np.intp) - 1
        units = next((u for u in candidates if u and np.allclose(shown(u), shown(), atol=0)), None)
    port = _port(model, "output", name, {"source": source, "units": units})
    names = column_names(name, np.arange(len(entries)), len(entries))
    return replace(port, entries=entries, names=names)


def _port(model: Any, role: str, key: str, meta: dict[str, Any]) -> Port:
    source = meta["source"]
    output = output_meta(model, source)
    discrete, own_units = "global_shape" not in output, output.get("units")
    shape = np.shape(model.get_val(source, get_remote=True)) if discrete else output["global_shape"]
    every = np.arange(int(np.prod(shape))).reshape(shape)
    entries = every.ravel()
    if (indexer := meta.get("indices")) is not None:
        entries = np.ravel(entries[indexer.flat()] if indexer._flat_src else every[indexer()])
    names = column_names(key, entries, every.size, meta.get("alias"))
    units = meta.get("units") or own_units
    if own_units and not (valid_units(units) and is_compatible(own_units, units)):
        raise InputError(f"{key!r} is declared in {units}, but the model has it in {own_units}.")
    factor, offset = unit_conversion(own_units, units) if own_units else (1.0, 0.0)
    return Port(role, key, source, entries, names, units, factor, offset, meta, discrete)


def _declared_port(model: Any, role: str, declared: Any, ports: dict[Any, Port]) -> Port:
    """Without ``units=``, its numbers are in the unit that the table has for that name."""
    name, replaced = declared.name, ports.get((role, declared.name))
    meta = replaced.meta if replaced else {"source": source_of(model, name)}
    if meta["source"] is None:
        raise InputError(
            f"The driver declares {name!r}, which the model does not have. Give its promoted name."
        )
    namesakes = [p for p in ports.values() if (p.key, p.source) == (name, meta["source"])]
    stated = [declared.units, meta.get("units"), *(p.meta.get("units") for p in namesakes)]
    port = _port(model, role, name, meta | {"units": next(filter(None, stated), None)})
    size = len(port.entries)
    if not replaced and np.size(model.get_val(name, get_remote=True)) != size:
        raise InputError(f"{name!r} is only a part of {port.source!r}. Declare that instead.")
    if size > 1 and not declared.is_vector:
        declared = replace(declared, size=size)
    if len(columns := declared.columns()) != size:
        raise InputError(
            f"{name!r} is declared with {len(columns)} entries, but has {size} in the model. "
            "Correct its size= or its bounds."
        )
    return replace(port, declaration=declared, choices=getattr(columns[0], "choices", ()))


def _check_can_hold(model: Any, source: str, variable: Variable) -> None:
    name, is_discrete = variable.name, "global_shape" not in output_meta(model, source)
    if not is_given(model, source):
        raise InputError(
            f"{name!r} is computed by the model, as {source!r}, so it cannot be varied. Declare "
            "an input that nothing is connected to."
        )
    if isinstance(variable, Choice):
        if not is_discrete and not all(isinstance(c, Number) for c in variable.choices):
            raise InputError(
                f"{name!r} is a continuous input, so its choices must be numbers. "
                "For texts, use add_discrete_input."
            )
    elif is_discrete:
        kind = np.asarray(model.get_val(source, get_remote=True)).dtype.kind
        if kind not in ("f" if isinstance(variable, Real) else "iu"):
            raise InputError(
                f"Discrete {name!r} does not hold the numbers of a {type(variable).__name__}. "
                "Give it such a number as its initial value, or declare a Choice."
            )
