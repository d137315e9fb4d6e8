"""The front doors: optimise a problem, build a reference front, refine a front, load a run."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from .data.result import Result
from .errors import InputError, check_count
from .problem.design_problem import DesignProblem
from .study.base import make_runner
from .study.options import Options
from .study.stored import load_result

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .algorithms.protocol import Algorithm
    from .execution.runner import ProblemFactory, Runner
    from .study.progress import Progress

_NO_LIMIT = 2**62


def optimize(
    problem: Any,
    algorithm: str | Algorithm = "auto",
    max_evaluations: int = 5000,
    seed: int | None = None,
    *,
    swarm_size: int | None = None,
    front_size: int = 100,
    max_time: float | None = None,
    patience: int | None = None,
    initial: Any = None,
    callback: Callable[[Progress], object] | None = None,
    progress: bool | None = None,
    surrogate: bool | None = None,
    batch_size: int | None = None,
    gradients: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
    retries: int = 0,
    timeout: float | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    resume: bool | Literal["unchecked"] = False,
    known: Any = None,
    asynchronous: bool = False,
    warm_start: bool = False,
    fail_on: tuple[type[BaseException], ...] = (),
    case_dir: str | os.PathLike[str] | None = None,
    case_template: str | os.PathLike[str] | None = None,
    keep_cases: Literal["all", "failed", "none"] = "all",
) -> Result:
    """Find the feasible trade-offs of a problem.

    Args:
        problem: A `DesignProblem`, an ``om.Problem``, or a function that builds either.
        algorithm: A name such as ``"c-agmopso"``, or an object such as ``AgMOPSO(neighbors=9)``.
        max_evaluations: The most model runs to spend. A design is not run twice.
        seed: Fixes the result, whatever the number of workers. Drawn if not given.
        swarm_size: The number of particles. Each algorithm has its own default.
        front_size: The most designs that ``auto`` returns.
        max_time: Start no model run after this many seconds.
        patience: Stop when this many model runs in a row have not improved a feasible front.
        initial: Designs to run first and start from: a `Result`, a DataFrame, a table file,
            a stored run, dicts of variables, or an array with one design to a row.
        callback: Called with a `Progress` after each batch. Return True to stop.
        progress: Whether to show a bar. By default, in terminals and notebooks only.
        surrogate: Whether ``auto`` screens designs with a surrogate. By default it decides.
        batch_size: Model runs between two fits of the surrogate.
        gradients: Whether to push designs onto the front with SLSQP.
        workers: The number of local processes that run the model.
        executor: A ``concurrent.futures`` executor or a dask ``Client`` to run the model on.
        retries: How often to run a failed design again. Each try counts as a model run.
        timeout: End a model run, as failed, after this many seconds.
        run_dir: A directory in which to keep every evaluation.
        resume: Continue the run in `run_dir`, if there is one. ``"unchecked"`` does so without
            running one stored design again to see that the model is unchanged.
        known: Designs with their results: a table file, DataFrame, `Result` or stored run. They
            are not run and cost no budget. Today's limits decide which are feasible.
        asynchronous: Give a free worker a new design at once. The result then depends on timing.
        warm_start: Start an OpenMDAO model's solvers from the nearest finished design's state.
        fail_on: Further exception classes that fail a design, where they would end the run.
        case_dir: Run each evaluation with ``case_dir/<id>`` as its working directory.
        case_template: A directory that each of those folders starts as a copy of.
        keep_cases: Which of the folders to keep.

    Returns:
        The result, also after Ctrl-C or SIGTERM. If the model raises an unexpected exception,
        that exception carries the result so far as its ``result`` attribute.

    Example:
        >>> problem = DesignProblem.from_arrays(lambda x: [x[0], (1 - x[0]) ** 2], [0], [1])
        >>> optimize(problem, max_evaluations=500, seed=1).f.shape
        (100, 2)
    """
    options = Options(**{name: value for name, value in locals().items() if name != "problem"})
    from .study.search import Search

    with _runner(problem, options, searching=True) as runner:
        return Search(runner, options).run()


def reference_front(
    problem: Any,
    n_points: int = 100,
    *,
    seed: int = 0,
    initial: Any = None,
    max_evaluations: int | None = None,
    max_time: float | None = None,
    progress: bool | None = None,
    step: float | Mapping[str, float] | None = None,
    solver: Literal["auto", "slsqp", "ipopt"] = "auto",
    workers: int = 1,
    executor: Executor | None = None,
    retries: int = 0,
    timeout: float | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    resume: bool | Literal["unchecked"] = False,
    fail_on: tuple[type[BaseException], ...] = (),
    case_dir: str | os.PathLike[str] | None = None,
    case_template: str | os.PathLike[str] | None = None,
    keep_cases: Literal["all", "failed", "none"] = "all",
) -> Result:
    """A front made of gradient-based solutions, to check a swarm's front against.

    It uses an ``om.Problem``'s total derivatives where finite differences confirm them, and
    otherwise finite differences that suit the model's noise. Every row is converged and feasible,
    but only locally optimal. Discrete variables keep the values of each solve's start. The
    result's ``solves`` lists every solve.

    Args:
        problem: A `DesignProblem`, an ``om.Problem``, which is left as it was, or a function that
            builds either. The variables of an ``om.Problem`` need no bounds.
        n_points: The most rows to return.
        seed: Fixes the random starts.
        initial: Further starts, in any form that `optimize` takes. Each branch of their front
            gets a solve.
        max_evaluations: The most model runs to spend, by default unlimited.
        step: Take finite differences with this step: a fraction of each variable's range, or a
            dict of steps by name, in the variables' own units.
        solver: ``"auto"`` is SLSQP, or IPOPT beyond 300 variables if cyipopt is installed.
        workers, executor: Run the designs of each finite difference in parallel.
        max_time, progress, retries, timeout, run_dir, resume, fail_on, case_dir, case_template,
            keep_cases: As for `optimize`.
    """
    given = dict(locals())
    from .study.reference import ReferenceSweep

    check_count("n_points", n_points, 1)
    options = _solving_options(given, front_size=n_points)
    with _runner(problem, options) as runner:
        return ReferenceSweep(runner, options, step, solver).run()


def refine(
    problem: Any,
    result: Result,
    *,
    rows: Any = None,
    max_evaluations: int | None = None,
    max_time: float | None = None,
    progress: bool | None = None,
    step: float | Mapping[str, float] | None = None,
    solver: Literal["auto", "slsqp", "ipopt"] = "auto",
    workers: int = 1,
    executor: Executor | None = None,
    retries: int = 0,
    timeout: float | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    resume: bool | Literal["unchecked"] = False,
    fail_on: tuple[type[BaseException], ...] = (),
    case_dir: str | os.PathLike[str] | None = None,
    case_template: str | os.PathLike[str] | None = None,
    keep_cases: Literal["all", "failed", "none"] = "all",
) -> Result:
    """Push rows of a finished front onto the true front with a gradient method. None gets worse.

    The table gains three columns. ``source_id`` is the row that a design came from. ``gain`` is
    its mean improvement, as a fraction of each objective's range. ``kkt_residual`` is near zero
    at a locally optimal design. Where it is NaN, the result's ``solves`` says why.

    Args:
        problem: The problem that gave `result`.
        result: The front to refine. The new result's history continues that of this one.
        rows: The ids of the rows to refine and return, by default all.
        max_evaluations: The most further model runs to spend, by default unlimited.
        max_time, progress, step, solver, workers, executor, retries, timeout, run_dir, resume,
            fail_on, case_dir, case_template, keep_cases: As for `reference_front`.
    """
    given = dict(locals())
    from .study.refinement import Refinement

    if not isinstance(result, Result):
        raise InputError(f"refine needs a Result, not {type(result).__name__}.")
    options = _solving_options(given, seed=result.seed or 0)
    with _runner(problem, options) as runner:
        return Refinement(runner, options, step, solver, result, rows).run()


def load(run_dir: str | os.PathLike[str]) -> Result:
    """The result of a stored run. It needs no model, and works while the run goes on."""
    return load_result(run_dir)


def as_design_problem(problem: Any, unbounded: bool = False) -> DesignProblem:
    """The description of an ``om.Problem``, or of what a function builds."""
    built = problem() if callable(problem) else problem
    if isinstance(built, DesignProblem):
        return built
    if is_openmdao_problem(built):
        from .driver.adapter import describe_problem

        return describe_problem(built, unbounded=unbounded)
    raise InputError(f"The problem must be a DesignProblem or an om.Problem, not {built!r:.80}.")


def is_openmdao_problem(candidate: object) -> bool:
    module = sys.modules.get("openmdao.core.problem")
    return module is not None and isinstance(candidate, module.Problem)


def warn_of_driver_options(described: DesignProblem, options: Options, searching: bool) -> None:
    """Say which options of an ``om.Problem``'s driver a call goes without."""
    if (problem := _openmdao_problem(described)) is not None:
        from .driver.borrowed import warn_of_unused_options

        warn_of_unused_options(problem, options, searching)


def _openmdao_problem(described: DesignProblem) -> Any:
    problem = getattr(described.model, "problem", None)
    return problem if is_openmdao_problem(problem) else None


@contextmanager
def _runner(problem: Any, options: Options, searching: bool = False) -> Iterator[Runner]:
    """Run a problem, and then put an OpenMDAO model back as it was. Only a search needs bounds."""
    described = as_design_problem(problem, unbounded=not searching)
    warn_of_driver_options(described, options, searching)
    factory = problem if callable(problem) else None
    recipe: ProblemFactory | None = factory and partial(as_design_problem, factory)
    if (built := _openmdao_problem(described)) is not None:
        from .driver.borrowed import factory_for
        from .driver.failures import warn_of_lenient_solvers

        warn_of_lenient_solvers(built)
        recipe = factory_for(built, factory, unbounded=not searching)
    try:
        yield make_runner(described, recipe, options)
    finally:
        described.model.restore()


def _solving_options(given: dict[str, Any], **further: Any) -> Options:
    chosen = {name: given[name] for name in given.keys() & {f.name for f in fields(Options)}}
    if chosen["max_evaluations"] is None:
        chosen["max_evaluations"] = _NO_LIMIT
    return Options(**chosen, **further)
