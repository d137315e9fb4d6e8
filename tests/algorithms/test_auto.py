"""What the default algorithm must cope with, on one set of defaults."""

import itertools

import moocore
import numpy as np
import pytest
from plain_support import bowls, two_bowls

import mopso_design as md
from mopso_design.algorithms.archives.contribution import by_contribution
from mopso_design.algorithms.auto import forecast, screening
from mopso_design.algorithms.auto.forecast import Forecaster
from mopso_design.fronts.gains import EstimatedVolume, ExactVolume
from mopso_design.fronts.subset import best_subset
from mopso_models import CATALOG

#: The area that the true front of the two bowls dominates, up to (1, 1).
BOWLS_VOLUME = 5 / 6


def bowls_share(f):
    return moocore.hypervolume(f, ref=[1, 1]) / BOWLS_VOLUME


@pytest.mark.parametrize(("budget", "surrogate"), [(1500, False), (40, True)])
def test_the_scale_of_an_objective_or_constraint_does_not_matter(budget, surrogate):
    def share(f_scale, g_scale):
        problem = bowls(
            lambda x: (two_bowls(x) * [f_scale, 1], [g_scale * (0.1 - x[1]), x[0] - 0.9]),
            n_variables=4,
            n_constraints=2,
        )
        return bowls_share(
            md.optimize(problem, "auto", budget, 1, surrogate=surrogate).f / [f_scale, 1]
        )

    unscaled = share(1, 1)
    assert unscaled > 0.9
    for scales in [(1e6, 1e-6), (1e-6, 1e6)]:
        assert share(*scales) == pytest.approx(unscaled, abs=0.02)


@pytest.mark.parametrize("surrogate", [False, True])
@pytest.mark.parametrize(
    "equalities",
    [
        lambda x: [x[0] - x[2]],
        lambda x: [x[2] - 0.3 * np.exp(x[0]) - x[1] ** 2],
        lambda x: [1e4 * (np.square(x).sum() - 1), x[3] - x[0] * x[2]],
    ],
    ids=["linear", "curved", "two"],
)
def test_equalities_give_a_spread_front_within_the_tolerance(equalities, surrogate):
    size = len(equalities(np.zeros(4)))
    problem = md.DesignProblem(
        lambda v: {"f": two_bowls(v["x"]), "h": equalities(v["x"])},
        [md.Real("x", -2, 2, size=4)],
        [md.Minimize("f", size=2)],
        [md.Constraint("h", equals=0.0, size=size, tolerance=1e-6)],
    )
    if size == 2:  # On the sphere f[0] is constant, so trade two coordinates instead.
        problem = md.DesignProblem(
            lambda v: {"f": v["x"][:2], "h": equalities(v["x"])},
            [md.Real("x", -2, 2, size=4)],
            [md.Minimize("f", size=2)],
            [md.Constraint("h", equals=0.0, size=2)],
        )
    result = md.optimize(problem, "auto", 400 if surrogate else 3000, 1, surrogate=surrogate)
    assert len(result.f) >= 20
    assert np.abs([equalities(x) for x in result.x]).max() <= (1e-6 if size == 1 else 1e-4)
    steps = np.linalg.norm(np.diff(result.f / np.ptp(result.f, axis=0), axis=0), axis=1)
    assert steps.max() < 0.35
    assert (np.ptp(result.f, axis=0) > 0.3).all()


@pytest.mark.parametrize("algorithm", ["auto", "agmopso"])
def test_a_small_integer_space_is_run_once_and_gives_the_enumerated_front(algorithm):
    seen = []

    def goals(a, b):
        return (a - 1) ** 2 + b, (a - 5) ** 2 + (b - 2) ** 2

    def model(v):
        seen.append((v["a"], v["b"]))
        return {"f": goals(**v)}

    variables = [md.Integer("a", 1, 5), md.Integer("b", -2, 2)]
    problem = md.DesignProblem(model, variables, [md.Minimize("f", size=2)])
    result = md.optimize(problem, algorithm, seed=1)
    grid = list(itertools.product(range(1, 6), range(-2, 3)))
    assert sorted(seen) == grid
    assert {type(value) for design in seen for value in design} == {int}
    every = {goals(*design) for design in grid}
    front = {p for p in every if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in every)}
    assert set(map(tuple, result.f)) == front
    assert result.status == "exhausted"


