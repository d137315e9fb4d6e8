"""The papers' algorithms and their variants, through `optimize`."""

from dataclasses import replace

import moocore
import numpy as np
import pytest
from plain_support import bowls, two_bowls
from support import distance_from_bowls_front

import mopso_design as md
from mopso_design.algorithms.names import ALGORITHMS
from mopso_design.algorithms.papers.published import PublishedAlgorithm
from mopso_models import CATALOG

NAMES = [name for name, (one, _) in ALGORITHMS.items() if isinstance(one, PublishedAlgorithm)]
EACH = pytest.mark.parametrize("name", NAMES)


def gap_to_bowls_front(f, start=0.0, stop=1.0):
    t = np.linspace(start, stop, 200)
    return moocore.igd(f, ref=np.column_stack([t**2, (1 - t) ** 2]))


def spend(problem, name, budget, swarm_size):
    """Without mutation, agmopso-i stalls if one design of its first swarm beats all the others."""
    seeds = range(1, 9 if name == "agmopso-i" else 2)
    runs = (md.optimize(problem, name, budget, seed, swarm_size=swarm_size) for seed in seeds)
    return next(run for run in runs if run.status != "stalled")


@EACH
def test_it_covers_the_front_with_no_more_designs_than_its_archive_holds(name):
    result = spend(bowls(), name, 3000, swarm_size=30)
    assert 25 <= len(result.f) <= 30
    assert gap_to_bowls_front(result.f) < 0.035
    assert result.n_evaluations == 3000


@EACH
def test_it_finds_a_narrow_feasible_region(name):
    def in_a_slot(x):
        return two_bowls(x), [abs(x[0] - 0.5) - 0.1, abs(x[1]) - 0.02]

    result = spend(bowls(in_a_slot, n_constraints=2), name, 2000, swarm_size=20)
    assert result.history["feasible"].iloc[:20].sum() <= 2
    assert (result.g <= 0).all()
    assert gap_to_bowls_front(result.f, 0.4, 0.6) < (0.1 if name == "maopso" else 0.04)


@EACH
def test_one_objective_gives_one_best_design(name):
    problem = bowls(lambda x: two_bowls(x)[:, 1:], n_objectives=1, vectorized=True)
    result = md.optimize(problem, name, 2000, seed=1, swarm_size=20)
    assert result.f.shape == (1, 1)
    # With one member to follow and no mutation, a flight alone only closes in on that member.
    first_best = result.history["f[0]"].iloc[:20].min()
    assert result.f[0, 0] <= (first_best if name == "agmopso-i" else 1e-3)


@EACH
@pytest.mark.parametrize("m", [2, 3])
def test_two_particles_are_enough_to_run(name, m):
    problem = CATALOG["dtlz2"].vectorized(n_objectives=m)
    result = md.optimize(problem, name, 200, seed=1, swarm_size=2)
    assert 1 <= len(result.f) <= 2


@EACH
def test_it_goes_around_regions_where_the_model_fails(name):
    def fragile(x):
        return np.where((x[:, :1] > 0.7) | (x[:, 1:] < -0.3), np.nan, two_bowls(x))

    result = spend(bowls(fragile, vectorized=True), name, 3000, swarm_size=30)
    assert result.history["failed"].any()
    assert not np.isnan(fragile(result.x)).any()
    assert distance_from_bowls_front(result.f) < 0.25
    assert gap_to_bowls_front(result.f, 0, 0.7) < 0.035


@EACH
def test_the_objectives_units_make_no_difference(name):
    plain = md.optimize(bowls(vectorized=True), name, 600, seed=1, swarm_size=20)
    in_other_units = bowls(lambda x: two_bowls(x) * [2**20, 2**-10], vectorized=True)
    assert np.array_equal(md.optimize(in_other_units, name, 600, seed=1, swarm_size=20).x, plain.x)


@EACH
def test_a_budget_below_one_swarm_still_gives_a_front(name):
    result = md.optimize(bowls(), name, 7, seed=1)
    assert (result.success, result.n_evaluations) == (True, 7)


def test_each_variant_searches_differently():
    problem = bowls(vectorized=True)
    fronts = {name: md.optimize(problem, name, 1000, seed=1, swarm_size=20).f for name in NAMES}
    assert np.array_equal(fronts.pop("c-agmopso"), fronts["agmopso"])
    assert len({front.tobytes() for front in fronts.values()}) == len(fronts)


