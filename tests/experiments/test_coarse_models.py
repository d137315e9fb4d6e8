"""A coarse model that saves fine runs."""

from pathlib import Path

import numpy as np
import openmdao.api as om
import pandas as pd
import pytest
from plate_solver import assert_rows_are_true, write_study

import mopso_design as md
from mopso_design.cli import main

VARIABLES = [md.Real("t", 1, 4), md.Real("h", 10, 40)]
OBJECTIVES = [md.Minimize("mass"), md.Maximize("stiffness")]


def beam(n_elements, calls=None, variables=VARIABLES):
    """The stress is taken at the middle of each element, so a coarse mesh has too little."""

    def model(v):
        if calls is not None:
            calls.append((v["t"], v["h"]))
        arms = 1 - (np.arange(n_elements) + 0.5) / n_elements
        stiffness = np.sqrt(v["t"] * v["h"]) + v["t"] * (1 + 0.5 / n_elements)
        stress = 6e4 * arms / (v["t"] * v["h"] ** 2)
        return {"mass": v["t"] * v["h"], "stiffness": stiffness, "stress": stress}

    limit = md.Constraint("stress", upper=60, size=n_elements)
    return md.DesignProblem(model, variables, OBJECTIVES, [limit])


def search(fine, coarse, budget=14, **options):
    return md.optimize(fine, "auto", budget, 1, coarse=coarse, coarse_cost=0.1, **options)


def test_the_difference_is_learnt_and_only_fine_results_are_kept():
    fine_calls, coarse_calls = [], []
    result = search(beam(20, fine_calls), beam(2, coarse_calls, VARIABLES[::-1]), 18)
    assert 16 < len(fine_calls) + 0.1 * len(coarse_calls) <= result.n_evaluations <= 18
    runs = result.history
    assert list(zip(runs["t"], runs["h"], strict=True)) == fine_calls
    np.testing.assert_allclose(runs["stress[0]"], 6e4 * 0.975 / (runs["t"] * runs["h"] ** 2))
    # The best designs of the coarse mesh have 78 on the fine one.
    assert runs["feasible"][4:].mean() > 0.6
    assert result.table["stress[0]"].max() > 55
    assert f"for {len(coarse_calls)} of the coarse model" in result.message
    stress = result.coarse.outputs[-1]
    np.testing.assert_allclose(stress.coarse / stress.fine, 0.75 / 0.975)
    page = md.write_report(result, "report.html").read_text("utf-8")
    assert "How well the coarse model agrees" in page
    assert "greatest stress" in page


@pytest.mark.parametrize("fails", [False, True])
def test_a_misleading_model_is_dropped_at_little_cost(fails):
    def model(v):
        return {"mass": np.nan if fails else -v["t"] * v["h"], "stiffness": 1 / v["t"]}

    with pytest.warns(UserWarning, match="coarse model was dropped"):
        result = search(beam(4), md.DesignProblem(model, VARIABLES, OBJECTIVES), 12, batch_size=2)
    assert len(result.history) == 11
    assert "It was dropped" in result.message


def test_results_serve_in_place_of_a_model():
    md.sample(beam(2), 30, seed=1, run_dir="coarse")
    result = md.optimize(beam(20), "auto", 9, 1, coarse="coarse")
    assert len(result.history) == result.n_evaluations == 9
    assert result.history["feasible"][5:].mean() >= 0.5
    assert min(output.correlation for output in result.coarse.outputs) > 0.9


@pytest.mark.slow
def test_a_crash_of_the_coarse_model_loses_no_run():
    class Crashing(list):
        def append(self, design):
            assert len(self) != 36
            super().append(design)

    with pytest.raises(AssertionError) as crash:
        search(beam(4), beam(2, before := Crashing()), run_dir="run")
    assert "That was the coarse model." in crash.value.__notes__
    resumed = search(beam(4), beam(2, after := []), run_dir="run", resume=True)
    assert len({*before} & {*after}) == 1  # That run checks the model.
    pd.testing.assert_frame_equal(resumed.table, search(beam(4), beam(2)).table)
    assert md.load("run").message == resumed.message


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"coarse_cost": None}, "Give coarse_cost too"),
        ({"coarse": None}, "Give coarse too"),
        ({"coarse": 3}, "must be a problem"),
        ({"coarse": beam(2, variables=VARIABLES[:1])}, "differ in the variable 'h'"),
        ({"coarse": md.DesignProblem(dict, VARIABLES, OBJECTIVES[:1])}, "objective 'stiffness'"),
        ({"algorithm": "mmopso"}, "Only the algorithm auto"),
        ({"noisy": True}, "cannot be used with noisy"),
    ],
)
def test_a_wrong_coarse_model_is_refused_before_any_run(options, said):
    with pytest.raises(md.InputError, match=said):
        md.optimize(beam(4, calls := []), **{"coarse": beam(2), "coarse_cost": 0.1} | options)
    assert not calls


@pytest.mark.slow
def test_the_driver_takes_a_coarse_problem_with_an_equality():
    def build(factor):
        problem = om.Problem(reports=False)
        formulas = ["f = a + b", "g = (1 - a)**2 + b", f"h = {factor} * b - a"]
        problem.model.add_subsystem("c", om.ExecComp(formulas), promotes=["*"])
        for name, objective in ("af", "bg"):
            problem.model.add_design_var(name, lower=0, upper=1)
            problem.model.add_objective(objective)
        problem.model.add_constraint("h", equals=0)
        return problem

    problem = build(4)
    problem.driver = md.MOPSODriver(
        max_evaluations=24, seed=1, coarse=build(3), coarse_cost=0.1, equality_tolerance=0.01
    )
    problem.setup()
    problem.run_driver()
    table = problem.driver.pareto.table
    assert len(table) > 1
    np.testing.assert_allclose(4 * table["b"], table["a"], atol=0.01)


@pytest.mark.slow
def test_the_command_takes_a_coarse_study_file():
    Path("coarse.toml").write_text(write_study().read_text())
    flags = ["--coarse", "coarse.toml", "--coarse-cost", "0.2", "--evaluations", "20"]
    assert main(["run", "study.toml", "--out", "out", "--workers", "2", *flags]) == 0
    assert_rows_are_true(md.load("out").history)
    assert_rows_are_true(md.load("out/coarse").history)
    assert Path("out/cases-coarse/0").is_dir()
