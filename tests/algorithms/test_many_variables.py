"""``auto`` with many variables, on a cantilever whose front is known in closed form."""

import numpy as np
import openmdao.api as om
import pytest
from support import assert_same_run, drive

import mopso_design as md

N = 24
OBJECTIVES = [md.Minimize("volume"), md.Minimize("sag")]


def weights(n=N):
    return np.linspace(1, 0.1, n) ** 2


def outputs(h):
    return {"volume": h.mean(), "sag": (weights(len(h)) / h**3).mean()}


def excess(result, n=N):
    """Of each row's sag over the true front's, where no height of that is at a bound.

    By Lagrange's condition, each height goes as the fourth root of its weight.
    """
    volume, sag = result.f[(result.f[:, 0] > 0.25) & (result.f[:, 0] < 3.5)].T
    return sag * volume**3 / (weights(n) ** 0.25).mean() ** 4 - 1


def cantilever(function=outputs, constraints=(), n=N, **keywords):
    heights = md.Real("h", 0.1, 5.0, size=n, **keywords)
    return md.DesignProblem(lambda v: function(v["h"]), [heights], OBJECTIVES, constraints)


class Beam(om.ExplicitComponent):
    def __init__(self, partials, n):
        super().__init__()
        self.kind, self.n, self.n_runs, self.n_jacobians = partials, n, 0, 0

    def setup(self):
        self.add_input("h", np.ones(self.n))
        self.add_output("volume")
        self.add_output("sag")
        if self.kind != "missing":
            self.declare_partials("*", "*", method=self.kind if len(self.kind) == 2 else "exact")

    def compute(self, inputs, results):
        self.n_runs += 1
        results["volume"], results["sag"] = outputs(inputs["h"]).values()

    def compute_partials(self, inputs, partials):
        self.n_jacobians += 1
        if self.kind == "raising":
            raise NotImplementedError
        if self.kind in ("right", "wrong"):
            slopes = -3 * weights(self.n) / inputs["h"] ** 4 / self.n
            slopes[:3] *= self.kind == "right"
            partials["volume", "h"], partials["sag", "h"] = 1 / self.n, slopes


def beam(partials="right", n=N):
    problem = om.Problem()
    problem.model.add_subsystem("beam", Beam(partials, n), promotes=["*"])
    problem.model.add_design_var("h", lower=0.1, upper=5.0)
    problem.model.add_objective("volume")
    problem.model.add_objective("sag")
    return problem


def search(problem, budget=120, **options):
    start = {"h": np.ones(len(problem.schema.variables))}
    return md.optimize(problem, max_evaluations=budget, seed=1, initial=[start], **options)


@pytest.mark.parametrize("n", [N, 101])
def test_derivatives_are_used_by_default_counted_and_named(n):
    problem = beam(n=n)
    result = drive(problem, max_evaluations=80)
    assert len(excess(result, n)) > 15
    assert np.median(excess(result, n)) < 0.01
    assert np.ptp(result.f[:, 0]) > 0.8 * 4.9
    assert problem.model.beam.n_runs == result.n_evaluations == 80
    assert problem.model.beam.n_jacobians == result.n_gradients > 20
    assert f"used the model's derivatives: {result.n_gradients} Jacobians" in result.message


@pytest.mark.parametrize("partials", ["missing", "wrong", "raising", "fd", "cs"])
def test_partials_that_are_not_right_and_coded_are_left_alone_with_no_hidden_run(partials, recwarn):
    drive(beam(partials), max_evaluations=2, gradients=False)
    usual = {str(warning.message) for warning in recwarn}
    problem = beam(partials)
    result = drive(problem, max_evaluations=30)
    assert problem.model.beam.n_runs == result.n_evaluations == 30
    assert result.n_gradients <= 2
    assert {str(warning.message) for warning in recwarn} == usual
    assert ("did not use" in result.message) == (len(partials) > 2)


def test_a_stored_run_keeps_gradients_forbidden():
    drive(beam(), max_evaluations=20, gradients=False, run_dir="run")
    result = drive(beam(), max_evaluations=40, run_dir="run", resume=True)
    assert (result.n_evaluations, result.n_gradients) == (40, 0)


def test_jacobians_are_the_same_from_workers_and_after_a_resume():
    options = {"max_evaluations": 50, "run_dir": "run", "resume": True}
    drive(beam(), callback=lambda progress: progress.n_evaluations > 25, **options)
    assert_same_run(drive(beam(), workers=2, **options), drive(beam(), max_evaluations=50))


@pytest.mark.parametrize("log", [False, True])
def test_slopes_are_learnt_from_runs_and_patience_waits_for_them(log):
    result = search(cantilever(log=log), patience=N)
    assert result.n_evaluations > 80
    assert np.median(excess(result)) < 0.02


@pytest.mark.slow
def test_a_study_that_is_reopened_for_every_batch_asks_what_optimize_runs():
    problem, options = cantilever(), {"batch_size": 8}
    start = [{"h": np.ones(N)}]
    options |= {"max_evaluations": 64, "seed": 1, "initial": start}
    for count in [1, *[8] * 8]:
        with md.Study(problem, run_dir="run", resume=True, **options) as study:
            batch = study.ask(7 if len(study.result.history) == 1 else count)
            for id_, h in batch.iterrows():
                study.tell(id_, outputs(h.to_numpy()))
    np.testing.assert_array_equal(study.result.f, md.optimize(problem, **options).f)


@pytest.mark.slow
def test_gauges_rules_limits_and_failures_together():
    def model(h):
        if np.sin(1e4 * h @ np.arange(N)) > 0.95:
            raise md.EvaluationError("The mesh failed.")
        return outputs(h) | {"stress": np.sqrt(weights()) / h**2}

    limits = [
        md.Constraint("stress", upper=2.0, size=N),
        md.Constraint("taper", upper=0.1, size=N - 1, function=lambda v: -np.diff(v["h"])),
    ]
    result = search(cantilever(model, limits, step=0.02), 160)
    lightest = np.ceil(50 * (np.sqrt(weights()) / 2) ** 0.5).mean() / 50
    assert result.estimates.failures
    assert result.f[:, 0].min() < 1.03 * lightest
    assert np.median(excess(result)) < 0.03


def test_with_fewer_runs_than_variables_neighbors_share_a_slope():
    result = search(cantilever(n=150), 100)
    assert np.median(excess(result, 150)) < 0.02  # A beam of one height has 0.3.


@pytest.mark.slow
def test_an_equality_and_the_largest_of_many_stresses():
    problem = beam()
    stress = om.ExecComp("stress = max(w / h**2)", h=np.ones(N), w=np.sqrt(weights()))
    problem.model.add_subsystem("stress", stress, promotes=["*"])
    ends = om.ExecComp("product = h[0] * h[-1]", h=np.ones(N))
    problem.model.add_subsystem("ends", ends, promotes=["*"])
    problem.model.add_constraint("stress", upper=2.0)
    problem.model.add_constraint("product", equals=0.25)
    result = drive(problem, max_evaluations=160)
    h = result.x
    assert len(h) > 50
    assert (np.sqrt(weights()) / h**2).max() <= 2
    np.testing.assert_allclose(h[:, 0] * h[:, -1], 0.25, rtol=2e-4)
    # The kinks of the maximum may stop the light end early, at 0.95 where other paths reach 0.59.
    assert result.f[:, 0].min() < 0.3 * result.f[:, 0].max()
