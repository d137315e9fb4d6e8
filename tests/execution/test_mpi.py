"""The driver under a real mpiexec."""

import json
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import openmdao.api as om
import pytest
from plain_support import child_environment
from support import unavailable

import mopso_design as md

pytestmark = pytest.mark.slow

SCRIPT = Path(__file__).with_name("mpi_study.py")


def mpiexec(directory, ranks, **options):
    if not (shutil.which("mpiexec") and find_spec("mpi4py") and find_spec("petsc4py")):
        unavailable("needs Open MPI, mpi4py and petsc4py")
    directory.mkdir(exist_ok=True)
    flags = "--oversubscribe --bind-to none --mca btl self,vader --mca oob_tcp_if_include lo"
    return subprocess.run(
        ["mpiexec", *flags.split(), "-n", str(ranks), sys.executable, SCRIPT, json.dumps(options)],
        cwd=directory,
        env=child_environment()
        | {
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_mpi_yield_when_idle": "1",
        },
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=150,
    )


def test_two_and_four_ranks_give_the_same_run_on_every_rank(tmp_path):
    histories = []
    for ranks, procs_per_model in [(2, 1), (4, 2)]:
        directory = tmp_path / f"{ranks}-ranks"
        finished = mpiexec(directory, ranks, procs_per_model=procs_per_model)
        assert finished.returncode == 0, finished.stderr
        histories += [(directory / f"history-{rank}.csv").read_text() for rank in range(ranks)]
        stored = md.load(directory / "run")
        assert stored.history["failed"].any()
        assert stored.n_gradients > 0
        files = [path for path in directory.glob("cases.sql*") if "meta" not in path.name]
        counts = [len(om.CaseReader(path).list_cases("driver", out_stream=None)) for path in files]
        assert len(counts) == ranks // procs_per_model
        assert sum(counts) == 119 + len(counts)  # Every model makes the closing run.
        assert min(counts) > 20
    assert len(set(histories)) == 1


def test_an_error_on_one_rank_ends_them_all_and_loses_nothing(tmp_path):
    finished = mpiexec(tmp_path, 2, buggy=1)
    assert finished.returncode != 0
    assert "a typo on one rank" in finished.stderr
    assert md.load("run").n_evaluations >= 8


def test_a_rank_that_fails_alone_ends_the_job_and_a_resume_goes_past_that_design(tmp_path):
    options = {"procs_per_model": 2, "lonely": 1, "gradients": False, "max_evaluations": 20}
    aborted = mpiexec(tmp_path, 2, **options)
    assert aborted.returncode != 0
    assert "Design 3 failed on MPI rank 1" in aborted.stderr
    assert mpiexec(tmp_path, 2, **options).returncode == 0
    assert "failed alone" in md.load("run").history.loc[3, "message"]
    assert md.load("run").n_evaluations == 20


def test_asynchronous_ranks_each_work_in_their_cases_folders(tmp_path):
    Path("deck").mkdir()
    Path("deck/mesh").touch()
    options = {"case_dir": "cases", "case_template": "deck", "max_evaluations": 40}
    finished = mpiexec(tmp_path, 3, asynchronous=True, gradients=False, **options)
    assert finished.returncode == 0, finished.stderr
    history = md.load("run").history
    assert len(history) == 39
    for _, row in history.iterrows():
        assert float(Path(row["folder"], "x-left").read_text()) == row["x[0]"]
