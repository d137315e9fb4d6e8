"""A huge value that stands in for a failure, and an objective that varies by round-off alone."""

import html
import sys
import warnings

import moocore
import numpy as np
import openmdao.api as om
import pandas as pd
import pytest

import mopso_design as md
from mopso_design.cli import main
from mopso_design.fronts.penalties import penalties

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore::DeprecationWarning", "ignore::openmdao.api.OpenMDAOWarning"
)

LARGEST = sys.float_info.max
ALGORITHMS = ["auto", "agmopso", "mmopso", "htl-mopso", "maopso"]


def curve(value=1e12, where="b", sign=1, below=0.2):
    """The model gives `value` for the outputs in `where` if x is too small."""

    def model(design):
        x, y = design["x"], design["y"]
        true = {"a": x, "b": 1 - np.sqrt(x) + y, "g": x + y}
        given = true | {name: np.where(x < below, value, true[name]) for name in where}
        return given | {"b": sign * given["b"]}

    return md.DesignProblem(
        model,
        [md.Real("x", 0, 1), md.Real("y", 0, 1)],
        [md.Minimize("a"), (md.Minimize if sign > 0 else md.Maximize)("b")],
        [md.Constraint("g", upper=1.5)] if "g" in where else [],
        vectorized=True,
    )


