"""What differs on Windows. Each test holds everywhere, and could fail there."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from multiprocessing import Pipe
from pathlib import Path
from types import SimpleNamespace

import pytest
from file_solver import assert_rows_are_true, optimize
from plain_support import two_bowls

import mopso_design as md
from mopso_design.execution import cases, pool


def test_integers_beyond_32_bits_reach_the_model_and_the_table():
    seen = []

    def model(design):
        seen.append(design["n"])
        return {"a": design["n"], "b": -design["n"]}

    rule = md.Constraint("large", lower=3.1e9, function=lambda design: design["n"])
    objectives = [md.Minimize("a"), md.Minimize("b")]
    problem = md.DesignProblem(model, [md.Integer("n", 3e9, 9e9)], objectives, [rule])
    history = md.optimize(problem, max_evaluations=10, seed=1, surrogate=False).history
    assert history["n"].tolist() == seen
    assert len(set(seen)) == 10
    assert all(3.1e9 <= n <= 9e9 for n in seen)


def test_the_pipes_of_more_than_63_workers_can_be_waited_for():
    pipes = [Pipe() for _ in range(70)]
    near_ends = [near for near, _ in pipes]
    assert pool._readable(near_ends, 0.02) == []
    pipes[66][1].send(1)
    assert pool._readable(near_ends, 60) == [near_ends[66]]


def test_a_marker_that_another_program_holds_open_ends_no_run():
    with ExitStack() as backup:

        def model(x):
            backup.enter_context(Path(f"../.{md.current_case().id}.unfinished").open())
            return two_bowls(x)

        assert_rows_are_true(optimize(model, case_dir="cases", max_evaluations=4))


def test_threads_that_must_take_turns_in_their_folders_say_so(monkeypatch):
    monkeypatch.setattr(cases, "sys", SimpleNamespace(platform="win32"))
    has_waited, warn = threading.Event(), cases.warn

    def model(x):
        assert has_waited.wait(60)
        return two_bowls(x)

    def noted(*arguments, **keywords):
        warn(*arguments, **keywords)
        has_waited.set()

    monkeypatch.setattr(cases, "warn", noted)
    with ThreadPoolExecutor(2) as threads, pytest.warns(UserWarning, match="one at a time"):
        assert_rows_are_true(optimize(model, executor=threads, case_dir="cases"))
