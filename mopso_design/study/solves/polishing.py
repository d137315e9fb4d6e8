"""``gradients=True``: a thrifty sweep in the middle of a search."""

from itertools import chain

import numpy as np
from numpy.random import Generator

from ...errors import warn
from ...gradient.derivatives import Derivatives
from ...gradient.methods import Slsqp
from ...gradient.model import ScaledModel
from ...gradient.solver import Solver
from ...gradient.sweep import Sweep
from .solver_runs import SolverRuns

#: SLSQP's tolerance where model runs are scarce.
_THRIFTY = 1e-4
#: With fewer runs than this for each variable, a swarm makes better use of them.
_RUNS_FOR_DIFFERENCES = 50


def polish_front(runs: SolverRuns, rng: Generator, until: int) -> None:
    """Sweep the front that a swarm has found, until `until` evaluations are spent."""
    if runs.none_succeeded:
        return
    model = ScaledModel(runs)
    derivatives = Derivatives(model, rng, _THRIFTY, np.full(len(model.moving), np.nan))
    derivatives.may_difference = runs.ledger.budget >= _RUNS_FOR_DIFFERENCES * len(model.moving)
    sweep = Sweep(Solver(derivatives, Slsqp(), _THRIFTY), rng, spares=model.known()[:0])
    for _ in chain(sweep.ends(), sweep.gaps()):
        if derivatives.is_unavailable:
            warn(
                "gradients=True has no effect: the model has no usable derivatives, and finite "
                f"differences need a budget of {_RUNS_FOR_DIFFERENCES} runs for each variable.",
            )
            return
        if runs.n_runs >= until:
            return
