"""Workers and executors give the serial result, and survive what goes wrong in them."""

import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import bowl_process
import numpy as np
import openmdao.api as om
import pytest
from plain_support import KILL, bowls, two_bowls
from support import assert_same_run, bowl_model, drive, needs_fork

import mopso_design as md
import mopso_models

OPTIONS = {"max_evaluations": 90, "seed": 1, "surrogate": False}


def heavy_factory(log):
    """Builds a model that cannot be pickled, and notes which process did so."""

    def build():
        with open(log, "a") as builders:
            print(os.getpid(), threading.get_ident(), file=builders)
        lock, table = threading.Lock(), np.zeros(2_000_000)

        def model(x):
            with lock:
                return x[:2] + table[0], [x[0] * x[1] - 1]

        return md.DesignProblem.from_arrays(model, [0, 0], [2, 2], n_constraints=1)

    return build


def builders():
    return Path("builders.txt").read_text().splitlines()


@pytest.mark.parametrize("vectorized", [False, True])
def test_forked_workers_give_the_serial_result(vectorized):
    problem = bowls(vectorized=True) if vectorized else bowl_process.problem()
    options = OPTIONS | {"retries": 1}
    assert_same_run(md.optimize(problem, workers=3, **options), md.optimize(problem, **options))


@needs_fork
def test_an_unpicklable_model_is_inherited_or_built_once_per_worker(tmp_path):
    build = heavy_factory(tmp_path / "builders.txt")
    problem = build()
    serial = md.optimize(problem, **OPTIONS)
    assert_same_run(md.optimize(problem, workers=2, **OPTIONS), serial)
    assert len(builders()) == 1
    assert_same_run(md.optimize(build, workers=2, **OPTIONS), serial)
    assert (len(builders()), len(set(builders()))) == (4, 3)


@pytest.mark.parametrize(
    "factory", [pytest.param(None, marks=needs_fork), mopso_models.sellar], ids=["fork", "factory"]
)
@pytest.mark.slow
def test_the_driver_with_workers_and_gradients_gives_the_serial_result(factory):
    options = {"max_evaluations": 100, "gradients": True}
    serial = drive(mopso_models.sellar(), **options)
    assert serial.n_gradients > 0
    assert_same_run(drive(mopso_models.sellar(), workers=2, factory=factory, **options), serial)


@needs_fork
def test_workers_leave_the_models_own_recorder_to_the_parent():
    problem, _ = bowl_model()
    problem.model.add_recorder(om.SqliteRecorder(Path("cases.sql").resolve()))
    drive(problem, workers=2, max_evaluations=40)
    problem.cleanup()
    assert len(om.CaseReader("cases.sql").get_cases("root")) == 1


def test_a_factory_of_another_problem_is_refused():
    with pytest.raises(md.InputError, match="factory builds another problem"):
        drive(bowl_model()[0], executor=ThreadPoolExecutor(1), factory=mopso_models.sellar)
    with pytest.raises(md.InputError, match="factory="):
        drive(bowl_model()[0], executor=ThreadPoolExecutor(1))


@pytest.mark.parametrize(
    ("mishap", "options", "words"),
    [
        (lambda: os.kill(os.getpid(), KILL), {"workers": 2}, "worker process died"),
        (lambda: time.sleep(600), {"timeout": 2.0}, "Timeout"),
    ],
)
def test_a_dead_or_hung_worker_costs_one_evaluation(mishap, options, words):
    problem = bowls(lambda x: mishap() if x[0] == 1.25 else two_bowls(x))
    result = md.optimize(problem, initial=[[0, 1], [1.25, 0], [1, 1]], **OPTIONS | options)
    assert result.n_evaluations == 90
    assert list(result.history.index[result.history["failed"]]) == [1]
    assert words in result.history.loc[1, "message"]


def test_a_bug_in_a_worker_surfaces():
    problem = bowls(lambda x: x + None)
    with ThreadPoolExecutor(2) as executor:
        for options in ({"workers": 2}, {"executor": executor}):
            with pytest.raises(TypeError, match="NoneType"):
                md.optimize(problem, **options)


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_standard_executors_give_the_serial_result_and_build_once_per_worker(kind, tmp_path):
    build = heavy_factory(tmp_path / "builders.txt")
    with kind(2) as executor:
        result = md.optimize(build, executor=executor, **OPTIONS)
    assert len(builders()) == len(set(builders())) <= 3
    assert_same_run(result, md.optimize(build, **OPTIONS))


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_result(cluster, tmp_path):
    marker = tmp_path / "lost"

    def model(x):
        if x[0] > 1 and not marker.exists():
            marker.touch()
            os._exit(1)
        return [x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2]

    result = md.optimize(bowls(model), executor=cluster, **OPTIONS)
    assert marker.exists()
    assert_same_run(result, md.optimize(bowls(model), **OPTIONS))


@pytest.mark.slow
@pytest.mark.parametrize("cluster", [1, 3], indirect=True)
def test_a_design_that_kills_its_dask_worker_fails_alone(cluster, tmp_path):
    log = tmp_path / "runs.txt"

    def model(x):
        with open(log, "a") as runs:
            print(md.current_case().id, len(os.listdir()), file=runs)
        Path("half-written.dat").touch()
        time.sleep(0.05)
        if x[0] == 1.25:
            os._exit(1)
        return [x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2]

    options = OPTIONS | {"max_evaluations": 12, "initial": [[0, 1], [1.25, 0], [1, 1]]}
    history = md.optimize(bowls(model), executor=cluster, case_dir="cases", **options).history
    assert list(history.index[history["failed"]]) == [1]
    assert "worker process died" in history.loc[1, "message"]
    ids, files_found = np.loadtxt(log, dtype=int).T
    assert np.bincount(ids).max() == np.bincount(ids)[1] == 2
    assert len(history) == 12
    assert not files_found.any()
