"""Why model runs failed, and where in the design space."""

import re
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..data.estimates import Estimates
from .sampling import evenly

_NUMBER = re.compile(r"(?<![\w\[])[-+]?\d+\.?\d*(e[-+]?\d+)?")
_MOST_CELLS = 1_000_000
#: A split is reported if its chi-squared is this high, which chance alone rarely gives.
_LEAST_EVIDENCE = 25


@dataclass(frozen=True)
class Cause:
    """Failures whose messages differ only in numbers, with the first of them."""

    message: str
    first_id: int
    count: int


@dataclass(frozen=True)
class Region:
    """One side of a threshold on a variable, and the shares of runs that failed in and outside."""

    variable: int
    threshold: float
    is_above: bool
    inside: float
    outside: float


def causes(estimates: Estimates) -> list[Cause]:
    """The commonest first."""
    ids: dict[str, list[int]] = {}
    for id_, message in sorted(estimates.failures.items()):
        ids.setdefault(_NUMBER.sub("#", message), []).append(id_)
    groups = sorted(ids.values(), key=len, reverse=True)
    return [Cause(estimates.failures[group[0]], group[0], len(group)) for group in groups]


def regions(estimates: Estimates) -> list[Region]:
    """For each variable that tells failures from the rest, its best split. The clearest first."""
    rows = evenly(np.arange(len(estimates)), _MOST_CELLS // max(estimates.x.shape[1], 1))
    x, failed = estimates.x[rows], np.isnan(estimates.y[rows, 0])
    if failed.all() or not failed.any():
        return []
    x = np.where(np.isnan(x), -np.inf, x)  # Inactive comes before every value.
    order = np.argsort(x, axis=0)
    ordered = np.take_along_axis(x, order, axis=0)
    evidence = np.where(ordered[1:] > ordered[:-1], _chi_squared(failed[order]), 0.0)
    found = []
    for variable in np.argsort(-evidence.max(axis=0), kind="stable"):
        cut = evidence[:, variable].argmax()
        below, above = (part.mean() for part in np.split(failed[order[:, variable]], [cut + 1]))
        if evidence[cut, variable] >= _LEAST_EVIDENCE:
            threshold = ordered[cut + 1 if above > below else cut, variable]
            shares = max(above, below), min(above, below)
            found.append(Region(int(variable), float(threshold), bool(above > below), *shares))
    return found


def _chi_squared(failed: Mask) -> Floats:
    """Of the two-by-two table that a cut after each row gives."""
    total, share = len(failed), failed[:, 0].mean()
    before = np.arange(1, total)[:, None]
    surplus = failed.cumsum(axis=0)[:-1] - share * before
    statistic = total * surplus**2 / (share * (1 - share) * before * (total - before))
    # The statistic is unreliable for a handful of runs.
    return np.where(np.minimum(before, total - before) >= 5, statistic, 0.0)
