"""References and refinement of models whose outputs are rounded or noisy."""

import warnings
from zlib import crc32

import numpy as np
import openmdao.api as om
import pytest
from support import bowl_model

import mopso_design as md

pytestmark = pytest.mark.usefixtures("few_starts")


def offset_bowls(x):
    """Its front is sqrt(a - 100) + sqrt(b - 100) = 4."""
    return 100 + np.array([np.square(x).sum(), np.square(x - 2).sum()])


def printed(digits):
    return lambda x: np.array([float(f"{value:.{digits}g}") for value in offset_bowls(x)])


def jittered(x):
    return offset_bowls(x) + 1e-3 * np.random.default_rng(crc32(x.tobytes())).normal(size=2)


def problem_of(function, **keywords):
    return md.DesignProblem.from_arrays(function, [-1] * 4, [3] * 4, **keywords)


def off_the_front(x):
    """What both objectives lose to the nearest optimal design, as a part of their range of 16."""
    nearest = np.clip(x.mean(axis=1, keepdims=True), 0, 2)
    return np.square(x - nearest).sum(axis=1) / 16


def area_under(x):
    """Of the staircase of the designs' true values. That of the whole front is 1/6."""
    a, b = np.array(sorted(((offset_bowls(row) - 100) / 16).tolist() for row in x)).T
    return a[0] + np.diff(a, append=1) @ b


@pytest.fixture(scope="module")
def exact():
    return md.reference_front(problem_of(offset_bowls), 8)


@pytest.mark.parametrize(
    ("function", "allowed"),
    [
        (printed(6), 1e-4),
        (printed(4), 0.01),
        (lambda x: 0.45359237 * printed(6)(x), 1e-4),
        (lambda x: offset_bowls(x).astype(np.float32), 1e-4),
        (lambda x: offset_bowls(x.round(4)), 1e-4),
        (jittered, 1e-3),
    ],
    ids=["6 digits", "4 digits", "converted", "single precision", "rounded inputs", "jitter"],
)
def test_a_noisy_model_has_the_front_of_the_exact_one(function, allowed, exact):
    reference = md.reference_front(problem_of(function), 8)
    assert (reference.status, len(reference.table)) == ("completed", 8)
    assert off_the_front(reference.x).max() < allowed
    assert area_under(reference.x) < area_under(exact.x) + 0.01
    assert "noise" in reference.settings
    assert "noise" not in exact.settings


def test_the_noise_is_that_of_the_last_digit():
    ends = md.optimize(problem_of(printed(6)), "mmopso", 2, initial=[[0] * 4, [2] * 4])
    noise = md.refine(problem_of(printed(6)), ends).settings["noise"]
    assert 1 / 3 < noise / (1e-3 / np.sqrt(12) / 16) < 3


def test_refine_gains_on_six_digits_and_vouches_for_nothing_that_four_hide():
    rough = md.optimize(problem_of(printed(6)), "mmopso", 20, 1, swarm_size=20)
    assert off_the_front(rough.x).max() > 0.05
    refined = md.refine(problem_of(printed(6)), rough)
    assert off_the_front(refined.x).max() < 1e-4
    assert refined.table["kkt_residual"].min() < 0.01

    rough = md.optimize(problem_of(printed(4)), "mmopso", 20, 1, swarm_size=20)
    refined = md.refine(problem_of(printed(4)), rough)
    assert off_the_front(refined.x).max() < 0.01
    assert not (refined.table["kkt_residual"] < 0.01).any()
    assert "as noise hides it" in refined.message
    assert refined.solves["note"].str.match(r"noise hides it: it is .*, give or take").any()


def test_a_step_that_is_too_short_for_the_noise_certifies_nothing():
    problem = problem_of(printed(6))
    rough = md.optimize(problem, "mmopso", 20, 1, swarm_size=20)
    assert md.refine(problem, rough, step=1e-7).table["kkt_residual"].isna().all()


