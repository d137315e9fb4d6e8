"""A free worker gets a new design at once."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import bowl_process
import numpy as np
import pytest
from bowl_process import calls, run_process
from plain_support import KILL, KILLED, bowls, two_bowls
from support import needs_signals

import mopso_design as md
from mopso_design.algorithms.auto.proposer import AutoProposer
from mopso_design.pauses import pause

OPTIONS = {"max_evaluations": 60, "seed": 1, "asynchronous": True}
X, F = ["x[0]", "x[1]"], ["f[0]", "f[1]"]


def one_waits_for_the_rest(x):
    """Design 2 ends only when design 59 has begun, which no batch would allow."""
    Path(f"began-{md.current_case().id}").touch()
    deadline = time.monotonic() + 60
    while md.current_case().id == 2 and not Path("began-59").exists():
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return two_bowls(x)


def assert_whole_and_true(result):
    history = result.history
    assert list(history.index) == list(range(60))
    assert not history.duplicated(X).any()
    np.testing.assert_array_equal(history[F], two_bowls(history[X]))


@pytest.mark.parametrize("surrogate", [True, False])
def test_a_slow_run_holds_up_no_other_worker(surrogate):
    problem = bowls(one_waits_for_the_rest)
    md.optimize(problem, workers=3, surrogate=surrogate, run_dir="run", **OPTIONS)
    assert_whole_and_true(md.load("run"))


def test_a_slow_run_holds_up_no_other_thread():
    with ThreadPoolExecutor(3) as threads:
        problem = bowls(one_waits_for_the_rest)
        assert_whole_and_true(md.optimize(problem, executor=threads, surrogate=False, **OPTIONS))


def test_free_workers_get_designs_while_a_slow_proposal_is_made(monkeypatch):
    began, begun_meanwhile, propose = [], [], AutoProposer.propose

    def slowly(*arguments):
        before = len(began)
        for _ in range(10):
            time.sleep(0.005)
            pause()
        begun_meanwhile.append(len(began) - before)
        return propose(*arguments)

    monkeypatch.setattr(AutoProposer, "propose", slowly)
    problem = bowls(lambda x: began.append(x) or time.sleep(0.01) or two_bowls(x))
    with ThreadPoolExecutor(2) as threads:
        assert_whole_and_true(md.optimize(problem, executor=threads, surrogate=False, **OPTIONS))
    assert max(begun_meanwhile) > 2  # More than had been handed out when it began.


def test_a_callback_that_stops_the_run_keeps_the_runs_under_way():
    began = []
    problem = bowls(lambda x: began.append(x) or time.sleep(0.01) or two_bowls(x))
    with ThreadPoolExecutor(4) as threads:
        result = md.optimize(
            problem, executor=threads, callback=lambda p: p.n_evaluations >= 10, **OPTIONS
        )
    assert result.status == "callback"
    assert len(result.history) == len(began) <= 10 + 4 + 12  # Under way, and in reserve.


@pytest.mark.parametrize(
    "extra", [{"algorithm": "agmopso"}, {"retries": 1}, {"gradients": True, "max_evaluations": 200}]
)
def test_other_options_keep_to_the_budget(extra):
    options = OPTIONS | {"surrogate": None if "algorithm" in extra else False} | extra
    result = md.optimize(bowl_process.problem(), workers=2, **options)
    assert result.n_evaluations == len(result.history) == options["max_evaluations"]
    assert result.success


@pytest.mark.slow
def test_a_run_killed_at_random_moments_loses_only_the_runs_under_way():
    rng, options = np.random.default_rng(0), OPTIONS | {"max_evaluations": 150, "surrogate": False}
    options |= {"workers": 3, "seconds": 0.006}
    for _ in range(2):
        moment = {"at": int(rng.integers(5, 15)), "after": rng.uniform(0.001, 0.02)}
        assert run_process(stop=KILL, **moment, **options).returncode == KILLED
    assert run_process(**options).returncode == 0
    history = md.load("run").history
    assert list(history.index) == list(range(150))
    assert set(calls()) == {x.tobytes().hex() for x in history[[*X, "x[2]"]].to_numpy()}
    assert len(calls()) <= 150 + 2 * 3 + 2


@needs_signals
def test_dask_runs_asynchronously_and_ctrl_c_keeps_the_runs_under_way(cluster, tmp_path):
    parent, log = os.getpid(), tmp_path / "began.txt"

    def interrupted(x):
        with open(log, "a") as began:
            print(md.current_case().id, file=began)
        if md.current_case().id == 5:
            os.kill(parent, signal.SIGINT)
        time.sleep(0.3 if md.current_case().id >= 4 else 0)
        return [x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2]

    options = {"executor": cluster, "surrogate": False, "run_dir": "run", "resume": True}
    stopped = md.optimize(bowls(interrupted), **OPTIONS | options | {"asynchronous": False})
    assert stopped.status == "interrupted"
    assert set(md.load("run").history.index) == set(map(int, log.read_text().split())) >= {5}
    assert len(stopped.history) < 15
    assert_whole_and_true(md.optimize(bowls(), **OPTIONS | options))
