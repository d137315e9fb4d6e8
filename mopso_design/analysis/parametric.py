"""How an optimum changes as one limit moves: parametric linear programming, with an error bound.

The active limits' multipliers give the rate at which the objective changes. The design follows by
the shortest move that keeps those limits active. When it meets a further limit, that one joins
them if the design has freedom left. Otherwise it replaces one, as in the dual simplex method, and
the rate changes: that is a kink. The model's curvature along the move bounds the error.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.local_model import RADIUS, LocalModel
from ..data.solves import Multipliers
from ..problem.schema import Schema

#: Scaled multipliers below this part of the objective's are zero but for the solver's tolerance.
_ZERO = 1e-7
#: A unit normal that lies this near the span of others depends on them.
_DEPENDENT = 1e-4
_MOST_SEGMENTS = 60
#: The position of a kink is known to about this part of its distance.
_KINK_ERROR = 0.1
#: Beyond this error, as a part of the change, a figure says nothing.
USELESS = 0.5


class Segment(NamedTuple):
    """A stretch with the same active limits, in scaled units.

    Attributes:
        error: The bound on the error of the change is this polynomial in the step from `start`.
        joined: The column of the limit that became active at `start`.
    """

    start: float
    change: float
    rate: float
    error: tuple[float, float, float]
    joined: int = -1


@dataclass(frozen=True)
class Curve:
    """The change in an objective, turned so that less is better, against a limit's step.

    Attributes:
        end: The longest step that is known. Where `is_blocked`, no design meets a longer one.
        per_step, per_change: From the user's units to the scaled ones.
    """

    segments: list[Segment]
    end: float
    is_blocked: bool
    per_step: float
    per_change: float

    def __call__(self, steps: Floats) -> Floats:
        """The least and greatest change: infinite where it is blocked, and NaN where unknown."""
        start, change, rate, error, _ = map(np.array, zip(*self.segments, strict=True))
        stretch = 1 + _KINK_ERROR * np.array([[-1], [0], [1]])
        at = steps * self.per_step * stretch
        row = np.searchsorted(start, at, "right") - 1
        further = at - start[row]
        middle = (change[row] + rate[row] * further) / stretch
        margin = np.polynomial.polynomial.polyval(further[1], error[row[1]].T, tensor=False)
        bounds = np.array([middle.min(axis=0) - margin, middle.max(axis=0) + margin])
        bounds[:, at[2] > self.end] = np.nan
        bounds[:, self.is_blocked & (at[1] > 2 * self.end)] = np.inf
        return bounds / self.per_change

    def longest_step(self, tolerance: float) -> float:
        """How far the first rate gives the change to within this part of it."""
        first, last = self.segments[0], self.segments[-1]
        if len(self.segments) == 1 and np.isinf(self.end):
            return np.inf
        steps = (last.start if np.isinf(self.end) else self.end) * np.logspace(-6, 0, 241)
        expected = first.rate * steps / self.per_change
        holds = np.abs(self(steps / self.per_step) - expected) <= tolerance * np.abs(expected)
        count = int(np.cumprod(holds.all(axis=0)).sum())
        return float(steps[count - 1] / self.per_step) if count else 0.0

    def kink(self, step: float, tolerance: float) -> tuple[float, int] | None:
        """Where the rate first changes by this part before `step`, and which limit does that."""
        rate = self.segments[0].rate
        for segment in self.segments[1:]:
            is_kink = abs(segment.rate - rate) > tolerance * abs(rate)
            if is_kink and segment.start < step * self.per_step:
                return segment.start / self.per_step, segment.joined
        return None


class Optimum:
    """A solved design, seen as the least of one objective with the other objectives held.

    A limit is given by its row in the multipliers. `way` is 1 to ease it, and -1 to tighten it.
    An equality counts as an upper limit.
    """

    def __init__(
        self, schema: Schema, multipliers: Multipliers, local: LocalModel | None, objective: int
    ) -> None:
        self._multipliers, self._local = multipliers, local
        self._n_objectives = len(schema.objectives)
        equalities = self._n_objectives + np.flatnonzero(
            [c.is_equality for c in schema.constraints]
        )
        columns = multipliers.columns if local is None else local.columns
        self._is_signed: Mask = ~np.isin(columns, equalities)
        own = np.flatnonzero(multipliers.columns == objective)
        self._own = int(own[0]) if len(own) else -1
        self._inverses: dict[bytes, tuple[Floats, Floats]] = {}
        is_priced = (multipliers.columns >= 0) & ~np.isnan(multipliers.factors)
        #: The limits that have a price. None has if no continuous variable changes the objective.
        self.rows: Indices = np.flatnonzero(is_priced & (multipliers.columns != objective))
        self.rows = self.rows[: None if len(own) else 0]

    def rate(self, row: int, way: int) -> float:
        """The change in the objective for each unit of a very small step, in the user's units."""
        factors = self._multipliers.factors
        return self._duals(row, way)[0] * abs(factors[row] / factors[self._own]) + 0.0

    def curve(self, row: int, way: int) -> Curve | None:
        """None without a local model, or where the objective does not affect the design."""
        local, (rate, duals) = self._local, self._duals(row, way)
        if local is None or (duals is None and rate != np.inf):
            return None
        units = abs(local.factors[row]), abs(local.factors[self._own])
        if (
            duals is None
        ):  # An objective with no weight may still pay for the step, at a higher order.
            is_blocked = self._multipliers.basis.shape[1] > 1
            return Curve([Segment(0, 0, 0, (0, 0, 0))], 0, True, *units) if is_blocked else None
        duals = np.pad(duals, (0, len(local.slack) - len(duals)))
        return Curve(*self._follow(local, duals, way * np.eye(1, len(duals), row)[0]), *units)

    def _duals(self, row: int, way: int) -> tuple[float, Floats | None]:
        """The scaled rate, and the multipliers for each unit of the objective's if there are any.

        At a kink many multipliers fit. A step follows those that make it dearest.
        """
        basis = self._multipliers.basis
        if basis.shape[1] > 1:
            from scipy.optimize import linprog

            signed = basis[self._is_signed[: len(basis)]]
            own, zeros = basis[[self._own]], np.zeros(len(signed))
            found = linprog(way * basis[row], -signed, zeros, own, [1.0], bounds=(None, None))
            if not found.success:
                return np.inf if found.status == 3 else np.nan, None
            duals = basis @ found.x
        elif basis[self._own, 0] > _ZERO:
            duals = basis[:, 0] / basis[self._own, 0]
        else:  # Whatever the objective gains here is of a higher order.
            return -way * np.copysign(np.inf, basis[row, 0]) if abs(
                basis[row, 0]
            ) > _ZERO else 0, None
        duals[np.abs(duals) < _ZERO] = 0
        return float(-way * duals[row]), duals

    def _follow(
        self, local: LocalModel, duals: Floats, push: Floats
    ) -> tuple[list[Segment], float, bool]:
        """The segments as the slack grows by `push` for each unit of the step, and how they end."""
        slopes, slack, tolerance = local.slopes, local.slack.copy(), _DEPENDENT + local.error
        is_free = np.arange(len(slack)) != self._own
        binding = np.flatnonzero(is_free & ((duals != 0) | ~self._is_signed))
        is_free[binding] = False
        curvature = np.abs(duals) @ local.curvature
        weights, inverse = self._inverse(slopes, binding, curvature)
        is_objective = (local.columns >= 0) & (local.columns < self._n_objectives)
        move, step, change, joined = np.zeros(len(weights)), 0.0, 0.0, -1
        segments: list[Segment] = []
        for _ in range(_MOST_SEGMENTS):
            direction, rate = inverse @ push[binding] / weights, -float(duals @ push)
            speed = np.linalg.norm(direction)
            slope_error = (local.residual + local.error) * duals[is_objective].sum()
            error = (
                curvature @ move**2 / 2 + slope_error * np.linalg.norm(move),
                curvature @ np.abs(move * direction) + slope_error * speed,
                curvature @ direction**2 / 2,
            )
            segments = [segment for segment in segments if segment.start < step]
            segments.append(Segment(step, change, rate, error, joined))
            closing = np.where(is_free, slopes @ direction - push, 0)
            with np.errstate(divide="ignore", invalid="ignore"):
                reach = ((RADIUS - move * np.sign(direction)) / np.abs(direction)).min()
                times = np.where(
                    closing > tolerance * speed, np.maximum(slack, 0) / closing, np.inf
                )
            length = times[met := int(times.argmin())]
            if length >= reach:
                return segments, step + reach, False
            move, slack = move + length * direction, slack - length * closing
            step, change, joined = step + length, change + length * rate, int(local.columns[met])
            if np.polyval(error[::-1], length) > USELESS * abs(change) > 0:
                break
            # Greville's update of the pseudo-inverse, for a row that is added or replaced.
            shares = slopes[met] / weights @ inverse
            outside = slopes[met] - shares @ slopes[binding]
            if np.linalg.norm(outside) > tolerance:
                column, stays = outside / weights / np.square(outside / weights).sum(), binding >= 0
            elif (can_leave := self._is_signed[binding] & (shares > tolerance)).any():
                ratios = np.where(can_leave, duals[binding], np.inf) / np.maximum(shares, tolerance)
                leaving = ratios.argmin()
                duals[binding] -= ratios[leaving] * shares
                duals[met], duals[np.abs(duals) < _ZERO] = ratios[leaving], 0
                curvature = np.maximum(curvature, np.abs(duals) @ local.curvature)
                column, stays = inverse[:, leaving] / shares[leaving], binding != binding[leaving]
                is_free[binding[leaving]], slack[binding[leaving]] = True, 0
            else:
                return segments, step, True
            inverse = np.column_stack([(inverse - np.outer(column, shares))[:, stays], column])
            binding, is_free[met] = np.append(binding[stays], met), False
        return segments, step, False

    def _inverse(
        self, slopes: Floats, binding: Indices, curvature: Floats
    ) -> tuple[Floats, Floats]:
        """Weights that spare the variables with most curvature, and the weighted pseudo-inverse."""
        if (key := binding.tobytes()) not in self._inverses:
            weights = np.sqrt(curvature / (curvature.max() or 1) + 1e-3)
            self._inverses[key] = weights, np.linalg.pinv(slopes[binding] / weights, 1e-7)
        return self._inverses[key]
