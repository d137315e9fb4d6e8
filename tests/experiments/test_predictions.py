"""`fit_surrogate`, its figures, and the report's use of it."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import mopso_design as md
from mopso_design.cli import main
from mopso_design.surrogate.gaussian_process import Kernel

pytestmark = pytest.mark.filterwarnings("ignore:The surrogate cannot predict")


def beam(v):
    density = {"steel": 7.8, "tin": 7.3, "magnesium": 1.7}[v["metal"]]
    if v["t"] > 3.7:
        raise md.EvaluationError("too thick")
    noise = np.sin(1e5 * (v["t"] + v["h"]))
    return {
        "mass": density * v["t"] * v["h"],
        "sag": 1e3 / (v["t"] * v["h"] ** 3),
        "stress": 20 * v["t"] + v["h"],
        "noise": noise,
        "one": 1.0,
    }


BEAM = md.DesignProblem(
    beam,
    [
        md.Real("t", 1, 4, units="mm"),
        md.Real("h", 10, 40),
        md.Choice("metal", ["steel", "tin", "magnesium"]),
    ],
    [md.Minimize("mass", units="g"), md.Minimize("sag")],
    [md.Constraint("stress", upper=80), md.Constraint("noise", upper=2)],
    outputs=["one"],
)
DESIGN = {"t": 2.0, "h": 25.0, "metal": "tin"}


@cache
def runs():
    return md.sample(BEAM, 50, seed=1)


@cache
def surrogate():
    return md.fit_surrogate(runs())


@pytest.mark.filterwarnings("ignore:.*nearest to a run that failed")
def test_unseen_designs_are_predicted_within_their_error_bars():
    unseen = md.sample(BEAM, 200, "sobol", seed=2).history.query("t < 3.6")
    mean, std = surrogate().predict(unseen, return_std=True)
    assert mean.index.equals(unseen.index)
    misses = (mean - unseen[mean.columns]).abs()
    assert (misses / unseen[mean.columns])[["mass", "sag", "stress"]].median().max() < 0.01
    assert (misses <= 1.96 * std).mean().min() > 0.8
    assert (mean["one"] == 1).all()


def test_an_output_that_cannot_be_predicted_is_said_to_be_so():
    with pytest.warns(UserWarning, match="cannot predict 'noise'"):
        fitted = md.fit_surrogate(runs(), outputs=["noise", "stress"])
    assert fitted.validation["predictable"].tolist() == [False, True]
    assert fitted.sensitivities()["noise"].isna().all()
    np.testing.assert_allclose(fitted.sensitivities()["stress"], [0.76, 0.24, 0], atol=0.03)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"h": 60}, "outside the range of the runs in 'h'"),
        ({"h": -5}, "outside the range"),
        ({"t": 3.99}, "outside the range|failed"),
    ],
)
def test_a_design_beyond_the_runs_draws_a_warning(change, said):
    with pytest.warns(UserWarning, match=said):
        assert np.isfinite(surrogate().predict(DESIGN | change)).all(axis=None)


def test_runs_along_a_line_tell_nothing_beside_it():
    a = np.linspace(0, 1, 20)
    fitted = md.fit_surrogate(pd.DataFrame({"a": a, "b": a**2, "y": a + a**2}), outputs="y")
    with pytest.warns(UserWarning, match="outside the region"):
        fitted.predict({"a": 0.1, "b": 0.9})
    with pytest.warns(UserWarning, match="'b' changes together"):
        fitted.sensitivities()


def test_the_indices_of_the_ishigami_function():
    def ishigami(v):
        a, b, c = v["x"].T
        return {"y": np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2}

    variables = [md.Real("x", -np.pi, np.pi, size=3)]
    problem = md.DesignProblem(ishigami, variables, outputs=["y"], vectorized=True)
    found = md.fit_surrogate(md.sample(problem, 150, seed=1)).sensitivities()
    np.testing.assert_allclose(found["y"], [0.5576, 0.4424, 0.2437], atol=0.07)


def test_the_smooth_kernel_is_that_of_scikit_learn():
    from sklearn.gaussian_process.kernels import RBF

    x, lengths = np.random.default_rng(1).random((8, 2)), np.array([0.4, 1.5])
    kernel = Kernel(lengths, 0.0, 1.0, np.zeros(2), is_smooth=True)
    r = cdist(kernel.stretched(x), kernel.stretched(x))
    np.testing.assert_allclose(kernel.correlation(r), RBF(lengths * np.sqrt(3 / 5))(x))
    slopes = (kernel.correlation(r + 1e-6) - kernel.correlation(r - 1e-6)) / 2e-6
    np.testing.assert_allclose(-r * kernel.pulls(r), slopes, atol=1e-8)


def test_a_table_gives_the_same_surrogate_as_its_result():
    expected = surrogate().predict(DESIGN)["mass"]
    path = md.write_table(runs().history, "history.csv")
    for source, variables in ((runs().history, None), (path, list(DESIGN))):
        fitted = md.fit_surrogate(source, variables=variables, outputs="mass")
        np.testing.assert_allclose(fitted.predict(DESIGN)["mass"], expected, rtol=1e-3)
    with pytest.raises(md.InputError, match="does not say which columns are variables"):
        md.fit_surrogate(path, outputs="mass")
    with pytest.raises(md.InputError, match="at least 6 different designs"):
        md.fit_surrogate(runs().history[:4])


def test_written_predictions_cannot_pass_for_results():
    md.write_table(runs().history, "history.csv")
    pd.DataFrame([DESIGN]).to_csv("new.csv", index=False)
    names = ["--variables", *DESIGN, "--outputs", "mass", "sag", "stress", "noise"]
    assert main(["predict", "history.csv", "new.csv", "--out", "guess.csv", *names]) == 0
    assert pd.read_csv("guess.csv")["predicted mass [g]"][0] == pytest.approx(365, rel=0.02)
    with pytest.raises(md.InputError, match="no column for"):
        md.optimize(BEAM, max_evaluations=1, known="guess.csv")


def test_curves_and_contours_go_through_the_design():
    (axes,) = surrogate().plot_curves(DESIGN, variables="t", outputs="stress").axes
    curve, limit, star = (line.get_xydata() for line in axes.lines)
    np.testing.assert_allclose(curve[:, 1], 20 * curve[:, 0] + 25, rtol=0.01)
    np.testing.assert_allclose([limit[0, 1], *star[0]], [80, 2, 65], rtol=0.01)
    axes = surrogate().plot_contours(DESIGN, variables=["t", "h"], outputs="mass").axes[0]
    edge = axes.collections[-1].get_paths()[0].vertices
    np.testing.assert_allclose(edge @ [20, 1], 80, rtol=0.01)
    assert len(surrogate().plot_curves().axes) == 4 * 3  # Without the constant output.
    with pytest.raises(md.InputError, match="two variables that are numbers"):
        surrogate().plot_contours(variables=["t", "metal"])


def shares_in(page, output):
    cell = re.search(rf"<td>{output}</td>\s*<td>(.*?%\))</td>", page)[1]
    return {name: int(share) / 100 for name, share in re.findall(r"(\w+) \((\d+)%", cell)}


def test_the_report_has_the_same_indices_also_for_constraints():
    page = md.write_report(runs(), "report.html").read_text("utf-8")
    for output in ("mass", "stress"):
        expected = surrogate().sensitivities()[output]
        assert shares_in(page, output) == pytest.approx(dict(expected[expected > 0.03]), abs=0.05)
    assert "Cannot be told from these runs" in page
    assert page.count('class="band"') == 3 * 3
    assert 'class="broken"' in page


def test_the_report_on_a_table_takes_no_result_for_an_input():
    a, b = np.random.default_rng(1).random((2, 40))
    table = pd.DataFrame({"a": a, "b": b, "cost": 2 * a + b, "sag": b - a, "price": 6 * a + 3 * b})
    table.to_csv("designs.csv", index=False)
    assert main(["report", "designs.csv", "--minimize", "cost", "sag", "--out", "out"]) == 0
    with open("out/report.html", encoding="utf-8") as file:
        assert shares_in(file.read(), "cost") == pytest.approx({"a": 0.8, "b": 0.2}, abs=0.05)
