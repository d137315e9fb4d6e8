"""What a stored run holds, what continues it, and what is refused."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import bowl_process
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from plain_support import bowls
from support import as_evaluated, assert_same_run, bowl_model, drive, needs_posix

import mopso_design as md
from mopso_design.storage import store

FILE = Path("run/run.sqlite")


def optimize(model=bowl_process.outputs, **options):
    settings = {"max_evaluations": 100, "seed": 1, "run_dir": "run", "surrogate": False}
    return md.optimize(bowl_process.problem(model), **settings | options)


def execute(statement):
    with closing(sqlite3.connect(FILE)) as database, database:
        database.execute(statement)


@pytest.mark.parametrize("algorithm", ["auto", "agmopso"])
def test_load_gives_the_result_back(algorithm):
    result = optimize(algorithm=algorithm, surrogate=None, swarm_size=12, seed=None)
    loaded = md.load("run")
    assert_same_run(loaded, result)
    assert (loaded.seed, loaded.message, loaded.settings) == (
        result.seed,
        result.message,
        result.settings,
    )


def test_a_drivers_run_loads_with_its_units_baseline_and_closing_run():
    result = drive(bowl_model(units="m")[0], run_dir="run", max_evaluations=50)
    loaded = md.load("run")
    assert (loaded.n_evaluations, loaded.baseline_id, loaded.units) == (50, 0, result.units)


@pytest.mark.parametrize(
    "changes", [{}, {"seed": 2}, {"swarm_size": 7}, {"algorithm": "mmopso", "surrogate": None}]
)
def test_a_larger_budget_or_another_search_goes_on_from_all_that_is_stored(changes):
    first, seen = optimize(), []
    options = {"resume": True, "max_evaluations": 2500} | changes
    more = optimize(lambda x: seen.append(x) or bowl_process.outputs(x), **options)
    assert_frame_equal(as_evaluated(more)[:100], as_evaluated(first))
    assert len(seen) == 2400 + 1
    assert not more.history.duplicated(["x[0]", "x[1]", "x[2]"]).any()
    assert_same_run(md.load("run"), more)


def test_a_continuation_that_is_interrupted_equals_one_that_is_not():
    optimize()
    shutil.copytree("run", "twin")
    options = {"resume": True, "max_evaluations": 300, "seed": 2}
    optimize(callback=lambda progress: progress.n_evaluations > 170, **options)
    assert_same_run(optimize(**options), optimize(run_dir="twin", **options))


def test_a_smaller_budget_loses_nothing_and_a_drawn_seed_is_kept():
    first = optimize(seed=None)
    again = optimize(seed=None, resume=True, max_evaluations=30)
    assert_frame_equal(again.history, first.history)
    assert again.seed == first.seed


def test_stored_derivatives_are_replayed_not_asked_for_again():
    options = {"gradients": True, "max_evaluations": 200, "run_dir": "run", "resume": True}
    whole = drive(bowl_model(partials="cs")[0], **options | {"run_dir": "whole"})
    drive(bowl_model(partials="cs")[0], callback=lambda p: p.n_evaluations > 100, **options)
    assert md.load("run").n_gradients > 0
    assert_same_run(drive(bowl_model(partials="cs")[0], **options), whole)


def truncate():
    FILE.write_bytes(FILE.read_bytes()[:-5000])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (truncate, "damaged"),
        (lambda: FILE.write_text("id,mass\n" * 100), "damaged"),
        (lambda: execute("UPDATE runs SET y = zeroblob(24) WHERE id = 7"), "run 7"),
        (lambda: execute("DELETE FROM meta WHERE key = 'problem'"), "damaged"),
        (lambda: execute("DELETE FROM meta WHERE key = 'seed'"), "damaged"),
        (lambda: execute("DELETE FROM runs WHERE id > 20"), "damaged"),
        (lambda: execute("PRAGMA user_version = 4"), "format 4.*Upgrade"),
        (lambda: execute("PRAGMA application_id = 0"), "not a run"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_left_alone(spoil, words):
    optimize()
    spoil()
    before = FILE.read_bytes()
    for use in (lambda: md.load("run"), lambda: optimize(resume=True)):
        with pytest.raises(md.StorageError, match=words):
            use()
    assert FILE.read_bytes() == before


def test_another_run_problem_or_model_is_refused_and_the_data_left_alone():
    optimize()
    before = FILE.read_bytes()

    def changed(x):
        f, g = bowl_process.outputs(x)
        return f * 1.001, g

    with pytest.raises(md.StorageError, match="resume=True"):
        optimize()
    with pytest.raises(md.StorageError, match=r"another problem: only one has 'x\[2\]'"):
        md.optimize(bowls(), run_dir="run", resume=True)
    with pytest.raises(md.StorageError, match=r"model has changed.*f\[0\]"):
        optimize(changed, resume=True)
    assert FILE.read_bytes() == before
    assert optimize(changed, resume="unchecked", max_evaluations=120).n_evaluations == 120


def test_a_reader_that_holds_its_cursor_costs_nothing(monkeypatch):
    monkeypatch.setattr(store, "_READER_SECONDS", 0.05)
    options = {"resume": True, "max_evaluations": 160}
    optimize(callback=lambda progress: progress.n_evaluations > 50, **options)
    with closing(sqlite3.connect(FILE)) as reader:
        cursor = reader.execute("SELECT * FROM runs")
        cursor.fetchone()
        with pytest.warns(UserWarning, match="locked for reading"):
            held = optimize(callback=lambda progress: progress.n_evaluations > 100, **options)
        assert_same_run(md.load("run"), held)
        cursor.close()
    assert_same_run(optimize(**options), optimize(run_dir="twin", **options))
    assert {path.name for path in FILE.parent.iterdir()} == {"run.sqlite", "run.lock"}


READ_ONLY = """
import os, bowl_process, mopso_design as md
md.optimize(bowl_process.problem(), max_evaluations=30, surrogate=False, run_dir="run")
os.system("chmod -R a+rX,a-w run; chmod a+rx .")
os.chroot(".") if os.getuid() == 0 else None
os.setuid(os.getuid() or 65534)  # Root may write anywhere.
assert md.load("run").n_evaluations == 30
try:
    md.optimize(bowl_process.problem(), run_dir="run", resume=True)
