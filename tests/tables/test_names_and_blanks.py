"""Which column a name refers to, and what a told row holds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from five_designs import GOOD, NAMES, assert_front, marked, read

import mopso_design as md
from mopso_design.analysis.imported import result_of_table
from mopso_design.analysis.limited import under_limits
from mopso_design.inputs.results_table import completed, read_known, read_told
from mopso_design.tables.sources import as_table

NAN = np.nan


def schema(variables=("t",), objectives=("mass", "sag"), constraints=(), outputs=()):
    variables = [md.Real(each, 1, 4) if isinstance(each, str) else each for each in variables]
    goals = [md.Minimize(each) if isinstance(each, str) else each for each in objectives]
    return md.DesignProblem(None, variables, goals, constraints, outputs=outputs).schema


def told(source, described=None, partial=False):
    if isinstance(source, str):
        Path("t.csv").write_text(source, "utf-8")
        source = "t.csv"
    elif isinstance(source, dict):
        source = [source | {"id (row)": 0}]
    described = described or schema()
    return completed(read_told(source, described, "the results", partial), described)


@pytest.mark.parametrize(
    "source",
    [{"T": 350, "mass": 2}, "id,T,mass\n0,350,2\n", "id,T (K),Mass\n0,350,2\n"],
)
def test_a_temperature_is_not_written_into_a_thickness(source):
    rows = told(source, schema(objectives=("T", "mass")))
    np.testing.assert_equal((rows.x, rows.y), ([[NAN]], [[350, 2]]))


@pytest.mark.parametrize("header", ["t,T", "t (mm),T (K)", "params_t,values_T", "t [mm],T"])
def test_letter_case_tells_two_columns_apart_in_any_spelling(header):
    rows = told(f"id,{header},mass\n0,2,350,1\n", schema(objectives=("T", "mass")))
    assert (rows.x.tolist(), rows.y.tolist()) == ([[2]], [[350, 1]])


@pytest.mark.parametrize(("given", "missing"), [("t", "output 'T'"), ("T", "variable 't'")])
def test_a_column_does_not_stand_for_a_missing_one(given, missing):
    with pytest.raises(md.InputError, match=f"no column for the {missing}"):
        read_known([{given: 2, "mass": 1}], schema(objectives=("T", "mass")))


def test_a_column_that_is_equally_near_two_names_serves_neither():
    with pytest.raises(md.InputError, match="one column for both"):
        told({"TIP": 2, "mass": 1}, schema(["tip"], ("Tip", "mass")))


def test_an_inner_diameter_is_no_id():
    assert told("id,ID,mass,sag\n7,2,1,1\n", schema(["ID"])).ids.tolist() == [7]
    with pytest.raises(md.InputError, match="no column for the design's"):
        told("ID,mass,sag\n2,1,1\n", schema(["ID"]))


@pytest.mark.parametrize(
    "extra",
    [
        {"mass_err": 1.0},
        {"pass": 0},
        {"status": "failed", "exit_code": 3, "feasible": False, "withdrawn": True},
        {"comment": "crashed", "on_front": True, "id": 9},
        {"fields": [np.ones((2, 2)), np.ones((2, 3))]},
    ],
)
def test_a_stray_key_in_a_told_dict_changes_nothing(extra):
    rows = told({"MASS": 305, "sag": 0.7} | extra)
    assert (rows.ids.tolist(), rows.y.tolist()) == ([0], [[305, 0.7]])
    assert not (rows.failures)
    assert not (rows.notes)
    assert not (rows.comments)


def test_a_told_dict_can_say_that_it_failed():
    rows = told({"mass": 0, "sag": 0, "failed": True, "message": "slipped", "note": "rig 2"})
    assert (rows.failures, rows.comments) == ({0: "slipped"}, {0: "rig 2"})


def test_an_error_bar_in_a_table_is_no_flag():
    rows = told("id,mass,mass_err,sag,sag (std error)\n0,305,1.0,0.7,1\n1,300,1.0,0.8,0\n")
    assert not (rows.failures)
    assert not (rows.notes)


def test_a_sheet_gives_its_blanks_texts_and_comments():
    rows = told(
        "id,t,mass,sag,mode,note\n0,1.5,2.5,0.5,,\n1,2.5,3.5,,none,sag due Monday\n"
        "2,,,,,first cast failed\n3,,,,,\n4,3.5,nan,,,\n",
        schema(outputs=["mode"]),
    )
    assert rows.ids.tolist() == [0, 1, 2, 4]
    assert rows.blank.astype(int).tolist() == [[0, 0, 1], [0, 1, 0], [1, 1, 1], [0, 0, 0]]
    assert rows.y[1, 0] == 3.5
    assert rows.texts == {1: {"mode": "none"}}
    assert rows.comments == {1: "sag due Monday", 2: "first cast failed"}
    assert rows.failures == {3: "mass is nan"}


def test_a_typo_beside_a_blank_is_named():
    with pytest.raises(md.InputError, match=r"column 't' holds '2\.\.5'"):
        told("id,t,mass,sag\n0,1.5,2.5,0.5\n1,2..5,3.5,\n")


def test_a_row_without_an_id_is_a_new_design_only_if_it_is_whole():
    rows = told("id,t,mass,sag,note\n0,1.5,2.5,0.5,\n,2.5,3.5,0.4,\n,3.5,4.5,,\n,,,,oven at 180\n")
    assert (rows.ids.tolist(), rows.unasked.x.tolist()) == ([0], [[2.5]])
    assert "1 row with no id and a result missing (row 4)" in rows.notes[0]
    for row in (",,3.5,0.4", "1b,2.5,3.5,0.4"):
        with pytest.raises(md.InputError, match="Give the design's id"):
            told(f"id,t,mass,sag\n0,1.5,2.5,0.5\n{row}\n")


def test_only_a_partial_result_may_lack_an_objective():
    assert told({"mass": 3}, partial=True).blank.tolist() == [[False, True]]
    with pytest.raises(md.InputError, match="no column for the output 'sag'"):
        told({"mass": 3})


def test_in_a_frame_nan_beside_a_result_fails_unless_the_row_is_partial():
    frame = pd.DataFrame({"id": [0, 1], "t": 2.0, "mass": [1, NAN], "sag": NAN})
    assert list(told(frame).failures) == [0]
    for rows in (told(frame, partial=True), told(frame.assign(sag=None))):
        assert not rows.failures
        assert rows.blank.tolist() == [[False, True], [True, True]]


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_an_infinite_life_comes_back_from_every_format(suffix):
    limits = [md.Constraint("life", lower=10), md.Constraint("wear", upper=0)]
    frame = pd.DataFrame({"t": 2.0, "mass": 1.5, "sag": 2.5, "life": [np.inf, 20], "wear": -np.inf})
    path, described = md.write_table(frame, f"t.{suffix}"), schema(constraints=limits)
    for rows in (told(path, described), completed(read_known(path, described), described)):
        assert rows.y[:, 2:].tolist() == [[np.inf, -np.inf], [20, -np.inf]]


def test_the_header_or_the_unit_chooses_between_columns_of_one_name():
    Path("t.csv").write_text("mass [kg],mass [lb],sag\n1,2.2,3\n2,4.4,1\n3,6.6,0.5\n")
    (table,) = under_limits([as_table("t.csv", "table")], "mass [lb]<=5", ())
    front = md.write_table(result_of_table(table, ["mass [kg]", "sag"], []), "front.csv")
    assert pd.read_csv(front)[["mass [kg]", "mass [lb]"]].values.tolist() == [[1, 2.2], [2, 4.4]]
    with pytest.raises(md.InputError, match=r"whole header, 'mass \[kg\]' or 'mass \[lb\]'"):
        result_of_table(table, ["mass", "sag"], [])
    frame = pd.DataFrame({"dose (oz)": [0.1], "dose (g)": 2.8, "mass": 1, "sag": 1})
    assert read_known(frame, schema([md.Real("dose", 1, 4, units="g")])).x.tolist() == [[2.8]]


def test_round_off_in_a_choice_or_a_whole_number_is_forgiven():
    described = schema([md.Choice("d", [6.35, 9.525, 10_000_000]), md.Integer("n", 1, 9)])
    given = {"d": 25.4 * 3 / 8, "n": 0.3 / 0.1, "mass": 1, "sag": 1}
    assert told(given, described).x.tolist() == [[1, 3]]
    for wrong in (9.52, 10_000_001):
        with pytest.raises(md.InputError, match="must be one of"):
            told(given | {"d": wrong}, described)


@pytest.mark.parametrize("limit", [{"equals": 100}, {"upper": 100}])
def test_a_measured_blend_that_just_misses_its_rule_draws_a_warning(limit):
    rule = md.Constraint("total", function=lambda design: design["a"] + design["b"], **limit)
    parts = [md.Real("a", 0, 100), md.Real("b", 0, 100)]
    problem = md.DesignProblem(None, parts, [md.Minimize("mass"), md.Minimize("sag")], [rule])
    blends = pd.DataFrame({"a": 40.0, "b": [60, 60.1], "mass": [1, 2], "sag": [2, 1]})
    with pytest.warns(UserWarning, match=r"1 of the 2 .* by up to 0\.1, .*tolerance="):
        md.Study(problem, known=blends, surrogate=False)


def test_withdrawn_rows_never_count_unless_the_name_is_the_problems():
    frame = pd.DataFrame({"t": [1.5, 2.5], "mass": [1, 2], "sag": 1, "withdrawn": [True, False]})
    for source in (frame, frame.to_dict("records"), md.write_table(frame, "t.xlsx")):
        assert read_known(source, schema()).x.tolist() == [[2.5]]
    assert len(read_known(frame, schema(outputs=["withdrawn"])).x) == 2
    own = frame.assign(**{"withdrawn (run)": [False, True]})
    assert read_known(own, schema(outputs=["withdrawn"])).x.tolist() == [[1.5]]
    assert_front(read(marked("withdrawn", False, True)))


@pytest.mark.parametrize("form", ["frame", "records", "split", "columns"])
def test_optunas_listed_constraints_count_in_a_frame_and_in_json(form):
    frame = pd.DataFrame([*GOOD, [0.75, 1.5, 0.01, 4]], columns=NAMES)
    frame["system_attrs_constraints"] = [(-1.0, 0.0)] * 5 + [(-1.0, 2e-7)]
    if form != "frame":
        frame.to_json("t.json", orient=form)
    assert_front(read(frame if form == "frame" else Path("t.json")))


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("system_attrs_constraints:mesh_ok", -1.0, 1.0),
        ("nln_eq_con_1", 1e-7, -0.5),
        ("nln_ineq_con_2", -0.5, 0.5),
    ],
)
def test_optunas_and_dakotas_constraint_columns_count(name, good, bad):
    assert_front(read(marked(name, good, bad)))


def test_a_limit_replaces_dakotas_default():
    assert len(read(marked("nln_ineq_con_1", -0.5, 0.5), "nln_ineq_con_1<=1").table) == 1
    assert "All rows were kept" in str(read(marked("nln_eq_con_1", 5, 5)).diagnostics[0])
