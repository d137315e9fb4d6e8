"""Stopping real processes in every way, and losing nothing."""

import signal
import subprocess
import time

import bowl_process
import numpy as np
import pytest
from bowl_process import calls, command, run_process
from plain_support import KILL, KILLED, child_environment
from support import assert_same_run, needs_posix, needs_signals

import mopso_design as md

PLAIN = {"max_evaluations": 150, "seed": 3, "surrogate": False}


@pytest.mark.parametrize(
    "options",
    [PLAIN, PLAIN | {"surrogate": True}, PLAIN | {"gradients": True, "retries": 1}],
    ids=["plain", "surrogate", "gradients"],
)
@pytest.mark.slow
def test_a_run_killed_twice_at_random_moments_equals_an_uninterrupted_one(options):
    rng = np.random.default_rng(len(str(options)))
    for _ in range(2):
        moment = {"at": int(rng.integers(15, 50)), "after": rng.uniform(0.001, 0.03)}
        killed = run_process(stop=KILL, seconds=0.006, **moment, **options)
        assert killed.returncode == KILLED
        assert md.load("run").status == "unfinished"
    assert run_process(**options).returncode == 0
    assert_same_run(md.load("run"), md.optimize(bowl_process.problem(), **options))
    # Each kill may cost the evaluation under way, and each resumption checks one stored design.
    assert len(calls()) <= 150 + 2 + 2


@pytest.mark.parametrize(
    ("stop", "extra"),
    [
        (signal.SIGINT, {}),
        (signal.SIGTERM, {"algorithm": "htl-mopso", "surrogate": None}),
        (signal.SIGINT, {"workers": 2}),
    ],
)
@needs_signals
def test_a_signal_in_mid_batch_leaves_a_front_and_a_run_that_resumes(stop, extra):
    options = PLAIN | extra
    stopped = run_process(stop=stop, at=27, **options)
    assert (stopped.returncode, stopped.stdout.strip()) == (0, "interrupted")
    partial = md.load("run")
    assert partial.status == "interrupted"
    assert partial.success
    assert 26 <= partial.n_evaluations < 150
    resumed = md.optimize(bowl_process.problem(), run_dir="run", resume=True, **options)
    assert_same_run(resumed, md.optimize(bowl_process.problem(), **options | {"workers": 1}))


def test_cheap_evaluations_reach_the_disk_while_a_slow_one_runs_and_a_second_writer_is_refused():
    # With no signal to send, the model just hangs in its 30th call.
    with subprocess.Popen(command(at=30, **PLAIN), env=child_environment()) as process:
        try:
            deadline = time.monotonic() + 50
            while not (len(calls()) == 30 and len(md.load("run").history) == 29):
                assert time.monotonic() < deadline
                time.sleep(0.1)
            with pytest.raises(md.StorageError, match="Another run is writing"):
                md.optimize(bowl_process.problem(), run_dir="run", resume=True)
        finally:
            process.kill()
    assert md.load("run").success


@needs_posix
def test_a_full_disk_gives_a_clear_error_and_a_run_that_resumes():
    options = PLAIN | {"max_evaluations": 400}
    full = run_process(file_size=49_152, seconds=0.006, **options)
    assert "StorageError: Cannot write" in full.stderr
    assert 0 < md.load("run").n_evaluations < 400
    resumed = md.optimize(bowl_process.problem(), run_dir="run", resume=True, **options)
    assert_same_run(resumed, md.optimize(bowl_process.problem(), **options))
