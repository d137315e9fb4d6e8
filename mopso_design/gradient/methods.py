"""The two libraries that solve a subproblem: SciPy's SLSQP, and IPOPT for large sparse ones."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, Protocol

import numpy as np
from scipy.optimize import Bounds, minimize

from ..arrays import Floats, Mask
from ..data.solves import CONVERGED
from ..errors import InputError, check_name, warn
from .subproblem import Subproblem

#: Beyond this many variables, SLSQP's dense algebra takes longer than most models do.
_MOST_FOR_SLSQP = 300
#: What SLSQP is told of a failed run, so that its line search backs off. It goes nowhere else.
_WALL = 1e6
_GET_IPOPT = "pip install 'mopso-design[ipopt]'"

INFEASIBLE, STALLED, TOO_LONG = "infeasible", "stalled", "iteration limit"
SINGULAR = "singular"
_SLSQP_ENDINGS = {0: CONVERGED, 4: INFEASIBLE, 8: STALLED, 9: TOO_LONG}


class Method(Protocol):
    name: str

    def minimize(self, problem: Subproblem) -> tuple[Floats, str]:
        """The last iterate, and how the method ended."""


def choose_method(name: str, n_variables: int) -> Method:
    check_name("solver", name, ("auto", "slsqp", "ipopt"))
    has_ipopt, is_large = find_spec("cyipopt") is not None, n_variables > _MOST_FOR_SLSQP
    if name == "ipopt" and not has_ipopt:
        raise InputError(f"solver='ipopt' needs cyipopt: {_GET_IPOPT}")
    if name == "auto" and is_large and not has_ipopt:
        warn(
            f"SLSQP is slow on {n_variables:,} variables. IPOPT is used in its place once it is "
            f"installed: {_GET_IPOPT}"
        )
    return Ipopt() if name == "ipopt" or (name == "auto" and is_large and has_ipopt) else Slsqp()


class Slsqp:
    name = "SLSQP"

    def minimize(self, problem: Subproblem) -> tuple[Floats, str]:
        problem.drop_redundant()

        def constraint(kind: str, rows: slice) -> dict[str, Any]:
            return {
                "type": kind,
                "fun": lambda z: -np.nan_to_num(problem.constraints(z)[rows], nan=_WALL),
                "jac": lambda z: -problem.jacobian(z)[rows],
            }

        split = problem.n_inequalities
        constraints = [constraint("ineq", slice(split))] * bool(split)
        constraints += [constraint("eq", slice(split, None))] * bool(problem.n_equalities)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = minimize(
                lambda z: np.nan_to_num(problem.objective(z), nan=_WALL),
                problem.start,
                jac=problem.gradient,
                method="SLSQP",
                bounds=Bounds(problem.lower, problem.upper),
                constraints=constraints,
                options={"maxiter": max(60, 3 * len(problem.start)), "ftol": problem.tolerance},
            )
        return found.x, _SLSQP_ENDINGS.get(found.status, SINGULAR)


class Ipopt:
    """With a limited-memory Hessian. The sparsity is that of all the Jacobians seen so far."""

    name = "IPOPT"

    def __init__(self) -> None:
        self._patterns: dict[tuple[int, ...], Mask] = {}

    def minimize(self, problem: Subproblem) -> tuple[Floats, str]:
        import cyipopt

        z, n_rows = problem.start, problem.n_inequalities + problem.n_equalities
        floor = np.where(np.arange(n_rows) < problem.n_inequalities, -np.inf, 0.0)
        pattern = self._patterns.setdefault((n_rows, len(z)), np.zeros((n_rows, len(z)), bool))
        pattern |= problem.jacobian(z) != 0
        while True:
            calls = _Callbacks(problem, pattern)
            solver = cyipopt.Problem(
                len(z), n_rows, calls, problem.lower, problem.upper, floor, np.zeros(n_rows)
            )
            for option, value in self._options(problem.tolerance).items():
                solver.add_option(option, value)
            z, outcome = solver.solve(z)
            if calls.error is not None:
                raise calls.error
            if not calls.is_outgrown:
                statuses = {0: CONVERGED, 1: CONVERGED, 2: INFEASIBLE, -1: TOO_LONG}
                return z, statuses.get(outcome["status"], STALLED)

    def _options(self, tolerance: float) -> dict[str, Any]:
        return {
            "print_level": 0,
            "sb": "yes",
            "option_file_name": "",
            "hessian_approximation": "limited-memory",
            "limited_memory_max_history": 20,
            "mu_strategy": "adaptive",
            "max_iter": 500,
            "tol": 10 * tolerance,
            "compl_inf_tol": tolerance / 10,
            "constr_viol_tol": tolerance,
            "acceptable_tol": 1000 * tolerance,
            "acceptable_constr_viol_tol": tolerance,
            "bound_relax_factor": 0.0,
            "bound_push": 1e-4,
            "nlp_scaling_method": "none",
        }


class _Callbacks:
    """What cyipopt calls. An exception cannot pass through IPOPT, so it ends the iterations."""

    def __init__(self, problem: Subproblem, pattern: Mask) -> None:
        self._problem, self._pattern, self._entries = problem, pattern, np.nonzero(pattern)
        self.error: BaseException | None = None
        self.is_outgrown = False
        n_rows, n_variables = pattern.shape
        self.objective = self._guarded(problem.objective, ())
        self.gradient = self._guarded(problem.gradient, n_variables)
        self.constraints = self._guarded(problem.constraints, n_rows)
        self.jacobian = self._guarded(self._jacobian, len(self._entries[0]))

    def jacobianstructure(self) -> tuple[Any, ...]:
        return self._entries

    def intermediate(self, *_: Any) -> bool:
        return self.error is None and not self.is_outgrown

    def _jacobian(self, z: Floats) -> Floats:
        matrix = self._problem.jacobian(z)
        if np.count_nonzero(values := matrix[self._entries]) < np.count_nonzero(matrix):
            self._pattern |= matrix != 0
            self.is_outgrown = True
        return values

    def _guarded(self, function: Callable[[Floats], Any], shape: Any) -> Callable[[Floats], Any]:
        def guarded(z: Floats) -> Any:
            if self.error is None:
                try:
                    return function(z)
                except BaseException as error:
                    self.error = error
            return np.zeros(shape)

        return guarded
