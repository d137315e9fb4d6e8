"""The test problems' values against pygmo and pymoo, and their size checks."""

import pickle
import subprocess
import sys

import numpy as np
import pygmo
import pytest
from numpy.testing import assert_allclose
from pymoo.problems import get_problem

import mopso_models
from mopso_models import analytic


def sample(benchmark, count=40):
    """Random designs, some of whose variables sit on a bound."""
    unit = np.random.default_rng(1).uniform(-0.05, 1.05, (count, len(benchmark.lower)))
    return benchmark.lower + unit.clip(0, 1) * (benchmark.upper - benchmark.lower)


def outputs(benchmark, x):
    values = benchmark.evaluate(x)
    return np.hstack(values) if benchmark.n_constraints else values


def assert_matches_pygmo(benchmark, peer):
    peer = pygmo.problem(peer)
    assert_allclose([benchmark.lower, benchmark.upper], peer.get_bounds())
    x = sample(benchmark)
    assert_allclose(outputs(benchmark, x), [peer.fitness(row) for row in x], rtol=1e-8, atol=1e-9)


def assert_matches_pymoo(benchmark, peer):
    assert_allclose([benchmark.lower, benchmark.upper], peer.bounds())
    x = sample(benchmark)
    expected = np.hstack(peer.evaluate(x, return_values_of=["F", "G"]))
    assert_allclose(outputs(benchmark, x), expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize(("number", "default"), [(1, 30), (2, 30), (3, 30), (4, 10), (6, 10)])
def test_zdt(number, default):
    assert_matches_pygmo(analytic.get(f"zdt{number}"), pygmo.zdt(number, default))
    smaller = analytic.get(f"zdt{number}", n_variables=5)
    assert_matches_pymoo(smaller, get_problem(f"zdt{number}", n_var=5))


@pytest.mark.parametrize("m", [2, 3, 5, 10])
@pytest.mark.parametrize(("number", "k"), list(enumerate([5, 10, 10, 10, 10, 10, 20], start=1)))
def test_dtlz(number, k, m):
    benchmark = analytic.get(f"dtlz{number}", n_objectives=m)
    assert_matches_pygmo(benchmark, pygmo.dtlz(number, m - 1 + k, m))
    assert_matches_pymoo(benchmark, get_problem(f"dtlz{number}", n_var=m - 1 + k, n_obj=m))


@pytest.mark.parametrize(("m", "k", "n"), [(2, 4, 12), (3, 6, 10), (5, 8, 28), (10, 9, 19)])
@pytest.mark.parametrize("number", range(1, 10))
def test_wfg(number, m, k, n):
    benchmark = analytic.get(f"wfg{number}", n_objectives=m, n_position=k, n_variables=n)
    assert_matches_pymoo(benchmark, get_problem(f"wfg{number}", n_var=n, n_obj=m, k=k))


# pygmo's WFG8 biases each variable by earlier ones that it has already biased, unlike pymoo's.
@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 6, 7, 9])
def test_wfg_default_size(number):
    assert_matches_pygmo(analytic.get(f"wfg{number}"), pygmo.wfg(number, 22, 2, 2))


@pytest.mark.parametrize(("family", "default"), [("uf", 30), ("cf", 10)])
@pytest.mark.parametrize("number", range(1, 11))
def test_cec2009(family, default, number):
    for sizes, n in [({}, default), ({"n_variables": 5}, 5)]:
        benchmark = analytic.get(f"{family}{number}", **sizes)
        assert_matches_pygmo(benchmark, pygmo.cec2009(number, family == "cf", n))


@pytest.mark.parametrize("m", [2, 3, 5])
@pytest.mark.parametrize(
    ("name", "k"), [("c1-dtlz1", 5), ("c2-dtlz2", 10), ("c3-dtlz1", 5), ("c3-dtlz4", 5)]
)
def test_constrained_dtlz(name, k, m):
    peer = get_problem(name.replace("-", ""), n_var=m - 1 + k, n_obj=m)
    assert_matches_pymoo(analytic.get(name, n_objectives=m), peer)


def test_classics():
    assert_matches_pymoo(analytic.get("kursawe"), get_problem("kursawe"))
    assert_allclose(analytic.get("schaffer").evaluate(np.array([[-1.0]])), [[1, 9]])
    fonseca = analytic.get("fonseca", n_variables=4)
    assert_allclose(fonseca.evaluate(np.full((1, 4), 0.5)), [[0, 1 - np.exp(-4)]])


@pytest.mark.parametrize("name", analytic.SUITE)
def test_catalog_problem_is_finite_and_leaves_its_input_alone(name):
    benchmark = analytic.get(name)
    x = np.vstack([sample(benchmark), benchmark.lower, benchmark.upper])
    x.flags.writeable = False
    expected = outputs(pickle.loads(pickle.dumps(benchmark)), x)
    assert np.isfinite(expected).all()
    assert_allclose(mopso_models.CATALOG[name].build().evaluate(x), expected)


@pytest.mark.parametrize("name", ["zdt1", "wfg4", "cf6"])
def test_openmdao_form_has_the_same_values_and_derivatives(name):
    benchmark = analytic.get(name, n_variables=6)
    problem = mopso_models.as_openmdao(name, n_variables=6)
    problem.setup()
    problem.run_model()
    x = problem["x"][None]
    responses = ["f", "g"] if benchmark.n_constraints else ["f"]
    assert_allclose(np.hstack([problem[r] for r in responses]), outputs(benchmark, x)[0])
    steps = 1e-6 * np.eye(6)
    slopes = (outputs(benchmark, x + steps) - outputs(benchmark, x - steps)).T / 2e-6
    assert_allclose(problem.compute_totals(return_format="array"), slopes, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "sizes", "message"),
    [
        ("zdt5", {}, "no model 'zdt5'.*zdt6"),
        ("zdt1", {"n_objectives": 3}, "zdt1: n_objectives must be 2, not 3"),
        ("zdt1", {"n_variables": 2.5}, "n_variables must be an integer"),
        ("zdt1", {"n_variables": 10**9}, "from 2 to 10000"),
        ("zdt1", {"n_position": 4}, "no size 'n_position'. It takes n_variables"),
        ("dtlz2", {"n_objectives": 5, "n_variables": 4}, "n_variables must be an integer from 5"),
        ("dtlz2", {"n_objectives": 31}, "from 2 to 30"),
        ("wfg4", {"n_objectives": 3, "n_position": 3}, "multiple of n_objectives - 1 = 2"),
        ("wfg2", {"n_variables": 5}, "must be even"),
        ("uf8", {"n_variables": 4}, "from 5"),
        ("cf6", {"n_variables": 3}, "from 4"),
        ("sellar", {"n_variables": 3}, "fixed size"),
    ],
)
def test_bad_sizes_are_named(name, sizes, message):
    with pytest.raises(ValueError, match=message):
        mopso_models.as_openmdao(name, **sizes)


def test_import_leaves_out_openmdao_and_scipy():
    code = "import sys, mopso_models; print({'openmdao', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
