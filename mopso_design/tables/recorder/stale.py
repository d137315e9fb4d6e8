"""Cases that failed and were recorded as successes.

Most of OpenMDAO's drivers, lately `DOEDriver` too, record nothing of a failure. They store the
new variables with whatever the outputs still held from the case before.
"""

import numpy as np

from ...arrays import Floats, Mask

#: A variable has moved if it differs by more than this part of its size or range.
_MOVED = 1e-6
#: A value that comes anew in this share of the cases is a plateau, such as a clipped result.
_PLATEAU = 0.1
_MOST_MOVES = 200


def stale_cases(x: Floats, y: Floats) -> tuple[Mask, Mask]:
    """Which cases have responses left from the one before, and which may have.

    Row 0 of `x` and `y` is the model's state before the first case.
    """
    size = np.fmax(np.fmax.reduce(x) - np.fmin.reduce(x), np.abs(x[1:]))
    moved, repeated = np.abs(np.diff(x, axis=0)) > _MOVED * size, y[1:] == y[:-1]
    is_grid = all(2 * len(np.unique(values)) <= len(values) + 1 for values in x[1:].T)
    suspect, stale = np.zeros_like(repeated), np.zeros_like(repeated)
    for column in np.flatnonzero(~repeated.all(axis=0)):
        values, same = y[1:, column], repeated[:, column]
        levels, counts = np.unique(values[~same], return_counts=True)
        plateaus = levels[counts > max(_PLATEAU * counts.sum(), 2)]
        suspect[:, column] = same & moved.any(axis=1) & ~np.isin(values, plateaus)
        # Whole numbers and steps repeat by chance, but outputs also start as 0 or 1.
        is_telling = (values % 1 != 0) | (np.minimum.accumulate(same) & (levels % 1 != 0).any())
        if not is_grid and 2 * len(levels) < counts.sum():
            is_telling &= ~np.isin(values, levels[counts > 1])
        rows = np.flatnonzero(suspect[:, column] & is_telling)
        stale[rows, column] = _covers(moved[rows], moved[1:][~same[1:] & ~same[:-1]])
    # On a grid, a symmetric response repeats once, and one of zeros and ones gives 0 or 1.
    may_be_chance = np.full(len(stale), is_grid)
    may_be_chance[0] = np.isin(np.abs(x[1]), (0, 1)).any()
    is_certain = stale & ~(may_be_chance & (stale.sum(axis=1) == 1))[:, None]
    can_fail = is_certain.any(axis=0) | (stale[1:] & stale[:-1]).any(axis=0)
    failed = (repeated.all(axis=1) & suspect.any(axis=1)) | (stale & can_fail).any(axis=1)
    return failed, stale.any(axis=1) & ~failed


def _covers(moves: Mask, effective: Mask) -> Mask:
    """Whether each move takes in all the variables of one that did change the response."""
    effective = np.unique(effective[effective.any(axis=1)], axis=0)
    smallest = effective[np.argsort(effective.sum(axis=1))[:_MOST_MOVES]]
    n_left_out = (~moves).astype(np.float32) @ smallest.T.astype(np.float32)
    return np.asarray((n_left_out == 0).any(axis=1) | moves.all(axis=1))
