"""Rows that are marked, are no designs, or break a limit are left out and counted."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from five_designs import (
    BAD,
    BODY,
    FRONT,
    GOALS,
    GOOD,
    HEAD,
    NAMES,
    SPACED,
    assert_front,
    lines,
    marked,
    read,
)
from report_cases import panel

import mopso_design as md
from mopso_design.analysis.limited import under_limits
from mopso_design.cli import main
from mopso_design.report.counts import remarks


@pytest.mark.parametrize(
    ("name", "good", "bad", "why"),
    [
        ("Status", "Succeeded", "Failed", "failed"),
        ("trial_status", "COMPLETED", "ABANDONED", "failed"),
        ("state", "TrialState.COMPLETE", "TrialState.PRUNED", "failed"),
        ("state", "COMPLETE", "RUNNING", "not finished"),
        ("Solver status", "converged", "did not converge", "failed"),
        ("remark", "", "mesh error", "failed"),
        ("error_message", "", "licence lost", "failed"),
        ("<ERROR>", "false", "true", "failed"),
        ("<VIRTUAL>", "false", "true", "not to be used"),
        ("success", 1, 0, "failed"),
        ("status", True, False, "failed"),
        ("lift", 2.5, "2.5 # diverged", "failed"),
        ("Violation", "no", "yes", "infeasible"),
        ("cfdConverged", "WAHR", "FALSCH", "failed"),
        ("not_converged", 0, 1, "failed"),
        ("fail_flag", ".FALSE.", ".TRUE.", "failed"),
        ("exit_code", 0, 139, "failed"),
        ("exitflag", 1, -2, "infeasible"),
        ("Feasible", "Y", "N", "infeasible"),
        ("is_feasible", 1.0, 0.0, "infeasible"),
        ("Feasibility", "Feasible", "Infeasible", "infeasible"),
        ("<UNFEASIBLE>", "false", "true", "infeasible"),
        ("Design Flag", "FEASIBLE", "INFEASIBLE", "infeasible"),
        ("Design Type", "Real Feasible", "Real Unfeasible", "infeasible"),
        ("Design Type", "Real Feasible", "Virtual Feasible", "not to be used"),
        ("Broken Constraints", 0, 2, "infeasible"),
        ("OverallConstraintViolation", 0.0, -1.5, "infeasible"),
        ("Réalisable", "VRAI", "FAUX", "infeasible"),
        ("État", "Terminé", "Échec", "failed"),
        ("Ergebnis", "konvergiert", "nicht konvergiert", "failed"),
        ("converged_cfd", "yes", "no", "failed"),
        ("meets_constraints", True, False, "infeasible"),
        ("Bewertung", "i.O.", "n.i.O.", "infeasible"),
        ("Termination", "Normal termination", "Error termination", "failed"),
        ("CONV", "T", "F", "failed"),
        ("CV", 0.0, 0.3, "infeasible"),
        ("constraint_violation", 1e-9, 2, "infeasible"),
        ("system_attrs_constraints", '"(-1.0, 0.0)"', '"(-1.0, 2e-3)"', "infeasible"),
    ],
)
def test_a_marked_run_is_left_out_and_counted(name, good, bad, why):
    result = read(marked(name, good, bad))
    assert_front(result)
    assert remarks(result) == [f"Left out: 1 row marked as {why} in {name!r} (row 3)."]


@pytest.mark.parametrize(
    ("content", "why"),
    [
        *(
            (HEAD + BODY + mark + lines([BAD]), "commented out")
            for mark in ("#", "% ", "!", "//", ";", "-- ", "$ ", "REM ", "'")
        ),
        ("w cost drag heat\n# " + lines([BAD], " ") + SPACED, "commented out"),
        ("w cost drag heat\n" + SPACED + "* " + lines([BAD], " "), "commented out"),
        (HEAD + BODY + "0.5,1.5,0.0" + HEAD, "cut short by a restart"),
        (HEAD + BODY + ",9.75,0.12,\n", "summing up"),
        (HEAD + "0.5,,,\n" + BODY, "without results"),
        (HEAD + "0.5\n" + BODY, "without results"),
        (HEAD + BODY + "0.5,NA,NA,NA\n", "without results"),
        (HEAD + BODY + "0.5,1.5,,3\n", "a result missing"),
        *(
            (HEAD + f"0.5,{cell},0.01,3\n" + BODY, "an error in place of 'cost'")
            for cell in ("nan", "-inf", "#DIV/0!", "FAILED", "-1.#IND", "******")
        ),
        (HEAD + BODY + "0.5,1.5,0.0", "fewer cells"),
        ("w cost drag heat\n" + SPACED + "1.5 0.01 400.5\n", "fewer cells"),
        (HEAD + BODY + "Min,9.75,0.12,42.5\n", "summing up"),
        ("id," + HEAD + "Best,1.25,9.75,0.12,42.5\n" + lines(GOOD, before="{1},"), "summing up"),
        ("part," + HEAD + lines(GOOD, before="D{0},") + "best of each,,9.75,0.12,\n", "summing up"),
        (HEAD + BODY + "\n1.25,9.75,0.12,42.5\n", "summing up"),
        (HEAD + BODY + "1.25,9.75,0.12,42.5\n", "summing up"),
        (HEAD + BODY + "1.25,9.75,0.12,42.5,minimum\n", "summing up"),
    ],
)
def test_a_row_that_is_no_design_costs_only_that_row(content, why):
    result = read(content)
    assert_front(result)
    (remark,) = remarks(result)
    assert remark.startswith("Left out: 1 row ")
    assert why in remark


def test_the_statistics_of_pandas_are_no_designs():
    frame = pd.DataFrame(GOOD, columns=NAMES)
    both = pd.concat([frame, frame.describe()])
    for source in (both, both.to_csv(), both.to_csv(index=False)):
        assert_front(result := read(source))
        assert "8 rows summing up" in remarks(result)[0]


def test_the_corner_of_a_grid_is_a_design():
    grid = [[w, h, w * h + 0.5, w + h + 0.5] for w in (3, 2, 1) for h in (3, 2, 1)]
    assert read("w,h,cost,drag\n" + lines(grid)).f.tolist() == [[1.5, 2.5]]


@pytest.mark.parametrize(
    ("name", "good", "bad", "rule"),
    [
        ("status", 0, 3, "status==0"),
        ("status", "green", "red", "status==green"),
        ("violation", 0, -0.5, "violation>=0"),
        ("G1", -0.5, 0.2, "G1<=0"),
        ("buckling_margin", 0.5, -0.2, "buckling_margin>=0"),
    ],
)
def test_an_unclear_mark_is_named_with_the_limit_that_settles_it(name, good, bad, rule):
    (remark,) = remarks(read(marked(name, good, bad)))
    assert f'--limit "{rule}"' in remark
    assert_front(settled := read(marked(name, good, bad), rule))
    assert not settled.diagnostics


def test_the_other_columns_of_the_front_lose_nothing():
    table = read("cost,drag,life,fins,gap\n1.5,2.5,inf,none,\n2.5,1.5,7.5,4,0.5\n").table
    assert table[["life", "fins"]].to_numpy().tolist() == [["inf", "none"], ["7.5", "4"]]
    np.testing.assert_equal(table["gap"].to_numpy(), [np.nan, 0.5])


@pytest.mark.parametrize("filler", [0, -999])
def test_a_row_of_fillers_is_questioned(filler):
    content = HEAD + BODY + lines([[0.75, *[filler] * 3]])
    assert f'--limit "cost!={filler}"' in remarks(read(content))[0]
    assert_front(read(content, f"cost!={filler}"))
    problem = md.DesignProblem(None, [md.Real("w", 0, 5)], [md.Minimize(g.name) for g in GOALS])
    with pytest.warns(UserWarning, match=f"every objective is {filler}"):
        md.Study(problem, known="t.txt", surrogate=False)


def test_an_unknown_status_among_known_ones_stays_off_the_front_until_it_is_allowed():
    assert_front(result := read(marked("status", "ok", "W7")))
    assert '--limit "status==ok|W7"' in remarks(result)[-1]
    assert read(marked("status", "ok", "W7"), "status==ok|W7").f.tolist() == [BAD[1:3]]


@pytest.mark.parametrize(
    "limits",
    [
        "heat<=95.5",
        "HEAT < 400.5",
        "100 >= heat",
        "1<=w<=5",
        ["w>=0", "heat≤1e2 K"],
        "cost>2",
        {"heat": (None, 100)},
    ],
)
def test_limits_in_any_spelling(limits):
    assert_front(read(HEAD + "mm,EUR,N,K\n" + BODY + lines([BAD]), limits))


@pytest.mark.parametrize(
    ("limits", "complaint"),
    [
        ("haet<=100", "no column 'haet'"),
        ("heat", "not understood"),
        ("heat<=1,000", "not clear"),
        ("heat<=100 degC", "is in degC"),
        (100, "limits must be"),
    ],
)
def test_a_bad_limit_is_refused(limits, complaint):
    with pytest.raises(md.InputError, match=complaint):
        read(HEAD + "mm,EUR,N,K\n" + BODY, limits)


def test_limits_and_omissions_reach_compare_and_the_command(capsys):
    Path("t.csv").write_text(HEAD + BODY + lines([BAD]) + "#" + lines([BAD]))
    front, goals = np.array(GOOD)[:, 1:3], ["cost", "drag"]
    with pytest.warns(UserWarning, match=r"1 row commented out \(row 8\)"):
        assert md.compare("t.csv", front, minimize=goals, limits="heat<=100")["igd"] == 0
    assert (
        main(["report", "t.csv", "--minimize", *goals, "--limit", "heat<=99", "--limit", "w<4"])
        == 0
    )
    assert pd.read_csv("t-report/pareto.csv")["cost"].tolist() == FRONT[:3]
    for text in (capsys.readouterr().out, Path("t-report/report.html").read_text()):
        assert "1 row commented out (row 8)" in text
        assert "= 99 (row 7)" in text


@pytest.mark.parametrize("rule", ["id!=6", "id<6"])
def test_a_limit_on_the_ids_works_wherever_they_come_from(rule):
    assert_front(read("eval_id," + HEAD + lines([*GOOD, BAD], before="{1},"), rule))
    (run,) = under_limits([panel()], rule, ())
    assert 6 in panel().front_ids
    assert 5 in run.front_ids
    assert 6 not in run.front_ids