def warned(call, *arguments, **options):
    """What the call returns, and its one warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        value = call(*arguments, **options)
    messages = [str(w.message) for w in caught if not issubclass(w.category, DeprecationWarning)]
    assert len(messages) == 1, messages
    return value, messages[0]


def search(problem, algorithm="auto", budget=300, **options):
    return md.optimize(problem, algorithm, budget, seed=1, **options)


def plain(algorithm):
    return {"surrogate": False} if algorithm == "auto" else {}


@pytest.mark.parametrize(
    ("algorithm", "value", "where", "sign"),
    [(name, LARGEST, *case) for name in ALGORITHMS for case in [("b", -1), ("g", 1)]]
    + [("auto", 1e12, "b", 1), ("auto", LARGEST, "abg", 1), ("agmopso", -1e9, "b", 1)],
)
def test_a_search_treats_a_stand_in_as_it_does_a_failure(algorithm, value, where, sign):
    options = plain(algorithm)
    result, message = warned(search, curve(value, where, sign), algorithm, **options)
    honest = search(curve(np.nan, where, sign), algorithm, **options)
    assert f"{sign * value:g}" in message
    assert "EvaluationError" in message
    np.testing.assert_array_equal(result.estimates.x, honest.estimates.x)
    assert md.pick(result)["x"] == pytest.approx(md.pick(honest)["x"], abs=0.01)
    assert md.compare(result, honest)["hypervolume_ratio"] == pytest.approx(1, abs=0.001)


@pytest.mark.parametrize("options", [{"budget": 35}, {"surrogate": False, "gradients": True}])
def test_so_do_the_surrogate_and_slsqp(options):
    result, _ = warned(search, curve(LARGEST), **options)
    honest = search(curve(np.nan), **options)
    np.testing.assert_array_equal(result.estimates.x, honest.estimates.x)


@pytest.mark.parametrize("algorithm", ["auto", "agmopso"])
def test_a_stand_in_that_is_recognised_late_is_forgotten_also_on_resuming(algorithm, tmp_path):
    problem = curve(-99_999, below=0.001)  # No round number, so once is not enough.
    options = {"budget": 150, "swarm_size": 10, "initial": [[0, 0.5]]} | plain(algorithm)
    whole, _ = warned(search, problem, algorithm, **options)
    assert (whole.table["b"] > -1).sum() >= 5
    second = np.flatnonzero(whole.history["b"] == -99_999)[1]
    assert second >= 10
    options |= {"run_dir": tmp_path, "resume": True}
    warned(search, problem, algorithm, callback=lambda p: p.n_evaluations > second, **options)
    resumed, _ = warned(search, problem, algorithm, **options)
    np.testing.assert_array_equal(resumed.estimates.x, whole.estimates.x)


def test_a_stand_in_does_not_make_a_run_seem_converged():
    options = {"budget": 2000, "patience": 40, "front_size": 5, "surrogate": False}
    result, _ = warned(search, curve(), **options)
    assert result.status == "converged"
    assert result.n_evaluations == search(curve(np.nan), **options).n_evaluations


@pytest.mark.parametrize("algorithm", ["auto", "agmopso"])
def test_the_table_keeps_the_end_that_the_value_may_truly_be(algorithm, tmp_path):
    warned(search, curve(), algorithm, 1000, run_dir=tmp_path, **plain(algorithm))
    result = md.load(tmp_path)
    assert len(result.table) == 100
    assert result.table["b"].tolist().count(1e12) == 1
    assert md.pick(result)["x"] == pytest.approx(0.56, abs=0.02)
    assert md.pick(result, limits={"a": 0.1})["b"] == 1e12
    assert md.compare(result.table, result)["igd"] == 0


@pytest.mark.parametrize(("value", "where"), [(LARGEST, "b"), (-LARGEST, "g")])
def test_the_report_says_it_and_no_figure_is_stretched(value, where, tmp_path):
    result, message = warned(search, curve(value, where), surrogate=False)
    page = md.write_report(result, tmp_path / "report.html").read_text("utf-8")
    assert message in html.unescape(page)
    assert "e+308," not in page[page.index('id="data"') :].partition("</script>")[0]
    assert md.plot_front(result).axes[0].get_ylim()[1] < 3
    curve_of_growth = md.plot_convergence(result).axes[0].lines[0].get_ydata()
    assert 0.5 < curve_of_growth[-1] < 0.95


def test_refine_and_the_reference_front_are_not_led_astray():
    rough, _ = warned(search, curve(LARGEST), budget=100, surrogate=False, front_size=6)
    refined, _ = warned(md.refine, curve(LARGEST), rough, max_evaluations=60)
    reference, _ = warned(md.reference_front, curve(LARGEST, below=0.02), 3)
    for result in (refined, reference):
        assert len(result.table) >= 2
        assert result.table["b"].max() < 2
    assert refined.table["gain"].between(0, 1).all()
    assert reference.table["y"].median() < 1e-6


def test_a_study_warns_once():
    def work():
        with md.Study(curve(), max_evaluations=40, seed=1, surrogate=False) as study:
            while len(batch := study.ask(10)):
                b = np.where(batch["x"] < 0.2, 1e12, 1 - batch["x"])
                study.tell(batch.assign(a=batch["x"], b=b))
                assert study.result.success

    assert "'b' is exactly 1e+12" in warned(work)[1]


class Curve(om.ExplicitComponent):
    def setup(self):
        self.add_input("x", 0.5)
        self.add_output("a")
        self.add_output("b")
        self.declare_partials("*", "*", method="fd")

    def compute(self, inputs, outputs):
        outputs["a"] = x = inputs["x"][0]
        outputs["b"] = 1e12 if x < 0.2 else 1 - np.sqrt(x)


def test_the_driver_warns_once_and_leaves_the_model_at_the_true_compromise():
    prob = om.Problem(driver=md.MOPSODriver(max_evaluations=150, seed=1, surrogate=False))
    prob.model.add_subsystem("curve", Curve(), promotes=["*"])
    prob.model.add_design_var("x", lower=0, upper=1)
    prob.model.add_objective("a")
    prob.model.add_objective("b")
    prob.setup()
    assert "'b' is exactly 1e+12" in warned(prob.run_driver)[1]
    assert prob.get_val("x")[0] == pytest.approx(0.57, abs=0.03)


def test_the_commands_warn_once(tmp_path):
    model, study = f"{__file__}:curve", tmp_path / "study"
    run = ["run", model, "--evaluations", "30", "--reference-points", "2", "--seed", "1"]
    assert "'b' is exactly 1e+12" in warned(main, [*run, "--out", str(tmp_path / "run")])[1]
    main(["ask", model, "-n", "20", "--seed", "1", "--out", str(study)])
    told = pd.read_csv(study / "pending.csv", encoding="utf-8-sig")
    told.assign(a=told["x"], b=np.where(told["x"] < 0.2, 1e12, told["y"])).to_csv(
        tmp_path / "told.csv", index=False
    )
    assert "1e+12" in warned(main, ["tell", str(study), str(tmp_path / "told.csv")])[1]


REAL = np.linspace(0.1, 2, 40)


@pytest.mark.parametrize(
    ("real", "typed"),
    [
        (REAL, [999, 999]),
        (REAL, [1e6]),
        (REAL, [-9999, -9999]),
        (REAL, [1e10, 1e10, 1e30, 1e30]),
        (REAL * 1e8, [3.4028235e38] * 2),
        (REAL[:3], [1e12] * 30),
        ([*REAL, np.nan, np.inf], [LARGEST]),
        (10.0 ** np.arange(0, 15, 3).repeat(5), []),
        (10 ** np.linspace(0, 14, 30).repeat(2), []),
        ([*REAL * 5e5, 1e6, 1e6], []),
        ([*REAL, 123_456.7], []),
        ([0, 0, 1e6, 1e6], []),
    ],
)
def test_what_is_taken_for_a_stand_in(real, typed):
    column = np.array([*real, *typed], dtype=float)
    assert column[penalties(column[:, None])[:, 0]].tolist() == typed


def bowls(third):
    def model(x):
        return np.column_stack([np.square(x).sum(1), np.square(x - 2).sum(1), third(x[:, 0])])

    return md.DesignProblem.from_arrays(model, [-1, -1], [3, 3], 3, vectorized=True)


def one(t):
    return np.sin(t) ** 2 + np.cos(t) ** 2


ROUND_OFF = {
    "seven": lambda t: 7 * one(t),
    "zero": lambda t: one(t) - 1,
    "single precision": lambda t: 7 * one(t.astype(np.float32)),
}


@pytest.mark.parametrize(
    ("algorithm", "noise"),
    [(name, "seven") for name in ALGORITHMS] + [("auto", "zero"), ("auto", "single precision")],
)
def test_round_off_is_no_trade_off_in_the_table_or_the_search(algorithm, noise, tmp_path):
    options = plain(algorithm)
    _, message = warned(search, bowls(ROUND_OFF[noise]), algorithm, run_dir=tmp_path, **options)
    result = md.load(tmp_path)
    exact, _ = warned(search, bowls(np.zeros_like), algorithm, **options)
    assert f"{result.schema.objectives[2].name!r} does not vary" in message
    assert moocore.is_nondominated(result.f[:, :2]).all()
    assert result.front_ids.tolist() == exact.front_ids.tolist()
    assert md.pick(result).name == md.pick(exact).name


@pytest.mark.parametrize("third", [lambda t: 1e-18 * np.sin(9 * t), lambda t: 1e9 + np.sin(9 * t)])
def test_a_tiny_or_offset_objective_is_a_true_one(third):
    result = search(bowls(third), budget=200, surrogate=False)
    assert not moocore.is_nondominated(result.f[:, :2]).all()


def test_a_huge_value_that_the_user_trusts_is_searched_picked_and_stored():
    def shaft(design):
        life = 1e9 if design["d"] > 3 else 1e4 * design["d"]
        return {"mass": design["d"] + design["e"], "life": life}

    variables = [md.Real("d", 1, 5), md.Real("e", 0, 1)]
    problem = md.DesignProblem(shaft, variables, [md.Minimize("mass"), md.Maximize("life")])
    options = {"max_evaluations": 600, "seed": 1, "surrogate": False}
    with pytest.warns(UserWarning, match=r"trust_outputs=\['life'\]"):
        assert md.pick(md.optimize(problem, **options), weights={"mass": 0})["life"] < 1e9
    with warnings.catch_warnings(action="error"):
        md.optimize(problem, trust_outputs=["life"], run_dir="run", **options)
    endless = md.pick(md.load("run"), weights={"mass": 0})
    assert endless["life"] == 1e9
    assert endless["mass"] < 3.2
