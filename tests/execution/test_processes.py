"""Workers beside threads, on systems that cannot fork, and when their parent is killed."""

import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
from file_solver import assert_rows_are_true, optimize
from plain_support import child_environment, two_bowls
from support import assert_same_run, bowl_model, drive, needs_fork, unavailable

import mopso_design as md
import mopso_models
from mopso_design.cli import main
from mopso_design.execution import forking, pool

pytestmark = pytest.mark.slow

PRELUDE = """
import numpy as np, mopso_design as md
from plain_support import PYTHON, bowls, two_bowls
def check(model, **options):
    history = md.optimize(bowls(model), "auto", 20, 1, surrogate=False, **options).history
    assert np.allclose(history[["f[0]", "f[1]"]], two_bowls(history[["x[0]", "x[1]"]]))
"""


def script(text):
    Path("script.py").write_text(PRELUDE + text)
    return [sys.executable, "script.py"]


def run_script(text, **variables):
    with open("output.txt", "w") as output:
        ended = subprocess.run(
            script(text), env=child_environment() | variables, stdout=output, timeout=120
        )
    assert ended.returncode == 0
    return Path("output.txt").read_text()


@needs_fork
def test_a_model_whose_numba_threads_have_run_gives_true_rows():
    text = """
import numba
@numba.njit(parallel=True)
def one():
    total = 0.0
    for _ in numba.prange(64):
        total += 1 / 64
    return total
one()
check(lambda x: two_bowls(x) * one(), workers=2)
"""
    run_script(text, NUMBA_NUM_THREADS="2")


@needs_fork
def test_a_model_whose_openmp_threads_have_run_gives_true_rows():
    Path("one.c").write_text(
        "double one(void) {\n double total = 0;\n"
        "#pragma omp parallel for reduction(+:total) num_threads(2)\n"
        "for (int i = 0; i < 64; i++) total += 1.0 / 64;\n return total; }"
    )
    if subprocess.run("cc -fopenmp -shared -fPIC one.c -o one.so", shell=True).returncode:
        unavailable("needs a C compiler with OpenMP")
    text = """
import ctypes
one = ctypes.CDLL("./one.so").one
one.restype = ctypes.c_double
one()
check(lambda x: two_bowls(x) * one(), workers=2)
one()
check(lambda x: two_bowls(x) * one(), timeout=30)
"""
    run_script(text)


@needs_fork
def test_what_workers_print_reaches_a_file_once():
    text = """
import ctypes
print("before")
def model(x):
    print("from Python")
    ctypes.CDLL(None).puts(b"from C")
    return two_bowls(x)
check(model, workers=2)
"""
    output = run_script(text)
    assert [output.count(words) for words in ("before", "from Python", "from C")] == [1, 20, 20]


def test_killing_the_parent_ends_its_workers_and_their_programs():
    text = """
import subprocess
solver = "import os, time; open(f'{os.getpid()}.pid', 'w'); time.sleep(600)"
check(lambda x: subprocess.run([*PYTHON, "-c", solver]), workers=2)
"""
    with subprocess.Popen(script(text), env=child_environment()) as parent:
        deadline = time.monotonic() + 60
        while len(list(Path().glob("*.pid"))) < 2:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        family = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
    assert len(family) >= 4

    def is_running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    while any(map(is_running, family)):
        assert time.monotonic() < deadline + 30
        time.sleep(0.05)


@pytest.fixture
def _cannot_fork(monkeypatch):
    """As on macOS and Windows."""
    for module in (pool, forking):
        monkeypatch.setattr(
            module, "fork_barrier", lambda: "this system cannot fork a process safely"
        )
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))


@pytest.mark.usefixtures("_cannot_fork")
def test_fresh_processes_give_the_serial_result():
    parent = psutil.Process().cmdline()

    def model(x):
        assert psutil.Process().cmdline() != parent
        return two_bowls(x)

    assert_same_run(optimize(model, workers=2), optimize(two_bowls))
    options = {"max_evaluations": 30, "factory": mopso_models.sellar}
    assert_same_run(*(drive(mopso_models.sellar(), workers=n, **options) for n in (2, 1)))


FAILS_ON_A_MESH = """
import openmdao.api as om
import mopso_design as md

class MeshError(Exception):
    pass

def plate(design):
    if design["t"] > 3:
        raise MeshError
    return {"m": design["t"], "s": 1 / design["t"]}

problem = md.DesignProblem(plate, [md.Real("t", 1, 4)], [md.Minimize("m"), md.Minimize("s")])

class Plate(om.ExplicitComponent):
    def setup(self):
        self.add_input("t", 2.0)
        self.add_output("m")
        self.add_output("s")

    def compute(self, inputs, outputs):
        outputs["m"], outputs["s"] = plate({"t": inputs["t"].item()}).values()

def openmdao():
    built = om.Problem()
    built.model.add_subsystem("plate", Plate(), promotes=["*"])
    built.model.add_design_var("t", lower=1, upper=4)
    built.model.add_objective("m")
    built.model.add_objective("s")
    return built
"""


@pytest.mark.parametrize("name", ["problem", "openmdao"])
@pytest.mark.usefixtures("_cannot_fork")
def test_fail_on_matches_a_class_of_the_models_file_in_fresh_processes(name):
    Path("m.py").write_text(FAILS_ON_A_MESH)
    flags = "--out out --evaluations 12 --seed 1 --workers 2 --reference-points 0"
    assert main(["run", f"m.py:{name}", *flags.split(), "--fail-on", "MeshError"]) == 0
    history = md.load("out").history
    assert list(history["failed"]) == list(history["t"] > 3)
    assert history["failed"].any()


@pytest.mark.usefixtures("_cannot_fork")
def test_a_model_that_can_be_neither_forked_nor_sent_is_refused():
    with pytest.raises(md.InputError, match=r"cannot fork.*factory="):
        drive(bowl_model()[0], workers=2)


@needs_fork
def test_a_lock_that_another_thread_held_at_the_fork_is_reported():
    lock, finished = threading.Lock(), threading.Event()

    def model(x):
        with lock:
            return two_bowls(x)

    lock.acquire()
    holder = threading.Thread(target=finished.wait)
    holder.start()
    try:
        with pytest.raises(md.InputError, match=r"waits for a lock.*factory="):
            optimize(model, workers=2, timeout=30)
    finally:
        finished.set()
        holder.join()
    lock.release()
    assert_rows_are_true(optimize(model, workers=2))
