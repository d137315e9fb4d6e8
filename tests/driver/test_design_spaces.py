"""The driver's variables= and constraints=, and OpenMDAO's own linear=True."""

import numpy as np
import openmdao.api as om
import pytest
from pandas.testing import assert_frame_equal
from support import drive

import mopso_design as md
from mopso_design.analysis.imported import result_of_table
from mopso_design.tables.sources import as_table

MATERIALS = {"steel": (7.8, 210.0), "aluminium": (2.7, 70.0), "lead": (11.3, 16.0)}


class Plate(om.ExplicitComponent):
    def setup(self):
        self.add_input("t", 0.002, units="m")
        self.add_input("r", 1e-3)
        self.add_input("h", [0.01, 0.01], units="m")
        self.add_input("bolt", 6.0)
        self.add_discrete_input("material", "aluminium")
        self.add_discrete_input("ribs", 1)
        for name in ("mass", "sag"):
            self.add_output(name)
        self.add_output("height", units="m")
        self.seen = []

    def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
        self.seen.append({k: v.copy() for k, v in inputs.items()} | dict(discrete_inputs.items()))
        density, modulus = MATERIALS[discrete_inputs["material"]]
        ribbed = discrete_inputs["ribs"] * inputs["h"].sum()
        outputs["mass"] = density * (inputs["t"] + ribbed / 9) + inputs["bolt"] / 1e4
        outputs["sag"] = 1 / modulus / (inputs["t"] + ribbed) + (np.log10(inputs["r"]) + 4) ** 2
        outputs["height"] = inputs["t"] + inputs["h"].max()


def plate():
    problem = om.Problem()
    problem.model.add_subsystem("plate", Plate(), promotes=["*"])
    problem.model.add_design_var("r", lower=1e-9, upper=1)
    problem.model.add_design_var("t", lower=1, upper=9, units="mm")
    problem.model.add_objective("mass")
    problem.model.add_objective("sag")
    return problem


DECLARED = {
    "variables": [
        md.Real("r", 1e-9, 1, log=True),
        md.Real("t", 1, 6, step=0.5),
        md.Choice("material", list(MATERIALS)),
        md.Choice("bolt", [6, 8, 12], ordered=True),
        md.Integer("ribs", 0, 2),
        md.Real("h", 5, 40, units="mm", active_if=lambda d: d["ribs"] > 0),
    ],
    "constraints": [
        md.Constraint("slender", upper=10, size=2, function=lambda d: d["h"] / d["t"]),
        md.Constraint("height", upper=35, units="mm"),
    ],
}


def test_declarations_add_to_and_refine_the_models_own():
    problem = plate()
    result = drive(problem, max_evaluations=300, **DECLARED)
    history, seen = result.history, problem.model.plate.seen
    assert len(seen) == 300
    assert (history["material"][0], history["t"][0], history["h[0]"][0]) == ("aluminium", 2, 10)
    assert [d["material"] for d in seen[:-1]] == history["material"].tolist()
    assert [d["bolt"][0] for d in seen[:-1]] == history["bolt"].tolist()
    np.testing.assert_allclose([1e3 * d["h"][1] for d in seen[:-1]], history["h[1]"].fillna(5))
    assert (history["h[1]"].isna() == (history["ribs"] == 0)).all()
    assert all((d["h"] / d["t"] <= 10 + 1e-9).all() for d in seen)
    assert {1, 1.5, 6} < set(history["t"]) <= set(np.arange(1, 6.5, 0.5))
    assert (history["feasible"] == (history["height"] <= 35)).all()
    assert 20 < history["height"].max() <= 46
    assert np.ptp(np.log10(history["r"][:20])) > 6  # A linear scale would give about two decades.
    assert result.units["t"] == result.units["h[0]"] == "mm"

    plain = history.index[history["ribs"] == 0][0]
    problem.driver.load_design(plain)
    assert problem.get_val("material") == history["material"][plain]
    assert problem.get_val("mass")[0] == history["mass"][plain]


@pytest.mark.parametrize(
    "declared",
    [
        {"variables": [md.Choice("material", ["steel", "lead"])]},
        {"variables": [md.Real("t", 1.25, 6, step=0.5)]},
        {"constraints": [md.Constraint("thick", lower=3, function=lambda d: d["t"])]},
    ],
)
@pytest.mark.filterwarnings("ignore:The bounds of 'r'")
def test_no_other_design_stands_in_for_a_baseline_that_is_not_allowed(declared):
    assert drive(plate(), max_evaluations=3, **declared).baseline_id is None


