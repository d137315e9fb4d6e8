"""One bad design never ends a study, and a model that is out of order does not burn its budget."""

import os
import subprocess
from pathlib import Path

import bowl_process
import numpy as np
import pandas as pd
import pytest
from plain_support import PYTHON, bowls, two_bowls
from support import assert_same_run

import mopso_design as md

PLAIN = {"max_evaluations": 60, "seed": 1, "surrogate": False}


def named(function, constraints=()):
    def model(design):
        a, b = two_bowls([design["x"], design["y"]])
        return function(design["y"], {"a": a, "b": b})

    variables = [md.Real("x", -2, 2), md.Real("y", -2, 2)]
    return md.DesignProblem(model, variables, [md.Minimize("a"), md.Minimize("b")], constraints)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("mishap", "kind"),
    [
        (
            lambda: subprocess.run([*PYTHON, "-c", "1 / 0"], check=True),
            subprocess.CalledProcessError,
        ),
        (lambda: np.linalg.inv(np.zeros((2, 2))), np.linalg.LinAlgError),
        (lambda: Path("out.dat").read_text(), FileNotFoundError),
    ],
)
def test_an_error_names_the_design_and_a_resume_with_fail_on_goes_on(mishap, kind, workers):
    def model(y, outputs):
        with open(f"calls-{os.getpid()}.txt", "a") as calls:
            print(y, file=calls)
        return mishap() if y > 1.5 else outputs

    options = PLAIN | {"run_dir": "run", "resume": True, "workers": workers}
    with pytest.raises(kind) as raised:
        md.optimize(named(model), **options)
    culprit = next(y for y in map(float, bowl_process.calls()) if y > 1.5)
    notes = " ".join(raised.value.__notes__)
    assert f"fail_on=({kind.__name__},)" in notes
    assert workers > 1 or f"y={float(culprit)!r}" in notes
    n_stored = len(md.load("run").history)
    for path in Path().glob("calls-*.txt"):
        path.unlink()
    resumed = md.optimize(named(model), fail_on=(kind,), **options)
    assert len(bowl_process.calls()) == 60 - n_stored + bool(n_stored)  # With the one check.
    assert (resumed.history["failed"] == (resumed.history["y"] > 1.5)).all()
    assert_same_run(resumed, md.optimize(named(model), fail_on=kind, **PLAIN))


@pytest.mark.parametrize(
    "broken",
    [
        lambda outputs: outputs | {"b": None},
        lambda outputs: {"a": outputs["a"]},
        lambda outputs: None,
        lambda outputs: outputs | {"b": np.ma.masked},
        lambda outputs: outputs | {"b": np.ma.array([-9.0], mask=[True])},
        lambda outputs: outputs | {"b": [np.ma.masked]},
        lambda outputs: outputs | {"b": pd.NA},
        lambda outputs: outputs | {"b": -np.inf},
    ],
)
def test_an_output_that_is_missing_or_masked_fails_its_design(broken):
    history = md.optimize(named(lambda y, o: broken(o) if y > 0.5 else o), **PLAIN).history
    assert history["failed"].any()
    assert (history["failed"] == (history["y"] > 0.5)).all()


@pytest.mark.parametrize("vectorized", [False, True])
def test_masked_entries_of_an_array_fail_their_designs_alone(vectorized):
    def model(x):
        return np.ma.array(two_bowls(x), mask=np.stack([x[..., 1] > 0.5] * 2, axis=-1))

    history = md.optimize(bowls(model, vectorized=vectorized), **PLAIN).history
    assert (history["failed"] == (history["x[1]"] > 0.5)).all()


@pytest.mark.parametrize("budget", [4, 500])
def test_an_output_that_is_never_there_is_named(budget):
    calls = []
    with pytest.raises(md.InputError, match="'b'"):
        md.optimize(named(lambda y, o: calls.append(y) or o | {"b": None}), max_evaluations=budget)
    assert len(calls) <= 10


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("options", [{}, {"algorithm": "c-agmopso"}, {"gradients": True}])
def test_infinity_meets_a_limit_on_its_open_side_only(options):
    def model(y, outputs):
        return outputs | {"life": np.inf if abs(y) < 0.5 else -np.inf if y > 1.5 else 1e5}

    problem = named(model, [md.Constraint("life", lower=1e6)])
    result = md.optimize(problem, max_evaluations=60, seed=1, run_dir="run", **options)
    history = md.load("run").history
    assert (history["feasible"] == (history["y"].abs() < 0.5)).all()
    assert (history["failed"] == (history["y"] > 1.5)).all()
    assert (result.table["life"] == np.inf).all()
    md.write_report(result, "report.html")


def test_a_series_is_read_as_a_mapping():
    as_series = named(lambda y, outputs: pd.Series(outputs).iloc[::-1])
    assert_same_run(md.optimize(as_series, **PLAIN), md.optimize(named(lambda y, o: o), **PLAIN))


class Licensed:
    def __init__(self, n_left):
        self.n_left, self.n_calls = n_left, 0

    def __call__(self, x):
        self.n_calls += 1
        if self.n_calls > self.n_left:
            raise md.EvaluationError("no licence")
        return two_bowls(x)


@pytest.mark.filterwarnings("ignore:Every design so far")
@pytest.mark.parametrize("n_left", [40, 0])
@pytest.mark.parametrize("extra", [{}, {"retries": 1}, {"algorithm": "agmopso", "surrogate": None}])
def test_an_outage_stops_the_run_and_a_resume_runs_its_designs_again(n_left, extra, recwarn):
    options = PLAIN | {"max_evaluations": 300, "run_dir": "run", "resume": True} | extra
    down = Licensed(n_left)
    stopped = md.optimize(bowls(down), **options)
    assert stopped.status == ("outage" if n_left else "failed")
    assert "no licence" in stopped.message
    assert down.n_calls <= 110
    resumed = md.optimize(bowls(), **options)
    assert resumed.n_evaluations == 300
    if "retries" not in extra:
        assert_same_run(resumed, md.optimize(bowls(), **options | {"run_dir": "unbroken"}))
    tried = stopped.history[["x[0]", "x[1]"]].drop_duplicates()
    good = resumed.history[~resumed.history["failed"]]
    assert len(tried.merge(good)) == len(tried)


def test_a_long_streak_of_bad_designs_is_no_outage():
    def model(x):
        if x[0] > 1.9:
            raise md.EvaluationError("does not fit")
        return two_bowls(x)

    initial = [[0, 0], *([1.95, y] for y in np.linspace(-2, 2, 70))]
    result = md.optimize(bowls(model), initial=initial, **PLAIN | {"max_evaluations": 120})
    assert (result.status, result.n_evaluations) == ("max_evaluations", 120)
    assert len(result.history) >= 117