@pytest.mark.parametrize(
    ("name", "published"), [("agmopso", 3.70e-3), ("mmopso", 3.94e-3), ("htl-mopso", 3.88e-3)]
)
def test_zdt1_comes_out_as_published(name, published):
    entry, algorithm = CATALOG["zdt1"], replace(ALGORITHMS[name][0], normalize=False)
    result = md.optimize(entry.vectorized(), algorithm, 25_000, seed=1)
    assert moocore.igd(result.f, ref=entry.true_front()) == pytest.approx(published, rel=0.15)


def test_maopso_reaches_its_published_hypervolume_with_an_archive_of_its_own_size():
    problem = CATALOG["wfg4"].vectorized(n_objectives=3)
    f = md.optimize(problem, md.MaOPSO(normalize=False, archive_size=80), 29_000, seed=1).f
    assert len(f) == 80
    assert moocore.hypervolume(f / [7, 9, 11], ref=[1, 1, 1]) == pytest.approx(0.958, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (md.AgMOPSO, {"swarm_size": 1}),
        (md.AgMOPSO, {"neighbors": 0}),
        (md.AgMOPSO, {"density": "grid"}),
        (md.AgMOPSO, {"immune": False, "flight": False}),
        (md.AgMOPSO, {"flight": "no"}),
        (md.MMOPSO, {"threshold": 1.5}),
        (md.MMOPSO, {"normalize": "no"}),
        (md.MMOPSO, {"evolve_archive": "no"}),
        (md.HTLMOPSO, {"interval": 0}),
        (md.HTLMOPSO, {"teaching": "no"}),
        (md.HTLMOPSO, {"v_limit": float("nan")}),
        (md.MaOPSO, {"archive_size": 5001}),
    ],
)
def test_a_bad_setting_is_named(kind, settings):
    with pytest.raises(md.InputError, match=next(iter(settings))):
        kind(**settings)


class Climber:
    """A user's algorithm: perturb the designs that are best under random weights."""

    def search(self, space, rng):
        kept = yield from space.populate(20, rng)
        weights = rng.dirichlet(np.ones(space.n_objectives), 20)
        while True:
            tried = yield np.clip(kept.x + rng.normal(0, 0.03, kept.x.shape), 0, 1)
            kept = kept.replaced((weights * (tried.f - kept.f)).sum(axis=1) < 0, tried)


def test_a_users_algorithm_gets_the_budget_and_the_best_of_all_that_it_tried():
    result = md.optimize(bowls(), Climber(), 1500, seed=1, front_size=40)
    assert (result.n_evaluations, len(result.f)) == (1500, 40)
    assert gap_to_bowls_front(result.f) < 0.02
    assert result.settings["algorithm"] == "Climber"


def test_a_users_algorithm_may_end_the_run_but_not_leave_the_cube():
    class Once:
        def __init__(self, position):
            self.position = position

        def search(self, space, rng):
            yield np.full((1, space.n_variables), self.position)

    result = md.optimize(bowls(), Once(0.5), seed=1)
    assert (result.status, result.x.tolist()) == ("completed", [[0, 0]])
    with pytest.raises(md.InputError, match="from 0 to 1"):
        md.optimize(bowls(), Once(1.5), seed=1)


@pytest.mark.parametrize(
    ("variable", "origin"),
    [
        (md.Real("v", -1, 3), 0.25),
        (md.Real("v", 290, 310), 0),
        (md.Real("v", -5, -2), 1),
        (md.Real("v", 1e-3, 1e3, log=True), 0),
        (md.Real("v", -1, 1, step=0.5), 0.5),
        (md.Integer("v", -3, 1), 0.75),
        (md.Choice("v", [-1, 0, 1]), 0),
    ],
)
def test_the_origin_is_the_position_nearest_to_zero(variable, origin):
    class Looks:
        def search(self, space, rng):
            assert space.origin.tolist() == [origin]
            yield space.origin[None]

    variables = [md.Real("fixed", -2, -2), variable]
    problem = md.DesignProblem(lambda design: {"f": 1.0}, variables, [md.Minimize("f")])
    assert md.optimize(problem, Looks(), seed=1).n_evaluations == 1


def test_htl_mopso_reaches_its_published_figure_on_zdt4_whose_optimum_is_the_origin():
    entry = CATALOG["zdt4"]
    result = md.optimize(entry.vectorized(), md.HTLMOPSO(normalize=False), 25_000, seed=1)
    assert moocore.igd(result.f, ref=entry.true_front()) == pytest.approx(3.99e-3, rel=0.25)
