"""Shadow prices and exchange rates, against hand-worked cases and against solving again."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import mopso_design as md

pytestmark = pytest.mark.usefixtures("few_starts")


def text_of(path, start, stop):
    html = Path(path).read_text("utf-8")
    html = html[html.index(start) : html.index(stop, html.index(start))]
    return " ".join(re.sub("<[^>]+>", " ", html).replace("\xa0", " ").split())


def beam(stress=200.0, width=20.0, area=None, least_stiffness=None):
    """A cantilever. Its stiffness is an objective, or else a limit."""

    def model(d):
        b, h, t = d["width"], d["height"], d["flange"]
        return {
            "mass": 7.85e-3 * (b * h + 3 * t**2),
            "stiffness": b * h**3 / 2e4 + 4 * t,
            "stress": 6e6 / (b * h**2) + 2 * h - t,
            "area": b * t,
        }

    limits = [md.Constraint("stress", upper=stress, units="MPa")]
    limits += [md.Constraint("area", equals=area)] if area else []
    goals = [md.Minimize("mass", units="kg"), md.Maximize("stiffness", units="N/mm")]
    if least_stiffness is not None:
        goals.pop()
        limits.append(md.Constraint("stiffness", lower=least_stiffness))
    variables = [
        md.Real("width", width, 60, units="mm"),
        md.Real("height", 10, 150, log=True),
        md.Real("flange", 1, 30),
    ]
    return md.DesignProblem(model, variables, goals, limits)


def least_mass(start, **limits):
    problem = beam(**limits)
    return md.reference_front(problem, 1, initial=[start]).f[0, 0]


@pytest.mark.parametrize("area", [None, 300.0])
def test_prices_agree_with_solving_again_at_a_changed_limit(area):
    problem = beam(area=area)
    reference = md.reference_front(problem, 4)
    row, checked = reference.table.iloc[2], set()
    given = {"stress": 200.0, "width": 20.0, "area": area, "least_stiffness": row["stiffness"]}
    found = md.prices(reference, row)
    for name, price in found.iterrows():
        is_upper_bound = name == "width" and price["value"] == 60  # `beam` moves only the lower.
        if (key := name.replace("stiffness", "least_stiffness")) in given and not is_upper_bound:
            step = 1e-3 * given[key]
            again = least_mass(reference.x[2], **given | {key: given[key] + step})
            assert price["raised"] == pytest.approx((again - row["mass"]) / step, rel=0.02)
            assert price["lowered"] == pytest.approx(-price["raised"])
            checked.add(name)
    assert checked >= {"stiffness", "stress", *(["area"] if area else [])}
    assert found.loc["stress", ["kind", "value", "units"]].tolist() == [
        "constraint",
        200,
        "kg per MPa",
    ]
    inverse = md.prices(reference, row.name, "stiffness").loc["mass", "raised"]
    assert inverse == pytest.approx(1 / found.loc["stiffness", "raised"])


def corner():
    """The front runs from (0, 4) to (1, 1) with slope -3, and on to (3, 0) with slope -1/2."""
    return md.DesignProblem(
        lambda d: {
            "cost": d["x"],
            "loss": d["y"],
            "steep": 3 * d["x"] + d["y"],
            "flat": d["x"] + 2 * d["y"],
        },
        [md.Real("x", 0, 5), md.Real("y", 0, 5)],
        [md.Minimize("cost", units="EUR"), md.Minimize("loss", units="W")],
        [md.Constraint("steep", lower=4), md.Constraint("flat", lower=3)],
    )


def test_a_kink_has_a_price_for_each_side():
    rough = md.optimize(corner(), max_evaluations=3, initial=[[0, 4], [1, 1], [3, 0]])
    refined = md.refine(corner(), rough)
    found = md.prices(refined, 1, "loss")
    np.testing.assert_allclose(found.loc["cost", ["raised", "lowered"]].tolist(), [-0.5, 3], 1e-5)
    for name, change in (("steep", [1e-3, 0]), ("flat", [0, 1e-3])):
        for column, sign in (("raised", 1), ("lowered", -1)):
            limits = np.array([4, 3]) + sign * np.array(change)
            again = linprog([0, 1], [[-3, -1], [-1, -2]], -limits, bounds=[(0, 1), (0, 5)]).fun
            assert found.loc[name, column] == pytest.approx((again - 1) / 1e-3, abs=1e-4)
    assert md.prices(refined, 0, "loss").loc["cost", "lowered"] == np.inf

    md.write_report(refined, "report.html")
    shown = text_of("report.html", "<h3>Exchange rates", "</section>")
    assert "0.2 EUR more cost buys 0.2 EUR less cost costs" in shown
    assert "0.1 W less loss 0.6 W more loss" in shown
    assert "steep &gt;= 4 \u22120.1 no change in cost 0.033 EUR more cost" in shown


def test_only_a_solved_design_has_prices():
    rough = md.optimize(corner(), max_evaluations=1, initial=[[2, 2]])
    with pytest.raises(md.InputError, match=r"refine\(problem, result, rows=\[0\]\)"):
        md.prices(rough)
    with pytest.raises(md.InputError, match="No row has the id 7"):
        md.prices(rough, 7)
    with pytest.raises(md.InputError, match="Only an optimal design"):
        md.prices(md.refine(corner(), rough, max_evaluations=2))


def test_objectives_that_agree_are_said_to_and_have_no_distance():
    problem = md.DesignProblem.from_arrays(lambda x: [x @ x, 2 * x @ x], [-1, -1], [3, 3])
    result = md.optimize(problem, max_evaluations=600, seed=1, surrogate=False)
    reference = md.reference_front(problem, initial=result)
    comparison = md.compare(result, reference)
    assert (len(reference.table), reference.status) == (1, "completed")
    assert comparison["igd"] < 1e-3
    assert "do not conflict" in comparison.note
    md.write_report(result, "report.html", reference)
    shown = text_of("report.html", 'id="trust"', "</section>")
    assert re.search(r"design \d+ gives away .* do not conflict", shown)
    assert "No design reaches" not in shown
