"""The generated fronts against Pareto sets, analytic fronts and random designs."""

from functools import cache

import moocore
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions
from scipy.spatial import KDTree

from mopso_models import CATALOG, analytic

WFG_OPTIMUM = 0.35


@cache
def front(name, **sizes):
    return CATALOG[name].true_front(**sizes)


def feasible_objectives(benchmark, x):
    if not benchmark.n_constraints:
        return benchmark.evaluate(x)
    f, g = benchmark.evaluate(x)
    return f[(g <= 1e-9).all(axis=1)]


def assert_same_surface(ours, theirs, tolerance):
    """Each set lies near the other, measured in shares of the front's extent."""
    extent = np.ptp(ours, axis=0)
    ours, theirs = ours / extent, theirs / extent
    assert KDTree(ours).query(theirs)[0].max() < tolerance
    assert KDTree(theirs).query(ours)[0].max() < tolerance


def assert_front_is_reached_by(name, x, **sizes):
    f = feasible_objectives(analytic.get(name, **sizes), x)
    tolerance = 0.004 if f.shape[1] == 2 else 0.04
    assert_same_surface(front(name, **sizes), moocore.filter_dominated(f.round(10)), tolerance)


def positions(n_objectives):
    if n_objectives == 2:
        return np.linspace(0, 1, 20001)[:, None]
    grid = np.meshgrid(np.linspace(0, 1, 361), np.linspace(0, 1, 91))
    return np.stack(grid, axis=-1).reshape(-1, 2)


def padded(position, value, n_variables):
    rest = np.full((len(position), n_variables - position.shape[1]), value)
    return np.hstack([position, rest])


@pytest.mark.parametrize("name", analytic.SUITE)
def test_front_is_non_dominated_even_and_unbeaten_by_random_designs(name):
    benchmark, points = analytic.get(name), front(name)
    usual = 1000 if benchmark.n_objectives == 2 or name in ("dtlz5", "dtlz6") else 5000
    assert len(points) == pytest.approx(21 if name in ("uf5", "cf1") else usual, rel=0.1)
    assert moocore.is_nondominated(points).all()
    gaps = KDTree(points).query(points, k=2)[0][:, 1]
    assert np.quantile(gaps, 0.95) < 2.5 * np.quantile(gaps, 0.05)

    x = np.random.default_rng(0).uniform(
        benchmark.lower, benchmark.upper, (2000, len(benchmark.lower))
    )
    rivals = feasible_objectives(benchmark, x) + 1e-4
    assert moocore.is_nondominated(np.vstack([points, rivals]))[: len(points)].all()


@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6"])
def test_zdt_front(name):
    assert_front_is_reached_by(name, padded(positions(2) ** 2, 0.0, 3), n_variables=3)


def test_classic_fronts():
    assert_front_is_reached_by("schaffer", 6 * positions(2) - 2)
    assert_front_is_reached_by("fonseca", np.tile(2 * positions(2) - 1, 3))


def test_kursawe_front_is_not_beaten_by_a_fine_search():
    x = np.random.default_rng(0).uniform(-2, 0.5, (200_000, 3))
    x[np.abs(x) < 0.3] = 0
    found = moocore.filter_dominated(analytic.get("kursawe").evaluate(x))
    points = front("kursawe")
    assert moocore.is_nondominated(np.vstack([points, found + 1e-3]))[: len(points)].all()
    assert moocore.igd(found, points) < 0.05
    with pytest.raises(ValueError, match="only for n_variables=3"):
        front("kursawe", n_variables=4)


@pytest.mark.parametrize("m", [2, 3])
@pytest.mark.parametrize(
    ("name", "optimum"),
    [(name, 0.5) for name in ("dtlz1", "dtlz2", "dtlz3", "dtlz5", "c1-dtlz1", "c2-dtlz2")]
    + [("dtlz6", 0.0), ("dtlz7", 0.0)],
)
def test_dtlz_front(name, optimum, m):
    x = padded(positions(m), optimum, m + 1)
    assert_front_is_reached_by(name, x, n_objectives=m, n_variables=m + 1)


@pytest.mark.parametrize(("name", "peer"), [("dtlz4", "dtlz4"), ("c3-dtlz4", "c3dtlz4")])
def test_front_matches_pymoo(name, peer):
    directions = get_reference_directions("das-dennis", 3, n_partitions=80)
    assert_same_surface(front(name), get_problem(peer, n_obj=3).pareto_front(directions), 0.03)


