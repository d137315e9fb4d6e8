"""A plain sweep of SciPy's SLSQP solves: the true fronts, and a peer at equal runs."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from mopso_design.arrays import Floats


class OutOfRuns(Exception):
    pass


class Sweep:
    """Both ends from the start, then limits on the first objective, each solve warm-started.

    Positive variables and objectives are taken in logarithms, as a practised user would.

    Args:
        run: Two objectives, then inequalities, then `n_equalities` equalities.
        jacobian: Their derivatives. Without it, forward differences are paid for in runs.
    """

    def __init__(
        self,
        run: Callable[[Floats], Floats],
        jacobian: Callable[[Floats], Floats] | None,
        bounds: tuple[Floats, Floats],
        budget: float = np.inf,
        n_equalities: int = 0,
    ) -> None:
        self._run, self._jacobian, self._budget = run, jacobian, budget
        self._is_log, self._n_equalities = bounds[0] > 0, n_equalities
        self._lower, self._span = self._warp(bounds[0]), np.subtract(*map(self._warp, bounds[::-1]))
        self._span = np.where(self._is_log, 1.0, self._span)
        self._upper = (self._warp(bounds[1]) - self._lower) / self._span
        self.runs: dict[bytes, Floats] = {}
        self.jacobians: dict[bytes, Floats] = {}

    def front(
        self,
        start: Floats,
        n_points: int,
        tolerance: float,
        iterations: int,
        least: float | None = None,
    ) -> Floats:
        """The responses of each solve that the budget let it finish.

        If the `least` value of the first objective is given, that end is not searched for.
        """
        u, found = (self._warp(start) - self._lower) / self._span, []
        self._sizes = np.maximum(np.abs(self._values(u)[:2]), 1e-9)

        def solve(u: Floats, weights: list[float], limit: float | None = None) -> Floats:
            u = self._solve(u, np.array(weights), limit, tolerance, iterations)
            found.append(self._values(u))
            return u

        with suppress(OutOfRuns):
            end = solve(u, [1e-3, 1])
            if least is None:
                end += (solve(u, [1, 1e-3]) - end) / n_points  # An end itself may be a saddle.
            last = found[-1] if least is None else np.array([least, 1.0])
            limits = np.linspace(self._scaled(found[0])[0], self._scaled(last)[0], n_points)
            for limit in limits[1 : n_points - (least is None)]:
                end = solve(end, [0, 1], limit)
        return np.array(found)

    def _solve(
        self, u: Floats, weights: Floats, limit: float | None, tolerance: float, iterations: int
    ) -> Floats:
        def rows(which: slice, offset: float, kind: str) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda u: offset - self._scaled(self._values(u))[which],
                "jac": lambda u: -self._slopes(u)[which],
            }

        equal = len(self._values(u)) - self._n_equalities
        constraints = [rows(slice(2, equal), -1e-6, "ineq")] if equal > 2 else []
        constraints += [rows(slice(equal, None), 0, "eq")] if self._n_equalities else []
        constraints += [] if limit is None else [rows(slice(1), limit, "ineq")]
        solved = minimize(
            lambda u: weights @ self._scaled(self._values(u))[:2],
            u,
            jac=lambda u: weights @ self._slopes(u)[:2],
            method="SLSQP",
            bounds=[(0, upper) for upper in self._upper],
            constraints=constraints,
            options={"ftol": tolerance, "maxiter": iterations},
        )
        return np.asarray(solved.x)

    def _warp(self, x: Floats) -> Floats:
        return np.where(self._is_log, np.log(np.where(self._is_log, x, 1)), x)

    def _design(self, u: Floats) -> Floats:
        warped = self._lower + np.clip(u, 0, self._upper) * self._span
        return np.where(self._is_log, np.exp(warped), warped)

    def _scaled(self, y: Floats) -> Floats:
        f = y[:2] / self._sizes
        scaled = np.append(np.log(f) if self._is_log.all() else f, y[2:])
        return np.nan_to_num(scaled, nan=1e3)  # SLSQP steps back from a run that failed.

    def _values(self, u: Floats) -> Floats:
        if u.tobytes() not in self.runs:
            if len(self.runs) >= self._budget:
                raise OutOfRuns
            self.runs[u.tobytes()] = self._run(self._design(u))
        return self.runs[u.tobytes()]

    def _slopes(self, u: Floats) -> Floats:
        if u.tobytes() not in self.jacobians:
            x, y = self._design(u), self._values(u)
            if self._jacobian is None:
                steps = np.where(u < self._upper / 2, 1e-6, -1e-6)
                moved = np.array([self._values(row) for row in u + np.diag(steps)])
                slopes = (moved - y).T / steps
            else:
                slopes = self._jacobian(x) * np.where(self._is_log, x, self._span)
            slopes[:2] /= (y[:2] if self._is_log.all() else self._sizes)[:, None]
            self.jacobians[u.tobytes()] = slopes
        return self.jacobians[u.tobytes()]
