"""The files of OpenMDAO's SqliteRecorder, against what the model itself saw."""

import json
import pickle
import re
import sqlite3
import zlib
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import openmdao.api as om
import pandas as pd
import pytest
from openmdao.core.driver import Driver, RecordingDebugging

import mopso_design as md
from mopso_design.analysis.imported import result_of_table
from mopso_design.cli import main
from mopso_design.tables.sources import as_table

NAMES = ["x[0]", "x[1]", "mass", "life", "sag"]


class Strut(om.ExplicitComponent):
    """It fails half way through where x[0] is small, with its mass already set."""

    def setup(self):
        self.add_input("x", np.array([1.5, 1.5]), units="m")
        self.add_output("mass", units="kg")
        self.add_output("life")
        self.add_output("sag", units="m")
        self.declare_partials("*", "*", method="cs")
        self.good, self.n_failed = [], 0

    def compute(self, inputs, outputs):
        a, b = inputs["x"]
        outputs["mass"] = 1.1 * a + 0.7 * b
        if a.real < 0.9:
            self.n_failed += 1
            raise om.AnalysisError("it buckles")
        outputs["life"], outputs["sag"] = np.sqrt(a) * b, 0.3 / (a * b)
        if not self.under_complex_step:
            self.good.append(
                [a, b, outputs["mass"][0], outputs["life"][0], 1e3 * outputs["sag"][0]]
            )


def strut(driver=None, objectives=2):
    problem = om.Problem(driver=driver)
    component = problem.model.add_subsystem("strut", Strut(), promotes=["*"])
    problem.model.add_design_var("x", lower=0.5, upper=3.0)
    problem.model.add_objective("mass", ref=10.0)
    if objectives == 2:
        problem.model.add_objective("life", scaler=-0.5)
    problem.model.add_constraint("sag", upper=150.0, units="mm", ref=100.0, ref0=20.0)
    return problem, component


def record(driver, objectives=2):
    problem, component = strut(driver, objectives)
    problem.driver.add_recorder(om.SqliteRecorder(Path("cases.sql").resolve()))
    problem.setup()
    problem.run_driver()
    problem.cleanup()
    return pd.DataFrame(component.good, columns=NAMES), component.n_failed


def front_of(good):
    rows = good[good["sag"] <= 150].sort_values(["mass", "life"], ascending=[True, False])
    return rows[rows["life"] > rows["life"].cummax().shift(fill_value=0)]


def doe():
    levels = np.linspace(0.5, 3, 5)
    return om.DOEDriver([[("x", np.array([a, b]))] for a in levels for b in levels])


class Mutating(Driver):
    """It goes on after a failure and records nothing of it, as the genetic drivers do."""

    def __init__(self):
        super().__init__()
        self.supports["multiple_objectives"] = self.supports["inequality_constraints"] = True

    def run(self):
        rng, problem = np.random.default_rng(2), self._problem()
        for self.iter_count in range(60):
            problem["x"] = np.where(rng.random(2) < 0.7, rng.uniform(0.5, 3, 2), problem["x"])
            with RecordingDebugging("Mutating", self.iter_count, self), suppress(om.AnalysisError):
                problem.model.run_solve_nonlinear()


DRIVERS = {
    "doe": doe,
    "mutating": Mutating,
    "ours": lambda: md.MOPSODriver(max_evaluations=60, seed=1, surrogate=False),
}


@pytest.mark.parametrize("driver", DRIVERS)
def test_any_drivers_cases_give_the_front_that_the_model_saw(driver):
    good, n_failed = record(DRIVERS[driver]())
    result = result_of_table(as_table("cases.sql", "table"), [], [])
    found = result.table[NAMES].drop_duplicates()
    np.testing.assert_allclose(found, front_of(good), rtol=1e-12)
    assert [column.rule for column in result.schema.constraints] == ["sag <= 150 mm"]
    assert result.units == {"x[0]": "m", "x[1]": "m", "mass": "kg", "sag": "mm"}
    assert 0 < n_failed == sum(each.count for each in result.omissions if "fail" in each.reason)


