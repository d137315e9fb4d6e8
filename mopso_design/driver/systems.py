"""Ways to the parts of a set-up OpenMDAO model, which its public interface does not give."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import openmdao.api as om
from openmdao.core.constants import _SetupStatus

from ..arrays import Floats, Indices


def is_set_up(problem: Any, final: bool = False) -> bool:
    stage = _SetupStatus.POST_FINAL_SETUP if final else _SetupStatus.POST_SETUP
    return problem._metadata is not None and problem._metadata["setup_status"] >= stage


def systems(model: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every system of this process with its path, those inside a ``SubmodelComp`` too."""
    for system in model.system_iter(include_self=True):
        path = prefix + system.pathname
        yield path, system
        if isinstance(system, om.SubmodelComp):
            yield from systems(system._subprob.model, f"{path}/")


def roots(model: Any) -> list[Any]:
    """The model and those inside its ``SubmodelComp``s. Each has vectors of its own."""
    return [system for _, system in systems(model) if not system.pathname]


def solvers(system: Any) -> dict[str, Any]:
    """A system's solvers by role, with those that they use in turn."""
    nonlinear = system.nonlinear_solver
    found = {"nonlinear_solver": nonlinear, "linear_solver": system.linear_solver}
    for role in ("linesearch", "linear_solver"):
        found[f"nonlinear_solver.{role}"] = getattr(nonlinear, role, None)
    return {role: solver for role, solver in found.items() if solver is not None}


def runs_in_order_when_grouped(model: Any) -> bool:
    """Whether the components that OpenMDAO would run before and after a search stand so already.

    One that it would move may write or read another's files, which no connection shows.
    """
    before, after = model._pre_components or (), model._post_components or ()
    stages = [
        (system.pathname in after) - (system.pathname in before)
        for system in model.system_iter()
        if not isinstance(system, om.Group | om.IndepVarComp)
    ]
    return stages == sorted(stages)


def iterates(system: Any) -> bool:
    """Whether a system has a nonlinear solver that may or may not converge."""
    solver = system.nonlinear_solver
    return solver is not None and "err_on_non_converge" in solver.options


def is_differenced(system: Any) -> bool:
    """Whether a system's derivatives are approximated, by finite differences or a complex step."""
    return bool(system._owns_approx_jac if isinstance(system, om.Group) else system._has_approx)


def connections(model: Any) -> dict[str, str]:
    """The source of each input, by absolute names."""
    return model._conn_global_abs_in2out


def output_meta(model: Any, source: str) -> dict[str, Any]:
    """OpenMDAO's record of an output, on any rank. A discrete one has no ``global_shape``."""
    continuous = model._var_allprocs_abs2meta["output"]
    return continuous.get(source) or model._var_allprocs_discrete["output"][source]


def is_given(model: Any, source: str | None) -> bool:
    """Whether an output is given to the model, not computed by it."""
    return source is not None and (
        source.startswith("_auto_ivc.")
        or "openmdao:indep_var" in output_meta(model, source)["tags"]
    )


def continuous_outputs(system: Any) -> dict[str, dict[str, Any]]:
    """The records of those in this process, by absolute name."""
    return system._var_abs2meta["output"]


def discrete_outputs(model: Any) -> dict[str, dict[str, Any]]:
    """The same for the discrete ones. A record's ``"val"`` is the value that the model uses."""
    return model._var_discrete["output"]


def computed_outputs(system: Any) -> list[str]:
    """The absolute names of the continuous outputs that a system computes in this process."""
    return [name for name in continuous_outputs(system) if not is_given(system, name)]


def iterated_outputs(model: Any) -> list[str]:
    """The outputs that are found by iteration, whose values are the solvers' first guess."""
    every = model.system_iter(include_self=True)
    solved = (each for each in every if iterates(each) or isinstance(each, om.ImplicitComponent))
    return list(dict.fromkeys(name for system in solved for name in computed_outputs(system)))


def output_vector(model: Any) -> Any:
    """The vector of the continuous outputs. Each setup makes a new one."""
    return model._outputs


def local_values(model: Any, source: str) -> Any:
    """A flat view of a continuous output, or None if this process does not hold it."""
    return model._outputs._abs_get_val(source) if model._outputs._contains_abs(source) else None


@contextmanager
def numbered(model: Any) -> Iterator[Floats]:
    """Let each entry of the array of outputs hold its own index for a while. Gives that array."""
    data = model._outputs.asarray()
    saved = data.copy()
    data[:] = np.arange(len(data))
    try:
        yield data
    finally:
        data[:] = saved


def addresses(model: Any, names: Iterable[str]) -> Indices:
    """Where those of these outputs that this process holds lie in its array of outputs."""
    with numbered(model):
        views = [local_values(model, name) for name in names]
        return np.concatenate([[], *(v for v in views if v is not None)]).astype(np.intp)


@contextmanager
def overridden(owner: Any, name: str, value: Any) -> Iterator[None]:
    """Give an object another attribute for a while."""
    own = [vars(owner)[name]] if name in vars(owner) else []
    setattr(owner, name, value)
    try:
        yield
    finally:
        if own:
            setattr(owner, name, *own)
        else:
            delattr(owner, name)
