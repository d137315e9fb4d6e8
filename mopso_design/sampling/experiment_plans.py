"""Designs of experiments: sets of designs that are chosen before any of them is run."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import product
from math import prod

import numpy as np
from numpy.random import Generator

from ..arrays import Floats
from ..errors import InputError, check_name, warn
from ..problem.region import Region

#: A larger hypercube is even enough as it is, and would take long to improve.
_MOST_IMPROVED = 1000
_DECORRELATIONS, _REFILLS = 5, 20


def planned_designs(
    region: Region, n: int, method: str, seed: int, base: Floats | None, earlier: Floats
) -> Floats:
    """Distinct, allowed designs that make a sample of at most `n`, together with `earlier`.

    Args:
        base: The design from which one variable at a time is changed, by default the centre.
        earlier: The designs that a smaller sample has already given.
    """
    check_name("method", method, METHODS)
    if method in _GRIDS:
        x = _distinct(region.decode(_GRIDS[method](region, n, base)))
        if not (is_allowed := region.permits(x)).any():
            raise InputError(f"Every design of the {method} plan breaks a rule. Use method='lhs'.")
        if not is_allowed.all():
            warn(
                f"{(~is_allowed).sum():,} of the {len(x):,} designs break a rule, and are not run."
            )
        return _distinct(np.vstack([earlier, x[is_allowed]]))[len(earlier) :]
    if (every := region.listing(n)) is not None:
        return _distinct(np.vstack([earlier, every]))[len(earlier) :]
    rng, x, width = np.random.default_rng([seed, len(earlier)]), earlier, len(region.cube.free)
    n_drawn = len(earlier)
    for _ in range(_REFILLS):  # Discrete variables and rules can make two designs the same.
        if (missing := n - len(x)) <= 0:
            break
        count = max(missing, n // 4) if n_drawn > len(earlier) else missing
        if method == "sobol":
            unit = _sobol(width, n_drawn + count, seed)[n_drawn:]
        else:
            unit = _latin_hypercube(width, count, rng)
        x = _distinct(np.vstack([x, region.decode(region.spread(unit, rng))]))
        n_drawn += count
    return x[len(earlier) : n]


def _latin_hypercube(width: int, n: int, rng: Generator) -> Floats:
    """One of low discrepancy, whose columns are then made nearly uncorrelated (Owen, 1994)."""
    from scipy.stats import qmc

    optimization = "random-cd" if 2 < n <= _MOST_IMPROVED and width > 1 else None
    unit: Floats = qmc.LatinHypercube(width, optimization=optimization, seed=rng).random(n)
    values = np.sort(unit, axis=0)
    for _ in range(_DECORRELATIONS if n > width + 1 else 0):
        left, _, right = np.linalg.svd(unit - unit.mean(axis=0), full_matrices=False)
        nearest_orthogonal = left @ right
        unit = np.take_along_axis(values, nearest_orthogonal.argsort(axis=0).argsort(axis=0), 0)
    return unit


def _sobol(width: int, n: int, seed: int) -> Floats:
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(width, seed=seed).random_base2((n - 1).bit_length())[:n])


def _levels(region: Region, count: int) -> list[Floats]:
    """For each axis, up to `count` positions from bound to bound. A choice has all its options."""
    cube = region.cube
    return [
        (np.arange(values) + 0.5) / values
        if is_choice or (0 < values <= count and values == cells)
        else np.linspace(0, 1, count)
        for values, cells, is_choice in zip(cube.counts, cube.levels, cube.categorical, strict=True)
    ]


def _finest_levels(region: Region, n: int, size: Callable[[list[int]], int]) -> list[Floats]:
    """The most levels for which a plan's `size`, given each axis's number, is at most `n`."""

    def size_with(count: int) -> int:
        return size([len(levels) for levels in _levels(region, count)])

    if size_with(2) > n:
        raise InputError(
            f"This method needs at least {size_with(2):,} runs here, and {n:,} were asked for. "
            "Give more, or use method='lhs'."
        )
    return _levels(region, 1 + bisect_right(range(2, n + 2), n, key=size_with))


def _factorial(region: Region, n: int, _: Floats | None) -> Floats:
    """Every combination of the levels."""
    return np.array(list(product(*_finest_levels(region, n, prod))))


def _one_at_a_time(region: Region, n: int, base: Floats | None) -> Floats:
    """The base design, and then each variable from bound to bound while the others stay."""
    cube = region.cube
    centre = cube.centered(np.full(len(cube.free), 0.5))
    rows = [start := centre if base is None else cube.encode(base[None])[0]]
    for axis, levels in enumerate(_finest_levels(region, n, lambda k: 1 + sum(k) - len(k))):
        for level in np.delete(levels, np.abs(levels - start[axis]).argmin()):
            rows.append(np.where(np.arange(len(start)) == axis, level, start))
    return np.array(rows)


def _distinct(x: Floats) -> Floats:
    first = np.unique(np.nan_to_num(x, nan=np.inf) + 0.0, axis=0, return_index=True)[1]
    return x[np.sort(first)]


_GRIDS: dict[str, Callable[[Region, int, Floats | None], Floats]] = {
    "factorial": _factorial,
    "one-at-a-time": _one_at_a_time,
}
METHODS = ("lhs", "sobol", *_GRIDS)
