"""The surrogate of readings that scatter."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import mopso_design as md
from mopso_design.data.estimates import Estimates
from mopso_design.surrogate.gaussian_process import Kernel
from mopso_design.surrogate.noisy_process import NoisyKernel, NoisyProcess, Readings, Scatter
from mopso_design.surrogate.smoothing import smooth
from mopso_design.surrogate.surrogate import Surrogate
from mopso_design.surrogate.transforms import Warp

LINEAR = np.zeros(2)


def sample(n=60, n_repeated=15, seed=0):
    rng = np.random.default_rng(seed)
    return rng, rng.random((n, 2)), np.r_[np.arange(n), np.arange(n_repeated)]


def smooth_truth(x):
    return np.sin(3 * x[:, 0]) + x[:, 1] ** 2


def test_pooled_readings_give_scikit_learns_posterior_of_the_raw_ones():
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    (rng, x, design), lengths = sample(), np.array([0.4, 0.9])
    y = smooth_truth(x)[design] + 0.1 * rng.standard_normal(len(design))
    straight = Warp(np.zeros(1), np.full(1, 1e6))
    kernel = NoisyKernel(Kernel(lengths, 0, 1, LINEAR), straight, 2e-12, Scatter(0.01, 0, 1, 1))
    process = NoisyProcess.settled(kernel, x, Readings.pooled(y, design))
    any_mean = 2 * kernels.Matern(lengths, nu=2.5) + 1e5
    theirs = GaussianProcessRegressor(any_mean, alpha=0.01, optimizer=None).fit(x[design], y)
    ours = straight.unwarped(*process.at_designs())
    np.testing.assert_allclose(ours, theirs.predict(x, return_std=True), atol=1e-4)
    draws = straight.inverse(process.drawn(x, 4000, 1, rng).predict(x)[0])
    np.testing.assert_allclose([draws.mean(axis=1), draws.std(axis=1)], ours, rtol=0.1, atol=1e-3)


def test_the_gradient_of_the_cost_matches_differences():
    rng, x, design = sample(25, 6)
    y = np.exp(2 * smooth_truth(x))[design] * (1 + 0.1 * rng.standard_normal(len(design)))
    readings, warp = Readings.pooled(y, design), Warp(np.zeros(1), np.ones(1))

    def process(p):
        correlation = Kernel(np.exp(p[:2]), np.exp(p[2]), p[3], np.array([4, 0]))
        kernel = NoisyKernel(correlation, warp, np.exp(p[4]), Scatter(np.exp(p[5]), p[6], 5, 1))
        return NoisyProcess(kernel, x, readings, readings.mean)

    p = np.array([-0.5, 0.1, -4, 0.3, 0.2, -1, 0.7])
    by_differences = approx_fprime(p, lambda p: process(p).cost, 1e-6)
    np.testing.assert_allclose(process(p).cost_gradient(x), by_differences, rtol=1e-3, atol=1e-3)


def test_where_nothing_smooth_fits_the_estimates_are_plain_means():
    rng, x, _ = sample(40)
    design, truth = np.repeat(np.arange(40), 4), rng.standard_normal(40)
    y = truth[design] + 0.1 * rng.standard_normal(160)
    found = smooth(x, LINEAR, design, y)
    np.testing.assert_allclose(found.mean, y.reshape(40, 4).mean(axis=1), atol=0.03)
    np.testing.assert_allclose(found.std, 0.05, rtol=0.3)


def test_the_luckiest_of_equal_designs_is_not_believed():
    rng, x, design = sample(100, 30)
    y = rng.standard_normal(len(design))
    found = smooth(x, LINEAR, design, y)
    assert y.min() < -2 < -0.6 < found.mean.min()


def test_skewed_scatter_that_grows_with_the_value_is_followed():
    rng, x, design = sample(120, 40)
    truth = np.exp(4 * x[:, 0] + x[:, 1])
    found = smooth(x, LINEAR, design, truth[design] * rng.gamma(11, 1 / 11, len(design)))
    assert np.median(np.abs(np.log(found.scatter / (0.3 * truth)))) < 0.25
    assert abs(np.mean(found.mean / truth) - 1) < 0.06
    assert np.mean(np.abs(found.mean - truth) < 1.96 * found.std) > 0.85


@pytest.mark.parametrize("size", [1.0, 30.0, 1e9])
def test_a_wild_reading_moves_no_other_estimate(size):
    rng, x, design = sample()
    y = smooth_truth(x)[design] + 0.05 * rng.standard_normal(len(design))
    y[[3, 40]] -= size  # One design has a repeat, and one has none.
    found = smooth(x, LINEAR, design, y)
    assert np.flatnonzero(found.wild).tolist() == [3]
    assert np.flatnonzero(found.apart).tolist() == [40]
    assert np.abs(found.mean - smooth_truth(x))[~found.apart].max() < 0.1


def test_thousands_of_designs_are_smoothed_in_neighbourhoods():
    rng, x, design = sample(1500, 100)
    found = smooth(x, LINEAR, design, smooth_truth(x)[design] + 0.2 * rng.standard_normal(1600))
    assert np.abs(found.mean - smooth_truth(x)).mean() < 0.04


def test_the_surrogate_predicts_in_the_users_units_and_heeds_each_points_noise():
    variables = [md.Real("t", 1, 1000, log=True), md.Choice("metal", list("abc"))]
    schema = md.DesignProblem(None, variables, [md.Minimize("exact"), md.Maximize("rough")]).schema
    rng = np.random.default_rng(0)
    x = np.column_stack([10 ** rng.uniform(0, 3, 80), rng.integers(3, size=80)])
    truth = np.repeat(
        500 + 20 * np.log(x[:, :1]) + np.array([0, 40, 10])[x[:, 1:].astype(int)], 2, 1
    )
    std = np.column_stack([np.zeros(80), np.where(np.arange(80) % 2, 100.0, 1.0)])
    y = truth + std * rng.standard_normal(std.shape)
    surrogate = Surrogate(schema).fit(Estimates(np.arange(60), x[:60], y[:60], std=std[:60]))
    mean, error = surrogate.predict(x[60:])
    assert (np.median(np.abs(mean - truth[60:]), axis=0) < [0.2, 2]).all()
    assert np.mean(np.abs(mean - truth[60:]) < 3 * error) > 0.9
