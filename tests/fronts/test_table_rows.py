"""The table never drops a true stretch of the front."""

import moocore
import numpy as np
import pytest

import mopso_design as md
from mopso_design.fronts.subset import best_subset


def decades(t, rng):
    return 10 ** (rng.uniform(2, 14) * t)


def steps(t, rng):
    return np.floor(t * rng.integers(2, 12))


def steps_over_decades(t, rng):
    return decades(np.floor(t * 7) / 7, rng) + t


def plateau(t, rng):
    start = rng.uniform(0.1, 0.5)
    return t - np.clip(t - start, 0, 0.4) * (1 - 1e-7)


def cliff(t, rng):
    return t + 10 ** rng.uniform(1, 8) * (t > rng.uniform(0.05, 0.97))


def power(t, rng):
    return t ** (10 ** rng.uniform(-1, 1))


RISING = [decades, steps_over_decades, plateau, cliff, power, steps]


def random_front(seed, n_objectives):
    """A simplex, bent in each objective by a rising function, in any unit and from any zero."""
    rng = np.random.default_rng(seed)
    t = rng.dirichlet([rng.choice([0.3, 1, 3])] * n_objectives, 500)
    shapes = rng.choice(RISING, n_objectives)
    f = np.column_stack([shape(column, rng) for shape, column in zip(shapes, t.T, strict=True)])
    f = (f - rng.choice([0, 1, 50], n_objectives)) * 10.0 ** rng.integers(-9, 9, n_objectives)
    return moocore.filter_dominated(f)


def scaled(f, front):
    return (f - front.min(axis=0)) / np.where(np.ptp(front, axis=0), np.ptp(front, axis=0), 1)


def volume(points):
    return moocore.hypervolume(points, ref=[1.1] * points.shape[1])


def most_area(points, count):
    """The most that `count` rows of a two-objective front can hold, by dynamic programming."""
    x, y = points[np.argsort(points[:, 0], kind="stable")].T
    added = np.triu((1.1 - x) * (y[:, None] - y))  # By the column's design, after the row's.
    best = (1.1 - x) * (1.1 - y)
    for _ in range(count - 1):
        best = np.triu(best[:, None] + added).max(axis=0)
    return best.max()


def widest_dropped_stretch(chosen, front):
    """The widest gap between rows in any objective, if the front has a design inside it."""
    widths = [0.0]
    for rows, designs in zip(np.sort(chosen, axis=0).T, front.T, strict=True):
        ends = np.array([0, *rows, designs.max()])
        inside = (designs[:, None] > ends[:-1]) & (designs[:, None] < ends[1:])
        widths += np.diff(ends)[inside.any(axis=0)].tolist()
    return max(widths)


@pytest.mark.parametrize("seed", range(16))
def test_two_objectives_keep_their_ends_their_hypervolume_and_every_stretch(seed):
    front, count = random_front(seed, 2), [100, 100, 30, 12][seed % 4]
    rows = best_subset(front, count)
    points = scaled(front, front)
    assert len(set(rows)) == min(count, len(front))
    assert set(front.argmin(axis=0)) <= set(rows)
    assert volume(points[rows]) >= 0.99 * most_area(points, count)
    assert widest_dropped_stretch(points[rows], points) < 10 / count


@pytest.mark.parametrize(("seed", "n_objectives"), [(seed, 3 + seed // 9) for seed in range(10)])
def test_more_objectives_keep_their_ends_and_their_hypervolume(seed, n_objectives):
    front = random_front(seed, n_objectives)
    rows, points = best_subset(front, 100), scaled(front, front)
    np.testing.assert_array_equal(front[rows].min(axis=0), front.min(axis=0))
    assert volume(points[rows]) >= 0.97 * volume(points)  # Against all rows, not the best 100.
    gaps, holes = (np.diff(np.sort(f, axis=0), axis=0).max(axis=0) for f in (points[rows], points))
    assert (gaps <= holes + 0.3).all()


def test_rows_are_spread_over_decades_that_are_a_speck_in_both_ranges():
    t = np.linspace(0, 1, 2001)
    rows = best_subset(np.column_stack([10 ** (12 * t), 10 ** (12 - 12 * t)]), 100)
    assert np.diff(t[rows]).max() < 0.1


def gauges(x, size):
    g = np.array([1, 1.5, 2, 3, 4, 6, 8, 10])[np.minimum(8 * x[:, 0], 7).astype(int)]
    top = g == 10
    return np.column_stack([g + 0.01 * x[:, 1] * top, size * (10 - g) / 9 + (1 - x[:, 1]) * top])


def run(function, n_objectives=2, algorithm="auto"):
    n = n_objectives
    problem = md.DesignProblem.from_arrays(function, [0] * n, [1] * n, n, vectorized=True)
    plain = {"surrogate": False} if algorithm == "auto" else {}
    result = md.optimize(problem, algorithm, 3000, seed=1, **plain)
    front = moocore.filter_dominated(result.estimates.y)
    return result, scaled(result.f, front), scaled(front, front)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("size", "algorithm"), [(1e6, "auto"), (1e12, "agmopso")])
def test_every_gauge_is_in_the_table(size, algorithm):
    result, table, front = run(lambda x: gauges(x, size), algorithm=algorithm)
    assert {1, 1.5, 2, 3, 4, 6, 8} <= set(result.f[:, 0])
    assert volume(table) > 0.99 * volume(front)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("n_decades", "n_objectives"), [(6, 2), (14, 3)])
def test_the_tail_of_an_objective_that_falls_through_decades_has_rows(n_decades, n_objectives):
    def model(x):
        rest = x[:, 2:]
        falling = 10 ** (n_decades * (1 - x[:, 0])) * (1 + rest.sum(axis=1))
        return np.column_stack([x[:, 0] + x[:, 1] ** 2, falling, 1 - rest])

    _, table, front = run(model, n_objectives)
    assert widest_dropped_stretch(table[:, :2], front[:, :2]) < 0.1
