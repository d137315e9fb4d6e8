"""Whatever a user gives as a problem, as a `DesignProblem`.

OpenMDAO's side lives in the driver package, which builds on this one. It is imported only here, and
only when the problem is an ``om.Problem``.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..errors import InputError
from ..execution.runner import ProblemFactory, Runner
from ..problem.design_problem import DesignProblem
from ..problem.model import Model
from ..problem.schema import Schema
from ..storage.run_file import read_meta
from .options import Options, Scope
from .running.runners import make_runner


def as_design_problem(problem: Any, unbounded: bool = False) -> DesignProblem:
    """The description of an ``om.Problem``, or of what a function builds."""
    built = problem() if callable(problem) else problem
    if isinstance(built, DesignProblem):
        return built
    if is_openmdao_problem(built):
        from ..driver.adapter import describe_problem

        return describe_problem(built, unbounded=unbounded)
    raise InputError(f"The problem must be a DesignProblem or an om.Problem, not {built!r:.80}.")


def is_openmdao_problem(candidate: object) -> bool:
    module = sys.modules.get("openmdao.core.problem")
    return module is not None and isinstance(candidate, module.Problem)


def problem_of_study(problem: Any, options: Options) -> DesignProblem:
    """The problem, or for None the columns of the stored one, with no model and no rules."""
    if problem is None and options.resume and options.run_dir is not None:
        if not (meta := read_meta(options.run_dir)):
            raise InputError(f"{options.run_dir} holds no study. Begin one with `ask`.")
        return DesignProblem._of(Schema.from_json(meta["problem"]), Model())
    return _described(problem, options)[0]


def has_code(problem: DesignProblem) -> bool:
    """Whether the problem has its model and its rules, which a stored run does not keep."""
    return type(problem.model) is not Model


@contextmanager
def runner_for(problem: Any, options: Options) -> Iterator[Runner]:
    """Run a problem, and then put an OpenMDAO model back as it was."""
    described, built = _described(problem, options)
    function = problem if callable(problem) else None
    factory: ProblemFactory | None = function and partial(as_design_problem, function)
    if built is not None:
        from ..driver.borrowed import factory_for
        from ..driver.failures import warn_of_lenient_solvers

        warn_of_lenient_solvers(built)
        factory = factory_for(built, function, unbounded=options.scope in Scope.SOLVES)
    try:
        yield make_runner(described, factory, options)
    finally:
        described.model.restore()


def _described(problem: Any, options: Options) -> tuple[DesignProblem, Any]:
    """The description, and the ``om.Problem`` behind it if there is one."""
    described = as_design_problem(problem, unbounded=options.scope in Scope.SOLVES)
    if not is_openmdao_problem(built := getattr(described.model, "problem", None)):
        return described, None
    from ..driver.borrowed import warn_of_unused_options

    warn_of_unused_options(built, options)
    return described, built
