"""AgMOPSO with many objectives against its Algorithms 1 to 5, transcribed a design at a time.

The two draw their random numbers in the same order, so they must try the same designs.
"""

import math
from itertools import product

import numpy as np
import pytest
from test_archive_rules import algorithm_4_with_niches, plain_crowding

import mopso_design as md
from mopso_design.algorithms.operators.variation import either_child

M, N, T, N_VARIABLES = 4, 20, 5, 6
CENTERS = np.random.default_rng(0).random((M, N_VARIABLES))


def objectives(x):
    return ((x - CENTERS) ** 2).sum(axis=1).tolist()


def archive_update(solutions, archive):
    """Algorithm 4."""
    pool = archive + list(solutions)
    return [pool[i] for i in algorithm_4_with_niches([objectives(x) for x in pool], N)]


def clone_operator(archive):
    """Algorithm 2, with equation 4 and the note on the boundary below it."""
    cd = plain_crowding([objectives(x) for x in archive])
    elite = sorted(range(len(archive)), key=lambda i: -cd[i])[: N // 5]
    boundary = 2 * max((cd[i] for i in elite if cd[i] < math.inf), default=0.5)
    cd = {i: min(cd[i], boundary) for i in elite}
    clones = [archive[i] for i in elite for _ in range(math.ceil(N * cd[i] / sum(cd.values())))]
    return np.array(clones[:N])


def pbi(x, weight, ideal):
    """Equation 2: g and d1."""
    f, direction = np.subtract(objectives(x), ideal), weight / np.linalg.norm(weight)
    d1 = abs(f @ direction)
    return d1 + 5 * np.linalg.norm(f - d1 * direction), d1


def agmopso(n_iterations, rng):
    """Algorithm 5. Returns the archive."""
    swarm, velocity = rng.random((N, N_VARIABLES)), np.zeros((N, N_VARIABLES))  # Algorithm 1
    weights = np.array([w for w in product(range(4), repeat=M) if sum(w) == 3]) / 3
    neighbors = [
        sorted(range(N), key=lambda k: ((weights[k] - own) ** 2).sum())[:T] for own in weights
    ]
    archive = archive_update(swarm.copy(), [])
    for _ in range(n_iterations):
        clones = clone_operator(archive)
        children = either_child(clones, clones[rng.integers(N, size=N)], rng)  # Algorithm 3
        archive = archive_update(children, archive)
        ideal = np.min([objectives(x) for x in archive], axis=0)
        pbest = [min(archive, key=lambda x: pbi(x, weight, ideal)[0]) for weight in weights]
        neighbor, member = rng.integers(T, size=N), rng.integers(len(archive), size=N)
        w = rng.uniform(0.1, 0.5, N)
        for i in range(N):
            lbest, gbest = pbest[neighbors[i][neighbor[i]]], archive[member[i]]
            f1 = pbi(pbest[i], weights[i], ideal)[1]
            velocity[i] = w[i] * velocity[i] + f1 * (pbest[i] - swarm[i]) + 0.5 * (lbest - gbest)
            swarm[i] += velocity[i]  # Equations 5 and 6
            velocity[i, (swarm[i] < 0) | (swarm[i] > 1)] *= -1
            swarm[i] = swarm[i].clip(0, 1)
        archive = archive_update(swarm.copy(), archive)
    return archive


@pytest.mark.parametrize("seed", [1, 2])
def test_the_archive_is_that_of_the_papers_listings(seed):
    n_iterations, archives = 6, []

    class Watched(md.AgMOPSO):
        def steer(self, space, archive, rng):
            search, designs = super().steer(space, archive, rng), None
            for _ in range(2 * n_iterations + 1):
                designs = yield search.send(designs)
            search.send(designs)
            archives.append(archive.designs.x)

    problem = md.DesignProblem.from_arrays(objectives, [0] * N_VARIABLES, [1] * N_VARIABLES, M)
    md.optimize(problem, Watched(swarm_size=N, neighbors=T, normalize=False), 1000, seed)
    expected = agmopso(n_iterations, np.random.default_rng(seed))
    assert archives[0] == pytest.approx(np.array(expected))
