"""`apply` puts a row of any table into any Problem, and the model then gives that row."""

import csv
import os

import numpy as np
import openmdao.api as om
import pandas as pd
import pytest
from support import drive

import mopso_design as md

DENSITY = {"2024": 2.8, "7075": 2.9}
DECLARED = [
    md.Choice("alloy", list(DENSITY)),
    md.Choice("painted", [False, True]),
    md.Real("h", 5, 40, units="mm", active_if=lambda d: d["ribs"] > 0),
]


class Panel(om.ExplicitComponent):
    def setup(self):
        self.add_input("t", np.full((2, 2), 0.002), units="m")
        self.add_input("h", 0.01, units="m")
        self.add_input("cure", 400.0, units="degK")
        self.add_input("seconds", 7.0)
        self.add_discrete_input("alloy", "2024")
        self.add_discrete_input("painted", False)
        self.add_discrete_input("ribs", 0)
        self.add_output("mass", units="kg")
        self.add_output("sag")

    def compute(self, inputs, outputs, given, _):
        assert (type(given["ribs"]), type(given["painted"])) == (int, bool)
        depth = inputs["t"].ravel() @ [1, 2, 3, 4] + given["ribs"] * inputs["h"]
        outputs["mass"] = DENSITY[given["alloy"]] * depth + given["painted"] + inputs["seconds"]
        outputs["sag"] = 1 / depth + 1e3 / inputs["cure"]


def panel(variables=True, driver=False, units="mm"):
    problem = om.Problem(driver=md.MOPSODriver(variables=DECLARED) if driver else None)
    model = problem.model
    model.add_subsystem("panel", Panel(), promotes=["*"])
    if variables:
        model.add_design_var("t", lower=1, upper=9, units=units, indices=[1, 3], flat_indices=True)
        model.add_design_var("cure", lower=120, upper=180, units="degC", ref=50)
        model.add_design_var("ribs", lower=0, upper=1)
    model.add_objective("mass", units="g")
    model.add_objective("sag")
    return problem


def gives(problem, row):
    md.apply(problem, row)
    problem.run_model()
    return [problem.get_val("mass", units="g").item(), problem.get_val("sag").item()]


@pytest.mark.parametrize(
    "target", [{"driver": True}, {}, {"variables": False}, {"units": "inch"}], ids=str
)
def test_a_row_in_any_form_gives_its_results_in_a_new_problem(target):
    result = drive(panel(), variables=DECLARED, max_evaluations=13)
    history, problem = result.history, panel(**target)
    assert history["h"].isna().any()
    md.write_table(history, "history.csv")
    with open("history.csv", encoding="utf-8-sig") as file:
        texts = list(csv.DictReader(file))
    frame = pd.read_csv("history.csv")
    for id_ in history.index:
        for row in (history.loc[id_], history.loc[[id_]], frame.iloc[id_], texts[id_]):
            assert gives(problem, row) == pytest.approx(list(history.loc[id_, ["mass", "sag"]]))
    chosen = md.pick(result)
    assert gives(problem, chosen) == pytest.approx([chosen["mass"], chosen["sag"]])


@pytest.mark.parametrize(
    "t", [{"t": [3, 4]}, {"t": [[2, 3], [2, 4]]}, {"t[1]": 3, "t[3] [cm]": 0.4}]
)
def test_a_dict_is_in_the_declared_units_and_may_leave_an_inactive_variable_out(t):
    problem = panel(driver=True)
    md.apply(problem, t | {"cure": 126.85, "ribs": 0.0, "alloy": 7075, "painted": 1, "mass": 5})
    np.testing.assert_allclose(problem.get_val("t"), [[0.002, 0.003], [0.002, 0.004]])
    assert [problem.get_val(name).item() for name in ("cure", "h")] == pytest.approx([400, 0.005])
    assert (problem.get_val("alloy"), problem.get_val("painted")) == ("7075", True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cure": None}, "no value for the design variable 'cure'"),
        ({"ribs": 1}, "no value for the design variable 'h'"),
        ({"t": [1, 2, 3]}, "3 value.* for 't'"),
        ({"t[4]": 1}, "entry 4 for 't'"),
        ({"cure [kg]": 1}, "1 kg does not fit 'cure'"),
        ({"cure": "hot"}, "'hot' does not fit 'cure'"),
        ({"ribs": 0.5}, "whole numbers"),
        ({"alloy": "steel"}, "its choices are"),
    ],
)
def test_a_row_that_does_not_fit_is_refused_and_changes_nothing(change, words):
    problem = panel(driver=True)
    row = {"t": [3, 4], "cure": 150, "ribs": 0, "alloy": "7075", "painted": True}
    with pytest.raises(md.InputError, match=words):
        md.apply(problem, row | change)
    assert (problem.get_val("t").max(), problem.get_val("alloy")) == (0.002, "2024")


def test_load_design_runs_a_row_of_any_run_and_takes_only_its_own_ids():
    other = drive(panel(), variables=DECLARED, max_evaluations=9, seed=2).history.loc[5]
    problem = panel(driver=True)
    problem.driver.options["case_dir"] = "cases"
    problem.setup()
    with pytest.raises(md.InputError, match="own run has no design with the id"):
        problem.driver.load_design(other.name)
    problem.driver.load_design(other)
    assert problem.get_val("sag") == pytest.approx(other["sag"])
    assert (problem.driver.loaded_id, os.listdir("cases")) == (None, ["loaded"])

    history = drive(problem, variables=DECLARED, max_evaluations=9).history
    problem.driver.load_design(history.loc[5])
    assert (problem.driver.loaded_id, problem.get_val("sag")) == (5, history.loc[5, "sag"])
    problem.driver.load_design(other)
    assert problem.driver.loaded_id is None
    assert problem.get_val("sag") == pytest.approx(other["sag"])


def test_other_things_than_a_problem_and_a_row_are_refused():
    for problem, row, words in [
        ({}, panel(), "om.Problem and then a row"),
        (panel(), 17, "one row"),
        (panel(), pd.DataFrame({"cure": [1, 2]}), "one row"),
        (panel(variables=False), {"mass": 1}, "No column"),
    ]:
        with pytest.raises(md.InputError, match=words):
            md.apply(problem, row)
