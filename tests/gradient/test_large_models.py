"""A trajectory in dymos: many variables, most without bounds, and nearly as many equalities."""

import runpy
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import openmdao.api as om
import pandas as pd
import pytest
from plain_support import ROOT
from scipy.optimize import brentq
from support import bowl_model, distance_from_bowls_front, unavailable

import mopso_design as md


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(ROOT / "examples" / "trajectory.py"))


@pytest.mark.slow
def test_the_example_meets_the_closed_form_and_its_result_is_like_any_other(monkeypatch):
    monkeypatch.setattr("sys.argv", ["trajectory.py", "3"])
    front = runpy.run_path(str(ROOT / "examples" / "trajectory.py"), run_name="__main__")["front"]
    time, effort = front.f.T
    assert len(time) == 20
    np.testing.assert_allclose(effort, 12 * 10**2 / time**3, rtol=0.01)
    np.testing.assert_allclose(time[[0, -1]], [4, 10], rtol=1e-3)
    chosen = md.pick(front)
    slope = md.prices(front, chosen, front.schema.objectives[1].name)["raised"].iloc[0]
    assert slope == pytest.approx(-36 * 10**2 / chosen[front.schema.objectives[0].name] ** 4, 0.02)
    assert len(pd.read_csv(md.write_table(front, "front.csv"))) == 20


def test_a_swarm_refuses_it_and_points_to_the_reference_front(example):
    problem = example["build"](2)
    problem.driver = md.MOPSODriver()
    problem.setup()
    with pytest.raises(md.InputError, match=r"no finite lower bound.*reference_front"):
        problem.run_driver()


def test_ipopt_solves_it_with_a_few_colours_for_all_the_columns(example, monkeypatch):
    if find_spec("cyipopt") is None:
        unavailable("cyipopt is not installed")
    problem, solves = example["build"](8), []
    problem.final_setup()
    solve_linear = problem.model._solve_linear
    monkeypatch.setattr(
        problem.model, "_solve_linear", lambda *a, **k: solves.append(solve_linear(*a, **k))
    )
    front = md.reference_front(problem, 3, solver="ipopt", run_dir="run")
    assert (front.settings["algorithm"], len(front.table)) == ("IPOPT", 3)
    np.testing.assert_allclose(front.f[:, 1], example["least_effort"](front.f[:, 0]), rtol=1e-4)
    n_variables = len(front.schema.variables)
    assert len(solves) < (3 + front.n_gradients / 5) * n_variables
    stored = md.load("run")
    assert stored.schema == front.schema
    assert Path("run/run.sqlite").stat().st_size < front.n_gradients * n_variables**2 * 2


@pytest.mark.parametrize("bounds", [{}, {"lower": -1}, {"upper": 1e21}, {"ref": 0.1}], ids=str)
def test_variables_may_lack_either_bound(bounds):
    problem, _ = bowl_model(declare=False, start=(30, 0), partials="cs")
    problem.model.add_design_var("x", **bounds)
    problem.model.add_objective("f1")
    problem.model.add_objective("f2")
    front = md.reference_front(problem, 4)
    assert (front.status, len(front.table)) == ("completed", 4)
    assert distance_from_bowls_front(front.f) < 1e-3
    assert front.f.min(axis=0).max() < 1e-3
    assert md.refine(problem, front, rows=md.pick(front)).table["kkt_residual"].max() < 0.01


def test_ipopt_is_asked_for_by_name_when_it_is_missing(monkeypatch):
    monkeypatch.setattr("mopso_design.gradient.methods.find_spec", lambda _: None)
    with pytest.raises(md.InputError, match=r"mopso-design\[ipopt\]"):
        md.reference_front(bowl_model()[0], solver="ipopt")


def cantilever(n, fails_below=0.0):
    """Volume against compliance. The best heights go as the fourth root of `weights`."""
    weights = -np.diff(np.linspace(1, 0, n + 1) ** 3) / 3

    class Beam(om.ExplicitComponent):
        def setup(self):
            self.add_input("h", np.full(n, 0.1))
            self.add_output("volume")
            self.add_output("compliance")
            self.declare_partials("*", "h")

        def compute(self, inputs, outputs):
            if inputs["h"].mean() < fails_below:
                raise om.AnalysisError("It buckles.")
            outputs["volume"], outputs["compliance"] = (
                inputs["h"].mean(),
                weights @ inputs["h"] ** -3,
            )

        def compute_partials(self, inputs, partials):
            partials["volume", "h"] = 1 / n
            partials["compliance", "h"] = -3 * weights / inputs["h"] ** 4

    problem = om.Problem()
    problem.model.add_subsystem("beam", Beam(), promotes=["*"])
    problem.model.add_design_var("h", lower=0.02, upper=0.3)
    problem.model.add_objective("volume")
    problem.model.add_objective("compliance")

    def least_compliance(volume):
        def heights(size):
            return np.clip(size * weights**0.25, 0.02, 0.3)

        return (
            weights
            @ heights(brentq(lambda size: heights(size).mean() - volume * (1 + 1e-9), 0, 1e3)) ** -3
        )

    return problem, np.vectorize(least_compliance)


def test_a_tight_budget_goes_to_spread_first_and_a_resume_polishes():
    problem, least_compliance = cantilever(50)
    tight = md.reference_front(problem, 7, max_evaluations=110, run_dir="run")
    volume, compliance = tight.f.T
    assert len(volume) >= 6
    assert tight.solves["start"][0] == 0  # The model's own design.
    assert (volume.min(), volume.max()) == pytest.approx((0.02, 0.25), rel=0.2)
    assert (compliance - least_compliance(volume)).max() < 1e-3 * np.ptp(compliance)
    whole = md.reference_front(problem, 7, max_evaluations=None, run_dir="run", resume="unchecked")
    assert (whole.status, len(whole.f)) == ("completed", 7)
    assert whole.n_evaluations < 250
    np.testing.assert_allclose(whole.f[:, 1], least_compliance(whole.f[:, 0]), rtol=2e-3)


def test_an_end_among_failing_designs_does_not_take_a_tight_budget():
    problem, least_compliance = cantilever(50, fails_below=0.03)
    volume, compliance = md.reference_front(problem, 7, max_evaluations=200).f.T
    assert len(volume) >= 6
    np.testing.assert_allclose(compliance, least_compliance(volume), rtol=0.02)