@pytest.mark.parametrize("infinity", [np.inf, 1e30])
def test_limits_that_an_older_release_scaled_may_be_infinite_and_turned_around(infinity):
    good, _ = record(doe())
    with closing(sqlite3.connect("cases.sql")) as database, database:
        (packed,) = database.execute("SELECT var_settings FROM metadata").fetchone()
        settings = json.loads(zlib.decompress(packed))
        settings["sag"] |= {"units": None, "adder": 0.0, "scaler": -0.3}
        settings["sag"] |= {"lower": [-infinity * -0.3], "upper": [0.15 * -0.3]}
        packed = zlib.compress(json.dumps(settings).encode())
        database.execute("UPDATE metadata SET openmdao_version='3.43.0', var_settings=?", [packed])
    result = result_of_table(as_table("cases.sql", "table"), [], [])
    assert [column.rule for column in result.schema.constraints] == ["sag <= 0.15 m"]
    assert result.table["mass"].tolist() == front_of(good)["mass"].tolist()


def test_a_gradient_drivers_optimum_counts_as_feasible():
    good, _ = record(om.ScipyOptimizeDriver(optimizer="SLSQP", disp=False), objectives=1)
    result = result_of_table(as_table("cases.sql", "table"), [], [])
    assert not [each for each in result.omissions if "fail" in each.reason]
    assert result.f[0, 0] == good.loc[good["sag"] <= 150 + 1e-4, "mass"].min()


@pytest.mark.filterwarnings("ignore:.*cases.sql")
def test_cases_serve_report_compare_initial_and_known(capsys):
    good, n_failed = record(doe())
    front = front_of(good)
    assert main(["report", "cases.sql"]) == 0
    assert re.search(f"Left out: {n_failed} rows .*failed", capsys.readouterr().out)
    ids = pd.read_csv("cases-report/pareto.csv")["id"]
    masses = [om.CaseReader("cases.sql").get_case(id_)["mass"][0] for id_ in ids[:2]]
    assert masses == front["mass"][:2].tolist()
    assert md.compare("cases.sql", front)["hypervolume_ratio"] == pytest.approx(1)

    options = {"max_evaluations": len(front) + 1, "seed": 1, "surrogate": False}
    started = md.optimize(strut()[0], initial="cases.sql", **options)
    assert set(front["mass"]) <= set(started.history["mass"])
    known = md.optimize(strut()[0], known="cases.sql", **options).history.query("known")
    np.testing.assert_allclose(known.loc[~known["failed"], ["mass", "sag"]], good[["mass", "sag"]])
    assert known["failed"].sum() == n_failed


def test_a_response_that_repeats_by_symmetry_is_kept_and_questioned():
    problem = om.Problem()
    formulas = om.ExecComp(["f = a**2 + b**2", "g = (a - 2)**2 + (b - 2)**2"])
    problem.model.add_subsystem("bowls", formulas, promotes=["*"])
    for variable, objective in ("af", "bg"):
        problem.model.add_design_var(variable)
        problem.model.add_objective(objective)
    levels = [-0.75, -0.25, 0.25, 0.75]
    problem.driver = om.DOEDriver([[("a", a), ("b", b)] for a in levels for b in levels])
    problem.driver.add_recorder(om.SqliteRecorder(Path("cases.sql").resolve()))
    problem.setup()
    problem.run_driver()
    problem.cleanup()
    result = result_of_table(as_table("cases.sql", "table"), [], [])
    assert (result.n_evaluations, result.f[0].tolist()) == (16, [0.125, 6.125])
    assert [doubt.rule for doubt in result.diagnostics] == ["id!=6|10"]


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("ran").resolve(),)


def test_no_code_in_the_file_is_run():
    record(doe())
    trap = pickle.dumps(Trap())
    with closing(sqlite3.connect("cases.sql")) as database, database:
        database.execute(
            "UPDATE system_metadata SET scaling_factors=?1, component_metadata=?1", [trap]
        )
        database.execute("UPDATE solver_metadata SET solver_options=?", [trap])
    assert len(as_table("cases.sql", "table")) == 25
    for change, value in [
        ("abs2meta=?", zlib.compress(trap)),
        ("format_version=2, abs2meta=?", trap),
    ]:
        with closing(sqlite3.connect("cases.sql")) as database, database:
            database.execute(f"UPDATE metadata SET {change}", [value])
        with pytest.raises(md.InputError, match=r"damaged|running code"):
            as_table("cases.sql", "table")
    assert not Path("ran").exists()
