"""What the report says on small cases whose right answers are known."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from report_cases import COST, MASS, STIFFNESS, panel, result_of, words

import mopso_design as md
from mopso_design.analysis.failures import failures
from mopso_design.cli import main
from mopso_design.problem.columns import Column, ConstraintColumn, ObjectiveColumn, VariableColumn
from mopso_design.report import sentences
from mopso_design.report.runs import findings_of
from mopso_design.report.wording import in_prose, quantity

BEAM = [ObjectiveColumn("volume", "l"), ObjectiveColumn("compliance", "J")]


def beam(volumes, excess=0.0):
    """The best compliance is 1000 / volume**3."""
    volumes = np.asarray(volumes, dtype=float)
    return result_of(np.column_stack([volumes, 1000 * (1 + excess) / volumes**3]), BEAM)


def evidence(result, reference=None, limits=None):
    said = sentences.evidence(findings_of(result, reference, limits))
    return [sentence.replace("\u00a0", " ") for sentence in said]


def test_the_gap_comes_first_though_the_hypervolume_looks_perfect():
    result, reference = beam([1, 2, 5, 9, 20], excess=0.2), beam(np.geomspace(1, 20, 7))
    assert md.compare(result, reference)["hypervolume_ratio"] > 0.95
    text = words(md.write_report(result, "r.html", reference))
    assert (
        "Can it be trusted? Against the reference front, design 1 gives away about 0.12 l (6.3%) "
        "in volume or about 25 J (20%) in compliance, with the other objective no worse."
    ) in text
    assert "settled" not in text


def test_compare_gives_the_gap_of_every_row():
    result = beam([1.5, 2, 5, 9], excess=0.2)
    comparison = md.compare(result, beam(np.geomspace(1, 16, 5)))
    np.testing.assert_allclose(comparison.gaps["compliance"], result.table["compliance"] / 6)
    np.testing.assert_allclose(comparison.gaps["volume"], result.f[:, 0] * (1 - 1.2 ** (-1 / 3)))
    assert comparison.gaps.loc[1, "compliance (at least)"] == pytest.approx(25)
    assert comparison.to_json()["gaps"][1]["id"] == 1


def test_gaps_keep_a_tables_ids_and_a_maximised_objectives_sense():
    rows = pd.DataFrame({"mass": [12.5, 20, 5], "stiffness": [600, 1050, 100]}, index=[7, 8, 9])
    gaps = md.compare(rows, panel()).gaps[["mass", "stiffness"]]
    assert gaps.index.tolist() == [7, 8, 9]
    np.testing.assert_allclose(gaps, [[0.5, 25], [-1, -50], [-5, np.nan]])


@pytest.mark.parametrize("n_objectives", [3, 4])
def test_gaps_to_a_plane(n_objectives):
    rng = np.random.default_rng(0)
    plane = np.vstack([np.eye(n_objectives), rng.dirichlet([1] * n_objectives, 40)])
    gaps = md.compare(np.full((1, n_objectives), 1.02 / n_objectives), plane).gaps
    np.testing.assert_allclose(gaps.iloc[0, :n_objectives], 0.02)


@pytest.mark.parametrize(
    ("reference", "said"),
    [
        ([[10, 500], [30, 1500]], "too few lie near it to tell what it gives away"),
        ([[10, 500], [18, 1100], [30, 1500]], "gives away at least 2 kg (11%) in mass or at least"),
        (panel().f, "gives away nothing"),
        (panel().f * [1, 0.9], "The reference front is worse than design 10"),
    ],
)
def test_the_gap_claims_no_more_than_the_reference_shows(reference, said):
    assert said in evidence(panel(), reference)[0]


def test_a_reference_of_one_design_is_no_proof_that_the_objectives_agree():
    assert "or it is incomplete" in md.compare(panel(), [[20, 1000]]).note


@pytest.mark.parametrize(
    ("count", "n_failed", "status", "said"),
    [
        (12, 0, "max_evaluations", "too few runs to tell"),
        (80, 15, "max_evaluations", "too few runs to tell"),
        (80, 0, "outage", "too early to say"),
        (80, 0, "waiting", "too early to say"),
        (80, 2, "max_evaluations", "(20 designs, of which 2 failed) gave under 0.1%"),
    ],
)
def test_the_last_quarter_needs_results(count, n_failed, status, said):
    y = [[0, 1], [1, 0], *[[2, 2]] * (count - 2 - n_failed), *[[np.nan] * 2] * n_failed]
    errors = dict.fromkeys(range(count - n_failed, count), "no licence")
    assert said in evidence(result_of(y, errors=errors, status=status))[-1]


def test_a_study_in_progress_says_so_first_and_lists_what_is_pending():
    variables = [md.Real("t", 1, 4, units="mm"), md.Choice("metal", ["steel"])]
    problem = md.DesignProblem(None, variables, [md.Minimize("m"), md.Minimize("s")])
    study = md.Study(problem, max_evaluations=200, seed=1, surrogate=False)
    asked = study.ask(18)
    for id_, t in asked["t"][:6].items():
        study.tell(id_, {"m": t, "s": 1 / t})
        study.fail(id_ + 6, "no licence")
    study.withdraw(0, "wrong specimen")
    text = words(md.write_report(study.result, "r.html"))
    assert text.index("Model runs so far: 12 of 200. Failed designs: 6.") < text.index("Found 5")
    assert f"design 17 {asked['t'][17]:.4g} steel" in text
    assert "the study is in progress, with 6 designs pending" in text
    assert "too early to say" in text
    assert "12 model runs and 11 designs: the user withdrew 1 result." in text


def test_the_message_blames_failures_only_if_every_design_failed():
    outside = result_of([[1, 1], [np.nan] * 2], x=[[2], [0]], errors={1: "no mesh"})
    assert "lie outside the bounds" in outside.message
    failed = result_of([[np.nan] * 2] * 2, errors={0: "no mesh", 1: "no licence"})
    assert 'all failed, for example with "no mesh"' in failed.message


def failing(x, failed, variables=None, messages=None):
    y = np.where(failed[:, None], np.nan, np.random.default_rng(0).random((len(x), 2)))
    errors = dict(zip(np.flatnonzero(failed).tolist(), messages or ["no"] * len(x), strict=False))
    return result_of(y, x=x, variables=variables, errors=errors)


def where_it_fails(result):
    findings = findings_of({"": result}, None, None)
    return sentences.failed_runs(findings.failures[""], findings.progress[""])


@pytest.mark.parametrize(
    ("fails", "said"),
    [
        (lambda t, m: t > 2.8, ["t is 2.88 or more, 10 of 10 designs failed, against 0 of 14"]),
        (lambda t, m: t < 1.4, ["t is 1.38 or less, 3 of 3 designs failed, against 0 of 21"]),
        (lambda t, m: abs(t - 2.5) < 0.45, ["t is 2.125 to 2.875, 7 of 7 designs failed"]),
        (lambda t, m: m == 1, ["metal is b, 8 of 8 designs failed"]),
        (lambda t, m: (m == 1) | (t > 3.3), ["metal is b", "Among the rest, where t is 3.38"]),
        (lambda t, m: t == 2, ["too few runs to tell"]),
    ],
)
def test_few_runs_show_a_clean_region_of_failures(fails, said):
    order = np.random.default_rng(1).permutation(24)
    t, metal = 1.125 + order / 8, order % 3
    variables = [
        VariableColumn("t", None, 1, 4),
        VariableColumn("metal", None, 0, 2, "choice", tuple("abc")),
    ]
    text = where_it_fails(failing(np.column_stack([t, metal]), fails(t, metal), variables))
    assert all(part in text for part in said), text


def test_failures_at_random_seldom_get_a_region():
    rng = np.random.default_rng(0)
    results = [failing(rng.random((40, 5)), rng.random(40) < 0.3) for _ in range(200)]
    assert sum(bool(failures(result).regions) for result in results) <= 5


def test_codes_stay_apart_and_other_numbers_do_not():
    codes = [137] * 5 + [2] * 4 + [-11] * 3
    messages = [f"case_{i}: exit status {code} at {i / 7:.2f} s" for i, code in enumerate(codes)]
    causes = failures(failing(np.zeros((12, 1)), np.ones(12, bool), messages=messages)).causes
    assert [(cause.count, cause.first_id, cause.message) for cause in causes] == [
        (count, first, f"case_\u2026: exit status {code} at \u2026 s")
        for count, first, code in ((5, 0, 137), (4, 5, 2), (3, 9, -11))
    ]


def test_the_answer_lists_the_tightest_of_many_constraints():
    limits = [ConstraintColumn(f"g{i}", None, None, 100) for i in range(30)]
    g = np.where(np.arange(30) == 27, 95, np.arange(30))
    result = result_of([[1, 2, *g], [2, 1, *g]], [MASS, COST], constraints=limits)
    text = words(md.write_report(result, "r.html"))
    assert "Margin g27 <= 100 95 5 (5%) g29 <= 100" in text
    assert "10 more constraints, with none at a limit" in text


def test_a_limit_on_a_search_does_not_make_it_a_solve():
    assert not any("making" in said for said in evidence(panel(), limits=["alloy==2024"]))


@pytest.mark.parametrize(("lower", "upper"), [(0.005, 0.2), (0, 100), (0.001, 1000)])
def test_a_variable_that_makes_the_front_does_so_within_any_bounds(lower, upper):
    t = np.linspace(0.01, 0.023, 12)
    variables = [VariableColumn("t", "m", lower, upper)]
    result = result_of(np.column_stack([t, 1 / t]), [MASS, COST], t[:, None], variables)
    findings = findings_of(result, None, None)
    said = sentences.behaviour(findings.variables[0], findings)
    assert said == "Rises as mass rises; it alone makes the front"


def line(slope, start):
    mass = np.arange(10.0, 31)
    return result_of(np.column_stack([mass, start + slope * (mass - 10)]), [MASS, STIFFNESS])


@pytest.mark.parametrize(
    ("other", "said"),
    [
        (
            line(30, 700),
            "Neither A nor B is better everywhere. A beats 10 of the 21 designs of B, with mass "
            "from 21 to 30 kg, and reaches a better stiffness. B beats 10 of the 21 designs of A, "
            "with mass from 10 to 19 kg.",
        ),
        (line(50, 400), "A is better than B. A beats 21 of the 21 designs of B"),
        (line(50, 499), "No design of A or B beats one of the other by more than 1%."),
        (result_of(np.empty((0, 2)), [MASS, STIFFNESS]), "than B, which has no feasible design"),
    ],
)
def test_a_comparison_has_a_verdict(other, said):
    findings = findings_of({"A": line(50, 500), "B": other}, None, None)
    text = sentences.verdict(findings.verdicts[0], findings).replace("\u00a0", " ")
    assert said in text


def test_different_limits_head_the_report():
    runs = {"A": panel(), "B": panel(stress_limit=400)}
    said = "The limits differ: A has stress <= 250 MPa; B has stress <= 400 MPa."
    text = words(md.write_report(runs, "r.html"))
    assert text.index(said) < text.index("Recommended")
    assert "different limits on stress" in md.compare(*runs.values()).note
    assert not findings_of(runs, None, "stress<=250").differences
    assert findings_of(runs["A"], runs["B"], None).differences[0].name == "stress"
    wider = replace(runs["A"].schema.variables[0], upper=5)
    schema = replace(runs["A"].schema, variables=(wider, *runs["A"].schema.variables[1:]))
    (found,) = findings_of([runs["A"], replace(runs["A"], schema=schema)], None, None).differences
    assert found.rules == {"Run 1": "0.5 <= t <= 4 mm", "Run 2": "0.5 <= t <= 5 mm"}


def test_bids_go_by_their_suppliers_and_units():
    Path("bids.csv").write_text(
        "Comment,Finish,Supplier,Mass (kg),Cost (EUR)\nlate,raw,Acme,12.5,900\n"
        "ok,raw,Borg,17.8,600\nnew,raw,Cray,30,500\nold,matt,Borg,31,800\n"
    )
    assert main(["report", "bids.csv", "--minimize", "Mass", "Cost"]) == 0
    text = words(Path("bids-report/report.html"))
    assert "Recommended compromise: Borg (design 3)" in text
    summary = json.loads(Path("bids-report/summary.json").read_text())
    assert summary["findings"]["answer"]["name"] == "Borg (design 3)"


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("Mass (kg)", "5 kg mass"),
        ("Lead time (weeks)", "5 weeks lead time"),
        ("Cost (estimated)", "5 Cost (estimated)"),
        ("x(1)", "5 x(1)"),
        ("T (K)", "5 K T"),
    ],
)
def test_only_a_unit_is_taken_from_a_header(name, said):
    column = Column(name, None)
    assert f"{quantity(5, column)} {in_prose(column)}".replace("\u00a0", " ") == said


def test_the_run_command_prints_the_gap_and_writes_the_findings(capsys):
    Path("plate.py").write_text(
        "import mopso_design as md\n"
        "def build():\n"
        "    model = lambda x: [x[0] + x[1], 1 / x[0] + x[1]]\n"
        "    return md.DesignProblem.from_arrays(model, [1, 0], [4, 1])\n"
    )
    flags = "--algorithm mmopso --swarm-size 10 --evaluations 10 --seed 1 --reference-points 20"
    assert main(["run", "plate.py:build", "--out", "out", *flags.split()]) == 0
    summary = json.loads(Path("out/summary.json").read_text())
    findings = summary["findings"]
    assert f"design {findings['answer']['id']} gives away" in capsys.readouterr().out
    mass, sag = (objective["value"] for objective in findings["answer"]["objectives"])
    gap = findings["against_reference"]["gaps"][1]["estimate"]
    assert gap == pytest.approx(sag - 1 / min(mass, 4), abs=2e-3)
    assert (findings["differences"], summary["reference"]["status"]) == ([], "completed")
    assert len(summary["comparison"]["gaps"]) == summary["n_designs"]