@pytest.mark.parametrize(
    ("step", "lengths"),
    [(0.01, [0.04] * 4), ({"x": 0.02}, [0.02] * 4), ({"x": 0.02, "x[1]": 0.1}, [0.02, 0.1])],
)
def test_the_users_step_is_taken(step, lengths):
    problem = problem_of(printed(6))
    rough = md.optimize(problem, max_evaluations=1, initial=[[0.5, 1.0, 0.0, 0.7]])
    x = md.refine(problem, rough, step=step, max_evaluations=40).estimates.x
    moves = np.abs(x - x[0])
    along_axes = moves[np.count_nonzero(moves > 1e-12, axis=1) == 1]
    np.testing.assert_allclose(along_axes.max(axis=0)[: len(lengths)], lengths)


@pytest.mark.parametrize(
    ("step", "message"),
    [(0, "fraction"), ("1e-3", "fraction"), ({"y": 0.1}, "'y'"), ({"x": 5}, "step of 'x'")],
)
def test_a_bad_step_is_refused_before_any_run(step, message):
    with pytest.raises(md.InputError, match=message):
        md.reference_front(problem_of(pytest.fail), step=step)


@pytest.mark.parametrize(("step", "whole"), [(1e-2, False), (1e-2, True), (1e-6, False)])
def test_a_step_declared_in_openmdao_is_used_unless_the_noise_drowns_it(step, whole):
    problem, spy = bowl_model(
        lambda x: dict(zip(("f1", "f2"), printed(6)(x), strict=True)),
        start=[0.0] * 4,
        outputs={"f1": 1, "f2": 1},
        partials=None,
    )
    if whole:
        problem.model.approx_totals(step=step)
    else:
        spy.setup_partials = lambda: spy.declare_partials("*", "*", method="fd", step=step)
    with warnings.catch_warnings(record=True, action="always") as caught:
        reference = md.reference_front(problem, 6)
    is_used = step > 1e-6
    assert any("disagree" in str(warning.message) for warning in caught) != is_used
    assert (reference.settings["derivatives"] == "model") == is_used
    assert len(reference.table) == 6
    assert off_the_front(reference.x).max() < 2e-3


def test_an_error_in_compute_partials_is_shown():
    class Faulty(om.ExecComp):
        def compute_partials(self, inputs, partials):
            partials["a", "x"] = len(2.0)

    problem = om.Problem()
    problem.model.add_subsystem("c", Faulty(["a = x**2", "b = (x - 2)**2"]), promotes=["*"])
    problem.model.add_design_var("x", lower=-1, upper=3)
    problem.model.add_objective("a")
    problem.model.add_objective("b")
    with pytest.warns(UserWarning, match=r"raised TypeError.*has no len.*test_noise.py, line"):
        reference = md.reference_front(problem, 4)
    np.testing.assert_allclose(np.sqrt(reference.f).sum(axis=1), 2)


@pytest.mark.parametrize("origin", [1e11, 4e15])
def test_a_narrow_box_far_from_zero_gives_the_front_or_says_that_it_does_not(origin):
    def moved(x):
        return offset_bowls(4 * (x - origin) - 1) - 100

    problem = md.DesignProblem.from_arrays(moved, [origin] * 2, [origin + 1] * 2)
    reference = md.reference_front(problem, 8)
    if origin < 1e12:
        assert reference.status == "completed"
        assert reference.f.min(axis=0).max() < 1e-3
        np.testing.assert_allclose(np.sqrt(reference.f).sum(axis=1), np.sqrt(8), rtol=1e-3)
    else:  # Only three values of each variable exist.
        assert reference.status == "incomplete"
        assert "no feasible" not in reference.message


def test_a_kink_is_not_taken_for_an_optimum():
    """Along either axis alone the larger of the two stays as it is, but together they lower it."""
    problem = md.DesignProblem.from_arrays(lambda x: [max(1 - x)], [0, 0], [1, 1], n_objectives=1)
    rough = md.optimize(problem, max_evaluations=1, initial=[[0.3, 0.3]])
    row = md.refine(problem, rough).table.iloc[0]
    assert row["f[0]"] < 0.01 or not row["kkt_residual"] < 0.01
