"""The reference front, refinement and ``gradients=True`` on OpenMDAO models."""

import numpy as np
import openmdao.api as om
import pytest
from support import bowl_model, bowl_outputs, distance_from_bowls_front, drive

import mopso_design as md
import mopso_models


def test_the_cars_reference_front_reaches_its_corners_and_leaves_the_problem_usable():
    problem = mopso_models.car_side_impact()
    problem.setup()
    problem.run_model()
    before = problem.model._outputs.asarray().copy()
    reference = md.reference_front(problem, n_points=20)
    np.testing.assert_array_equal(problem.model._outputs.asarray(), before)
    assert len(reference.table) == 20
    assert reference.settings["derivatives"] == "model"
    np.testing.assert_allclose(reference.f.min(axis=0), [23.5857, 3.58525, 10.6106], rtol=1e-4)
    assert reference.f[:, 0].max() > 42
    assert reference.n_evaluations <= 368  # The fewest that release 0.1 took, over three seeds.
    assert drive(problem, max_evaluations=100).success


@pytest.mark.parametrize("scaling", [{}, {"ref": -20.0}])
def test_total_derivatives_follow_units_indices_and_scaling(scaling):
    problem, _ = bowl_model(declare=False, start=(1, 0, 1), units="m", partials="cs")
    model = problem.model
    model.add_design_var("x", lower=-200, upper=200, units="cm", indices=[0, 2], **scaling)
    model.add_objective("f1", ref=10.0)
    model.add_objective("f2", alias="other", index=0)
    model.add_constraint("c", upper=600.0, units="mm", **scaling)
    reference = md.reference_front(problem, n_points=8)
    assert reference.settings["derivatives"] == "model"
    assert distance_from_bowls_front(reference.f) < 1e-4
    assert reference.table["c"].max() == pytest.approx(600, abs=1e-3)


class HalfDeclared(om.ExplicitComponent):
    def initialize(self):
        self.options.declare("slope")

    def setup(self):
        self.add_input("x", np.ones(2))
        self.add_output("f1")
        self.add_output("f2")
        self.declare_partials("*" if self.options["slope"] else "f1", "x")

    def compute_partials(self, inputs, partials):
        partials["f1", "x"] = 2 * inputs["x"]
        if self.options["slope"]:
            partials["f2", "x"] = self.options["slope"]

    def compute(self, inputs, outputs):
        outputs["f1"], outputs["f2"], _ = bowl_outputs(inputs["x"]).values()


def half_declared(slope):
    problem = om.Problem()
    problem.model.add_subsystem("bowls", HalfDeclared(slope=slope), promotes=["*"])
    problem.model.add_design_var("x", lower=-2, upper=2)
    problem.model.add_objective("f1")
    problem.model.add_objective("f2")
    return problem


@pytest.mark.parametrize(
    "build",
    [
        lambda: bowl_model(partials=None)[0],
        lambda: half_declared(None),
        lambda: half_declared(-3.0),
    ],
    ids=["none", "missing", "wrong"],
)
def test_absent_or_wrong_derivatives_give_way_to_finite_differences(build):
    with pytest.warns(UserWarning, match="finite differences"):
        reference = md.reference_front(build(), n_points=8)
    assert len(reference.table) == 8
    assert distance_from_bowls_front(reference.f) < 1e-3
    with pytest.warns(UserWarning, match="finite differences"):
        result = drive(build(), gradients=True, max_evaluations=200)
    every = result.history[["f1", "f2"]].to_numpy()
    np.testing.assert_array_equal(result.f.min(axis=0), every.min(axis=0))
    assert result.n_evaluations == 200


@pytest.mark.slow
def test_gradients_reach_the_ends_within_the_budget_and_leave_integers_whole():
    options = {"max_evaluations": 200, "surrogate": None, "gradients": True}
    car = drive(mopso_models.car_side_impact(), **options)
    np.testing.assert_allclose(car.f.min(axis=0), [23.5857, 3.58525, 10.6106], rtol=5e-4)
    assert car.n_evaluations == 200
    assert car.n_gradients > 20
    gearbox = drive(mopso_models.speed_reducer(), **options)
    assert gearbox.n_gradients > 0
    assert gearbox.history.drop(columns="batch").select_dtypes(int).shape[1] == 1


def test_refine_moves_a_rough_front_onto_the_true_one():
    problem, _ = bowl_model(partials="cs")
    problem.model.add_constraint("c", upper=0.8)
    rough = drive(problem, max_evaluations=60, front_size=6)
    refined = md.refine(problem, rough)
    table = refined.table
    assert distance_from_bowls_front(rough.f) > 0.05
    assert np.square(table["x[1]"]).median() < 1e-5
    assert table["kkt_residual"].median() < 1e-3
    sources = rough.table.loc[table["source_id"], ["f1", "f2"]].to_numpy()
    assert (refined.f <= sources + 1e-6).all()
    np.testing.assert_allclose(
        table["gain"], ((sources - refined.f) / np.ptp(rough.f, axis=0)).mean(axis=1)
    )
