"""The public functions: optimise a problem, build a reference front, refine a front, load a run."""

import os
from contextlib import closing
from typing import Any

from .data.result import Result
from .errors import InputError
from .storage.results import load_result
from .study.options import Scope
from .study.signatures import takes_options


@takes_options(Scope.OPTIMIZE, positional=("algorithm", "max_evaluations", "seed"))
def optimize(problem: Any, **given: Any) -> Result:
    """Find the feasible trade-offs of a problem.

    A resumed run keeps each stored setting that it is not given. None clears one.

    Parameters
    ----------
    problem : DesignProblem, om.Problem, or a function that builds either
        The model, with its variables, objectives and constraints.
    **given

    Returns
    -------
    Result
        The front, also after Ctrl-C or SIGTERM. If the model raises an unexpected exception, that
        exception carries the result so far as its ``result`` attribute.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), max_evaluations=30, seed=1)
    >>> list(result.table)[:5]
    ['long_bar_area', 'short_bar_area', 'depth', 'volume', 'stress']
    """
    from .study.problems import runner_for
    from .study.running.evaluator import Evaluator
    from .study.search import search
    from .study.settings import settled
    from .study.study import Study

    options = settled(given, Scope.OPTIMIZE)
    with runner_for(problem, options) as runner:
        study = Study.for_model(runner.problem, options)
        with closing(study.ledger):
            return search(study, Evaluator(study.ledger, runner))


@takes_options(Scope.REFERENCE, positional=("n_points",))
def reference_front(problem: Any, **given: Any) -> Result:
    """Make a front of gradient-based solutions, to check a search's front against.

    It uses an ``om.Problem``'s total derivatives where finite differences confirm them, and
    otherwise finite differences that suit the model's noise. Every row is converged and feasible,
    but only locally optimal. Discrete variables keep the values of each solve's start. Each branch
    of the front of the ``initial`` designs gets a solve. The result's ``solves`` lists them all.

    Parameters
    ----------
    problem : DesignProblem, om.Problem, or a function that builds either
        An ``om.Problem`` is left as it was, and its variables need no bounds.
    **given

    Returns
    -------
    Result
        The converged solutions, with each solve in ``solves``.

    Examples
    --------
    >>> problem = md.DesignProblem.from_arrays(lambda x: [x[0], (1 - x[0]) ** 2], [0], [1])
    >>> len(md.reference_front(problem, n_points=5).table)
    5
    """
    from .study.solves.reference import ReferenceSweep

    return ReferenceSweep.carry_out(problem, given, Scope.REFERENCE)


@takes_options(Scope.REFINE)
def refine(problem: Any, result: Result, *, rows: Any = None, **given: Any) -> Result:
    """Push rows of a finished front onto the true front with a gradient method. None gets worse.

    The table gains three columns. ``source_id`` is the row that a design came from. ``gain`` is
    its mean improvement, as a fraction of each objective's range. ``kkt_residual`` is near zero
    at a locally optimal design. Where it is NaN, the result's ``solves`` says why.

    Parameters
    ----------
    problem : DesignProblem, om.Problem, or a function that builds either
        The problem that gave `result`. One run checks that its model has not changed.
    result : Result
        The front to refine. The new history continues this one, and ``max_evaluations`` counts
        only the further runs.
    rows : ids, or rows of the table
        The rows to refine and return. By default, all.
    **given

    Returns
    -------
    Result
        The refined rows. Pass it to `prices` for the price of each limit.

    Examples
    --------
    >>> problem = md.DesignProblem.from_arrays(lambda x: [x[0], (1 - x[0]) ** 2], [0], [1])
    >>> result = md.optimize(problem, max_evaluations=20, seed=1)
    >>> refined = md.refine(problem, result, rows=[md.pick(result)])
    >>> list(refined.table)[-3:]
    ['source_id', 'gain', 'kkt_residual']
    """
    from .study.solves.refinement import Refinement

    if not isinstance(result, Result):
        raise InputError(f"refine needs a Result, not {type(result).__name__}.")
    return Refinement.carry_out(problem, given, Scope.REFINE, result, rows)


@takes_options(Scope.CONFIRM)
def confirm(
    problem: Any, result: Result, *, rows: Any = None, runs: int = 20, **given: Any
) -> Result:
    """Check designs with fresh repeats, whose seeds the search never used.

    Each design is judged by these runs alone, and keeps its id. The table has those that meet
    their limits with `confidence`, and the message names the others. The seed and the confidence
    are by default those of `result`: give another seed for a second, independent check.

    Parameters
    ----------
    problem : DesignProblem, om.Problem, or a function that builds either
        The problem that gave `result`.
    result : Result
        The result whose designs to check.
    rows : ids, or rows of the table or of ``near_misses``
        The designs to check. By default, the whole table.
    runs : int
        How often to run each design.
    **given

    Returns
    -------
    Result
        The new estimates, with their standard errors in ``errors``.

    Examples
    --------
    >>> import numpy as np
    >>> def rig(x):
    ...     rng = np.random.default_rng(md.current_case().seed)
    ...     return rng.normal([x[0], 1 - x[0]], 0.01)
    >>> problem = md.DesignProblem.from_arrays(rig, [0], [1])
    >>> result = md.optimize(problem, max_evaluations=20, seed=1, noisy=True)
    >>> md.confirm(problem, result, rows=[md.pick(result)], runs=10).errors["runs"].to_list()
    [10]
    """
    from .study.scatter.confirmation import confirmation
    from .study.solves.refinement import chosen_ids

    if not isinstance(result, Result):
        raise InputError(f"confirm needs a Result, not {type(result).__name__}.")
    if not len(ids := chosen_ids(result, rows, any_design=True)):
        raise InputError("The table is empty. Give rows=, such as result.near_misses.")
    return confirmation(problem, result, ids, runs, given)