def test_a_declaration_without_units_is_in_those_of_its_column():
    problem = om.Problem()
    formulas = om.ExecComp(
        ["mass = 1e6 * t", "sag = 1 / t"], mass={"units": "kg"}, t={"units": "m"}
    )
    problem.model.add_subsystem("plate", formulas, promotes=["*"])
    problem.model.add_design_var("t", lower=1, upper=9, units="mm")
    problem.model.add_objective("mass", units="t")
    problem.model.add_objective("sag")
    limits = [md.Constraint("mass", upper=6), md.Constraint("t", lower=2)]
    result = drive(problem, constraints=limits, max_evaluations=20)
    assert [column.units for column in result.schema.constraints] == ["t", "mm"]
    assert list(result.history["feasible"]) == list(result.history["t"].between(2, 6))


@pytest.mark.parametrize("workers", [1, 2])
def test_the_recorded_cases_give_the_drivers_own_front(workers):
    problem = plate()
    problem.model.add_constraint("bolt", equals=7, ref=2)
    problem.model.add_constraint("height", upper=1, units="mm")
    options = {"equality_tolerance": 0.6, "outputs": ["plate.t"], "workers": workers}
    problem.driver = md.MOPSODriver(
        max_evaluations=40, seed=1, surrogate=False, **options, **DECLARED
    )
    problem.driver.add_recorder(om.SqliteRecorder("./cases.sql"))
    problem.setup()
    problem.run_driver()
    problem.cleanup()
    own, read = problem.driver.pareto, result_of_table(as_table("cases.sql", "table"), [], [])
    assert not own.history["feasible"].all()
    assert read.schema.constraints == own.schema.of_model.constraints
    given = own.table.drop(columns=["slender[0]", "slender[1]"]).fillna(5)
    assert_frame_equal(read.table[list(given)], given, check_dtype=False, check_index_type=False)
    assert "tree" in om.CaseReader("cases.sql").problem_metadata


@pytest.mark.slow
def test_declared_spaces_with_workers_a_recorder_and_a_resume():
    def run(**options):
        problem = plate()
        problem.driver = md.MOPSODriver(seed=1, surrogate=False, **DECLARED, **options)
        problem.driver.add_recorder(om.SqliteRecorder("./cases.sql"))
        problem.setup()
        problem.run_driver()
        problem.cleanup()
        return problem.driver.pareto

    alone = run(max_evaluations=40, run_dir="run")
    shared = run(max_evaluations=40, workers=2, factory=plate)
    np.testing.assert_array_equal(alone.estimates.y, shared.estimates.y)
    cases = om.CaseReader("cases.sql").get_cases("driver")
    assert {case["sag"][0] for case in cases} == set(alone.history["sag"])
    resumed = run(max_evaluations=60, run_dir="run", resume=True)
    np.testing.assert_array_equal(resumed.estimates.x[:39], alone.estimates.x)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"variables": [md.Real("thick", 1, 2)]}, "'thick', which the model does not have"),
        ({"variables": [md.Real("mass", 1, 2)]}, "computed by the model"),
        ({"variables": [md.Real("t", 1, 2)] * 2}, "declared twice"),
        ({"variables": [md.Real("plate.t", 1, 2)]}, "is the design variable 't'"),
        ({"variables": [md.Real("h", 1, 2, size=3)]}, "3 entries, but has 2"),
        ({"variables": [md.Real("h", 1, 2, units="kg")]}, "declared in kg"),
        ({"variables": [md.Choice("bolt", ["M6"])]}, "must be numbers"),
        ({"variables": [md.Real("ribs", 0, 1)]}, "numbers of a Real"),
        ({"variables": ["t"]}, "Real or Integer or Choice"),
        ({"constraints": [md.Constraint("stress", upper=1)]}, "does not have"),
    ],
)
def test_a_declaration_that_does_not_fit_the_model_is_explained(options, words):
    with pytest.raises(md.InputError, match=words):
        drive(plate(), **options)


class Blend(om.ExplicitComponent):
    """The costly part of a model, which also gives the sum of its input, with some derivative."""

    def __init__(self, slope):
        super().__init__()
        self.slope, self.seen = slope, []

    def setup(self):
        self.add_input("x", np.full(4, 0.5), units="m")
        self.add_output("f", np.zeros(2))
        self.add_output("own_total", units="m")
        if self.slope is not None:
            self.declare_partials("own_total", "x", val=np.array([self.slope], dtype=float))

    def compute(self, inputs, outputs):
        self.seen.append(x := inputs["x"].copy())
        outputs["f"] = np.square(x[:2] - 1) + x[2:].sum()
        outputs["own_total"] = x.sum()


