"""Each price and exchange rate holds at the step that it states: the model is solved again."""

import html
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from plain_support import ROOT, bowls
from solving_again import change

import mopso_design as md
from mopso_design.report.runs import findings_of
from mopso_models import CATALOG

pytestmark = pytest.mark.usefixtures("few_starts")

NUMBER = r"[+-]?\d[\d,.]*(?:e[+-]?\d+)?"
ENGINEERING = "car-side-impact welded-beam two-bar-truss disc-brake speed-reducer water-resources"


def block(page, name):
    """The text of a block of the report, and the cells of its first table."""
    if (start := page.find(f'id="{name}"')) < 0:
        return "", []
    part = page[start : re.compile('class="block"|</section>').search(page, start).start()]

    def words(markup):
        return " ".join(
            html.unescape(re.sub("<[^>]+>", " ", markup)).replace("\u2212", "-").split()
        )

    rows = re.findall("<tr>(.*?)</tr>", part.partition("</table>")[0], re.DOTALL)
    cells = [re.findall("<t[dh][^>]*>(.*?)</t[dh]>", row, re.DOTALL) for row in rows]
    return words(part), [[words(cell.partition("<br>")[0]) for cell in row] for row in cells]


def report(result, reference=None, **options):
    return md.write_report(result, "report.html", reference, **options).read_text("utf-8")


def amount(text):
    """The objective and both ends of a text such as "0.2 to 0.3 kg less mass"."""
    if found := re.search(rf"({NUMBER})(?: to ({NUMBER}))? .*(more|less) (\w+)", text):
        sign, ends = (1 if found[3] == "more" else -1), (found[1], found[2] or found[1])
        return found[4], sorted(sign * float(end.replace(",", "")) for end in ends)
    return text.split()[-1], [0, 0]


def printed(page):
    """Each statement, as the name that moves, its limit, its step, and the words on its effect."""
    header, *rows = block(page, "exchange")[1] or [[""]]
    for way in (0, 1) if "buys" in header[0] else ():
        name, (step, _) = amount(header[way])
        yield from ((name, None, step, row[way]) for row in rows)
    for rule, step, eased, tightened in block(page, "prices")[1][1:]:
        name, _, limit = rule.replace(",", "").split()[:3]
        step = float(step.split()[0].replace(",", ""))
        yield from [(name, float(limit), step, eased), (name, float(limit), -step, tightened)]


def assert_every_figure_holds(problem, result, reference=None):
    """Returns how many figures there were."""
    found, count = findings_of(result, reference, None).sensitivities, 0
    run = reference if found.source == "reference" else result
    start = run.history.loc[md.pick(result).name if found.design is None else found.design]
    x, names = start.iloc[: len(run.schema.variables)], [c.name for c in run.schema.objectives]
    for name, limit, step, text in printed(report(result, reference)):
        if "no clear change" in text:
            continue
        count, value = count + 1, start[name] if limit is None else limit
        if "no feasible design" in text:  # Then no objective can pay for it, or one of them cannot.
            paying = names[:1] if limit is not None else names[1:]
            assert any(np.isnan(change(problem, x, paid, name, value, step)) for paid in paying)
            continue
        objective, (low, high) = amount(text)
        true = change(problem, x, objective, name, value, step)
        nothing = 1e-6 * np.ptp(result.table[objective])
        is_near = low == high and abs(low - true) <= 0.2 * abs(true) + nothing
        assert is_near or low <= true <= high, f"{name} by {step}: {text}, but truly {true:.3g}"
    return count


@pytest.mark.slow
@pytest.mark.parametrize("name", [*ENGINEERING.split(), "sellar"])
def test_every_figure_in_an_engineering_models_report_holds(name):
    problem = CATALOG[name].vectorized()
    result = md.optimize(problem, max_evaluations=3000, seed=1, surrogate=False)
    reference = md.reference_front(problem, 3, initial=result)
    assert assert_every_figure_holds(problem, result, reference) >= 2
    if len(result.schema.objectives) == 2:  # Without a solve, the rates come from the designs.
        assert assert_every_figure_holds(problem, result) == 2


@pytest.mark.parametrize("name", ["car-side-impact", "welded-beam", "speed-reducer"])
def test_the_prices_of_every_row_hold_as_far_as_they_say(name):
    problem, count = CATALOG[name].vectorized(), 0
    reference = md.reference_front(problem, 5)
    for id_, x in zip(reference.table.index, reference.x, strict=True):
        found = md.prices(reference, id_)
        for limit, row in found.iterrows():
            for way, sign in (("raised", 1), ("lowered", -1)):
                if 0 < (step := row[f"{way}_step"]) < np.inf and abs(row[way] * step) > 1e-5:
                    true = change(
                        problem, x, found.attrs["objective"], limit, row["value"], sign * step
                    )
                    assert row[way] * step == pytest.approx(true, rel=0.2), (id_, limit, way)
                    count += 1
    assert count > 10


