"""The three moves by which ``auto`` makes new designs."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...arrays import Floats, Indices, Mask
from ...data.designs import Designs
from ...fronts.dominance import pareto_ranks
from ..archives.crowding import crowding_distance
from ..operators.scaling import from_ideal
from ..operators.variation import mutate, sbx

#: The part of the archive that counts as a leader's neighbourhood.
_NEIGHBORHOOD = 0.15
#: How often a crossover's mate, and the tail of a flight's difference, is a neighbour.
_NEAR_MATE, _NEAR_TAIL = 0.2, 0.7
#: How often a flight keeps up its leader's drift, which follows a narrow valley.
_INERTIA_SHARE = 0.6


@dataclass(frozen=True)
class Style:
    """How the moves are made.

    Attributes:
        shares: Those of immune search, flight and probing.
        mirrored: How often a step that leaves the box is mirrored back in. The rest stop at the
            bound, where many an optimum lies, but where many a local one does too.
        probe: The shortest and the longest probe, as powers of ten.
    """

    shares: tuple[float, float, float]
    mirrored: float
    probe: tuple[float, float]


def breed(
    members: Designs, past: Floats, count: int, style: Style, rng: Generator
) -> tuple[Floats, Floats]:
    """`count` children, and the leader that each was made from.

    `past` holds the archive's positions some batches ago.
    """
    f = from_ideal(members.f)
    merit = np.lexsort((-crowding_distance(f), pareto_ranks(f), members.violation))
    leaders = merit[rng.integers(len(members), size=(2, count)).min(axis=0)]  # A tournament
    n_crossed, n_flown, _ = rng.multinomial(count, style.shares)
    crossed, flown = slice(n_crossed), slice(n_crossed, n_crossed + n_flown)
    neighbor, other = _two_neighbors(f, leaders[: flown.stop], rng)
    is_near = rng.random(flown.stop) < np.repeat([_NEAR_MATE, _NEAR_TAIL], [n_crossed, n_flown])
    other = np.where(is_near, other, rng.integers(len(members), size=flown.stop))
    x, pbest = members.x, members.x[leaders]
    children = [
        mutate(sbx(pbest[crossed], x[other[crossed]], rng, probability=1.0), rng),
        _flight(pbest[flown], x[neighbor[flown]], x[other[flown]], past, style, rng),
        _probe(pbest[flown.stop :], style, rng),
    ]
    return np.vstack(children), pbest


def close_in(leaders: Floats, count: int, rng: Generator) -> tuple[Floats, Floats]:
    """As `breed`, for the search of one peak: flights and probes from `leaders`, the best first."""
    rows = rng.integers(len(leaders), size=(5, count))
    pbest, lbest, other = leaders[rows[:3].min(axis=0)], leaders[rows[3]], leaders[rows[4]]
    flown = rng.random((count, 1)) < 0.6
    x = pbest + flown * 0.2 * 10 ** rng.random((count, 1)) * (lbest - other)
    probed = rng.random(x.shape) < np.where(flown, 0.3, 1.5) / x.shape[1]
    x += probed * 10 ** rng.uniform(-2.5, 0, (count, 1)) * rng.standard_normal(x.shape)
    return np.clip(x, 0, 1), pbest


def _two_neighbors(f: Floats, rows: Indices, rng: Generator) -> tuple[Indices, Indices]:
    """For each of `rows`, two different rows that lie near it."""
    reach = min(max(round(_NEIGHBORHOOD * len(f)), 5), len(f))
    distances = np.square(f).sum(axis=1) - 2 * f[rows] @ f.T
    near = np.argpartition(distances, reach - 1, axis=1)
    first = rng.integers(reach, size=len(rows))
    second = (first + 1 + rng.integers(max(reach - 1, 1), size=len(rows))) % reach
    return near[np.arange(len(rows)), first], near[np.arange(len(rows)), second]


def _flight(
    pbest: Floats, lbest: Floats, other: Floats, past: Floats, style: Style, rng: Generator
) -> Floats:
    """AgMOPSO's equation 5 with the particle already at its leader, then a light mutation."""
    column = (len(pbest), 1)
    velocity = pbest - past[(np.square(past).sum(axis=1) - 2 * pbest @ past.T).argmin(axis=1)]
    w = rng.random(column) * (rng.random(column) < _INERTIA_SHARE)
    f2 = 0.3 * 5 ** rng.random(column)
    landed = _inside(pbest + w * velocity + f2 * (lbest - other), style, rng)
    return mutate(landed, rng, rate=0.3 / pbest.shape[1])


def _probe(pbest: Floats, style: Style, rng: Generator) -> Floats:
    """One step along one variable. A long one is the way out of a local front."""
    count, probes = len(pbest), pbest.copy()
    lengths = 10 ** rng.uniform(*style.probe, count)
    along = rng.integers(pbest.shape[1], size=count)
    probes[np.arange(count), along] += lengths * rng.standard_normal(count)
    return _inside(probes, style, rng)


def _inside(x: Floats, style: Style, rng: Generator) -> Floats:
    mirrored = rng.random((len(x), 1)) < style.mirrored
    return np.clip(np.where(mirrored, np.minimum(np.abs(x), 2 - x), x), 0, 1)


def on_levels(
    children: Floats, parents: Floats, levels: Indices, categorical: Mask, rng: Generator
) -> Floats:
    """Put discrete variables at the centres of their cells, and keep them moving.

    A small step would never leave its cell, so some go to the next one. Categories have no
    order, so one that changes at all changes to any.
    """
    columns = np.flatnonzero(levels)
    if not len(columns):
        return children
    counts, shape = levels[columns], (len(children), len(columns))
    cells = np.minimum(np.floor(children[:, columns] * counts), counts - 1)
    cells += rng.choice([-1, 1], shape) * (rng.random(shape) < 0.3 / len(levels))
    changed = categorical[columns] & (cells != np.floor(parents[:, columns] * counts))
    cells = np.where(changed, rng.integers(counts, size=shape), np.clip(cells, 0, counts - 1))
    children[:, columns] = (cells + 0.5) / counts
    return children
