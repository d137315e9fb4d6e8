"""Finding allowed designs, however few they are, and spreading them over the allowed region."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ..arrays import Floats, Mask
from ..errors import InputError
from .columns import ConstraintColumn
from .repair import Repair

_ANCHORS, _ENOUGH = 256, 32
#: Rules that give Newton's method nothing to follow are tried on this many random designs.
_BLIND_BATCHES, _BLIND_BATCH = 25, 2000
_SETTLING_STEPS = 30
#: Branch and bound is limited by nodes, as a limit on time would not repeat.
_MOST_NODES = 2000


def find_anchors(repair: Repair, hints: Floats) -> Floats:
    """Positions all over the allowed region, the same each time.

    Args:
        hints: Positions to fall back on, if the search finds no allowed one of its own.
    """
    rng, width = np.random.default_rng(0), len(repair.cube.free)
    if repair.rules.linear.any():
        _check_linear_rules(repair)
    tried, allowed = repair(rng.random((_ANCHORS, width)), rng)
    found = tried[allowed]
    if len(found) < _ENOUGH and repair.rules.linear.any():
        solved = [_solve(repair, repair.rules.linear, z) for z in rng.random((_ENOUGH, width))]
        points = np.array([z for z in solved if z is not None]).reshape(-1, width)
        moved, allowed = repair(np.clip(repair.cube.encode(repair.even.decode(points)), 0, 1), rng)
        found = np.vstack([found, moved[allowed]])
    for _ in range(_BLIND_BATCHES):
        if len(found) >= _ENOUGH:
            break
        unit = rng.random((_BLIND_BATCH, width))
        if repair.rules.is_equality.any():  # Chance alone seldom meets these.
            few = slice(_BLIND_BATCH // 10)
            unit[few] = repair(unit[few], rng, equalities_only=True)[0]
        found = np.vstack([found, unit[repair.judge(unit)[2].all(axis=1)]])
    if not len(found):
        moved, allowed = repair(hints, rng)
        found = moved[allowed]
    if not len(found):
        raise _nothing_found(repair, tried)
    # Repair leaves designs on the boundary, where nearly every random step would be refused.
    anchors = np.resize(found, (_ANCHORS, width))
    inward = rng.uniform(0.1, 0.6, (_ANCHORS, 1)) * (anchors.mean(axis=0) - anchors)
    inward *= ~repair.cube.categorical & (anchors.std(axis=0) > 0)
    anchors = _moved_if_allowed(repair, anchors, anchors + inward, rng)
    for _ in range(_SETTLING_STEPS):
        anchors = wander(repair, anchors, anchors, rng)
    return anchors


def wander(repair: Repair, unit: Floats, anchors: Floats, rng: Generator) -> Floats:
    """One step of a random walk that tends to the uniform distribution on the allowed region.

    This is ter Braak's differential-evolution Markov chain: steps are differences of `anchors`,
    so they take on the region's own shape and size.
    """
    column = (len(unit), 1)
    first, second = anchors[rng.integers(len(anchors), size=(2, len(unit)))]
    length = np.minimum(10 ** rng.uniform(-1.2, 0.2, column), 1)
    jitter = 10 ** rng.uniform(-5, -1, column) * rng.standard_normal(unit.shape)
    step = length * (first - second) + jitter
    # Half of the steps change a few variables only, and of those some draw them afresh.
    few = rng.random(unit.shape) < 1.5 / unit.shape[1]
    kind = rng.random(column)
    step = np.where(kind < 0.2, rng.random(unit.shape) - unit, step) * (few | (kind > 0.5))
    mirrored = np.abs(unit + step)
    return _moved_if_allowed(repair, unit, np.clip(np.minimum(mirrored, 2 - mirrored), 0, 1), rng)


def _moved_if_allowed(repair: Repair, unit: Floats, proposed: Floats, rng: Generator) -> Floats:
    moved, allowed = repair(proposed, rng, equalities_only=True)
    # A step that ended at a bound was too long. Keeping it would pile designs up there.
    stopped = (moved != proposed) & (np.abs(moved - 0.5) > 0.5 - 1e-12)
    return np.where((allowed & ~stopped.any(axis=1))[:, None], moved, unit)


def _solve(repair: Repair, which: Mask, towards: Floats | None = None) -> Floats | None:
    """A point of the even cube that meets the linear rules `which`, by an integer program.

    Returns None if it proves that there is none, and the centre if it gives up.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    cube, rules = repair.even, repair.rules
    # The unknowns count cells where a variable is discrete.
    cells, discrete = np.maximum(cube.levels, 1), cube.levels > 0
    corner = cube.decode(np.zeros((1, len(cells))))[0]
    matrix = rules.coefficients[which][:, cube.free] * cube.derivative(corner) / cells
    at_corner = (rules.offset + rules.coefficients @ corner)[which]
    lower, upper = (
        np.where(rules.is_exact, rules.targets, limit)[which] - at_corner
        for limit in (rules.lower, rules.upper)
    )
    norm = np.abs(matrix).max(axis=1)
    norm[norm == 0] = 1
    found = milp(
        np.zeros(len(cells)) if towards is None else (0.5 - towards) / cells,
        constraints=LinearConstraint(matrix / norm[:, None], lower / norm, upper / norm),
        integrality=discrete,
        bounds=Bounds(0, cells - discrete),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.5},
    )
    if found.status == 2:
        return None
    if found.x is None:
        return np.full(len(cells), 0.5)
    z = np.clip((found.x + 0.5 * discrete) / cells, 0, 1)
    return z if towards is None else np.where(matrix.any(axis=0), z, towards)


def _check_linear_rules(repair: Repair) -> None:
    """Refuse linear rules that contradict each other or the bounds, naming as few as will do."""
    culprits = repair.rules.linear.copy()
    if _solve(repair, culprits) is not None:
        return
    for index in np.flatnonzero(culprits):
        culprits[index] = False
        culprits[index] = not culprits.any() or _solve(repair, culprits) is not None
    columns = [repair.rules.columns[index] for index in np.flatnonzero(culprits)]
    raise InputError(
        f"No design is allowed: none of the values that the variables can take meet "
        f"{_listed(columns)}. Widen the limits or the variables' bounds."
    )


def _nothing_found(repair: Repair, tried: Floats) -> InputError:
    _, values, met = repair.judge(tried)
    rules, never = repair.rules, ~met.any(axis=0)
    culprits = np.flatnonzero(never if never.any() else ~met.all(axis=0))
    detail = ""
    if len(culprits) == 1:
        own = values[:, culprits[0]][~np.isnan(values[:, culprits[0]])]
        misses = np.maximum(rules.lower[culprits[0]] - own, own - rules.upper[culprits[0]])
        detail = f" The nearest has {own[misses.argmin()]:g}." if len(own) else " It is undefined."
    return InputError(
        f"No design is allowed: a search found none that meets "
        f"{_listed([rules.columns[index] for index in culprits])}.{detail} Widen the limits or the "
        "variables' bounds, or give an allowed design as initial=."
    )


def _listed(columns: Sequence[ConstraintColumn]) -> str:
    rules = " and ".join(column.rule for column in columns[:5])
    more = f" and {len(columns) - 5} more" if len(columns) > 5 else ""
    return f"{rules}{more}{' together' if len(columns) > 1 else ''}"
