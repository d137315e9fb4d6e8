"""An OpenMDAO problem as a `DesignProblem`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import openmdao.api as om

from ..errors import InputError
from ..problem.declarations import Constraint, Variable
from ..problem.design_problem import DesignProblem
from .columns import schema_of
from .declared import region_of, with_constraints, with_variables
from .model import OpenMDAOModel
from .nested import is_set_up
from .ports import Port
from .releases import as_declared, check_release
from .worker_copy import writing_no_files


def ensure_setup(problem: Any) -> None:
    """Set a problem up, unless that is done: doing it again would lose the values set since."""
    if not is_set_up(problem):
        problem.setup()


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
    check_release()
    driver, group = problem.driver, problem.model
    variables, objectives, constraints = (
        [Port.of(group, key, as_declared(meta)) for key, meta in declared.items()]
        for declared in (driver._designvars, driver._objs, driver._cons)
    )
    variables = with_variables(group, variables, declared_variables)
    constraints = with_constraints(group, constraints, declared_constraints)
    for ports, call in ((variables, "add_design_var"), (objectives, "add_objective")):
        if not ports:
            raise InputError(f"The model never calls {call}. An optimisation needs it.")
    kept = [Port.of_output(group, name) for name in outputs]
    explicit = [column for c in declared_constraints for column in c.columns() if column.explicit]
    unbounded &= not (explicit or any(variable.active_if for variable in declared_variables))
    schema = schema_of(problem, variables, objectives, constraints, kept, tolerance, unbounded)
    schema = replace(schema, constraints=(*schema.constraints, *explicit))
    region = region_of(schema, variables, declared_constraints)
    model = OpenMDAOModel(problem, variables, objectives, constraints, kept)
    lower, upper = np.array([(column.lower, column.upper) for column in schema.variables]).T
    baseline = np.clip(np.nan_to_num(model.start), lower, upper)
    if any(c.choices and np.isnan(v) for c, v in zip(schema.variables, model.start, strict=True)):
        return DesignProblem._of(schema, model, None, region)  # Its own option is not on offer.
    return DesignProblem._of(schema, model, region.tidied(baseline[None])[0], region)
