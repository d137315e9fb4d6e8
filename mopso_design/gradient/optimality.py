"""How nearly a design meets the Karush-Kuhn-Tucker conditions, and with which multipliers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import splu

from ..arrays import Floats, Mask
from ..data.designs import Designs
from ..data.local_model import RADIUS, LocalModel
from ..data.solves import Multipliers
from .boundaries import Cut
from .differences import Jacobian
from .model import Frame, ScaledModel, stacked

#: A design with a residual below this is called locally optimal.
OPTIMAL = 0.01
#: Multipliers mean little unless the residual, with its error, is below this.
_PRICED = 0.05
#: An objective with less weight than this in the mix hardly affects the design.
_NEGLECTED = 0.02
#: A limit is active within this distance in the unit cube, or of a constraint's size.
_ACTIVE = 1e-4
#: The error in a measured boundary's normal.
_CUT_ERROR = 1e-3
#: The multipliers of equalities that come this near to dependence, over their number, are damped.
_DAMPING, _DAMPING_OF_DIFFERENCES = 1e-4, 1e-3


class Optimality(NamedTuple):
    """The KKT residual, and how much of it may be the derivatives' error.

    Attributes:
        free_gain: Where one objective has almost no weight, a move for each unit of which the
            objectives' sum seems to fall by one while none of them rises. None if there is none.
        linear_model: The local model without its curvature, from `jacobian`.
    """

    residual: float
    error: float
    free_gain: Floats | None = None
    multipliers: Multipliers | None = None
    linear_model: LocalModel | None = None
    jacobian: Jacobian | None = None

    @property
    def is_hidden_by_noise(self) -> bool:
        """Whether the noise leaves open if the design is optimal."""
        return not 2 * self.error <= max(self.residual, OPTIMAL - self.residual)


class _Limits(NamedTuple):
    """Scaled objectives and limits, one to a row. See `Multipliers` for the last two."""

    normals: Floats
    noise: Floats
    slack: Floats
    columns: Floats
    factors: Floats


def optimality(
    model: ScaledModel,
    design: Designs,
    jacobian: Jacobian,
    frame: Frame,
    noise: Floats,
    is_flat: Mask,
    cuts: Sequence[Cut] = (),
) -> Optimality:
    """The steepest rate at which a feasible move improves all scaled objectives at once.

    By duality it is the shortest sum of a convex mix of the objectives' gradients and multiples
    of the active limits' normals. Whatever is left to gain by going up to those limits counts
    too. It is zero at a locally optimal design.

    Args:
        noise: The noise in each response's value.
        is_flat: The responses that no continuous variable changes here. Any design is optimal in
            such an objective, which says nothing, so it has no part in the mix.
    """
    limits, others = _limits(model, design, jacobian, frame, noise, is_flat, cuts)
    is_objective = (limits.columns >= 0) & (limits.columns < len(frame.span))
    if not is_objective.any():
        return Optimality(np.nan, np.nan)
    equalities = _Equalities(model, jacobian, is_flat)
    along = equalities.parts_of(limits.normals)
    normals = limits.normals - along @ equalities.normals
    # The last row asks for a mix that sums to one. The solution is then scaled to meet that.
    system = np.vstack([normals.T, limits.slack, is_objective])
    mix = _nearest_mix(system, np.eye(1, len(system), len(system) - 1)[0])
    if not mix[is_objective].any():
        return Optimality(np.nan, np.nan)
    mix /= mix[is_objective].sum()
    residual = float(np.linalg.norm(system[:-1] @ mix))

    # A variable that is pressed against a bound stays there, whatever its slope's error.
    is_bound = limits.columns >= model.schema.n_judged
    is_free = ~limits.normals[is_bound & (mix > 0)].any(axis=0)
    scatter = np.concatenate([mix * limits.noise, mix @ along * equalities.noise])
    error = np.linalg.norm(scatter) * np.linalg.norm(jacobian.gain[is_free])
    error += _CUT_ERROR * mix[limits.columns < 0].sum() * np.sqrt(is_free.sum())
    free_gain = _free_gain(normals, mix, is_objective, jacobian.is_central)
    if not residual + error < _PRICED:
        return Optimality(residual, float(error), free_gain)

    # With the residual taken out, the multipliers are exact, and so are any others that will do.
    _, sizes, directions = np.linalg.svd(
        (normals - np.outer(is_objective, mix @ normals)).T,
        full_matrices=len(normals) > normals.shape[1],
    )
    rank = min(int((sizes > _ACTIVE + error).sum()), len(mix) - 1)
    basis = mix[:, None] if rank == len(mix) - 1 else directions[rank:].T
    multipliers = Multipliers(
        np.concatenate([limits.columns, equalities.columns]).astype(int),
        np.concatenate([limits.factors, equalities.factors]),
        np.vstack([basis, -along.T @ basis]),
    )
    linear_model = LocalModel(
        np.concatenate([multipliers.columns, others.columns]).astype(int),
        np.concatenate([multipliers.factors, others.factors]),
        np.concatenate([limits.slack, 0 * equalities.noise, others.slack]),
        np.vstack([limits.normals, equalities.normals.toarray(), others.normals]),
        np.empty(0),
        residual,
        float(error),
    )
    return Optimality(residual, float(error), free_gain, multipliers, linear_model, jacobian)


def _free_gain(normals: Floats, mix: Floats, is_objective: Mask, is_central: bool) -> Floats | None:
    if not (is_neglected := is_objective & (mix < _NEGLECTED)).any():
        return None
    total = normals[is_objective].sum(axis=0)
    slope = total + _nearest_mix(normals.T, -total) @ normals
    if is_central and np.linalg.norm(slope) <= OPTIMAL:
        # A long step that reaches over a kink shows a small trade-off where there is none.
        total, binding = normals[is_neglected].sum(axis=0), normals[~is_objective & (mix > 0)]
        limits = np.vstack([normals[~is_objective], -binding, 0 * total])
        slope = total + _nearest_mix(limits.T, -total) @ limits
    return -slope / (slope @ slope) if np.linalg.norm(slope) > OPTIMAL else None


def _nearest_mix(columns: Floats, target: Floats) -> Floats:
    """Non-negative least squares. `nnls` of SciPy 1.14 fails on dependent columns."""
    return np.maximum(lsq_linear(columns, target, (0, np.inf), "bvls", tol=1e-13).x, 0)


def _limits(
    model: ScaledModel,
    design: Designs,
    jacobian: Jacobian,
    frame: Frame,
    noise: Floats,
    is_flat: Mask,
    cuts: Sequence[Cut],
) -> tuple[_Limits, _Limits]:
    """The objectives and the active limits, and the other limits within `RADIUS`."""
    m, x, slack = len(frame.span), model.position(design), -stacked(design)[0]
    lengths = np.linalg.norm(jacobian.matrix, axis=1)
    lengths[:m], slack[:m] = frame.span, 0
    is_active = slack <= _ACTIVE * np.maximum(lengths, 1) + 6 * noise
    is_near = is_active | (slack < RADIUS * np.abs(jacobian.matrix).sum(axis=1))
    rows = np.flatnonzero(~model.equalities & is_near & ~is_flat & (lengths > 0))
    columns, factors = model.scaling.rows
    parts: list[tuple[Any, ...]] = [
        (
            is_active[rows],
            jacobian.matrix[rows] / lengths[rows, None],
            jacobian.noise[rows] / lengths[rows],
            np.maximum(slack[rows], 0) / lengths[rows],
            columns[rows],
            factors[rows] / lengths[rows],
        )
    ]
    variables, rates = model.schema.n_judged + model.variables, model.rates(design)
    for side, room in ((1.0, model.upper - x), (-1.0, x - model.lower)):
        axes = np.flatnonzero(room < RADIUS)
        normals, room = side * (axes[:, None] == np.arange(len(x))), room[axes]
        parts.append((room < _ACTIVE, normals, 0 * room, room, variables[axes], side / rates[axes]))
    for cut in cuts:
        gap = max(cut.clearance(x), 0.0)
        parts.append(([gap < 10 * _ACTIVE], cut.normal[None], [0.0], [gap], [-1], [1.0]))
    is_active, *fields = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return _Limits(*(f[is_active] for f in fields)), _Limits(*(f[~is_active] for f in fields))


class _Equalities:
    """Their unit normals. There may be thousands, so the algebra is sparse."""

    def __init__(self, model: ScaledModel, jacobian: Jacobian, is_flat: Mask) -> None:
        rows = np.flatnonzero(model.equalities)
        lengths = np.linalg.norm(jacobian.matrix[rows], axis=1)
        has_slope = (lengths > model.tolerances) & ~is_flat[rows]
        rows, lengths = rows[has_slope], lengths[has_slope]
        self.normals = sparse.csr_array(jacobian.matrix[rows] / lengths[:, None])
        self.noise = jacobian.noise[rows] / lengths
        self.columns, factors = (each[rows] for each in model.scaling.rows)
        self.factors = factors / lengths
        if not len(rows):
            return
        damping = (_DAMPING_OF_DIFFERENCES if jacobian.is_differenced else _DAMPING) / len(rows)
        damping += self.noise.max() * np.linalg.norm(jacobian.gain) * (len(rows) > 1)
        gram = self.normals @ self.normals.T + damping**2 * sparse.eye_array(len(rows))
        self._solve = splu(sparse.csc_array(gram)).solve
        # An equality that others imply cannot be moved alone, and differences that keep to a rule
        # do not see across it. Neither has a price.
        probe = np.random.default_rng(0).uniform(1, 2, len(rows)) ** 4
        is_implied = np.abs(damping**2 * self._solve(probe)) > 0.1
        self.factors[is_implied | (model.is_rule[rows] & jacobian.is_differenced)] = np.nan

    def parts_of(self, vectors: Floats) -> Floats:
        """For each vector, the mix of the normals that comes nearest to it."""
        if not len(self.columns):
            return vectors[:, :0]
        return self._solve(self.normals @ vectors.T).T