@pytest.mark.parametrize(("budget", "surrogate"), [(2000, False), (300, True)])
def test_the_right_categories_and_integers_are_found(budget, surrogate):
    penalty = dict(zip("abcdefg", [3, 1, 4, 0, 5, 9, 2], strict=True))
    problem = md.DesignProblem(
        lambda v: {"f": two_bowls(v["x"]) + penalty[v["grade"]] + 0.1 * abs(v["n"] - 13)},
        [md.Real("x", -2, 2, size=2), md.Choice("grade", list(penalty)), md.Integer("n", 0, 20)],
        [md.Minimize("f", size=2)],
    )
    result = md.optimize(problem, "auto", budget, 1, surrogate=surrogate)
    assert set(result.table["grade"]) == {"d"}
    assert result.table["n"].median() == 13
    assert bowls_share(result.f) > 0.9


def test_a_combination_that_needs_its_own_tuning_is_not_crowded_out():
    """Each size is on the front, but only near its own optimum of x."""

    def model(v):
        miss = 30 * np.square(v["x"] - np.sin(5 * v["size"] + np.arange(2))).sum()
        return {"f": [v["size"] + miss, 6 - v["size"] + miss]}

    variables = [md.Real("x", -1, 1, size=2), md.Integer("size", 1, 5)]
    result = md.optimize(
        md.DesignProblem(model, variables, [md.Minimize("f", size=2)]), "auto", 6000, 1
    )
    np.testing.assert_allclose(result.f, [[size, 6 - size] for size in range(1, 6)], atol=0.05)


def test_two_narrow_islands_far_from_the_optimum_can_both_be_found():
    def islands(x):
        distance = np.minimum(np.square(x - [-1, 1.5]).sum(1), np.square(x - [2, 1.5]).sum(1))
        return two_bowls(x), distance - 0.03**2

    def found(seed):
        result = md.optimize(bowls(islands, n_constraints=1, vectorized=True), "auto", 6000, seed)
        assert result.success
        return set(np.round(result.x[:, 0]))

    assert {-1, 2} in map(found, range(1, 9))  # About seven seeds in ten find both.


def test_nine_objectives_keep_the_archive_and_the_surrogate_bounded(monkeypatch):
    """Sizes, not seconds: the cost of a batch follows from them."""
    sizes, fit = [], Forecaster.__init__
    monkeypatch.setattr(
        Forecaster, "__init__", lambda s, k, t: sizes.append(len(t)) or fit(s, k, t)
    )
    problem = CATALOG["dtlz2"].vectorized(n_objectives=9)
    result = md.optimize(problem, "auto", 1500, 1)
    assert sizes == []
    md.optimize(problem, "auto", 400, 1, surrogate=True, batch_size=100)
    assert sizes == [100, 200, 200]
    assert len(result.f) == 100
    assert np.median(np.linalg.norm(result.f, axis=1)) < 1.65  # At random, 1.83.


def test_screening_beats_the_plain_swarm_despite_wild_outputs_and_many_constraints():
    normals = np.random.default_rng(0).normal(size=(300, 5))

    def model(x):
        wild = 1e9 if x[2] > 1.2 else 0
        return two_bowls(x) + wild, normals @ x - 3

    problem = bowls(model, n_variables=5, n_constraints=300)
    screened, plain = (
        md.optimize(problem, "auto", 60, 1, surrogate=s, batch_size=3) for s in (True, False)
    )
    assert bowls_share(screened.f) > max(0.9, bowls_share(plain.f) + 0.1)
    np.testing.assert_allclose(screened.f, two_bowls(screened.x), rtol=1e-14)


def test_a_wrong_surrogate_loses_its_share_of_each_batch(monkeypatch):
    outputs, pick, counts = forecast._outputs, screening.Screen.pick, []
    monkeypatch.setattr(forecast, "_outputs", lambda ran: -outputs(ran))
    monkeypatch.setattr(screening.Screen, "pick", lambda *a: counts.append(len(x := pick(*a))) or x)
    result = md.optimize(bowls(n_variables=4), "auto", 800, 1, batch_size=24)
    assert np.mean(counts[15:]) < 6
    assert bowls_share(result.f) > 0.85


