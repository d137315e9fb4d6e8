"""Constraints that have no slope, or say nothing new."""

import numpy as np
import pytest

import mopso_design as md

pytestmark = pytest.mark.usefixtures("few_starts")


def limited(quantity, size=2, **limits):
    """Bowls at (0, 0, ...) and (2, 2, ...), under one constraint or several."""
    n_values = np.size(quantity(np.zeros(size)))
    return md.DesignProblem(
        lambda d: {"a": d["x"] @ d["x"], "b": np.square(d["x"] - 2).sum(), "c": quantity(d["x"])},
        [md.Real("x", -1, 3, size=size)],
        [md.Minimize("a"), md.Minimize("b")],
        [md.Constraint("c", size=n_values if n_values > 1 else None, **limits)],
    )


@pytest.mark.parametrize(
    "problem",
    [
        limited(lambda x: 0.0, equals=0),
        limited(lambda x: 0.0, upper=0),
        limited(lambda x: np.sin(x[0]) ** 2 + np.cos(x[0]) ** 2 - 1, equals=0),
        limited(lambda x: (x[0] - x[1]) * np.array([1, 2, -1]), equals=0),
        limited(lambda x: [x[0] - x[1], np.exp(x[0]) - np.exp(x[1])], equals=0),
        limited(lambda x: [x[0] - x[1], 3 * (x[0] - x[1])], lower=[0, -np.inf], upper=0),
        limited(lambda x: float(x[0] < 2.5), lower=1),
        limited(lambda x: max(0, x[0] - 2.5), upper=0),
    ],
    ids=[
        *("zero equality", "zero inequality", "round-off", "repeated", "implied"),
        *("equality and inequality", "pass or fail", "hinge"),
    ],
)
def test_a_constraint_that_costs_nothing_leaves_the_front_whole(problem):
    reference = md.reference_front(problem, 6)
    assert (reference.status, len(reference.table)) == ("completed", 6)
    np.testing.assert_allclose(np.sqrt(reference.f).sum(axis=1), np.sqrt(8), rtol=1e-4)
    assert reference.f.min(axis=0).max() < 1e-3


def outside_a_plane(x):
    return x[0] + 0.3 * x[1] - 1.2


def outside_a_ball(x):
    return np.linalg.norm(x - [1.5, 0.5, 1]) - 1.2


def inside_a_ball(x):
    return 0.8 - np.linalg.norm(x - [1.2, 0.9, 1])


@pytest.mark.parametrize(
    ("excess", "shape", "limits"),
    [
        (outside_a_plane, lambda e: float(e <= 0), {"lower": 1}),
        (outside_a_plane, lambda e: max(e, 0), {"upper": 0}),
        (outside_a_ball, lambda e: float(e > 0), {"upper": 0.5}),
        (outside_a_ball, lambda e: max(e, 0) ** 2, {"upper": 0}),
        (inside_a_ball, lambda e: float(e <= 0), {"equals": 1}),
    ],
    ids=["pass or fail", "hinge", "curved", "squared hinge", "hole"],
)
def test_a_front_along_a_flat_constraint_is_that_of_its_smooth_twin(excess, shape, limits):
    reference = md.reference_front(limited(lambda x: shape(excess(x)), 3, **limits), 4)
    assert len(reference.table) == 4
    assert sum(excess(x) > -0.01 for x in reference.x) >= 1
    smooth = limited(excess, 3, upper=0)
    twin = md.optimize(smooth, max_evaluations=4, initial=reference.x)
    assert md.refine(smooth, twin).table["gain"].max() < 1e-2


def test_an_empty_reference_does_not_deny_that_designs_were_feasible():
    reference = md.reference_front(limited(lambda x: x[0], upper=2), max_evaluations=35)
    assert not reference.success
    assert "Reached no solution in 35 model runs, of which" in reference.message
    assert "no feasible" not in reference.message + md.compare(reference, reference).note