def blend(constraint, slope=None, formula="total = sum(x)", equals=1000):
    problem = om.Problem()
    problem.model.add_subsystem("costly", Blend(slope), promotes=["*"])
    checks = problem.model.add_subsystem("checks", om.Group(), promotes=["*"])
    total = om.ExecComp(
        formula, x={"val": np.full(4, 50.0), "units": "cm"}, total={"units": "cm", "ref": 7.0}
    )
    checks.add_subsystem("sum", total, promotes=["*"])
    problem.model.set_input_defaults("x", np.full(4, 0.5), units="m")
    problem.model.add_design_var("x", lower=0, upper=1)
    problem.model.add_objective("f")
    problem.model.add_constraint(constraint, equals=equals, units="mm", linear=True)
    return problem


@pytest.mark.parametrize(
    ("constraint", "slope", "misses"), [("total", None, 0), ("own_total", [1, 1, 1, 1], 1)]
)
def test_a_linear_constraint_of_the_model_is_met_by_construction(constraint, slope, misses):
    problem = blend(constraint, slope)
    result = drive(problem, max_evaluations=400)
    seen = np.array(problem.model.costly.seen)
    assert len(seen) == 400
    assert (np.abs(seen.sum(axis=1) - 1) > 1e-11).sum() == misses
    assert np.median(np.sqrt(result.f).sum(axis=1)) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("algorithm", "surrogate"), [("auto", False), ("mmopso", None)])
def test_a_linear_constraint_from_derivatives_survives_a_resume(algorithm, surrogate):
    def run(**options):
        problem = blend("own_total", [1, 1, 1, 1])
        options |= {"algorithm": algorithm, "swarm_size": 10, "surrogate": surrogate}
        return drive(problem, max_evaluations=30, **options)

    whole = run()
    for stop in (0, 12):
        run(run_dir="run", resume=True, callback=lambda p, stop=stop: p.n_evaluations > stop)
    resumed = run(run_dir="run", resume=True)
    np.testing.assert_array_equal(resumed.estimates.x, whole.estimates.x)


def test_a_formula_that_feeds_a_differenced_solver_is_still_worked_out_alone():
    class Solver(om.ExplicitComponent):
        def setup(self):
            self.add_input("wall", 1.0)
            self.add_output("f")
            self.declare_partials("*", "*", method="fd")
            self.seen = []

        def compute(self, inputs, outputs):
            self.seen.append(inputs["wall"][0])
            outputs["f"] = inputs["wall"] ** 2

    problem = om.Problem()
    problem.model.add_subsystem("shape", om.ExecComp("wall = rim - bore"), promotes=["*"])
    solver = problem.model.add_subsystem("solver", Solver(), promotes=["*"])
    for name in ("rim", "bore"):
        problem.model.add_design_var(name, lower=1, upper=4)
    problem.model.add_objective("f")
    problem.model.add_constraint("wall", lower=2.9, linear=True)
    drive(problem, max_evaluations=40)
    assert len(solver.seen) == 40
    assert min(solver.seen) >= 2.9


@pytest.mark.parametrize(
    "arguments",
    [
        {"constraint": "own_total"},
        {"constraint": "own_total", "slope": [1, 2, 1, 1]},
        {"constraint": "total", "formula": "total = sum(x**2) / 50"},
    ],
    ids=["no derivatives", "wrong derivatives", "not linear"],
)
def test_a_false_claim_leaves_an_ordinary_constraint(arguments):
    problem = blend(**arguments)
    with pytest.warns(UserWarning, match="total' .*linear=True.* ordinary constraint"):
        result = drive(problem, max_evaluations=400)
    assert len(problem.model.costly.seen) == 400
    np.testing.assert_allclose(result.g, 1000, atol=0.11)
    assert len(result.g) > 5


def test_a_linear_constraint_that_nothing_meets_gives_the_nearest_misses():
    with pytest.warns(UserWarning, match=r"No design is allowed.*total = 5000"):
        result = drive(blend("total", equals=5000), max_evaluations=40)
    assert set(result.least_violating["blocking"]) == {"total"}
