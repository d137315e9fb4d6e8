"""An OpenMDAO problem as a `DesignProblem`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import openmdao.api as om

from ..errors import InputError
from ..problem.arguments import Arguments
from ..problem.declarations import Constraint, Variable
from ..problem.design_problem import DesignProblem
from ..problem.region import Region
from .columns import schema_of
from .declared import ports_of
from .model import OpenMDAOModel
from .systems import is_set_up
from .worker_copy import writing_no_files


def ensure_setup(problem: Any) -> None:
    """Set a problem up, unless that is done: doing it again would lose the values set since."""
    if not is_set_up(problem):
        problem.setup()


def reading_of(problem: Any) -> dict[str, Any]:
    """The options of the problem's `MOPSODriver` that bear on its description, if it has one."""
    reading = getattr(problem.driver, "_reading", {})
    return {name.removeprefix("declared_"): value for name, value in reading.items()}


def describe_problem(problem: Any, **settings: Any) -> DesignProblem:
    """Read what an ``om.Problem`` declares, setting it up if need be.

    The `settings` of `describe_prepared` default to its driver's, if that is a `MOPSODriver`.
    """
    ensure_setup(problem)
    problem.final_setup()
    return describe_prepared(problem, **getattr(problem.driver, "_reading", {}) | settings)


def build_worker_copy(factory: Callable[[], Any], **settings: Any) -> DesignProblem:
    """Describe what `factory` builds in a worker, where it is to write none of its records."""
    with writing_no_files():
        if not isinstance(built := factory(), om.Problem):
            raise InputError(f"The factory must return an om.Problem, not {built!r:.80}.")
        return describe_problem(built, **settings)


def describe_prepared(
    problem: Any,
    outputs: Sequence[str] = (),
    tolerance: float | None = None,
    declared_variables: Sequence[Variable] = (),
    declared_constraints: Sequence[Constraint] = (),
    unbounded: bool = False,
) -> DesignProblem:
    """Describe a problem after its final setup, with further outputs and a scaled tolerance.

    With `unbounded`, a continuous variable may lack bounds, unless there are rules or conditions.
    """
    ports = ports_of(problem, declared_variables, declared_constraints, outputs)
    explicit = [column for c in declared_constraints for column in c.columns() if column.explicit]
    unbounded &= not (explicit or any(variable.active_if for variable in declared_variables))
    schema = schema_of(problem, ports, tolerance, unbounded)
    schema = replace(schema, constraints=(*schema.constraints, *explicit))
    # Functions are given each variable's moving entries, as a flat array.
    moving = {port.key: port.names for port in ports if port.role == "variable"}
    arguments = Arguments(schema.variables, moving)
    region = Region.declared(schema, arguments, declared_variables, declared_constraints)
    model = OpenMDAOModel(problem, ports)
    lower, upper = np.array([(column.lower, column.upper) for column in schema.variables]).T
    baseline = np.clip(np.nan_to_num(model.start), lower, upper)
    if any(c.choices and np.isnan(v) for c, v in zip(schema.variables, model.start, strict=True)):
        return DesignProblem._of(schema, model, None, region)  # Its own option is not on offer.
    return DesignProblem._of(schema, model, region.tidied(baseline[None])[0], region)