def near_a_bound():
    """Cheap a replaces dear b until b reaches its bound of 0.997. After that it gains a tenth."""
    return md.DesignProblem(
        lambda d: {"cost": 0.9 * d["a"] + 1.9 * d["b"] + d["c"], "sum": d["a"] + d["b"] + d["c"]},
        [md.Real("a", 0, 1, units="mm"), md.Real("b", 0.997, 2), md.Real("c", 0, 1)],
        [md.Minimize("cost", units="kg")],
        [md.Constraint("sum", lower=3)],
    )


def test_a_step_that_passes_another_limit_shows_the_kink_and_the_true_gain():
    reference = md.reference_front(near_a_bound(), 1)
    price = md.prices(reference).loc["a"]
    assert price["raised"] == pytest.approx(-1)
    assert 0.002 < price["raised_step"] < 0.0036
    assert price["lowered_step"] > 0.1
    text, _ = block(report(reference), "prices")
    # 0.003 mm at 1 kg per mm, and 0.017 mm at 0.1.
    assert re.search(r"a <= 1 mm \+0.02 mm 0.004[78] kg less cost", text)
    assert "The rate changes after 0.003 mm, where b reaches its limit." in text


def bar():
    return md.DesignProblem(
        lambda d: {"mass": d["t"] * d["w"], "failure": 0.02 / (d["t"] ** 3 * d["w"]) - 1},
        [md.Real("t", 0.01, 5), md.Real("w", 1, 3)],
        [md.Minimize("mass")],
        [md.Constraint("failure", upper=0)],
        vectorized=True,
    )


def test_a_limit_of_zero_gets_a_step_that_suits_the_model():
    reference = md.reference_front(bar(), 1)
    (step,) = (
        step for name, _, step, _ in printed(report(reference)) if name == "failure" and step > 0
    )
    assert 0.005 <= step <= 0.2
    for name, limit, step, text in printed(report(reference)):
        true = change(bar(), reference.x[0], "mass", name, limit, step)
        assert amount(text)[1] == pytest.approx([true, true], rel=0.2)


@pytest.fixture(scope="module")
def walled():
    """The limit binds at the compromise, design 1, and not at its neighbours."""
    problem = bowls(
        lambda x: ([x @ x, (x[0] - 1) ** 2 + x[1] ** 2], [0.1 - x[1] - 20 * (x[0] - 0.5) ** 2]),
        n_constraints=1,
    )
    designs = [[0, 0], [0.5, 0.1], [1, 0], [0.4, 0.01]]
    return problem, md.optimize(problem, max_evaluations=4, initial=designs)


def test_only_the_compromises_own_solve_gives_its_prices(walled):
    problem, result = walled
    assert md.pick(result).name == 1
    text, rows = block(report(result, md.refine(problem, result, rows=[3])), "prices")
    assert not rows
    assert "No solve ended at the compromise" in text
    assert "md.refine(problem, result, rows=[1])" in text
    found = findings_of(result, md.refine(problem, result), None).to_json()["sensitivities"]
    assert (found["design"], [price["name"] for price in found["prices"]]) == (1, ["g[0]"])


def test_prices_that_further_limits_put_aside_are_missed_with_a_reason(walled):
    problem, result = walled
    refined = md.refine(problem, result)
    for runs in ((result, refined), (refined,)):
        text, _ = block(report(*runs, limits=["x[0]<=0.9"]), "prices")
        assert "The limits in this report differ from those that the model was solved with" in text


def test_a_reference_of_format_2_gives_its_rates_and_claims_no_step():
    shutil.copy(ROOT / "tests" / "storage" / "format-2" / "reference.sqlite", "reference.sqlite")
    stored = md.load(Path("reference.sqlite"))
    found = md.prices(stored)
    assert np.isfinite(found["raised"]).all()
    assert found[["raised_step", "lowered_step"]].isna().all(axis=None)
    page = report(stored)
    assert "does not say for how long a step prices hold" in block(page, "prices")[0]
    assert "this step from the compromise. It is read" in page or "too few designs" in page


def test_a_rate_from_sparse_designs_is_a_range_between_them():
    """One way a design lies at the step. The other, -0.5 to -0.32 is widened by 25%."""
    designs = [[f, 0] for f in (0, 0.3, 0.42, 0.5, 0.66, 0.75, 1)]
    problem = md.DesignProblem.from_arrays(lambda x: [x[0], 2 - 2 * x[0]], [0, 0], [1, 1])
    result = md.optimize(problem, max_evaluations=7, initial=designs)
    (rate,) = findings_of(result, None, None).sensitivities.exchange_rates
    assert (rate.step, rate.tightened.low, rate.tightened.high) == pytest.approx((0.2, 0.4, 0.4))
    assert (rate.eased.low, rate.eased.high) == pytest.approx((-0.625, -0.24), abs=1e-9)


def test_results_that_scatter_get_no_rate():
    rng = np.random.default_rng(0)
    problem = bowls(lambda x: np.array([x[0], -x[0]]) + rng.normal(0, 0.1, 2))
    page = report(md.optimize(problem, max_evaluations=30, seed=1, noisy=True))
    assert "give no reliable rate" in block(page, "exchange")[0]
    assert "The results scatter" in block(page, "prices")[0]
