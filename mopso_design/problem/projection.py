"""The nearest point of the unit cube that meets linear limits, for many points at once."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.random import Generator

from ..arrays import Floats, Indices, Mask

#: A limit counts as met within this distance, in the unit cube.
_NEAR = 1e-9
_ACTIVE_SET_ROUNDS, _LATTICE_ROUNDS, _COMPOUND_MOVES = 30, 60, 128


@dataclass(frozen=True, eq=False)
class Limits:
    """For each point z, ``lower <= jacobian @ (z - origin) <= upper``.

    The shapes are (points, variables) for `origin`, (points, limits, variables) for `jacobian`,
    and (points, limits) for `lower` and `upper`.
    """

    origin: Floats
    jacobian: Floats
    lower: Floats
    upper: Floats

    def __getitem__(self, rows: Indices | Mask) -> "Limits":
        return Limits(self.origin[rows], self.jacobian[rows], self.lower[rows], self.upper[rows])

    def normalized(self) -> "Limits":
        norm = np.linalg.norm(self.jacobian, axis=2)
        norm[norm == 0] = 1
        jacobian = self.jacobian / norm[:, :, None]
        return Limits(self.origin, jacobian, self.lower / norm, self.upper / norm)

    def values(self, z: Floats) -> Floats:
        return np.einsum("pln,pn->pl", self.jacobian, z - self.origin)

    def violation(self, z: Floats, changes: Floats) -> Floats:
        """The total excess after each of some changes, which are (points, limits, changes)."""
        values = self.values(z)[:, :, None] + changes
        excess = values - np.clip(values, self.lower[:, :, None], self.upper[:, :, None])
        return np.abs(excess).sum(axis=1)

    def broken(self, z: Floats) -> Mask:
        values = self.values(z)
        return np.asarray(((values < self.lower - _NEAR) | (values > self.upper + _NEAR)).any(1))


def nearest(limits: Limits, mobility: Floats, levels: Indices, rng: Generator) -> Floats:
    """Points near the origins that meet their limits, if any are found.

    Args:
        mobility: For each point, the move of each variable that counts as one unit of distance.
            Zero holds a variable still.
        levels: The cells on each axis, at whose centres a point must lie; zero if continuous.
    """
    limits, discrete = limits.normalized(), levels > 0
    cell = np.where(discrete, 1 / np.maximum(levels, 1), 0)
    relaxed = _project(limits, limits.origin, mobility, cell / 2)
    if not discrete.any():
        return relaxed
    # Exact ties are the rule, as between all the terms of a sum, and must not favour the first.
    relaxed += cell * (mobility > 0) * rng.uniform(-0.1, 0.1, relaxed.shape)
    z = np.where(discrete, (np.floor(relaxed * levels) + 0.5) * cell, relaxed)
    smooth = mobility * ~discrete
    z = _project(limits, z, smooth, cell / 2)
    if len(rows := np.flatnonzero(limits.broken(z))):
        sizes = cell * (mobility[rows] > 0)
        stepped = _rerounded(limits[rows], z[rows], relaxed[rows], sizes)
        stepped = _descend(limits[rows], stepped, relaxed[rows], sizes, rng)
        stepped = np.where(discrete, (np.floor(stepped * levels) + 0.5) * cell, stepped)
        z[rows] = _project(limits[rows], stepped, smooth[rows], cell / 2)
    return z


def _project(limits: Limits, start: Floats, mobility: Floats, inset: Floats) -> Floats:
    """An active-set method that never releases a limit or a bound, which makes it quick.

    That is exact for a sum. Where it finds no solution, an exact method takes over.
    """
    z, free = start.copy(), mobility > 0
    held, target = np.zeros(limits.lower.shape, dtype=bool), np.zeros(limits.lower.shape)
    rows, clamped = np.flatnonzero(free.any(axis=1)), np.zeros(len(z), dtype=bool)
    for _ in range(_ACTIVE_SET_ROUNDS):
        values = limits.values(z)
        newly = ~held & ((values < limits.lower) | (values > limits.upper))
        target = np.where(newly, np.clip(values, limits.lower, limits.upper), target)
        held |= newly
        rows = rows[newly[rows].any(axis=1) | clamped[rows]]
        if not len(rows):
            break
        base, scale = np.where(free[rows], start[rows], z[rows]), mobility[rows] * free[rows]
        missing = (target[rows] - limits[rows].values(base)) * held[rows]
        used = np.flatnonzero(held[rows].any(axis=0))
        matrix = limits.jacobian[rows][:, used] * held[rows][:, used, None] * scale[:, None]
        step = np.einsum("pnl,pl->pn", np.linalg.pinv(matrix, 1e-12), missing[:, used])
        aim = base + scale * step
        z[rows] = np.where(free[rows], np.clip(aim, inset, 1 - inset), base)
        clamped[rows] = (z[rows] != aim).any(axis=1)
        free[rows] &= z[rows] == aim
    if limits.lower.shape[1] > 1:
        for row in np.flatnonzero(limits.broken(z) & (mobility > 0).any(axis=1)):
            exact = _least_distance(limits[np.array([row])], start[row], mobility[row], inset)
            z[row] = z[row] if exact is None else exact
    return z


def _least_distance(one: Limits, start: Floats, mobility: Floats, inset: Floats) -> Floats | None:
    """Lawson and Hanson's least-distance program for one point. None if it has no solution."""
    from scipy.optimize import nnls

    free = np.flatnonzero(mobility)
    values, scale = one.values(start[None])[0], mobility[free]
    matrix = np.vstack([one.jacobian[0][:, free] * scale, np.diag(scale)])
    lower = np.concatenate([one.lower[0] - values, (inset - start)[free]])
    upper = np.concatenate([one.upper[0] - values, (1 - inset - start)[free]])
    # The two sides of an equality overlap a little, or rounding could leave no point between.
    bounds = np.concatenate([lower, -upper]) - 1e-12
    system = np.column_stack([np.vstack([matrix, -matrix]), bounds])[np.isfinite(bounds)].T
    wanted = np.append(np.zeros(len(free)), 1.0)
    try:
        residual = system @ nnls(system, wanted, maxiter=10 * system.shape[1])[0] - wanted
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    if residual[-1] > -1e-12:
        return None
    z = start.copy()
    z[free] = np.clip(z[free] - scale * residual[:-1] / residual[-1], inset[free], 1 - inset[free])
    return z


