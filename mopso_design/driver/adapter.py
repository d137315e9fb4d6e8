"""An OpenMDAO problem as a `DesignProblem`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import openmdao.api as om

from ..errors import InputError
from ..problem.arguments import Arguments
from ..problem.design_problem import DesignProblem
from ..problem.region import Region
from .columns import schema_of
from .declared import Additions, ports_of
from .model import OpenMDAOModel
from .systems import is_set_up
from .worker_copy import writing_no_files


def finish_setup(problem: Any) -> None:
    """Do what is left of the setup. Doing it all again would lose the values set since."""
    if not is_set_up(problem):
        problem.setup()
    problem.final_setup()


def describe_problem(
    problem: Any, additions: Additions | None = None, unbounded: bool = False
) -> DesignProblem:
    """Read what an ``om.Problem`` declares, setting it up if need be."""
    finish_setup(problem)
    return describe_prepared(problem, additions or Additions.of(problem.driver), unbounded)


def build_worker_copy(factory: Callable[[], Any], **settings: Any) -> DesignProblem:
    """Describe what `factory` builds in a worker, where it is to write none of its records."""
    with writing_no_files():
        if not isinstance(built := factory(), om.Problem):
            raise InputError(f"The factory must return an om.Problem, not {built!r:.80}.")
        return describe_problem(built, **settings)


def describe_prepared(problem: Any, additions: Additions, unbounded: bool = False) -> DesignProblem:
    """Describe a problem after its final setup.

    With `unbounded`, a continuous variable may lack bounds, unless there are rules or conditions.
    """
    variables, constraints, _, tolerance = additions
    ports = ports_of(problem, additions)
    explicit = [column for c in constraints for column in c.columns() if column.explicit]
    unbounded &= not (explicit or any(variable.active_if for variable in variables))
    schema = schema_of(problem, ports, tolerance, unbounded)
    schema = replace(schema, constraints=(*schema.constraints, *explicit))
    # Functions are given each variable's moving entries, as a flat array.
    moving = {port.key: port.names for port in ports if port.role == "variable"}
    region = Region.declared(schema, Arguments(schema.variables, moving), variables, constraints)
    model = OpenMDAOModel(problem, ports)
    lower, upper = np.array([(column.lower, column.upper) for column in schema.variables]).T
    baseline = np.clip(np.nan_to_num(model.start), lower, upper)
    if any(c.choices and np.isnan(v) for c, v in zip(schema.variables, model.start, strict=True)):
        return DesignProblem._of(schema, model, None, region)  # Its own option is not on offer.
    return DesignProblem._of(schema, model, region.tidied(baseline[None])[0], region)
