"""Reference fronts and refinement of plain functions, against fronts known in closed form."""

import moocore
import numpy as np
import pytest
from plain_support import bowls, two_bowls
from support import distance_from_bowls_front

import mopso_design as md
from mopso_design.execution.attempt import ModelCaller
from mopso_design.execution.runner import Runner
from mopso_design.gradient.differences import Differences
from mopso_design.gradient.model import Frame, ScaledModel
from mopso_design.gradient.optimality import optimality
from mopso_design.study.opening import open_ledger
from mopso_design.study.options import Options
from mopso_design.study.running.evaluator import Evaluator
from mopso_design.study.solves.solver_runs import SolverRuns
from mopso_models import CATALOG


@pytest.mark.parametrize(
    ("name", "sizes", "igd"),
    [
        ("zdt2", {"n_variables": 4}, 0.02),
        ("zdt3", {"n_variables": 4}, 0.03),
        ("fonseca", {}, 0.02),
        ("dtlz2", {"n_variables": 5}, 0.13),
        ("dtlz5", {"n_variables": 5}, 0.04),
    ],
)
def test_concave_split_and_degenerate_fronts_are_covered(name, sizes, igd):
    problem, true_front = CATALOG[name].vectorized(**sizes), CATALOG[name].true_front(**sizes)

    def distance(seed):
        reference = md.reference_front(problem, n_points=30, seed=seed)
        assert len(reference.f) == 30
        assert moocore.igd_plus(true_front, reference.f) < 0.01
        return moocore.igd(reference.f, true_front)

    # A local solver can miss a piece of a split front, as it does for about four seeds in ten.
    assert any(distance(seed) < igd for seed in range(10 if name == "zdt3" else 1))


def test_an_infeasible_start_and_failed_runs_leave_only_converged_points():
    def model(x):
        if 0.45 < x[0] < 0.55 or x[1] > 1:
            raise md.EvaluationError("hole")
        return two_bowls(x), [np.abs(x[1] - 0.3) ** 2 - 0.05**2]

    reference = md.reference_front(bowls(model, n_constraints=1), n_points=15, initial=[[2, -2]])
    assert reference.history["failed"].any()
    assert len(reference.f) >= 12
    np.testing.assert_allclose(reference.x[:, 1], 0.25, atol=1e-4)
    np.testing.assert_allclose(reference.x[[0, -1], 0], [0, 1], atol=0.01)


def test_nothing_feasible_gives_an_empty_reference():
    reference = md.reference_front(bowls(lambda x: (x, 1 + x[0] ** 2), n_constraints=1), 5)
    assert not reference.success
    assert reference.table.empty


def test_one_objective_an_equality_and_a_maximum():
    problem = md.DesignProblem(
        lambda v: {"sum": v["x"].sum(), "radius": np.linalg.norm(v["x"])},
        [md.Real("x", -2, 2, size=2)],
        [md.Maximize("sum")],
        [md.Constraint("radius", equals=1.0)],
    )
    np.testing.assert_allclose(md.reference_front(problem).x, [[0.5**0.5] * 2], atol=1e-4)


def test_the_budget_cuts_a_sweep_short_and_says_so():
    reference = md.reference_front(bowls(), max_evaluations=300)
    assert (reference.status, reference.n_evaluations) == ("max_evaluations", 300)
    assert distance_from_bowls_front(reference.f) < 1e-3


def test_gradients_without_derivatives_need_a_budget_for_differences():
    with pytest.warns(UserWarning, match="gradients=True has no effect"):
        md.optimize(bowls(n_variables=10), "auto", 100, 1, gradients=True, surrogate=False)
    polished = md.optimize(bowls(n_variables=10), "auto", 600, 1, gradients=True, surrogate=False)
    assert polished.f.min(axis=0).max() < 1e-3


def test_the_kkt_residual_tells_an_optimum_from_the_best_seen():

    rough = md.optimize(bowls(), "auto", 4, initial=[[0, 0.5], [0.5, 0], [1, 0.4], [2, 2]])
    refined = md.refine(bowls(), rough).table.set_index("source_id")
    assert refined.loc[1, "gain"] == 0
    assert refined["kkt_residual"].max() < 1e-3
    cut_short = md.refine(bowls(), rough, max_evaluations=3)
    assert cut_short.n_evaluations == 7
    assert cut_short.table["kkt_residual"].isna().any()
    with pytest.raises(md.InputError, match="another problem"):
        md.refine(bowls(n_variables=3), rough)


def test_the_kkt_residual_of_a_hand_worked_design():
    ledger = open_ledger(bowls(), Options())
    evaluator = SolverRuns(Evaluator(ledger, Runner(ModelCaller(bowls()))))
    evaluator.evaluate(np.array([[0.5, 1.0]]))
    model, frame = ScaledModel(evaluator), Frame(np.zeros(2), np.ones(2))
    differences = Differences(model, np.random.default_rng(0), 1e-7, np.full(2, np.nan))
    design = model.known()
    found = optimality(
        model, design, differences.jacobian(design), frame, differences.noise, differences.is_flat
    )
    # At (0.5, 1) the gradients are (1, 2) and (-1, 2). Their mean has length 2, and a step
    # across the unit cube is 4 long.
    assert found.residual == pytest.approx(8, rel=1e-4)
