"""OpenMDAO's ``linear=True``: constraints that can be met before the model is run."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import openmdao.api as om

from ..arrays import Floats
from ..problem.model import LinearConstraint
from ..problem.ports import Port
from .plain_pass import run_only
from .systems import connections, is_differenced, systems
from .wiring import Wiring


def linear_constraints(
    group: Any, set_design: Callable[[Floats], None], ports: list[Port]
) -> list[LinearConstraint]:
    """The constraints that are declared linear, and whose coefficients are cheap to get."""
    constraints = [port for port in ports if port.role == "constraint"]
    if not (claimed := [port for port in constraints if port.meta.get("linear")]):
        return []
    feeders: dict[str, set[str]] = {}  # For each component, those whose outputs it reads.
    for target, source in connections(group).items():
        feeders.setdefault(_owner(target), set()).add(_owner(source))
    responses = [p.source for p in ports if p.role != "variable" and p not in claimed]
    formulas = {system.pathname for system in group.system_iter() if type(system) is om.ExecComp}
    costly = _upstream(feeders, responses) - (formulas - set(map(_owner, responses)))
    is_exact = all(isinstance(s, om.ExecComp) or not is_differenced(s) for _, s in systems(group))
    owners = np.array([port for port in constraints for _ in port.entries])

    def values(port: Port, needed: set[str], x: Floats) -> Floats:
        wiring, rows = Wiring(group, [port]), []
        for design in x:
            set_design(design)
            run_only(group, needed)
            rows.append(wiring.read())
        return np.array(rows)

    found = []
    for port in claimed:
        needed, indices = _upstream(feeders, [port.source]), np.flatnonzero(owners == port)
        if group.comm.size == 1 and _can_run_alone(group, needed, costly, feeders):
            found.append(LinearConstraint(indices, partial(values, port, needed)))
        elif is_exact:
            found.append(LinearConstraint(indices, None))
    return found


def _owner(variable: str) -> str:
    return variable.rpartition(".")[0]


def _upstream(feeders: dict[str, set[str]], outputs: Iterable[str]) -> set[str]:
    """The components that it takes to compute `outputs`."""
    needed, waiting = set(), [_owner(output) for output in outputs]
    while waiting:
        if (component := waiting.pop()) not in needed:
            needed.add(component)
            waiting += feeders.get(component, ())
    return needed


def _can_run_alone(
    group: Any, needed: set[str], costly: set[str], feeders: dict[str, set[str]]
) -> bool:
    """Whether the components are explicit, run in order, and are none of the `costly` ones."""
    ran: set[str] = set()
    for component in (system for system in group.system_iter() if system.pathname in needed):
        path, opaque = component.pathname, om.ExternalCodeComp | om.SubmodelComp
        is_plain = isinstance(component, om.ExplicitComponent) and not isinstance(component, opaque)
        is_cheap = is_plain and path not in costly and feeders.get(path, set()) <= ran
        if not (is_cheap or isinstance(component, om.IndepVarComp)):
            return False
        ran.add(component.pathname)
    return True