@pytest.mark.parametrize("m", [2, 3])
@pytest.mark.parametrize(("name", "power"), [("wfg1", 50), ("wfg2", 1), ("wfg3", 1), ("wfg6", 1)])
def test_wfg_front(name, power, m):
    # WFG1 takes a 50th root of any rounding error, and the fifth variable's optimum has none.
    k, n = (4, 5) if name == "wfg1" else (m - 1, m + 1)
    sizes = {"n_objectives": m, "n_position": k, "n_variables": n}
    position = np.repeat(positions(m) ** power, k // (m - 1), axis=1)
    x = padded(position, WFG_OPTIMUM, n) * analytic.get(name, **sizes).upper
    assert_front_is_reached_by(name, x, **sizes)


def cec_pareto_set(name, n=6):
    """The Pareto sets as the competition's report states them."""
    if name in ("uf8", "uf9", "uf10", "cf8", "cf9", "cf10"):
        position = positions(3)[positions(3)[:, 0] < 1] if "cf" in name else positions(3)
        x1, x2, j = position[:, :1], position[:, 1:], np.arange(3, n + 1)
        return np.hstack([position, 2 * x2 * np.sin(2 * np.pi * x1 + j * np.pi / n)])
    x1, j = (
        positions(2) ** {"uf1": 2, "uf2": 2, "uf3": 2, "uf7": 5}.get(name, 1),
        np.arange(2, n + 1),
    )
    angle = 6 * np.pi * x1 + j * np.pi / n
    helix = np.where(j % 2, np.cos(angle), np.sin(angle))
    power = x1 ** (0.5 * (1 + 3 * (j - 2) / (n - 2)))
    rest = {
        "uf2": (0.3 * x1**2 * np.cos(4 * angle) + 0.6 * x1) * helix,
        "uf3": power,
        "cf1": power,
        "cf2": np.where(j % 2, np.sin(angle), np.cos(angle)),
        "cf5": 0.8 * x1 * helix,
        "cf6": 0.8 * x1 * helix,
        "cf7": helix,
    }.get(name, np.sin(angle))
    t = x1[:, 0]
    if name in ("cf4", "cf5"):
        rest[:, 0] += np.where(t > 0.75, 1, np.maximum(0, 0.5 * t - 0.25))
    if name in ("cf6", "cf7"):
        rest[:, 0] += np.sqrt(np.maximum(0, (t - 0.5) * (1 - t)))
        rest[:, 2] += np.sqrt(np.maximum(0, 0.25 * np.sqrt(1 - t) - 0.5 * (1 - t)))
    return np.hstack([x1, rest])


@pytest.mark.parametrize("name", [f"{family}{i}" for family in ("uf", "cf") for i in range(1, 11)])
def test_cec2009_front(name):
    assert_front_is_reached_by(name, cec_pareto_set(name), n_variables=6)


@pytest.mark.parametrize("m", [5, 10])
def test_many_objective_fronts_lie_on_their_surfaces(m):
    fronts = {
        name: front(name, n_objectives=m)
        for name in ("dtlz1", "dtlz2", "wfg4", "c2-dtlz2", "c3-dtlz1", "c3-dtlz4")
    }
    for points in fronts.values():
        assert 3000 < len(points) < 7500
        assert (points.min(axis=1) > 0.01).any()
    assert_allclose(fronts["dtlz1"].sum(axis=1), 0.5)
    for unit in (fronts["dtlz2"], fronts["c2-dtlz2"], fronts["wfg4"] / (2 * np.arange(1, m + 1))):
        assert_allclose(np.linalg.norm(unit, axis=1), 1)
        assert_allclose(unit.max(axis=0), 1)
    f = fronts["c3-dtlz1"]
    assert_allclose((f + f.sum(axis=1, keepdims=True)).min(axis=1), 1)
    squares = fronts["c3-dtlz4"] ** 2
    assert_allclose(squares.sum(axis=1) - 0.75 * squares.max(axis=1), 1)


@pytest.mark.parametrize(("name", "optimum"), [("wfg2", WFG_OPTIMUM), ("dtlz7", 0.0)])
def test_disconnected_five_objective_front_is_unbeaten_and_covers_the_optima(name, optimum):
    sizes = {"n_objectives": 5, "n_variables": 6} | ({"n_position": 4} if name == "wfg2" else {})
    benchmark, points = analytic.get(name, **sizes), front(name, **sizes)
    x = padded(np.random.default_rng(0).random((2000, 4)), optimum, 6) * benchmark.upper
    optima = benchmark.evaluate(x)
    survives = moocore.is_nondominated(np.vstack([points, optima + 1e-6]))
    assert survives[: len(points)].all()
    assert moocore.igd_plus(points, optima) < 0.03


def test_sampled_front_is_repeatable():
    assert_array_equal(CATALOG["dtlz7"].true_front(), front("dtlz7"))
