"""Looking at a running study from outside, stopping it, and killing it."""

import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from plain_support import bowls, two_bowls
from plate_solver import PROGRAM, assert_rows_are_true, write_study

import mopso_design as md
from mopso_design.cli import main
from mopso_design.storage import following
from mopso_design.storage.following import Follower
from mopso_design.storage.results import result_of
from mopso_design.study.running.progress import time_left

SEARCH = {"seed": 1, "surrogate": False, "run_dir": "out"}


def said(capsys, *arguments):
    capsys.readouterr()
    assert main(arguments) == 0
    return capsys.readouterr().out


def test_status_and_stop_during_a_run_and_after_it(capsys):
    seen = []

    def model(x):
        time.sleep(0.006)  # Such a run is stored at once.
        if md.current_case().id == 1:
            raise md.EvaluationError("no mesh\nat node 7")
        if md.current_case().id == 5:
            seen.extend(said(capsys, command, "out") for command in ("status", "stop"))
            time.sleep(0.06)
        return two_bowls(x)

    result = md.optimize(bowls(model), max_evaluations=40, **SEARCH)
    assert (result.status, list(result.history.index)) == ("stopped", list(range(6)))
    best = result.history.loc[:4, "f[1]"]
    for part in (
        "is running",
        "5 of 40 done, 1 failed, 1 under way",
        "Time left: about",
        "no mesh",
    ):
        assert part in seen[0]
    assert f"Lowest f[1]: design {best.idxmin()}, with f[0]" in seen[0]
    assert f"f[1] = {best.min():.5g}" in seen[0]
    assert "asked to stop" in said(capsys, "status", "out")
    assert "nothing to stop" in said(capsys, "stop", "out")
    assert md.optimize(bowls(), run_dir="out", resume=True).n_evaluations == 40


@pytest.mark.parametrize("command", ["status", "stop", "report --watch"])
def test_a_wrong_directory_is_refused_and_left_alone(command):
    Path("out").mkdir()
    assert main([*command.split(), "out"]) == 2
    assert list(Path().rglob("*")) == [Path("out")]


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((600, 10, 30, None), "about 30 min"),
        ((600, 10, 30, 660), "about 60 s"),
        ((9, 0, 5, None), None),
    ],
)
def test_the_time_left(arguments, text):
    assert time_left(*arguments) == text


def test_a_follower_sees_every_change_and_reads_only_those(monkeypatch):
    monkeypatch.setattr(following, "_PAGE_ROWS", 4)
    follower, n_read, read_page = Follower("out"), [], Follower._read_page

    def counted(*arguments):
        rows, has_more = read_page(*arguments)
        n_read.append(len(rows))
        return rows, has_more

    def rows_read_to_catch_up():
        n_read.clear()
        assert follower.refresh()
        pd.testing.assert_frame_equal(result_of(*follower.run()).history, md.load("out").history)
        return sum(n_read)

    monkeypatch.setattr(Follower, "_read_page", counted)
    with md.Study(bowls(), **SEARCH) as study:
        study.tell(study.ask(21).assign(**{"f[0]": range(21), "f[1]": range(21, 0, -1)}))
        assert rows_read_to_catch_up() == 21
        assert not follower.refresh()
        study.ask(2)
        assert rows_read_to_catch_up() == 2
        study.tell(22, {"f[0]": 0.5, "f[1]": 0.5})
        study.tell(3, {"f[0]": 9, "f[1]": 9}, replace=True)
        study.withdraw(4)
        assert rows_read_to_catch_up() == 4
    Path("out/run.sqlite").unlink()
    md.optimize(bowls(), max_evaluations=30, **SEARCH)
    assert rows_read_to_catch_up() == 30


#: The solver hangs for as long as a file named for its design lies beside the study file.
WAITS = """
import os, time
case = os.path.basename(os.getcwd())
open(f"../../../{case}.began", "w").write(str(os.getpid()))
while os.path.exists(f"../../../{case}.hold"):
    time.sleep(0.05)
"""


def wait_until(is_so, process=None):
    deadline = time.monotonic() + 180
    while not is_so():
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None
        time.sleep(0.05)


def started(*flags):
    command = [sys.executable, "-m", "mopso_design", "run", "study.toml", "--out", "out", *flags]
    return subprocess.Popen(command)


def has_begun(*ids):
    return all(Path(f"{i}.began").is_file() and Path(f"{i}.began").stat().st_size for i in ids)


def is_alive(id_):
    try:
        return (
            psutil.Process(int(Path(f"{id_}.began").read_text())).status() != psutil.STATUS_ZOMBIE
        )
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
def test_two_workers_through_a_stop_a_kill_a_timeout_and_resumes(capsys):
    write_study(program=WAITS + PROGRAM, more="workers = 2\nbatch_size = 4\n")
    for id_ in (2, 3, 6, 7):
        Path(f"{id_}.hold").touch()
    with started() as process:
        try:
            wait_until(lambda: has_begun(2, 3), process)
            wait_until(lambda: "2 of 12 done" in said(capsys, "status", "out"), process)
            assert "2 under way" in said(capsys, "status", "out")
            said(capsys, "stop", "out")
            time.sleep(0.1)
            for id_ in (2, 3):
                Path(f"{id_}.hold").unlink()
            assert process.wait(180) == 0
        finally:
            process.kill()
    assert list(pd.read_csv("out/history.csv")["id"]) == [0, 1, 2, 3]
    assert Path("out/report.html").exists()

    with started("--resume") as process:
        try:
            wait_until(lambda: has_begun(6, 7), process)
            wait_until(lambda: "6 of 12 done" in said(capsys, "status", "out"), process)
        finally:
            process.kill()
    wait_until(lambda: not (is_alive(6) or is_alive(7)))
    assert "it was killed" in said(capsys, "status", "out")

    Path("6.hold").unlink()
    said(capsys, "run", "study.toml", "--out", "out", "--resume", "--timeout", "8")
    history = md.load("out").history
    assert [Path(folder).name for folder in history["folder"]] == list(map(str, range(12)))
    assert "Timeout" in history.loc[7, "message"]
    assert not is_alive(7)
    assert_rows_are_true(history.drop(7))
