"""Cloning, decomposition, flight and variation, against their definitions."""

from math import comb

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import kstest

from mopso_design.algorithms.operators.cloning import proportional_clones
from mopso_design.algorithms.operators.decomposition import (
    Subproblems,
    random_neighbors,
    spread_weights,
)
from mopso_design.algorithms.operators.swarm import Swarm
from mopso_design.algorithms.operators.variation import either_child, elitist_learning, mutate, sbx


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_sparsest_fifth_is_cloned_in_proportion_and_a_boundary_counts_double():
    crowding = np.array([0.5, 1.0, np.inf, 3.0, 0.2, 2.0])
    given = crowding.copy()
    # Degrees 6, 3, 2 and 1 earn 10, 5, 4 and 2 clones, and the last is cut off at 20.
    assert np.bincount(proportional_clones(crowding, 20)).tolist() == [0, 1, 10, 5, 0, 4]
    assert (crowding == given).all()


@pytest.mark.parametrize("crowding", [[np.inf], [np.inf, np.inf], [np.inf, 0, 0, np.inf]])
@pytest.mark.parametrize("count", [2, 7, 100])
def test_a_tiny_archive_still_gives_every_clone(crowding, count):
    assert len(proportional_clones(np.array(crowding), count)) == count


@pytest.mark.parametrize("m", [2, 3, 5, 30])
@pytest.mark.parametrize("count", [2, 3, 17, 100, 211])
def test_any_swarm_size_has_distinct_weights(m, count):
    weights = spread_weights(m, count)
    assert weights.shape == (count, m)
    assert weights.min() >= 0
    assert weights.sum(axis=1) == pytest.approx(1)
    assert pdist(weights).min() > 0.2 / count ** (1 / (m - 1))


@pytest.mark.parametrize(("m", "divisions"), [(2, 99), (3, 13), (5, 6), (10, 3)])
def test_the_papers_swarm_sizes_are_whole_lattices(m, divisions):
    steps = spread_weights(m, comb(divisions + m - 1, divisions)) * divisions
    assert steps == pytest.approx(steps.round())


@pytest.mark.parametrize("m", [2, 4])
@pytest.mark.parametrize("penalty", [0, 5.0])
def test_each_subproblem_takes_the_row_of_least_pbi(rng, m, penalty):
    subproblems, f = Subproblems(m, 23), rng.random((40, m))
    f[30:] = f[:10]
    best, d1 = subproblems.best(f, penalty)
    for i, weight in enumerate(subproblems.weights):
        unit = weight / np.linalg.norm(weight)
        along = [abs(sum(point * unit)) for point in f]
        pbi = [a + penalty * np.linalg.norm(p - a * unit) for a, p in zip(along, f, strict=True)]
        assert (best[i], d1[i]) == (np.argmin(pbi), pytest.approx(along[np.argmin(pbi)]))


def test_neighbours_are_the_nearest_weights(rng):
    subproblems = Subproblems(2, 9)
    neighborhoods = subproblems.neighborhoods(3)
    assert neighborhoods[[0, 4, 8]].tolist() == [[0, 1, 2], [4, 3, 5], [8, 7, 6]]
    assert {random_neighbors(neighborhoods, rng)[4] for _ in range(50)} == {3, 4, 5}
    assert subproblems.neighborhoods(20).shape == (9, 9)


def test_a_particle_stops_at_a_bound_and_turns_around():
    swarm = Swarm(np.full((1, 3), 0.5))
    assert swarm.fly(np.array([[0.75, -0.75, 0.25]])).tolist() == [[1, 0, 0.75]]
    assert swarm.v.tolist() == [[-0.75, 0.75, 0.25]]


def test_sbx_spreads_children_by_debs_distribution(rng):
    parents, mates = np.full((4000, 10), 0.45), np.full((4000, 10), 0.55)
    children = sbx(parents, mates, rng)
    crossed = children[children != parents]
    assert crossed.size / parents.size == pytest.approx(0.9 * 0.5, abs=0.015)
    assert (crossed > 0.5).mean() == pytest.approx(0.5, abs=0.015)
    spread = np.abs(crossed - 0.5) / 0.05
    assert kstest(spread, lambda b: np.where(b <= 1, b**21 / 2, 1 - b**-21 / 2)).pvalue > 0.001


def test_mutation_steps_follow_the_polynomial_distribution(rng):
    x = np.full((10_000, 5), 0.5)
    steps = (mutate(x, rng) - x).ravel()
    steps = steps[steps != 0]
    assert steps.size / len(x) == pytest.approx(1, abs=0.04)
    assert kstest(steps, lambda d: 0.5 + np.sign(d) * (1 - (1 - abs(d)) ** 21) / 2).pvalue > 0.001


def test_offspring_favour_neither_parent_and_stay_in_the_cube(rng):
    children = either_child(np.zeros((4000, 10)), np.ones((4000, 10)), rng)
    assert children.mean() == pytest.approx(0.5, abs=0.02)
    assert (children.min(), children.max()) == (0, 1)


def test_elitist_learning_moves_one_variable_by_a_gaussian_step(rng):
    elites = np.full((4000, 4), 0.5)
    steps = elitist_learning(elites, 0.05, rng) - elites
    assert ((steps != 0).sum(axis=1) == 1).all()
    assert kstest(steps.sum(axis=1) / 0.05, "norm").pvalue > 0.001
