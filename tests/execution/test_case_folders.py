"""A folder for each evaluation."""

import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from file_solver import assert_rows_are_true, optimize, through_a_program
from plain_support import bowls, two_bowls
from support import assert_same_run

import mopso_design as md
from mopso_design.cli import main


def names(directory="cases"):
    return {path.name for path in Path(directory).iterdir()}


@pytest.mark.parametrize("way", ["serial", "workers", ThreadPoolExecutor, ProcessPoolExecutor])
def test_each_row_leads_to_the_folder_that_it_was_run_in(way, tmp_path, recwarn):
    Path("deck/mesh").mkdir(parents=True)
    Path("deck/mesh/nodes").write_text("1 2 3")

    def model(x):
        case = md.current_case()
        assert case.folder == Path.cwd()
        assert Path("mesh/nodes").read_text() == "1 2 3"
        Path("mesh/nodes").write_text(str(case.id))
        return through_a_program(x)

    with ExitStack() as stack:
        options = {"workers": 2} if way == "workers" else {}
        if callable(way):
            options["executor"] = stack.enter_context(way(2))
        result = optimize(model, case_dir="cases", case_template="deck", run_dir="run", **options)
    assert_rows_are_true(result)
    assert (Path.cwd(), Path("deck/mesh/nodes").read_text()) == (tmp_path, "1 2 3")
    assert names() == set(map(str, range(24)))
    assert not [warning for warning in recwarn if "same file" in str(warning.message)]
    for id_, row in md.load("run").history.iterrows():
        assert Path(row["folder"]) == tmp_path / "cases" / str(id_)
        assert Path(row["folder"], "mesh/nodes").read_text() == str(id_)
        assert np.loadtxt(Path(row["folder"], "in.dat")).tolist() == [row["x[0]"], row["x[1]"]]


@pytest.mark.parametrize("keep", ["failed", "none"])
def test_only_the_runs_own_folders_are_deleted(keep):
    Path("cases/3").mkdir(parents=True)
    Path("cases/3/out.dat").write_text("last month's")
    with pytest.warns(UserWarning, match="left alone"):
        result = optimize(case_dir="cases", keep_cases=keep)
    assert_rows_are_true(result)
    failed = result.history[result.history["failed"]]
    assert len(failed)
    kept = {Path(folder).name for folder in failed["folder"]} if keep == "failed" else set()
    assert names() == {"3"} | kept
    assert Path("cases/3/out.dat").read_text() == "last month's"


def test_a_resume_replaces_a_half_written_folder():
    def cut_short(x):
        if md.current_case().id == 7:
            Path("out.dat").write_text("-1 -1")
            raise KeyboardInterrupt
        return reuses_output(x)

    def reuses_output(x):
        return np.loadtxt("out.dat") if Path("out.dat").exists() else through_a_program(x)

    options = {"case_dir": "cases", "run_dir": "run", "resume": True}
    assert optimize(cut_short, **options).status == "interrupted"
    assert_rows_are_true(optimize(reuses_output, **options))
    assert names() == set(map(str, range(24)))


def test_the_folders_of_an_outage_are_replaced_by_the_resume():
    def goes_down(x):
        Path("complaint.txt").touch()
        if Path("../5").exists():
            raise md.EvaluationError("no licence")
        return two_bowls(x)

    options = {"case_dir": "cases", "run_dir": "run", "resume": True, "max_evaluations": 30}
    with pytest.warns(UserWarning, match="stopped working"):
        optimize(goes_down, **options)
    history = optimize(two_bowls, **options).history
    assert [Path(folder).name for folder in history["folder"]] == list(map(str, range(30)))
    assert not names("cases/6")


def test_a_reference_and_a_refinement_get_folders_too():
    def model(x):
        assert not os.listdir()
        Path("deck").touch()
        return two_bowls(x)

    rough = optimize(two_bowls, front_size=2)
    reference = md.reference_front(bowls(model), 3, seed=1, case_dir="reference")
    refined = md.refine(bowls(model), rough, case_dir="refined")
    for result, directory in ((reference, "reference"), (refined, "refined")):
        assert result.success
        folders = {Path(folder).name for folder in result.history["folder"] if folder}
        assert folders == names(directory) != set()


def test_folders_do_not_change_the_search():
    result = optimize(two_bowls, case_dir="cases", keep_cases="none")
    assert_same_run(result, optimize(two_bowls))
    assert md.current_case().id is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"case_template": "."}, "need case_dir"),
        ({"case_dir": "cases", "keep_cases": "some"}, "keep_cases"),
        ({"case_dir": "cases", "case_template": "absent"}, "must be a directory"),
        ({"case_dir": "cases", "case_template": "."}, "copied into itself"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(md.InputError, match=words):
        optimize(**options)


MODEL = """
import os
from plain_support import bowls, two_bowls

class Diverged(Exception):
    pass

def model(x):
    assert os.path.exists("mesh")
    os.chdir("..")
    if x[1] > 1:
        raise Diverged
    return two_bowls(x)

def build():
    os.makedirs("elsewhere", exist_ok=True)
    os.chdir("elsewhere")
    return bowls(model)
"""


def test_the_command_line_puts_its_files_where_it_was_told_though_the_model_moves(tmp_path):
    Path("m.py").write_text(MODEL)
    Path("deck").mkdir()
    Path("deck/mesh").touch()
    flags = "--case-dir cases --case-template deck --keep-cases failed --fail-on Diverged"
    command = f"run m.py:build --out out --evaluations 20 --seed 1 --reference-points 0 {flags}"
    command += " --batch-size 5"
    assert main(command.split()) == 0
    assert {"pareto.csv", "report.html", "run.sqlite"} <= names(tmp_path / "out")
    history = md.load(tmp_path / "out").history
    assert names(tmp_path / "cases") == set(map(str, history.index[history["failed"]])) != set()
    assert not names(tmp_path / "elsewhere")
    assert history["batch"].value_counts().max() == 5
