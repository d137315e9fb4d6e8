"""md.Uncertain and md.reliability, against reliabilities that are known exactly."""

import numpy as np
import openmdao.api as om
import pytest
from scipy import stats
from tie_rod import UNCERTAIN, exact, openmdao_rod, rod, tie_rod

import mopso_design as md
from mopso_design.data.reliability import as_percent
from mopso_design.tolerances.inputs import Tolerances


def designs(problem, margins):
    """A result with designs at these margins, and a few more to learn from."""
    rows = [{"area": 0.9 + margin, "brace": 0.5} for margin in margins]
    return md.optimize(problem, max_evaluations=len(rows) + 14, seed=1, initial=rows)


@pytest.fixture(scope="module")
def result():
    return designs(tie_rod(), [0.0, 0.05, 0.1, 0.9])


def test_the_estimate_its_causes_and_the_moments_are_the_exact_ones(result):
    calls = []
    counted = tie_rod(lambda v: calls.append(v) or rod(v))
    found = md.reliability(counted, result, UNCERTAIN, [0, 1, 2, 3], 30)
    true = exact(result.history.loc[found.index])
    assert len(calls) == found.attrs["n_evaluations"] == 30
    assert found["reliability"].to_numpy() == pytest.approx(true, abs=0.01)
    assert ((found["lower"] <= true) & (true <= found["upper"])).all()
    assert found["margin (broken)"].to_numpy() == pytest.approx(1 - true, abs=0.01)
    assert list(found["main cause"]) == ["load", "load", "load", ""]
    assert found.loc[0, "load (share)"] == pytest.approx(0.64, abs=0.03)
    assert found.loc[0, ["mass (mean)", "mass (std)"]].tolist() == pytest.approx([1.4, 0.03], 0.02)
    assert found["reliability"].max() < 1
    assert found["lower"].max() <= 0.9999


def test_with_a_large_budget_builds_are_counted_and_a_crash_is_a_failure(result):
    def brittle(v):
        return rod(v) | {"mass": np.where(v["load"] > 1.04, np.nan, rod(v)["mass"])}

    with pytest.warns(UserWarning, match="builds failed to run"):
        found = md.reliability(tie_rod(brittle, vectorized=True), result, UNCERTAIN, 3, 1024)
    assert found.loc[3, "run fails"] == pytest.approx(stats.norm.sf(1), abs=0.005)
    assert found.loc[3, "lower"] < stats.norm.cdf(1) < found.loc[3, "upper"]
    sure = md.reliability(tie_rod(vectorized=True), result, UNCERTAIN, 3, 500).loc[3]
    assert sure["lower"] == pytest.approx(0.025 ** (1 / 500))


def test_the_surrogate_learns_where_runs_crash(result):
    def brittle(v):
        return rod(v) | ({"mass": None} if v["load"] > 1.04 else {})

    with pytest.warns(UserWarning, match="count as failures"):
        found = md.reliability(tie_rod(brittle), result, UNCERTAIN, 3, 40)
    assert found.loc[3, "reliability"] == pytest.approx(stats.norm.cdf(1), abs=0.06)


def test_openmdao_converts_units_and_is_left_as_it_was(tmp_path):
    problem = openmdao_rod()
    result = designs(problem, [0.0, 0.05])
    uncertain = [
        md.Uncertain("area", std=3, units="mm**2"),
        md.Uncertain("load", std=40, units="N"),
    ]
    found = md.reliability(problem, result, uncertain, [1, 2], 20, run_dir=tmp_path)
    assert found["reliability"].tolist() == pytest.approx(
        exact(result.history.loc[[1, 2]]), abs=0.01
    )
    assert problem.get_val("load") == 1.0
    again = md.reliability(problem, result, uncertain, [1, 2], 20, run_dir=tmp_path, resume=True)
    assert again.attrs == found.attrs
    assert again["reliability"].tolist() == pytest.approx(found["reliability"].tolist())
    for name, match in {"laod": "Did you mean 'load'", "mass": "computed by the model"}.items():
        with pytest.raises(md.InputError, match=match):
            md.reliability(problem, result, [md.Uncertain(name, std=1)])


