"""`report`, `tell` and `known=` read one table alike, and the product's own files read back."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mopso_design as md
from mopso_design.analysis.imported import result_of_table
from mopso_design.inputs.initial import initial_designs
from mopso_design.tables.sources import as_table


def problem(constraints=()):
    return md.DesignProblem(
        None,
        [md.Real("t", 0.5, 4.0, units="mm"), md.Choice("Güte", ["weich", "zäh"])],
        [md.Minimize("mass", units="kg"), md.Minimize("sag")],
        constraints,
    )


def filled(batch):
    return batch.assign(mass=1500 * batch["t"], sag=1 / batch["t"])


def asked(count=6):
    study = md.Study(problem(), max_evaluations=20, seed=1, surrogate=False)
    return study, filled(study.ask(count))


def known(source, constraints=()):
    return md.Study(problem(constraints), known=source, surrogate=False).result


@pytest.mark.filterwarnings("ignore:.*(Left out|not Unicode|Taken as failed)")
@pytest.mark.parametrize(
    ("options", "case"),
    [
        ({}, str),
        ({"sep": ";", "decimal": ",", "encoding": "cp1252"}, str.upper),
        ({"sep": "\t", "decimal": ",", "encoding": "utf-16"}, str.lower),
        ({"decimal": ",", "encoding": "utf-8-sig"}, str.title),
        ({"sep": "|", "float_format": "%.16E"}, str.swapcase),
    ],
)
def test_a_table_saved_in_any_way_gives_one_result(options, case):
    study, table = asked()
    table["status"] = ["Done", "Failed", "Done", "Done", "", "Done"]
    table.loc[1, ["mass", "sag"]], table.loc[4, ["mass", "sag"]] = 0.0, np.nan
    saved = table.assign(**{name: table[name].map(case) for name in ("Güte", "status")})
    saved.rename(columns=case).to_csv("t.csv", index_label=case("id"), **options)
    study.tell("t.csv")
    expected = table.loc[[0, 2, 3, 5]].sort_values("mass")
    reported = result_of_table(as_table("t.csv", "table"), ["mass", "sag"], [])
    for result in (study.result, known("t.csv"), reported):
        assert result.f.tolist() == expected[["mass", "sag"]].to_numpy().tolist()
    for result in (study.result, known("t.csv")):
        assert result.table["Güte"].tolist() == expected["Güte"].tolist()
        assert result.history["failed"].tolist() == [False, True, False, False, False]
    assert reported.table.index.tolist() == study.result.table.index.tolist()
    assert study.pending.index.tolist() == [4]


@pytest.mark.parametrize("digits", ["%.15g", "%.9f", "%.6g", "%.5f"])
def test_a_spreadsheets_rounding_is_no_change_but_a_built_value_is(digits):
    study, table = asked()
    table.loc[0, "t"] = round(table.loc[0, "t"], 2)
    table.to_csv("t.csv", float_format=digits)
    study.tell("t.csv")
    assert study.result.history["t"].tolist() == table["t"].tolist()


def test_a_result_told_again_from_a_spreadsheet_is_harmless():
    study, table = asked()
    table["sag"] *= 1e-6
    study.tell(table)
    table.assign(sag=table["sag"].map("{:.2E}".format)).to_csv("t.csv", float_format="%.6g")
    study.tell("t.csv")
    assert study.result.history["sag"].tolist() == table["sag"].tolist()


def test_tell_takes_words_for_failures_and_passes_over_what_is_no_result():
    study, table = asked(4)
    table = table.astype(object)
    table.loc[0, ["mass", "sag"]] = "crashed", None
    table.loc[1, ["mass", "sag"]] = "-"
    Path("t.csv").write_text(table.to_csv().replace("\n2,", "\n#2,") + "Mean,2.5,,3000.5,0.5\n")
    with pytest.warns(UserWarning, match="1 row commented out .* 1 row summing up"):
        study.tell("t.csv")
    assert study.result.history["message"].to_dict() == {0: "mass is crashed", 3: ""}


def test_tell_records_nothing_from_a_table_with_a_doubtful_row():
    study, table = asked(2)
    with pytest.raises(md.InputError, match="what 'W7' means in the column 'status'"):
        study.tell(table.assign(status=["ok", "W7"]))
    assert len(study.pending) == 2


def test_known_leaves_out_what_is_no_whole_design_and_says_so():
    Path("t.csv").write_text(
        "t,Güte,mass,sag\n1.5,weich,2.5,0.5\n,weich,1,0.1\n2,hart,1,0.1\n2,weich,1,\n", "utf-8"
    )
    why = r"result missing \(row 5\).* without 't' \(row 3\).* not among its choices \(row 4\)"
    with pytest.warns(UserWarning, match=why):
        assert known("t.csv").history["mass"].tolist() == [2.5]


def test_todays_limits_overrule_a_mark_of_infeasibility_if_there_are_any():
    table = filled(pd.DataFrame({"t": [1.0, 2.0], "Güte": "zäh", "Feasible": ["N", "Y"]}))
    with pytest.warns(UserWarning, match="1 row marked as infeasible"):
        assert known(table).table["t"].tolist() == [2.0]
    with pytest.warns(UserWarning, match="meet today's limits"):
        assert known(table, [md.Constraint("t", lower=0.9)]).table["t"].tolist() == [1.0, 2.0]


AWKWARD = [
    ("feasible", "failed", "status", "message"),
    ("id", "on_front", "CV", "known"),
    ("converged", "error", "name", "violation"),
    ("1", "0", "2", "3"),
    ("# of ribs", "%", "Min", "a [b]"),
    ("mm", "kg", "MM", "x,y;z"),
    ("=a", "design", "state", "exit_code"),
]


@pytest.mark.parametrize("names", AWKWARD, ids=" ".join)
def test_the_products_files_read_back_whatever_the_names(names):
    switch, size, mode, cost = names
    described = md.DesignProblem(
        None,
        [md.Integer(switch, 0, 1), md.Real(size, 0, 1), md.Choice(mode, ["min", "failed", "ok"])],
        [md.Minimize(cost), md.Minimize("rest")],
    )
    with warnings.catch_warnings(), md.Study(described, seed=1, surrogate=False) as study:
        warnings.simplefilter("error")
        batch = study.ask(12)
        batch[cost], batch["rest"] = batch[size] + batch[switch], 3 - batch[size] - batch[switch]
        study.tell(md.write_table(batch.iloc[:6], "told.csv"))
        study.tell(batch)
        result = study.result
        assert len(result.table) == 12
        for suffix in ("csv", "json", "xlsx"):
            front = md.write_table(result, f"front.{suffix}")
            history = md.write_table(result.history, f"history.{suffix}")
            for path in (front, history):
                assert md.compare(result, path)["igd"] == md.compare(path, result)["igd"] == 0
                again = md.Study(described, known=path, surrogate=False).result
                assert again.x.tolist() == result.x.tolist()
                assert len(initial_designs(path, result.schema)) == 12
                alone = result_of_table(as_table(path, "table"), [cost, "rest"], [])
                assert alone.front_ids.tolist() == result.front_ids.tolist()