def sphere_front(rng, count, m):
    points = np.abs(rng.normal(size=(count, m)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("m", [2, 3, 5])
def test_hypervolume_gains_match_moocore(m):
    rng = np.random.default_rng(m)
    points, ref = sphere_front(rng, 60, m).round(1), [1.1] * m
    volume = (ExactVolume if m <= 3 else EstimatedVolume)(points, 1.1)
    for row in range(21):
        volume.add(row)
    volume.remove(20)
    before = moocore.hypervolume(points[:20], ref=ref)
    true = [moocore.hypervolume(points[[*range(20), r]], ref=ref) - before for r in range(60)]
    gains = volume.gains(np.arange(60))
    if m <= 3:
        np.testing.assert_allclose(gains / 1.1 ** (3 - m), true, atol=1e-12)
    else:
        assert np.corrcoef(gains, true)[0, 1] > 0.97


def test_the_subset_of_a_straight_front_is_even_despite_outliers():
    t = np.linspace(0, 1, 1001)
    f = np.vstack([np.column_stack([t, 1 - t]), [[-1e-9, 1e5]]])
    chosen = best_subset(f, 12)
    assert {1000, 1001} <= set(chosen)
    assert np.diff(f[chosen[:-1], 0]).max() < 0.12


def test_the_subset_of_very_many_designs_is_non_dominated_and_keeps_each_best():
    rng = np.random.default_rng(1)
    f = sphere_front(rng, 12_000, 6) * np.linspace(1, 1.5, 12_000)[:, None]
    chosen = f[best_subset(f, 30)]
    np.testing.assert_array_equal(chosen.min(axis=0), f.min(axis=0))
    assert all((f <= point).all(axis=1).sum() == 1 for point in chosen)


@pytest.mark.parametrize("m", [2, 4])
def test_the_archive_rule_matches_a_plain_transcription(m):
    f = sphere_front(np.random.default_rng(m), 40, m)
    scaled, kept = (f - f.min(axis=0)) / np.ptp(f, axis=0), list(np.argsort(f[:, 0]))

    def worth(row):
        others = [other for other in kept if other != row]
        if row in f.argmin(axis=0):
            return np.inf
        if m == 2:
            return -moocore.hypervolume(f[others], ref=[2, 2])
        return min(np.square(np.maximum(scaled[o] - scaled[row], 0)).sum() for o in others)

    while len(kept) > 15:
        kept.remove(min(kept, key=worth))
    assert sorted(by_contribution(np.vstack([f, f + 1]), 15)) == sorted(kept)


@pytest.mark.filterwarnings("ignore:.*far beyond the other values")
@pytest.mark.parametrize("seed", range(1, 5))
def test_an_equality_that_explodes_in_one_corner_wastes_no_runs_on_repeats(seed):
    def model(v):  # Breguet's formula, where the lift may come near zero.
        x = v["x"]
        lift, mass = 2 * x[0] + 0.3 * x[1] - 0.95, 1 + x[3] + 0.5 * x[4]
        drag = 0.03 + 0.05 * np.square(x[2:] - 0.4).sum() + 0.06 * lift**2
        fuel = (2 + mass) * np.expm1(np.clip(3.2 * drag / lift, -25, 25))
        trim = 1 - 9 * lift / ((2 + mass) * np.exp(np.clip(3.2 * drag / lift, -25, 25)))
        return {"mass": mass, "fuel": fuel + 0.5 / (0.3 + x[3]), "trim": trim}

    objectives, trim = [md.Minimize("mass"), md.Minimize("fuel")], md.Constraint("trim", equals=0)
    problem = md.DesignProblem(model, [md.Real("x", 0, 1, size=8)], objectives, [trim])
    result = md.optimize(problem, max_evaluations=300, seed=seed, surrogate=False)
    # On some paths a few runs agree to nine digits. With the fault, two thirds of them did.
    assert len(np.unique(result.estimates.x.round(9), axis=0)) >= 285
    assert len(result.table) > 3
