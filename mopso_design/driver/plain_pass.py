"""One pass through a feed-forward model, without the bookkeeping that only recorders need.

That bookkeeping takes longer than a small component does.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import openmdao.api as om

Step = Callable[[], object]


def plain_steps(model: Any) -> list[Step] | None:
    """The calls that ``run_solve_nonlinear`` comes down to, or None if there is more to it."""
    is_scaled = model._has_output_scaling or model._has_resid_scaling
    if is_scaled or model.comm.size > 1 or not _is_stock(model, om.Group, "run_solve_nonlinear"):
        return None
    return list(_steps(model))


def run_only(group: Any, needed: set[str]) -> None:
    """One pass through a group that leaves out all but the `needed` explicit components."""
    for system in group._subsystems_myproc:
        if any(f"{name}.".startswith(f"{system.pathname}.") for name in needed):
            with group._scaled_context_all():
                group._transfer("nonlinear", "fwd", system.name)
            if isinstance(system, om.Group):
                run_only(system, needed)
            elif not isinstance(system, om.IndepVarComp):
                system._compute_wrapper()


def _steps(system: Any) -> Iterator[Step]:
    solver = system.nonlinear_solver
    if _is_stock(system, om.Group) and _is_stock(solver, om.NonlinearRunOnce, "solve"):
        for child in system._relevance.filter(system._subsystems_myproc):
            if child._var_abs2meta["input"] or child._var_discrete["input"]:
                yield partial(system._transfer, "nonlinear", "fwd", child.name)
            yield from _steps(child)
    elif _is_stock(system, om.ExplicitComponent):
        yield system._compute_wrapper
    elif not _is_stock(system, om.IndepVarComp):
        yield system._solve_nonlinear
        return
    yield system.record_iteration  # With no recorder, this keeps iter_count.


def _is_stock(owner: Any, kind: type, method: str = "_solve_nonlinear") -> bool:
    """Whether a method is OpenMDAO's own, and not that of a subclass or of one object."""
    return getattr(getattr(owner, method, None), "__func__", None) is getattr(kind, method)