except md.StorageError as error:
    print(error)
"""


@needs_posix
def test_a_read_only_run_opens_and_a_resume_names_the_cause():
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    said = subprocess.check_output([sys.executable, "-c", READ_ONLY], env=environment, text=True)
    assert "read-only" in said
    assert "full" not in said


def test_a_backup_from_inside_the_run_keeps_a_second_writer_out():
    attempts = []

    def back_up(progress):
        shutil.copytree("run", "backup")
        attempts.append(bowl_process.run_process())
        return True

    optimize(callback=back_up)
    assert "Another run is writing" in attempts[0].stderr
    assert optimize(run_dir="backup", resume=True).n_evaluations == 100


@pytest.mark.parametrize(
    "name",
    ["100%41 #1", *(pytest.param(n, marks=needs_posix) for n in ("a?mode=ro", "/{cwd}/a share"))],
)
def test_a_directorys_name_is_never_read_as_a_uri(name, tmp_path):
    directory = name.format(cwd=tmp_path)
    assert_same_run(optimize(run_dir=directory), md.load(directory))
    assert Path(directory, "run.sqlite").exists()


def test_commits_are_made_to_outlast_a_power_cut():
    with closing(store.RunStore("run")) as writer:
        database = writer._connect()
        assert database.execute("PRAGMA synchronous").fetchone() == (3,)  # EXTRA
        assert database.execute("PRAGMA fullfsync").fetchone() == (1,)


def test_loading_nothing_says_so():
    with pytest.raises(md.StorageError, match="no stored run"):
        md.load("nowhere")
    assert not Path("nowhere").exists()


def bracket(v):
    """The model of the stored fixture. It must never change."""
    if v["t"] > 1.8:
        raise md.EvaluationError("does not fit")
    mass = v["t"] * v["ribs"] * {"2024": 2.0, "7075": 3.0}[v["alloy"]]
    return {"mass": mass, "stiffness": mass * v["t"], "stress": 100 / mass, "cost": 5 * mass}


BRACKET = md.DesignProblem(
    bracket,
    [
        md.Real("t", 0.1, 2, units="mm"),
        md.Integer("ribs", 2, 9),
        md.Choice("alloy", ["2024", "7075"]),
    ],
    [md.Minimize("mass", units="kg"), md.Maximize("stiffness")],
    [md.Constraint("stress", upper=25.0, units="MPa")],
    outputs=["cost"],
)


def test_a_run_of_format_1_opens_whole_and_continues():
    """Every later release must pass this with the file as it is."""
    shutil.copytree(Path(__file__).parent / "format-1", "run")
    stored = md.load("run")
    assert (stored.seed, stored.status, len(stored.history)) == (7, "max_evaluations", 60)
    assert stored.units == {"t": "mm", "mass": "kg", "stress": "MPa"}
    assert set(stored.history["message"]) == {"", "EvaluationError: does not fit"}
    assert len(stored.table) > 5
    for _, row in stored.history[~stored.history["failed"]].iterrows():
        assert bracket(row) == dict(row[["mass", "stiffness", "stress", "cost"]])
    more = md.optimize(BRACKET, max_evaluations=90, run_dir="run", resume=True)
    assert_frame_equal(as_evaluated(more)[:60], as_evaluated(stored))
    assert np.array_equal(more.history.index, range(90))
