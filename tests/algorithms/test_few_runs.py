"""What ``auto`` makes of a few dozen runs, and the parts that it does it with."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import moocore
import numpy as np
import pytest
from plain_support import bowls, two_bowls
from scipy.optimize import approx_fprime
from scipy.spatial.distance import pdist
from scipy.stats import norm
from support import assert_same_run, bowl_model, drive

import mopso_design as md
from mopso_design.algorithms.auto.improvement import NODES, OpenRegion
from mopso_design.surrogate.gaussian_process import GaussianProcess, Kernel, likeliest_kernel
from mopso_design.surrogate.transforms import clip_outliers


def bowls_share(f):
    return moocore.hypervolume(f, ref=[1, 1]) / (5 / 6) if len(f) else 0


@pytest.fixture
def sample():
    x = np.random.default_rng(0).random((40, 3))
    return x, np.column_stack([np.sin(5 * x[:, 0]) + x[:, 1] ** 2, np.exp(3 * x[:, 0] * x[:, 1])])


def test_the_posterior_is_scikit_learns(sample):
    from sklearn import gaussian_process as regression

    (x, y), lengths = sample, np.array([0.4, 0.9, 3.0])
    ours = GaussianProcess(Kernel(lengths, 1e-6, 1.0, np.zeros(3)), x[:30], y[:30, :1])
    kernel = regression.kernels.Matern(lengths, nu=2.5)
    theirs = regression.GaussianProcessRegressor(kernel, alpha=1e-6, optimizer=None)
    centered = (ours.warp(y[:30, :1]) - ours.mean).ravel()
    mean, deviation = theirs.fit(x[:30], centered).predict(x[30:], return_std=True)
    our_mean, left = ours.predict(x[30:])
    np.testing.assert_allclose((our_mean - ours.mean).ravel(), mean, rtol=1e-5)
    np.testing.assert_allclose(np.sqrt(left), deviation, rtol=1e-5)
    without_first = theirs.fit(x[1:30], centered[1:]).predict(x[:1])
    np.testing.assert_allclose(ours.left_out_errors()[0], centered[0] - without_first, rtol=1e-4)


def test_derivatives_match_differences(sample):
    x, y = sample

    def process(p):
        return GaussianProcess(Kernel(np.exp(p[:3]), np.exp(p[3]), p[4], np.array([9, 0, 2])), x, y)

    p = np.array([-0.5, 0.1, 0.7, -6, 0.3])
    by_differences = approx_fprime(p, lambda p: process(p).cost, 1e-6)
    np.testing.assert_allclose(process(p).cost_gradient(x), by_differences, rtol=1e-3, atol=1e-3)
    at, fitted = np.array([0.3, 0.6, 0.5]), process(p)
    by_differences = approx_fprime(at, lambda at: fitted.predict(at[None])[0][0], 1e-6)
    np.testing.assert_allclose(fitted.slopes(at[None])[1][0].T, by_differences, atol=1e-4)


def test_a_fit_ignores_an_idle_input_and_straightens_a_power_law(sample):
    x, growth = sample[0], np.full(3, 19.0)
    size = 0.1 + 1.9 * x
    y = 1 / (size[:, [0]] * size[:, [1]] ** 3)
    kernel = likeliest_kernel(x[:25], y[:25], growth)
    process = GaussianProcess(kernel, x[:25], y[:25])
    assert kernel.lengths[2] > 3 * kernel.lengths[:2].max()
    assert np.median(np.abs(process.warp.inverse(process.predict(x[25:])[0]) / y[25:] - 1)) < 0.05


def test_only_values_beyond_a_cliff_are_brought_in():
    y = np.column_stack([[-3, -2, -1, -2.5, 1e9, 1.7e308], 10.0 ** np.arange(6)])
    np.testing.assert_array_equal(clip_outliers(y).T, [[-3, -2, -1, -2.5, 1, 1], y[:, 1]])


@pytest.mark.parametrize("m", [2, 3, 5])
def test_a_certain_gain_is_moocores(m):
    points = np.random.default_rng(m).dirichlet(np.ones(m), 30)
    front, ref = points[:12], [1.1] * m
    gains = OpenRegion(front, 1.1).expected_gains(np.repeat(points[..., None], len(NODES), axis=2))
    volumes = [moocore.hypervolume(np.vstack([front, point]), ref=ref) for point in points]
    np.testing.assert_allclose(gains, volumes - np.min(volumes), atol=1e-12)


@pytest.mark.parametrize("mean", [-1.0, 0.0, 1.0])
def test_with_one_objective_the_gain_is_the_expected_improvement(mean):
    gain = OpenRegion(np.zeros((1, 1)), 1.1).expected_gains((mean + NODES)[None, None])
    normal, surprise = norm.pdf(mean) - mean * norm.cdf(-mean), 5e-4 * (15 - mean)
    assert gain[0] == pytest.approx(normal + surprise, abs=0.02)


def test_thirty_runs_find_the_front_one_at_a_time_or_in_fours():
    one, four = (md.optimize(bowls(n_variables=3), "auto", 32, 1, batch_size=b) for b in (None, 4))
    assert one.history["batch"].value_counts().tolist() == [6] + [1] * 26
    assert bowls_share(one.f) > 0.85
    assert bowls_share(four.f) > 0.8
    np.testing.assert_allclose(one.f, two_bowls(one.x), rtol=1e-14)


def test_a_basin_that_the_first_designs_miss_is_found():
    def branin_currin_in_a_disc(x):
        a, b = 15 * x[:, 0] - 5, 15 * x[:, 1]
        valley = b - 5.1 / (4 * np.pi**2) * a**2 + 5 / np.pi * a - 6
        branin = valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10
        ratio = np.polyval([2300, 1900, 2092, 60], x[:, 0]) / np.polyval([100, 500, 4, 20], x[:, 0])
        currin = -ratio * np.expm1(-0.5 / np.maximum(x[:, 1], 1e-9))
        return np.column_stack([branin, currin]), np.square(x - 0.5).sum(axis=1)[:, None] - 2 / 9

    f, g = branin_currin_in_a_disc(np.random.default_rng(0).random((40_000, 2)))
    best = moocore.hypervolume(f[g[:, 0] <= 0], ref=[20, 8])
    problem = md.DesignProblem.from_arrays(
        branin_currin_in_a_disc, [0, 0], [1, 1], 2, 1, vectorized=True
    )
    found = md.optimize(problem, max_evaluations=50, seed=4).f  # Begins in the two other basins.
    assert moocore.hypervolume(found, ref=[20, 8]) > 0.9 * best


def test_a_branch_far_beyond_the_known_front_is_found():
    def dtlz7(x):
        return [x[0], 2 * (2 + 9 * x[1:].mean()) - x[0] * (1 + np.sin(3 * np.pi * x[0]))]

    problem = md.DesignProblem.from_arrays(dtlz7, [0] * 5, [1] * 5)
    front = md.optimize(problem, max_evaluations=60, seed=4).f
    assert front[:, 1].min() < 2.4  # The near branch ends at 3.57, and the far one at 2.31.


def test_designs_asked_for_apart_avoid_those_that_are_pending():
    with md.Study(bowls(), max_evaluations=60, seed=1) as study:
        for _ in range(5):
            asked = study.ask(4)
            study.tell(asked.assign(**dict(zip(["f[0]", "f[1]"], two_bowls(asked).T, strict=True))))
        x = np.vstack([study.ask(count) for count in (1, 1, 1, 3)])
    assert np.median(np.abs(x[:, 1])) < 0.15
    assert pdist(x).min() > 0.02


def test_a_feasible_region_of_one_part_in_ten_thousand_is_found():
    def model(x):
        return two_bowls(x), [np.square(x - [1, -1, 0.5, 1]).sum() - 0.27**2]

    assert md.optimize(bowls(model, n_variables=4, n_constraints=1), "auto", 35, 1).success


def test_failures_are_learnt_although_the_objectives_lead_into_them():
    def model(x):
        if x[1] < 0.5:
            raise md.EvaluationError("no mesh")
        return two_bowls(x)

    result = md.optimize(bowls(model), "auto", 45, 1)
    # The front lies on the edge, so near misses are to be expected, and runs far inside are not.
    assert (result.history["x[1]"].tail(25) < 0.3).mean() < 0.3
    assert np.median(result.x[:, 1]) < 0.65


def test_fifty_runs_give_a_front_on_a_curved_equality():
    problem = md.DesignProblem(
        lambda v: {"f": two_bowls(v["x"]), "h": v["x"][2] - 0.3 * np.exp(v["x"][0])},
        [md.Real("x", -2, 2, size=3)],
        [md.Minimize("f", size=2)],
        [md.Constraint("h", equals=0.0)],
    )
    assert len(md.optimize(problem, "auto", 50, 1).f) >= 10


def test_idle_workers_get_a_warning_whose_advice_ends_it_and_keeps_the_result():
    options = {"max_evaluations": 9, "seed": 1}
    with ThreadPoolExecutor(3) as threads:
        with pytest.warns(UserWarning, match="3 workers will be idle 67%.*batch_size=3"):
            idle = md.optimize(bowls(), executor=threads, **options)
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".*idle")
            md.optimize(bowls(), executor=threads, batch_size=3, **options)
            md.optimize(bowls(), executor=threads, asynchronous=True, **options)
    assert_same_run(idle, md.optimize(bowls(), **options))


def test_gradients_do_not_take_a_small_budget_from_the_surrogate():
    options = {"max_evaluations": 14, "surrogate": None}
    with pytest.warns(UserWarning, match="further with the surrogate alone"):
        result = drive(bowl_model()[0], gradients=True, **options)
    assert_same_run(result, drive(bowl_model()[0], **options))


def test_the_surrogate_goes_on_from_known_designs_whatever_their_success():
    earlier = md.optimize(bowls(), "auto", 400, 1, surrogate=False)
    later = md.optimize(bowls(), "auto", 10, 1, known=earlier)
    assert np.median(later.history.tail(10)["x[1]"].abs()) < 0.01
