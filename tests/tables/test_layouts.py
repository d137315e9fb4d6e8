"""Headers, ids and units, laid out as other tools and people save them."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from five_designs import BAD, BODY, GOOD, HEAD, NAMES, SPACED, assert_front, lines, marked, read

import mopso_design as md

LAYOUTS = {
    "savetxt": "# w cost drag heat\n" + SPACED,
    "savetxt with commas": "# " + HEAD + BODY,
    "title as long as the header": "# Duct study second try\n# w cost drag heat\n" + SPACED,
    "remark below the header": "# w cost drag heat\n# made with the fine mesh\n" + SPACED,
    "remark as long as the header": "# w cost drag heat\n# coarse mesh second attempt\n" + SPACED,
    "commas above spaces": "# w, cost, drag, heat\n" + SPACED,
    "mark without a space": "#w cost drag heat\n" + SPACED,
    "comsol": "% Model: duct.mph\n% Nodes: 5\n% w   cost   drag (N)   heat (K)\n"
    + lines(GOOD, "   "),
    "tecplot": 'TITLE = "Duct"\nVARIABLES = "w" "cost" "drag" "heat"\nZONE I=5, F=POINT\n' + SPACED,
    "tecplot in zones": 'VARIABLES = "w"\n"cost"\n"drag"\n"heat"\n'
    + 2 * ("ZONE\n I=5, J=1, K=1, ZONETYPE=Ordered\n DT=(SINGLE SINGLE SINGLE SINGLE )\n" + SPACED),
    "semicolons for comments": "; w cost drag heat\n" + SPACED + "; " + lines([BAD], " "),
    "remark between the rows": "# w cost drag heat\n"
    + lines(GOOD[:2], " ")
    + "# restarted after power cut\nERROR mesh too coarse\n"
    + lines(GOOD[2:], " "),
    "spaced header again above commas": "w,cost,drag,heat\n"
    + lines(GOOD[:2])
    + "# heat drag cost w\n"
    + lines(row[::-1] for row in GOOD[2:]),
    "header with units again in another order": "w [mm] cost drag [N] heat\n"
    + lines(GOOD[:2], " ")
    + "heat drag [N] cost w [mm]\n"
    + lines((row[::-1] for row in GOOD[2:]), " "),
    "empty last column": lines([[*NAMES, "Bemerkung"]]) + lines(GOOD, after=","),
    "dakota": "%eval_id interface w cost drag heat\n" + lines(GOOD, "  ", "{1} NO_ID ", " "),
    "r": '"w" "cost" "drag" "heat"\n' + lines(GOOD, " ", '"{1}" '),
    "r without quotes": HEAD + lines(GOOD, ",", "{1},"),
    "fluent": '"report"\n("Iteration" "w" "cost" "drag" "heat")\n' + lines(GOOD, " ", "{1} "),
    "numbered names": "# w 2:cost 3:drag 4:heat\n" + SPACED,
    "roles below": HEAD + "input,min,min,output\n" + BODY,
    "pandas printed": pd.DataFrame(GOOD, columns=NAMES).to_string(),
    "markdown": "| w | cost | drag | heat |\n|--|--:|--|--|\n" + lines(GOOD, " | ", "| ", " |"),
    "ruled": "w cost drag heat\n---- ---- ---- ----\n" + SPACED,
    "settings above": "seed,7\nruns,5\n\n" + HEAD + BODY,
    "delimiter after each row": HEAD + lines(GOOD, after=","),
    "delimiter after the header": lines([NAMES], after=",") + BODY,
    "unused last column": lines([[*NAMES, "notes"]]) + BODY,
    "numbered by a mark": "#," + HEAD + lines(GOOD, before="{1},"),
    "names with spaces": "Name    w   cost   drag   heat\n" + lines(GOOD, "   ", "DP {0}   "),
    "groups above": "Inputs,Outputs,,\n" + HEAD + BODY,
    "header again": HEAD + lines(GOOD[:2]) + "\n" + HEAD + lines(GOOD[2:]),
    "header and units again": 2 * (HEAD + "mm,EUR,N,K\n" + BODY),
    "header again in another order": HEAD
    + lines(GOOD[:2])
    + lines(row[::-1] for row in [NAMES, *GOOD[2:]]),
    "commented header again": "# w cost drag heat\n"
    + lines(GOOD[:2], " ")
    + "# cost w drag heat\n"
    + lines(([b, a, c, d] for a, b, c, d in GOOD[2:]), " "),
    "fortran": "w cost drag heat\n"
    + lines(([f"{v:.5E}".replace("E", "D") for v in row] for row in GOOD), "  "),
    "footer": HEAD + BODY + "\nExported on Monday\n",
    "summary labels as a choice": "case,"
    + HEAD
    + lines(
        [case, *row]
        for case, row in zip(["min", "max", "nominal", "nominal", "max"], GOOD, strict=True)
    ),
    "failure modes": lines([[*NAMES, "failure"], *([*row, "buckling"] for row in GOOD)]),
    "an error that is a quantity": marked("error", 0.25, 0.5).replace("1.5,0.01", "99.5,9.01"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_name_is_matched_to_its_column(layout):
    result = read(LAYOUTS[layout])
    assert_front(result)
    assert not result.diagnostics


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("w,cost,drag\n" + BODY, "3 names, but row 2 has 4 values"),
        ("w extra cost drag heat\n" + SPACED, "5 names, but row 2 has 4 values"),
        ("# w extra cost drag heat\n" + SPACED, "5 names, but row 2 has 4 values"),
        ("run,w,cost,drag\n" + lines(GOOD, before="{1},"), "4 names, but row 2 has 5"),
        (HEAD + BODY + "w,drag,lift,heat\n" + BODY, "row 7 begins a second table"),
        ("w cost drag heat\n" + SPACED + "a b c d\n" + SPACED, "row 7 begins a second table"),
        (HEAD + "mm,EUR,N,K\n" + BODY + HEAD + "m,EUR,kN,K\n" + BODY, "second table"),
        *(
            ("# w cost drag heat\n" + SPACED + second + SPACED, "row 7 begins a second table")
            for second in ("# a b c d\n", "# a, b, c, error\n", "% a (m) lift force (N) c d\n")
        ),
        (HEAD + BODY + "#w,b,c,d\n" + BODY, "row 7 begins a second table"),
        ("run w cost drag heat\n" + SPACED + "x " + lines([BAD], " "), "5 names, but row 2 has 4"),
        ('VARIABLES = "w" "cost" "drag" "heat"\nZONE F=BLOCK\n' + SPACED, "packed in blocks"),
        ("w cost drag heat\nmm N K\n" + SPACED, "3 units for 4 columns"),
        (HEAD + BODY + "1,5,2.5,0.3,7.5\n", "row 7 goes on past column 4"),
        (HEAD + BODY + "1.5,about 3,0.3,7.5\n", "row 7, column 'cost' holds 'about 3'"),
        (marked("feasible", "no", "no"), "no feasible designs.* 6 rows marked as infeasible"),
    ],
)
def test_what_cannot_be_matched_is_refused(content, complaint):
    with pytest.raises(md.InputError, match=complaint):
        read(content)


def test_an_empty_last_column_is_read_and_questioned():
    with pytest.warns(UserWarning, match="'kkt_residual', is empty.*one name too many"):
        assert_front(read(lines([[*NAMES, "kkt_residual"]]) + lines(GOOD, after=",")))


@pytest.mark.parametrize(
    ("content", "ids", "names"),
    [
        (LAYOUTS["dakota"], [5, 2, 1, 4], None),
        ("id," + HEAD + lines(GOOD, before="{1},") + "Min,1,9,0.1,4\n", [5, 2, 1, 4], None),
        ("Name," + HEAD + lines(GOOD, before="1{0},"), [14, 11, 10, 13], None),
        ("|   |w|cost|drag|heat|\n" + lines(GOOD, "|", "|1{0}|", "|"), [14, 11, 10, 13], None),
        (LAYOUTS["r"], [5, 2, 1, 4], None),
        (HEAD + BODY.replace("88.25", "hot"), [6, 3, 2, 5], None),
        (",number," + HEAD + lines(GOOD, before="{0},1{0},"), [14, 11, 10, 13], None),
        (LAYOUTS["names with spaces"], [4, 1, 0, 3], ["DP 4", "DP 1", "DP 0", "DP 3"]),
        (
            "Design," + HEAD + lines([n, *r] for n, r in zip("ABCDE", GOOD, strict=True)),
            [6, 3, 2, 5],
            list("EBAD"),
        ),
    ],
)
def test_designs_keep_their_ids_and_names(content, ids, names):
    result = read(content)
    assert result.table.index.tolist() == ids
    assert (result.name_column and result.table[result.name_column].tolist()) == names


@pytest.mark.parametrize(
    "content",
    [
        HEAD + "mm,-,N,K\n" + BODY,
        "# w cost drag heat\n# mm - N K\n" + SPACED,
        "w [mm] cost drag [N] heat [K]\n" + SPACED,
        "# Parameters\n# ,P1 - w [mm],P2 - cost,P3 - drag [N],P7 - heat [K]\nName,P1,P2,P3,P7\n"
        + lines(GOOD, before="DP {0},"),
    ],
)
def test_units_are_found_wherever_they_stand(content):
    assert_front(result := read(content))
    assert result.units == {"w": "mm", "drag": "N", "heat": "K"}


def test_units_keep_their_columns_in_a_table_that_is_set_in_from_the_edge():
    book = openpyxl.Workbook()
    for row in [[*NAMES, "ok"], ["mm", "EUR", "N", "K"], *([*row, "Y"] for row in GOOD)]:
        book.active.append([None, *row])
    book.save("t.xlsx")
    assert read(Path("t.xlsx")).units == {"w": "mm", "cost": "EUR", "drag": "N", "heat": "K"}


def test_a_front_whose_last_output_is_empty_reads_back():
    problem = md.DesignProblem(
        lambda design: {"cost": design["w"], "drag": 1 / design["w"], "heat": np.nan},
        [md.Real("w", 1, 2)],
        [md.Minimize("cost"), md.Minimize("drag")],
        outputs=["heat"],
    )
    result = md.optimize(problem, max_evaluations=20, seed=1, surrogate=False)
    assert result.table.iloc[:, -1].isna().all()
    assert read(md.write_table(result, "t.csv")).f.tolist() == result.f.tolist()
