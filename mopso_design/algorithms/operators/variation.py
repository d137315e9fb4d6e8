"""Crossover and mutation in the unit cube."""

import numpy as np
from numpy.random import Generator

from ...arrays import Floats, Indices
from ...compiled import kernel


def sbx(
    parents: Floats, mates: Floats, rng: Generator, probability: float = 0.9, index: float = 20.0
) -> Floats:
    """One child of each pair, by simulated binary crossover (Deb and Agrawal, 1995).

    Half the variables are crossed, and each of those lands near the parent or near the mate.
    """
    crossed = rng.random(parents.shape) < 0.5
    crossed[rng.random(len(parents)) >= probability] = False
    (where,) = crossed.ravel().nonzero()
    u, side = rng.random(len(where)), rng.random(len(where))
    spread = (np.minimum(2 * u, 1) / np.minimum(2 - 2 * u, 1)) ** (1 / (index + 1))
    children = parents.copy()
    _blend(children.ravel(), mates.ravel(), where, spread, side)
    return children


@kernel
def _blend(children: Floats, mates: Floats, where: Indices, spread: Floats, side: Floats) -> None:
    for i, place in enumerate(where):
        a, b = children[place], mates[place]
        value = (a + b + np.copysign(spread[i], side[i] - 0.5) * (a - b)) / 2
        children[place] = min(max(value, 0.0), 1.0)


def either_child(parents: Floats, mates: Floats, rng: Generator) -> Floats:
    """One of the two children of `sbx`, at random, then mutated: both papers' offspring."""
    count, both = len(parents), np.concatenate([parents, mates])
    first = np.arange(count) + count * (rng.random(count) < 0.5)
    # The other one of each pair is `count` rows away, in one direction or the other.
    return mutate(sbx(both.take(first, axis=0), both.take(first - count, axis=0), rng), rng)


def mutate(x: Floats, rng: Generator, rate: float | None = None, index: float = 20.0) -> Floats:
    """Polynomial mutation (Deb and Goyal, 1996), by default of one variable in each row."""
    (where,) = (rng.random(x.size) < (1 / x.shape[1] if rate is None else rate)).nonzero()
    u = rng.random(len(where))
    step = np.copysign(1 - (2 * np.minimum(u, 1 - u)) ** (1 / (index + 1)), u - 0.5)
    mutants = x.flatten()
    mutants[where] = np.minimum(np.maximum(mutants[where] + step, 0.0), 1.0)
    return mutants.reshape(x.shape)


def elitist_learning(elites: Floats, deviation: float, rng: Generator) -> Floats:
    """Each row with a Gaussian step along one variable (Zhan and others, 2009)."""
    rows, moved = np.arange(len(elites)), elites.copy()
    moved[rows, rng.integers(elites.shape[1], size=len(rows))] += rng.normal(
        0, deviation, len(rows)
    )
    return np.clip(moved, 0, 1)
