"""Running, resuming, asking and telling with a study file, and what the reference front costs."""

import io
import sys
from pathlib import Path

import pandas as pd
import pytest
from plate_solver import assert_rows_are_true, write_study

import mopso_design as md
from mopso_design.cli import main


@pytest.fixture
def _no_report(monkeypatch):
    """The figure and the page take longer than these studies."""
    monkeypatch.setattr("mopso_design.report.files.write_files", lambda *_: None)
    monkeypatch.setattr("mopso_design.report.printout.assessment", lambda _: "")


def command(text):
    return main(text.split())


def test_a_study_runs_in_folders_and_writes_its_history_though_a_name_is_greek(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(log := io.BytesIO(), "cp1252"))
    write_study("[minimize]", '[maximize]\n"\u03c3" = { formula = "-sag" }\n[minimize]')
    assert command("run study.toml --out out --evaluations 10") == 0
    history = pd.read_csv("out/history.csv", float_precision="round_trip")
    assert_rows_are_true(history.rename(columns=lambda label: label.split(" [")[0]))
    assert [Path(folder) for folder in history["folder"]] == [
        Path("out/cases", str(id_)).absolute() for id_ in range(10)
    ]
    assert "\u03c3" in Path("out/pareto.csv").read_text(encoding="utf-8")
    assert Path("out/report.html").exists()
    assert not list(Path("out").glob("**/reference*"))
    first, *_, last = (line for line in log.getvalue().decode().splitlines() if " runs, " in line)
    assert " 1 of 10 runs" in first
    assert first.endswith(" left")
    n_failed = history["failed"].sum()
    assert last.endswith(f"10 of 10 runs, {10 - n_failed} feasible, {n_failed} failed")


@pytest.mark.parametrize(
    ("change", "part"),
    [
        (lambda: write_study(deck="* a comment\n{{t}} {{u}}\n"), "the template's plate.in"),
        (lambda: Path("deck/mesh").touch(), "the template's mesh"),
        (lambda: write_study('"solve.py"', '"solve.py", "-v"'), "the command"),
        (lambda: write_study("'MASS = ", "'ASS = "), "the place of 'mass'"),
    ],
)
@pytest.mark.usefixtures("_no_report")
def test_a_resume_after_a_change_is_refused_unless_it_is_unchecked(change, part, capsys):
    write_study()
    assert command("run study.toml --out out --evaluations 3") == 0
    change()
    assert command("run study.toml --out out --evaluations 4 --resume") == 2
    assert part in capsys.readouterr().err
    assert md.load("out").n_evaluations == 3
    assert command("run study.toml --out out --evaluations 4 --resume --unchecked") == 0
    assert command("run study.toml --out out --evaluations 5 --resume") == 0
    assert_rows_are_true(md.load("out").history)


@pytest.mark.usefixtures("_no_report")
def test_a_deck_that_never_worked_can_be_fixed_and_resumed(capsys):
    write_study(deck="{{t}} {{u}} oops")
    with pytest.warns(UserWarning, match="could not convert string to float: 'oops'"):
        assert command("run study.toml --out out --evaluations 4") == 1
    write_study()
    assert command("run study.toml --out out --evaluations 4 --resume") == 0
    assert_rows_are_true(md.load("out").history)


@pytest.mark.usefixtures("_no_report")
def test_after_a_change_to_a_formula_the_solvers_results_can_be_reused(capsys):
    write_study("sag = {}", "bend = { formula = '2 * sag' }")
    assert command("run study.toml --out out --evaluations 4") == 0
    write_study("sag = {}", "bend = { formula = '3 * sag' }")
    assert command("run study.toml --out out --resume --unchecked") == 2
    assert "the formula of 'bend' has changed" in capsys.readouterr().err
    assert command("run study.toml --out new --evaluations 1 --known out/history.csv") == 0
    history = md.load("new").history.query("not failed")
    assert history["known"].any()
    assert list(history["bend"]) == list(3 * history["sag"])


PYTHON_MODEL = """
import subprocess
import mopso_design as md
from plain_support import PYTHON

def plate(design):
    with open("calls.txt", "a") as calls:
        print(file=calls)
    subprocess.run([*PYTHON, "-c", {code!r}], check=True, capture_output=True)
    return {{"mass": design["t"] + design["u"], "sag": 1 / design["t"] + design["u"]}}

variables = [md.Real("t", 1, 4), md.Real("u", 0, 1)]
problem = md.DesignProblem(plate, variables, [md.Minimize("mass"), md.Minimize("sag")])
"""


@pytest.mark.usefixtures("_no_report")
def test_the_reference_of_a_model_that_starts_programs_costs_no_more_than_the_search(capsys):
    Path("m.py").write_text(PYTHON_MODEL.format(code=""))
    assert command("run m.py:problem --evaluations 8 --seed 1 --no-surrogate") == 0
    assert 8 < len(Path("calls.txt").read_text()) <= 16
    assert "at most 8 further runs" in capsys.readouterr().out.splitlines()[0]


@pytest.mark.usefixtures("_no_report")
def test_a_python_model_shows_the_end_of_its_programs_output():
    Path("m.py").write_text(PYTHON_MODEL.format(code="print('no ' + 'node 7'); 1 / 0"))
    with pytest.raises(Exception, match="no node 7"):
        command("run m.py:problem --evaluations 1")
    assert command("run m.py:problem --out out --evaluations 1 --fail-on CalledProcessError") == 1
    assert "no node 7" in md.load("out").history["message"][0]


RIG = """
[variables]
heat = { lower = 120, upper = 180, step = 5 }
minutes = { lower = 10, upper = 90, step = 1 }

[minimize]
energy = { formula = "minutes * heat / 4000" }

[maximize]
strength = { formula = "force / area" }

[constraints]
dose = { formula = "heat * minutes", upper = 16000 }

[outputs]
force = { units = "N" }
area = {}

[run]
max_evaluations = 5
workers = 2
seed = 1
"""


def test_a_rig_is_asked_only_for_what_no_formula_gives(capsys):
    Path("cure.toml").write_text(RIG)
    assert command("run cure.toml") == 2
    assert "mopso-design ask cure.toml" in capsys.readouterr().err
    assert command("ask cure.toml --out cure -n 9") == 0
    sheet = pd.read_csv("cure/pending.csv")
    assert list(sheet) == ["id", "heat", "minutes", "force [N]", "area", "note"]
    assert len(sheet) == 5
    sheet["force [N]"], sheet["area"] = [600, 500, 400, None, None], [2, 0, None, None, None]
    sheet.loc[0, ["heat", "minutes"]] = 150, 20  # As it was built.
    sheet.to_csv("cure/pending.csv", index=False)
    Path("cure.toml").unlink()
    assert command("tell cure cure/pending.csv") == 0
    history = md.load("cure").history
    assert history.loc[0, ["energy", "strength", "dose"]].tolist() == [0.75, 300, 3000]
    assert list(history["failed"]) == [False, True]
    with md.Study(None, run_dir="cure", resume=True) as study:
        assert list(study.pending.index) == [2, 3, 4]
        study.tell(2, {"area": 4})
        study.tell(0, {"force": 700, "area": 2}, replace=True)
    assert study.result.history.loc[[0, 2], "strength"].tolist() == [350, 100]
