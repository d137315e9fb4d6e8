"""The command line, as a real process where that matters."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import moocore
import numpy as np
import pandas as pd
import pytest
from support import needs_signals

import mopso_design as md
from mopso_design.cli import main

_SCRIPT = Path(sys.executable).with_name("mopso-design")
COMMAND = [str(_SCRIPT)] if _SCRIPT.exists() else [sys.executable, "-m", "mopso_design"]
MODEL = """
import time
import mopso_design as md

def build(limit=1.0, seconds=0.0):
    def beam(v):
        time.sleep(seconds)
        return {"mass": v["t"] * v["n"], "stiffness": v["t"] ** 0.5 * v["n"], "t": v["t"]}

    variables = [md.Real("t", 0.1, 2, units="mm"), md.Integer("n", 1, 3)]
    objectives = [md.Minimize("mass", units="kg"), md.Maximize("stiffness")]
    return md.DesignProblem(beam, variables, objectives, [md.Constraint("t", upper=limit)])

def hopeless():
    return build(limit=0.0)

def slow():
    return build(seconds=0.02)

def number():
    return 3
"""


@pytest.fixture(autouse=True)
def _model_file(_in_a_scratch_directory):
    Path("beam.py").write_text(MODEL)


def car_score(path):
    ideal, nadir = np.array([23.5857, 3.58525, 10.6106]), np.array([42.768, 4.0, 12.4047])
    f = pd.read_csv(path)[["weight [kg]", "pubic_force [kN]", "pillar_velocity [m/s]"]]
    return moocore.hypervolume((f.to_numpy() - ideal) / (nadir - ideal), ref=[1.1] * 3)


@pytest.mark.slow
def test_the_car_from_model_to_report():
    arguments = [*COMMAND, "run", "car-side-impact", "--evaluations", "400", "--seed", "1"]
    finished = subprocess.run(arguments, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (0, "")
    out = Path("runs/car-side-impact")
    assert {"front.png", "report.html", "run.sqlite"} < {path.name for path in out.iterdir()}
    ours, reference = car_score(out / "pareto.csv"), car_score(out / "reference.csv")
    assert ours > 0.79
    assert reference > 0.78
    summary = json.loads((out / "summary.json").read_text())
    assert summary["comparison"]["hypervolume_ratio"] == pytest.approx(ours / reference, abs=0.005)
    assert summary["message"] in finished.stdout
    assert sorted(path.name for path in Path().iterdir()) == ["beam.py", "runs"]


@pytest.mark.slow
def test_a_second_run_overwrites_nothing():
    arguments = ["run", "beam.py:build", "--evaluations", "60", "--reference-points", "5"]
    assert main(arguments) == 0
    before = {path: path.read_bytes() for path in Path("runs/beam").iterdir()}
    assert main(arguments) == 0
    assert before == {path: path.read_bytes() for path in Path("runs/beam").iterdir()}
    assert len(pd.read_csv("runs/beam-2/reference.csv")) == 5


def test_a_closed_pipe_does_not_cost_the_files(monkeypatch):
    def write(text):
        raise BrokenPipeError

    monkeypatch.setattr(sys, "stdout", SimpleNamespace(write=write))
    assert main(["run", "beam.py:build", "--evaluations", "40", "--reference-points", "0"]) == 0
    assert Path("runs/beam/report.html").exists()


@pytest.mark.slow
@needs_signals
def test_ctrl_c_writes_the_front_so_far_and_resume_remembers_the_settings():
    arguments = ["run", "beam.py:slow", "--out", "out", "--reference-points", "0"]
    settings = ["--evaluations", "150", "--algorithm", "mmopso"]
    with subprocess.Popen([*COMMAND, *arguments, *settings], stdout=subprocess.PIPE) as process:
        while not (Path("out/run.sqlite").exists() and Path("out/run.sqlite").stat().st_size):
            assert process.poll() is None
            time.sleep(0.05)
        while not md.load("out").success:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert b"--resume" in process.communicate()[0]
    assert process.returncode == 130
    assert len(pd.read_csv("out/pareto.csv")) > 0
    assert main([*arguments, "--resume", "--workers", "2"]) == 0
    resumed = md.load("out")
    assert (resumed.n_evaluations, resumed.settings["algorithm"]) == (150, "mmopso")


def test_nothing_feasible_exits_non_zero_and_still_reports(capsys):
    assert main(["run", "beam.py:hopeless", "--evaluations", "40"]) == 1
    assert "breaks t <= 0" in capsys.readouterr().out
    assert pd.read_csv("runs/beam/pareto.csv").empty
    assert Path("runs/beam/report.html").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("car-side-impakt", "Did you mean 'car-side-impact'"),
        ("beam.py", "beam.py:function"),
        ("beam.py:nothing", "no function 'nothing'"),
        ("beam.py:number", "must be a DesignProblem"),
        ("absent.py:build", "no file absent.py"),
        ("sellar:size=3", "size"),
        ("zdt1:size=3", "size"),
        ("zdt1 --evaluations 0", "max_evaluations"),
        ("sellar --algorithm best", "Unknown algorithm 'best'"),
        ("zdt1 --out beam.py", "is a file"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing_behind(arguments, words, capsys):
    assert main(["run", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert not Path("runs").exists()


def test_list_shows_models_and_algorithms(capsys):
    assert main(["list"]) == 0
    assert {"car-side-impact", "wfg9", "auto", "htl-mopso-cs"} < set(
        capsys.readouterr().out.split()
    )


def test_fail_on_takes_the_short_name_of_a_librarys_class():
    from mopso_design.cli.model_spec import exception_named

    assert exception_named("CalledProcessError") is subprocess.CalledProcessError
    assert exception_named("TimeoutError") is TimeoutError
    twins = [type("MeshFolded", (Exception,), {"__module__": module}) for module in "ab"]
    with pytest.raises(md.InputError, match=r"as in a\.MeshFolded or b\.MeshFolded"):
        exception_named(twins[0].__name__)
