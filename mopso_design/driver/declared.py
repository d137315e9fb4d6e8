"""The driver's ``variables=`` and ``constraints=``, joined with what the model declares."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Number
from typing import Any, TypeVar

import numpy as np
from openmdao.utils.units import is_compatible, valid_units

from ..errors import InputError
from ..problem.arguments import Arguments
from ..problem.declarations import Choice, Constraint, Declaration, Real, Variable
from ..problem.region import Region
from ..problem.schema import Schema
from .ports import Port
from .systems import is_independent

Declared = TypeVar("Declared", bound=Declaration)


def with_variables(group: Any, ports: list[Port], variables: Sequence[Variable]) -> list[Port]:
    """The model's design variables, each replaced by its declaration, and then the new ones."""
    ports = list(ports)
    for variable in variables:
        source = _source(group, variable.name, [p for p in ports if p.key == variable.name])
        same = [place for place, port in enumerate(ports) if port.source == source]
        key, meta = variable.name, {"source": source}
        if same:
            key, meta = ports[same[0]].key, ports[same[0]].meta
        if "declaration" in meta:
            raise InputError(f"Variable {variable.name!r} is declared twice.")
        if key != variable.name:
            raise InputError(f"{variable.name!r} is the design variable {key!r}. Call it that.")
        _check_can_hold(group, source, variable)
        port = _port(group, meta, variable)
        if same:
            ports[same[0]] = port
        else:
            ports.append(port)
    return ports


def with_constraints(
    group: Any, ports: list[Port], constraints: Sequence[Constraint]
) -> list[Port]:
    """The model's constraints, without those that a declaration replaces, and then the declared.

    A constraint with a function has no port.
    """
    by_name = {port.key: port for port in ports}
    added = []
    for constraint in constraints:
        replaced = by_name.pop(constraint.name, None)
        if constraint.function is None:
            source = _source(group, constraint.name, [replaced] if replaced else [])
            added.append(
                _port(group, replaced.meta if replaced else {"source": source}, constraint)
            )
    return [*by_name.values(), *added]


def region_of(schema: Schema, ports: list[Port], constraints: Sequence[Constraint]) -> Region:
    """The allowed region. Functions are given each variable's moving entries, as a flat array."""
    arguments = Arguments(schema.variables, {port.key: port.names for port in ports})
    variables = [port.declaration for port in ports if port.declaration is not None]
    return Region.declared(schema, arguments, variables, constraints)


def _source(group: Any, name: str, known: list[Port]) -> str:
    if known:
        return known[0].source
    try:
        return str(group.get_source(name))
    except (KeyError, RuntimeError):
        raise InputError(
            f"The driver declares {name!r}, which the model does not have. Give its promoted name."
        ) from None


def _port(group: Any, meta: dict[str, Any], declaration: Declaration) -> Port:
    name, units = declaration.name, declaration.units
    continuous = group._var_allprocs_abs2meta["output"].get(meta["source"])
    own = continuous and continuous["units"]
    if own and units and not (valid_units(units) and is_compatible(own, units)):
        raise InputError(f"{name!r} is declared in {units}, but the model has it in {own}.")
    meta = meta | {"units": units or meta.get("units"), "declaration": declaration}
    port = Port.of(group, name, meta)
    if "indices" not in meta and np.size(group.get_val(name, get_remote=True)) != len(port.entries):
        raise InputError(f"{name!r} is only a part of {port.source!r}. Declare that instead.")
    return replace(port, meta=meta | {"declaration": _sized(declaration, len(port.entries))})


def _sized(declaration: Declared, size: int) -> Declared:
    if not declaration.is_vector:
        return declaration if size == 1 else replace(declaration, size=size)
    if len(declaration.columns()) != size:
        raise InputError(
            f"{declaration.name!r} is declared with {len(declaration.columns())} entries, but "
            f"has {size} in the model."
        )
    return declaration


def _check_can_hold(group: Any, source: str, variable: Variable) -> None:
    discrete = group._var_allprocs_discrete["output"].get(source)
    meta = group._var_allprocs_abs2meta["output"].get(source, discrete)
    if not (is_independent(meta) or source.startswith("_auto_ivc.")):
        raise InputError(
            f"{variable.name!r} is computed by the model, as {source!r}, so it cannot be varied."
        )
    if isinstance(variable, Choice):
        if discrete is None and not all(isinstance(c, Number) for c in variable.choices):
            raise InputError(
                f"{variable.name!r} is a continuous input, so its choices must be numbers. "
                "For texts, use add_discrete_input."
            )
    elif discrete is not None:
        kind = np.asarray(group.get_val(source, get_remote=True)).dtype.kind
        if kind not in ("f" if isinstance(variable, Real) else "iu"):
            raise InputError(
                f"Discrete {variable.name!r} does not hold the numbers of a "
                f"{type(variable).__name__}. Start it at one, or declare a Choice."
            )