class Sum(om.ExplicitComponent):
    """A limit on a weighted sum of 30 variables, whose declared derivatives may be wrong."""

    weights, factor = np.linspace(-1, 2, 30), 1.0

    def setup(self):
        self.add_input("x", np.ones(30))
        self.add_output("f")
        self.add_output("g")
        self.declare_partials("f", "x", val=np.ones(30))
        self.declare_partials("g", "x", val=self.factor * self.weights)

    def compute(self, inputs, outputs):
        outputs["f"], outputs["g"] = inputs["x"].sum(), self.weights @ (inputs["x"] - 1)


@pytest.mark.parametrize("factor", [1.0, 0.3])
def test_derivatives_take_the_place_of_runs_only_if_they_are_right(factor):
    problem, component = om.Problem(reports=False), Sum()
    component.factor = factor
    problem.model.add_subsystem("sum", component, promotes=["*"])
    problem.model.add_design_var("x", lower=0.0, upper=2.0)
    problem.model.add_objective("f")
    problem.model.add_constraint("g", upper=0.05 * np.linalg.norm(Sum.weights))
    result = md.optimize(problem, "mmopso", 4, 1)
    found = md.reliability(problem, result, [md.Uncertain("x", std=0.05)], 0, 12).loc[0]
    assert found["lower"] < stats.norm.cdf(1) < found["upper"]
    assert (found["upper"] - found["lower"] < 0.1) == (factor == 1)


def test_vectors_and_any_distribution_give_the_right_builds():
    problem = md.DesignProblem(None, [md.Real("t", 1, 2, size=2)], [md.Minimize("f")])
    gumbel, count = stats.gumbel_r([5, 50], 2), stats.poisson(3)
    uncertain = [md.Uncertain("t", relative_std=[0.1, 0.2]), md.Uncertain("loads", gumbel)]
    tolerances = Tolerances.declared(problem, [*uncertain, md.Uncertain("cracks", count)])
    u = np.random.default_rng(1).standard_normal((200, 5))
    builds, chances = tolerances.builds(np.array([1.0, 2.0]), u), stats.norm.cdf(u)
    assert builds[:, :2] == pytest.approx(np.array([1, 2]) + np.array([0.1, 0.4]) * u[:, :2])
    assert builds[:, 2:4] == pytest.approx(gumbel.ppf(chances[:, 2:4]), abs=1e-3)
    assert builds[:, 4].tolist() == count.ppf(chances[:, 4]).tolist()
    assert list(tolerances.other_inputs.values()) == pytest.approx([*gumbel.median(), 3])


@pytest.mark.parametrize(
    ("uncertain", "match"),
    [
        (lambda: [md.Uncertain("aera", std=0.1)], "Did you mean 'area'"),
        (lambda: [md.Uncertain("area", std=-0.1)], "zero or more"),
        (lambda: [md.Uncertain("area", 0.1)], "or give std="),
        (lambda: [md.Uncertain("area")], "exactly one"),
        (lambda: [md.Uncertain("area", relative_std=5)], "give 0.01"),
        (lambda: [md.Uncertain("area", std=[1, 2])], "one for each entry"),
        (lambda: [md.Uncertain("area", std=0)], "Nothing in uncertain scatters"),
        (lambda: [md.Uncertain("area", stats.norm(1.5, 0.03))], "around zero"),
        (lambda: [md.Uncertain("load", stats.norm(1, -1))], "no finite quantiles"),
        (lambda: [md.Uncertain("mass", stats.norm())], "is an output"),
        (lambda: [md.Uncertain("load", stats.norm(2, 0.1))], "with the nominal load=2"),
        (lambda: UNCERTAIN * 2, "twice"),
        (lambda: {"area": 0.03}, "list of Uncertain"),
    ],
)
def test_bad_input_is_named(result, uncertain, match):
    with pytest.raises(md.InputError, match=match):
        md.reliability(tie_rod(), result, uncertain())


def test_a_percentage_never_gains_a_nine():
    shown = [as_percent(chance) for chance in (0.5, 0.9896, 0.99, 0.99896, 0.99996, 0.99999)]
    assert shown == ["50%", "98.9%", "99%", "99.89%", "99.996%", "99.999%"]