@takes_options(Scope.CONFIRM)
def reliability(
    problem: Any,
    result: Result,
    uncertain: Any,
    rows: Any = None,
    max_evaluations: int = 60,
    **given: Any,
) -> Any:
    """Estimate how often each design of a result meets its limits once it is built.

    It fits a surrogate to the result's runs, and spends its own on the builds of which that is
    least sure. With 500 runs or more for each row, it simply counts the builds that fail. Only the
    inequalities on outputs count. A build whose run fails is a failure.

    Parameters
    ----------
    problem : DesignProblem, om.Problem, or a function that builds either
        The problem that gave `result`.
    result : Result
        The result whose designs to judge.
    uncertain : list of Uncertain
        The tolerances, and the distributions of other inputs.
    rows : ids, or rows of the table
        The designs to judge. By default, the whole table.
    max_evaluations : int
        The most further model runs to spend.
    **given

    Returns
    -------
    DataFrame
        By id: ``reliability``, its interval ``lower`` and ``upper`` at the level `confidence`, the
        ``main cause`` of failures, the chance of breaking each limit, each objective's mean and
        deviation, and each uncertain input's share of the failures.

    Examples
    --------
    >>> problem = md.DesignProblem.from_arrays(lambda x: ([x[0]], [1 - x[0]]), [0], [2], 1, 1)
    >>> result = md.optimize(problem, max_evaluations=30, seed=1)
    >>> found = md.reliability(problem, result, [md.Uncertain("x", std=0.1)], max_evaluations=20)
    >>> bool(0.4 < found["reliability"].iloc[0] < 0.7)  # The best design sits on its limit.
    True
    """
    from .study.reliability.rows import reliability_of
    from .study.solves.refinement import chosen_ids

    if not isinstance(result, Result):
        raise InputError(f"reliability needs a Result, not {type(result).__name__}.")
    if not len(ids := chosen_ids(result, rows, any_design=True)):
        raise InputError("The table is empty. Give rows=, such as result.least_violating.")
    return reliability_of(problem, result, uncertain, ids, max_evaluations, given)


@takes_options(Scope.EXPERIMENT)
def evaluate(problem: Any, designs: Any, **given: Any) -> Result:
    """Run exactly these designs, in order. The result's ``history`` has a row for each.

    No design is moved or left out, even if it is listed twice or lies outside the bounds.

    Parameters
    ----------
    problem : DesignProblem, om.Problem, or a function that builds either
        The model. It needs no objectives.
    designs : DataFrame, table file, dicts, rows of an array, a Result or a stored run
        The designs. Of a Result or a stored run, those in its table.
    **given

    Examples
    --------
    >>> problem = md.DesignProblem.from_arrays(lambda x: [x[0], (1 - x[0]) ** 2], [0], [1])
    >>> md.evaluate(problem, [[0.0], [0.5]]).history["f[1]"].tolist()
    [1.0, 0.25]
    """
    from .study.experiments import run_listed

    return run_listed(problem, designs, given)


@takes_options(Scope.EXPERIMENT)
def sample(problem: Any, n: int, method: str = "lhs", **given: Any) -> Result:
    """Run a design of experiments. Its designs are all different, and obey the problem's rules.

    Parameters
    ----------
    problem : DesignProblem, om.Problem, or a function that builds either
        The model. It needs no objectives.
    n : int
        The most designs to run. A resumed sample may be given more.
    method : str
        ``"lhs"`` is a Latin hypercube with low correlation, and ``"sobol"`` a scrambled Sobol
        sequence. ``"factorial"`` and ``"one-at-a-time"`` take as many levels as `n` allows.
    **given

    Examples
    --------
    >>> problem = md.DesignProblem.from_arrays(lambda x: [x[0], (1 - x[0]) ** 2], [0], [1])
    >>> md.sample(problem, 3, "factorial").history["x[0]"].tolist()
    [0.0, 0.5, 1.0]
    """
    from .study.experiments import run_sample

    return run_sample(problem, n, method, given)


def load(run_dir: str | os.PathLike[str]) -> Result:
    """Read the result of a stored study. This needs no model, and works while the study runs.

    Parameters
    ----------
    run_dir : path
        The study's ``run_dir``, or the ``--out`` of the command that made it.

    Returns
    -------
    Result

    Examples
    --------
    >>> problem = md.DesignProblem.from_arrays(lambda x: [x[0], (1 - x[0]) ** 2], [0], [1])
    >>> result = md.optimize(problem, max_evaluations=20, run_dir="runs/first")
    >>> md.load("runs/first").n_evaluations
    20
    """
    return load_result(run_dir)