def _rerounded(limits: Limits, z: Floats, relaxed: Floats, cell: Floats) -> Floats:
    """Round variables the other way while that helps, those nearest to half way first.

    A long sum can be many cells off after rounding, and `_descend` moves one cell at a time.
    """
    steps = np.sign(relaxed - z) * cell
    steps *= np.abs(z + steps - 0.5) < 0.5
    now = limits.violation(z, np.zeros((1, 1, 1)))
    steps *= limits.violation(z, limits.jacobian * steps[:, None]) < now - _NEAR
    order = np.argsort(-np.abs(relaxed - z) / np.where(cell > 0, cell, np.inf), axis=1)
    changes = np.take_along_axis(limits.jacobian * steps[:, None], order[:, None], axis=2)
    left = np.hstack([now, limits.violation(z, changes.cumsum(axis=2))])
    count = (left <= left.min(axis=1, keepdims=True) + _NEAR).argmax(axis=1)
    return z + steps * (order.argsort(axis=1) < count[:, None])


def _descend(limits: Limits, z: Floats, relaxed: Floats, cell: Floats, rng: Generator) -> Floats:
    """Step from cell to cell while that lessens the violation, staying near `relaxed`."""
    z, movable = z.copy(), np.flatnonzero(cell.any(axis=0))
    rows = np.flatnonzero(limits.broken(z) & cell.any(axis=1))
    for attempt in range(_LATTICE_ROUNDS):
        if not len(rows):
            break
        moves, is_compound = (
            np.vstack([np.eye(len(movable)), -np.eye(len(movable))]),
            attempt % 4 == 3,
        )
        if is_compound:  # Unequal coefficients may need several variables to change at once.
            moves = moves[rng.integers(len(moves), size=(4, _COMPOUND_MOVES))]
            moves = moves.cumsum(axis=0)[1:].reshape(-1, len(movable))
        here, size, position = limits[rows], cell[rows][:, movable], z[rows][:, movable]
        now = here.violation(z[rows], np.zeros((1, 1, 1)))[:, 0]
        then = here.violation(z[rows], (here.jacobian[:, :, movable] * size[:, None]) @ moves.T)
        per_cell = 1 / np.where(size > 0, size, np.inf)
        for sign, length in product((1, -1), range(1, int(np.abs(moves).max()) + 1)):
            lacks_room = (0.5 + sign * (0.5 - position)) * per_cell < length
            then[lacks_room.astype(float) @ (sign * moves.T >= length) > 0] = np.inf
        away = (position - relaxed[rows][:, movable]) * per_cell
        distance = 2 * away @ moves.T + np.square(moves).sum(axis=1)
        distance[then > then.min(axis=1, keepdims=True) + _NEAR] = np.inf
        best = distance.argmin(axis=1)
        left = then[np.arange(len(rows)), best]
        better = left < now - _NEAR / 2
        z[np.ix_(rows[better], movable)] += moves[best[better]] * size[better]
        # A point goes on until it is done, or has been stuck even with compound moves.
        rows = rows[np.where(better, left > _NEAR, not is_compound)]
    return z
