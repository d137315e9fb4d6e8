"""The front of the designs that the surrogate takes to be reliable, by differential evolution."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..arrays import Floats, Indices
from ..fronts.dominance import nondominated
from ..fronts.hypervolume import REFERENCE_POINT, Scale
from ..problem.region import Region
from .estimation import normal_scores
from .model import BuildModel

_N_CHILDREN, _N_SPARE, _N_NEIGHBOURS = 96, 24, 10
#: For designs, how far each is from being acceptable. Zero or less will do.
Shortfall = Callable[[Floats], Floats]


class Population(NamedTuple):
    """Designs with their positions, predicted objectives to minimise, and shortfalls."""

    unit: Floats
    x: Floats
    f: Floats
    shortfall: Floats

    def of(self, rows: Indices) -> "Population":
        return Population(*(part[rows] for part in self))

    def joined(self, other: "Population") -> "Population":
        return Population(*map(np.concatenate, zip(self, other, strict=True)))


class Volume:
    """The hypervolume as a sum over rays from the reference point (Deng and Zhang, 2019)."""

    def __init__(self, f: Floats) -> None:
        self.scale, m = Scale.of(f[nondominated(f)]), f.shape[1]
        rays = np.abs(normal_scores(min(128 * (m - 1), 384) or 1, m))
        self._inverse = np.linalg.norm(rays, axis=1) / rays.T

    def along_rays(self, f: Floats) -> Floats:
        """The volume that each design dominates along each ray."""
        room = np.maximum(REFERENCE_POINT - (f - self.scale.ideal) / self.scale.span, 0)
        lengths = np.outer(room[:, 0], self._inverse[0])
        for own, inverse in zip(room.T[1:], self._inverse[1:], strict=True):
            np.minimum(lengths, np.outer(own, inverse), out=lengths)
        return np.asarray(lengths ** f.shape[1])

    def merits(self, f: Floats) -> Floats:
        """The same, and a column for each objective, which lets the front's ends grow."""
        scaled = (f - self.scale.ideal) / self.scale.span
        return np.hstack([self.along_rays(f), -scaled - 1e-3 * scaled.sum(axis=1)[:, None]])


def best_additions(f: Floats, held: Floats, count: int) -> Indices:
    """The rows of `f` that, one after another, add the most volume to the designs `held`."""
    volume = Volume(np.vstack([f, held]))
    volumes, covered = volume.along_rays(f), volume.along_rays(held).max(axis=0, initial=0)
    chosen: list[int] = []
    for _ in range(min(count, len(f))):
        gains = np.maximum(volumes - covered, 0).sum(axis=1) + 1e-12 * volumes.sum(axis=1)
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
        covered = np.maximum(covered, volumes[chosen[-1]])
    return np.array(chosen, dtype=int)


def evolved(
    model: BuildModel,
    region: Region,
    start: Floats,
    shortfall: Shortfall,
    n_generations: int,
    rng: Generator,
    optimism: float = 0.0,
) -> Population:
    """The best acceptable designs from the positions `start`, or else those that come nearest.

    Args:
        optimism: By how many of its errors an objective is taken to be better than predicted.
    """

    def designs(unit: Floats) -> Population:
        unit, x = region.allowed(np.clip(unit, 0, 1))
        z, signs = model.encoded(model.tolerances.nominal(x)), model.schema.signs
        f = [sign * model.values(j, z, -sign * optimism) for j, sign in enumerate(signs)]
        return Population(unit, x, np.column_stack(f), np.zeros(len(x)))

    def judged(new: Population) -> Population:
        return new._replace(shortfall=shortfall(new.x))

    members, volume = judged(designs(start)), None
    for generation in range(n_generations + 1):
        if not (fine := members.shortfall <= 0).any():
            members = members.of(np.argsort(members.shortfall)[: 2 * _N_SPARE])
        else:
            if volume is None or generation % 5 == 0:
                volume = Volume(members.f[fine])
            merits = np.where(fine[:, None], volume.merits(members.f), -np.inf)
            spare = np.lexsort((-merits.sum(axis=1), np.maximum(members.shortfall, 0)))[:_N_SPARE]
            members = members.of(np.union1d(merits.argmax(axis=0), spare))
        if generation == n_generations:
            break
        children = designs(_bred(members.unit, rng))
        if volume is not None:  # Judging is dear, so only a child that would lead is judged.
            leads = (volume.merits(children.f) > merits.max(axis=0)).any(axis=1)
            children = children.of(np.flatnonzero(leads))
        if len(children.x):
            members = members.joined(judged(children))
    fine = members.shortfall <= 0
    return members.of(np.flatnonzero(fine)) if fine.any() else members


def _bred(unit: Floats, rng: Generator) -> Floats:
    """The step between two neighbours follows a limit, and a random one can leave it."""
    shape, n = (_N_CHILDREN, unit.shape[1]), len(unit)
    parents = unit[rng.integers(n, size=_N_CHILDREN)]
    order = (np.square(unit).sum(axis=1) - 2 * parents @ unit.T).argsort(axis=1)
    reach = np.where(rng.random(_N_CHILDREN) < 0.7, min(_N_NEIGHBOURS, n), n)
    a, b = (unit[order[np.arange(_N_CHILDREN), rng.integers(reach)]] for _ in range(2))
    steps = (a - b) * rng.uniform(0.2, 1, (_N_CHILDREN, 1)) * (rng.random((_N_CHILDREN, 1)) < 0.7)
    sizes = 10 ** rng.uniform(-2.7, -0.4, (_N_CHILDREN, 1))
    is_moved = rng.random(shape) < rng.uniform(1, 3, (_N_CHILDREN, 1)) / shape[1]
    return np.asarray(parents + steps + sizes * is_moved * rng.standard_normal(shape))
