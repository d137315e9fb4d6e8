"""pymoo's algorithms on a `DesignProblem`, with pymoo's own default operators."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from math import comb
from typing import Any

import numpy as np

from ...algorithms.operators.decomposition import spread_weights
from ...arrays import Floats
from ...errors import InputError
from ...execution.attempt import Job, ModelCaller
from ...fronts.dominance import nondominated
from ...problem.design_problem import DesignProblem
from ...problem.encoding import UnitCube

PEERS = ("nsga2", "nsga3", "sms-emoa", "moead")
#: pymoo has no notion of a failed run, so one is passed to it as this bad and this infeasible.
_FAILED = 1e12


@dataclass(frozen=True, eq=False)
class PeerState:
    """Objectives to minimise: the population's feasible front, and every feasible evaluation."""

    front: Floats
    evaluated: Floats


def run_peer(
    name: str, problem: DesignProblem, budgets: list[int], population: int, seed: int
) -> Iterator[PeerState]:
    """The state of one run at each of the rising `budgets`, none of which it exceeds."""
    try:
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination
    except ImportError:
        raise InputError(f"{name} needs pymoo: install mopso-design[peers].") from None
    schema, cube = problem.schema, UnitCube(problem.schema)
    n_objectives = len(schema.objectives)
    if name == "moead" and schema.constraints:
        raise InputError("pymoo's MOEA/D takes no constraints. Choose another peer.")
    evaluated: list[Floats] = []

    def evaluate(unit: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
        y = _responses(problem, cube.decode(unit))
        evaluated.append(schema.minimized(y[schema.feasible(y)]))
        out["F"] = np.nan_to_num(schema.minimized(y), nan=_FAILED)
        if schema.constraints:
            out["G"] = np.nan_to_num(schema.excess(y), nan=_FAILED)

    wrapped = Problem(len(cube.free), n_objectives, len(schema.constraints), xl=0.0, xu=1.0)
    wrapped._evaluate = evaluate
    algorithm = _algorithm(name, n_objectives, population)
    algorithm.setup(wrapped, termination=NoTermination(), seed=seed)
    step = 1 if name == "moead" else population
    for budget in budgets:
        while algorithm.evaluator.n_eval + step <= budget and algorithm.has_next():
            algorithm.next()
        f, feasible = algorithm.pop.get("F", "feas")
        f = f[feasible.ravel() & (f[:, 0] < _FAILED)]
        yield PeerState(f[nondominated(f)], np.vstack(evaluated))


def _responses(problem: DesignProblem, x: Floats) -> Floats:
    """NaN for a design that fails."""
    parts = []
    for rows in [x] if problem.model.vectorized else x[:, None]:
        outcome = ModelCaller(problem).attempt(Job(list(range(len(rows))), rows))
        if outcome.bug is not None:
            raise outcome.bug
        parts.append(outcome.y)
    return np.vstack(parts)


def _algorithm(name: str, n_objectives: int, population: int) -> Any:
    from pymoo.algorithms.moo import moead, nsga2, nsga3, sms

    if name == "nsga2":
        return nsga2.NSGA2(pop_size=population)
    if name == "sms-emoa":
        return sms.SMSEMOA(pop_size=population)
    directions = _directions(n_objectives, population)
    return nsga3.NSGA3(directions) if name == "nsga3" else moead.MOEAD(directions)


@cache
def _directions(n_objectives: int, count: int) -> Floats:
    """A Das-Dennis lattice where one has this size, else pymoo's Riesz s-energy directions."""
    from pymoo.util.ref_dirs import get_reference_directions

    if any(comb(divisions + n_objectives - 1, divisions) == count for divisions in range(count)):
        return spread_weights(n_objectives, count)
    return np.asarray(get_reference_directions("energy", n_objectives, count, seed=1))
