"""Without case_dir, parallel runs that use one file must not give each other's numbers."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import openmdao.api as om
import pytest
from file_solver import (
    COMMAND,
    assert_rows_are_true,
    optimize,
    through_a_program,
    through_a_scratch_file,
)
from plain_support import PYTHON, bowls, two_bowls
from support import drive

import mopso_design as md


def python_in_a_shell(code):
    """A command line that both sh and cmd.exe take."""
    return subprocess.list2cmdline([*PYTHON, "-c", f"import time; time.sleep(0.01); {code}"])


def through_arguments(x):
    """Python opens nothing for writing."""
    code = "import sys, time; open(sys.argv[1], 'w').write(sys.argv[2]); time.sleep(0.01)"
    text = " ".join(map(repr, two_bowls(x).tolist()))
    subprocess.run([*PYTHON, "-c", code, "out.dat", text], check=True)
    return np.loadtxt("out.dat")


def through_the_shell_alone(x, name="out.dat"):
    """Python opens no file at all."""
    first, second = two_bowls(x).tolist()
    command = f"echo {first!r} {second!r} >{name} && {python_in_a_shell('print(input())')} <{name}"
    return np.array(subprocess.getoutput(command).split(), dtype=float)


def through_a_renamed_file(x):
    np.savetxt(f"{os.getpid()}.tmp", two_bowls(x))
    os.replace(f"{os.getpid()}.tmp", "out.dat")
    time.sleep(0.01)
    return np.loadtxt("out.dat")


@pytest.mark.filterwarnings("ignore:loadtxt")
@pytest.mark.parametrize(
    ("model", "options", "file"),
    [
        (through_a_program, {}, "in.dat"),
        (through_a_program, {"asynchronous": True}, "in.dat"),
        (through_a_scratch_file, {}, "scratch.txt"),
        (through_arguments, {}, "out.dat"),
        (through_the_shell_alone, {}, "out.dat"),
        (through_a_renamed_file, {}, "out.dat"),
    ],
)
def test_a_shared_file_is_named_and_no_suspect_row_is_kept(model, options, file):
    with pytest.warns(UserWarning, match=f"{file}.*case_dir"):
        result = optimize(model, workers=2, run_dir="run", **options)
    assert result.n_evaluations == 24
    assert_rows_are_true(result)
    assert_rows_are_true(md.load("run"))


@pytest.mark.filterwarnings("ignore:loadtxt")
@pytest.mark.parametrize("folder", ["sys/proc/work", ".cache/work", "__pycache__"])
def test_the_names_of_the_working_directory_and_the_file_hide_nothing(folder, monkeypatch):
    def model(x):
        return through_the_shell_alone(x, "topology.dat")

    monkeypatch.setenv("HOME", os.getcwd())
    os.makedirs(folder)
    monkeypatch.chdir(folder)
    with pytest.warns(UserWarning, match="topology.dat.*case_dir"):
        assert_rows_are_true(optimize(model, workers=2, max_evaluations=12))


def test_threads_and_a_file_outside_the_cases_folders_are_watched_too(tmp_path):
    def model(x):
        np.save(tmp_path / "shared.npy", two_bowls(x))
        time.sleep(0.01)
        return np.load(tmp_path / "shared.npy")

    with ThreadPoolExecutor(3) as threads, pytest.warns(UserWarning, match="shared.npy"):
        assert_rows_are_true(optimize(model, executor=threads, case_dir="cases"))


class ExternalBowls(om.ExternalCodeComp):
    def setup(self):
        self.add_input("x", [1.0, 1.0])
        self.add_output("a")
        self.add_output("b")
        self.options["command"] = COMMAND
        self.options["poll_delay"] = 0.002

    def compute(self, inputs, outputs):
        np.savetxt("in.dat", [inputs["x"]])
        super().compute(inputs, outputs)
        outputs["a"], outputs["b"] = np.loadtxt("out.dat")


@pytest.mark.filterwarnings("ignore:loadtxt")
def test_an_external_code_component_with_fixed_names_gives_true_rows():
    problem = om.Problem()
    problem.model.add_subsystem("code", ExternalBowls(), promotes=["*"])
    problem.model.add_design_var("x", lower=-1, upper=3)
    problem.model.add_objective("a")
    problem.model.add_objective("b")
    with pytest.warns(UserWarning, match="in.dat.*case_dir"):
        assert_rows_are_true(drive(problem, workers=2, max_evaluations=24), ("a", "b"))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["id", "process"])
def test_one_log_a_shared_input_and_distinct_names_stay_parallel(name):
    Path("materials.txt").write_text("steel")

    def model(x):
        started, own = time.time(), md.current_case().id if name == "id" else os.getpid()
        assert Path("materials.txt").read_text() == "steel"
        assert sys.platform != "linux" or Path("/proc/meminfo").read_text()
        np.save(f"{own}.npy", two_bowls(x))
        logger = python_in_a_shell("time.sleep(0.04); print(1, file=open('a.log', 'a'))")
        os.system(f"echo solved >> diary.txt && {logger} >{os.devnull}")
        with open("log.txt", "a") as log, open(os.devnull, "w") as nowhere:
            print(started, time.time(), file=log)
            print("solved", file=nowhere)
        return np.load(f"{own}.npy")

    result = md.optimize(bowls(model), max_evaluations=20, seed=1, workers=2, batch_size=10)
    assert_rows_are_true(result)
    starts, ends = np.sort(np.loadtxt("log.txt"), axis=0).T
    assert len(starts) == len(result.history) == 20
    assert (starts[1:] < ends[:-1])[8:].any()
