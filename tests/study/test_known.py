"""Results that a user already has are used, and never paid for again."""

import numpy as np
import pandas as pd
import pytest
import rig
from plain_support import bowls, two_bowls
from support import as_evaluated, assert_same_run, bowl_model, drive

import mopso_design as md

VARIABLES = ["t", "ribs", "metal"]
PLAIN = {"seed": 2, "surrogate": False}


def last_month():
    problem = rig.problem(rig.measure)
    return md.optimize(problem, max_evaluations=60, seed=1, surrogate=False, run_dir="old")


def spied_on(**changes):
    calls = []
    return rig.problem(lambda d: calls.append(d["t"]) or rig.measure(d), **changes), calls


@pytest.mark.parametrize("form", ["result", "run", "frame", "file"])
def test_known_designs_are_marked_cost_nothing_and_may_be_on_the_front(form):
    old = last_month()
    frame = old.history[[*VARIABLES, "mass", "stiffness", "stress"]]
    frame.to_csv("doe.csv", index=False)
    problem, calls = spied_on()
    known = {"result": old, "run": "old", "frame": frame, "file": "doe.csv"}[form]
    result = md.optimize(problem, max_evaluations=10, known=known, **PLAIN)
    history = result.history
    assert (len(calls), result.n_evaluations, len(history)) == (10, 10, 70)
    assert history["known"].tolist() == [True] * 60 + [False] * 10
    assert not history.duplicated(VARIABLES).any()
    assert history.loc[result.table.index, "known"].any()


@pytest.mark.parametrize("algorithm", ["auto", "c-agmopso"])
def test_known_designs_teach_the_search(algorithm):
    problem = bowls(n_variables=8)
    old = md.optimize(problem, max_evaluations=600, **PLAIN)
    options = {"algorithm": algorithm, "max_evaluations": 20, "seed": 1, "swarm_size": 20}
    taught, untaught = (
        md.optimize(problem, known=known, **options).history.tail(20)["f[0]"].median()
        for known in (old, None)
    )
    assert taught < untaught / 3


def test_todays_limits_and_bounds_decide():
    old = last_month()
    with md.Study(rig.problem(limit=400.0, thickest=3.0), known=old) as study:
        table = study.result.table
    assert old.table["stress"].max() <= 100 < table["stress"].max() <= 400
    assert table["t"].max() <= 3 < old.table["t"].max()


def test_known_failures_stay_failures_and_are_not_tried_again():
    def model(x):
        if x[0] > 1:
            raise md.EvaluationError("too wide")
        return two_bowls(x)

    old = md.optimize(bowls(model), max_evaluations=40, **PLAIN)
    history = md.optimize(bowls(model), max_evaluations=5, known=old, **PLAIN).history
    assert old.history["failed"].any()
    assert history["failed"][:40].tolist() == old.history["failed"].tolist()
    assert not history.duplicated(["x[0]", "x[1]"]).any()


@pytest.mark.parametrize("algorithm", ["auto", "agmopso"])
def test_a_resumed_run_holds_its_known_designs_once(algorithm):
    options = {"algorithm": algorithm, "max_evaluations": 50, "seed": 1, "swarm_size": 10}
    options["known"] = last_month()
    problem, calls = spied_on()
    md.optimize(problem, run_dir="run", callback=lambda p: p.n_evaluations >= 20, **options)
    resumed = md.optimize(problem, run_dir="run", resume=True, **options)
    assert len(calls) == 50 + 1
    assert_same_run(resumed, md.optimize(problem, **options))
    assert as_evaluated(md.load("run")).equals(as_evaluated(resumed))


def test_the_driver_takes_known_designs():
    x = np.array([[0.5, 0.0], [1.5, 1.5]])
    known = pd.DataFrame(np.hstack([x, two_bowls(x)]), columns=["x[0]", "x[1]", "f1", "f2"])
    problem, spy = bowl_model(start=x[1])
    result = drive(problem, max_evaluations=25, known=known)
    assert len(spy.seen) == result.n_evaluations == 25
    assert not any(np.array_equal(seen, x[1]) for seen in spy.seen)
    assert 0 in result.table.index


def test_a_table_without_an_output_is_refused():
    with pytest.raises(md.InputError, match="stress"):
        md.Study(rig.problem(), known=last_month().history.drop(columns="stress"))
