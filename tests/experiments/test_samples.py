"""`evaluate` and `sample`, and their commands."""

from itertools import product
from pathlib import Path

import numpy as np
import openmdao.api as om
import pandas as pd
import pytest
from plate_solver import assert_rows_are_true, write_study
from scipy.stats import qmc

import mopso_design as md
from mopso_design.cli import main


def box(width=2, calls=None, **declarations):
    def model(v):
        if calls is not None:
            calls.append(v["x"].tolist())
        return {"total": v["x"].sum(), "kind": "plate"}

    declarations = {"outputs": ["kind", "total"]} | declarations
    return md.DesignProblem(model, [md.Real("x", 0, 1, size=width)], **declarations)


def test_a_list_is_run_exactly_and_in_order():
    designs, calls = [[0.9, 0.1], [0.2, 0.3], [0.9, 0.1], [1.5, 0.0]], []
    with pytest.warns(UserWarning, match="Design 3 lies outside the bounds"):
        result = md.evaluate(box(calls=calls), designs)
    assert calls == designs
    assert result.history["total"].tolist() == [1.0, 0.5, 1.0, 1.5]
    assert not result.history["failed"].any()  # Although the first output is no number.
    assert result.table.index.tolist() == [0, 1, 2]
    assert result.message == "Made 4 model runs: 3 feasible; the work is complete."


def test_rows_are_run_whatever_their_marks_say():
    table = pd.DataFrame({"x[1]": [0.1, 0.2], "x[0]": [0.3, 0.4], "failed": [True, False]})
    assert md.evaluate(box(), table).history["x[0]"].tolist() == [0.3, 0.4]
    with pytest.raises(md.InputError, match="must be a finite number"):
        md.evaluate(box(), table.assign(**{"x[0]": [np.nan, 0.4]}))


@pytest.mark.parametrize("seed", [1, 2])
def test_a_hypercube_is_latin_even_and_uncorrelated(seed):
    x = md.sample(box(6), 40, seed=seed).x
    assert (np.arange(40) == np.sort(np.floor(40 * x), axis=0).T).all()
    assert np.abs(np.corrcoef(x.T) - np.eye(6)).max() < 0.06
    plain = [qmc.discrepancy(qmc.LatinHypercube(6, seed=s).random(40)) for s in range(20)]
    assert qmc.discrepancy(x) < min(plain)


def test_grids_have_as_many_levels_as_the_runs_allow():
    assert md.sample(box(), 15, "factorial").x.tolist() == [
        *map(list, product([0, 0.5, 1], repeat=2))
    ]
    expected = [[0.5, 0.5], [0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]]
    assert md.sample(box(), 6, "one-at-a-time").x.tolist() == expected
    with pytest.raises(md.InputError, match="at least 32 runs"):
        md.sample(box(5), 20, "factorial")


@pytest.mark.filterwarnings("ignore:.*break a rule")
@pytest.mark.parametrize("method", ["lhs", "sobol", "factorial", "one-at-a-time"])
def test_samples_are_distinct_and_obey_the_rules(method):
    variables = [
        md.Integer("ribs", 0, 3),
        md.Real("height", 1, 4, step=0.5, active_if=lambda v: v["ribs"] > 0),
        md.Real("t", 0.1, 10, log=True),
        md.Choice("metal", ["steel", "brass", "tin"]),
    ]
    rule = md.Constraint("room", upper=8, function=lambda v: v["ribs"] + v["t"])
    problem = md.DesignProblem(lambda v: {"y": v["t"]}, variables, [], [rule], outputs=["y"])
    runs = md.sample(problem, 30, method, seed=1).history
    assert len(runs) == 30 or method not in ("lhs", "sobol")
    assert (runs["ribs"] + runs["t"] <= 8).all()
    assert (runs["height"].isna() == (runs["ribs"] == 0)).all()
    assert not runs.duplicated(["ribs", "height", "t", "metal"]).any()
    assert runs["metal"].nunique() == 3


def test_a_sample_resumes_after_a_crash_and_can_grow():
    class Crashing(list):
        def append(self, design):
            assert len(self) != 5
            super().append(design)

    with pytest.raises(AssertionError):
        md.sample(box(calls=Crashing()), 8, "sobol", run_dir="run")
    calls = []
    result = md.sample(box(calls=calls), 12, "sobol", run_dir="run", resume=True)
    assert len(calls) == 1 + 7  # One run checks the model.
    np.testing.assert_array_equal(result.x, md.sample(box(), 12, "sobol", seed=result.seed).x)
    pd.testing.assert_frame_equal(md.load("run").table, result.table)
    with pytest.raises(md.StorageError, match="made with 'sobol'"):
        md.sample(box(), 12, run_dir="run", resume=True)


def test_a_resumed_list_must_begin_with_the_stored_designs():
    md.evaluate(box(), [[0, 0], [1, 1]], run_dir="run")
    with pytest.raises(md.StorageError, match="differ"):
        md.evaluate(box(), [[1, 1], [0, 0]], run_dir="run", resume=True)
    assert (
        md.evaluate(box(), [[0, 0], [1, 1], [0, 1]], run_dir="run", resume=True).n_evaluations == 3
    )


def test_failures_are_retried_and_never_cut_a_list_short():
    problem = md.DesignProblem(
        lambda v: {"y": v["t"] if v["t"] < 0.1 else np.nan}, [md.Real("t", 0, 1)], outputs=["y"]
    )
    result = md.sample(problem, 100, "factorial", retries=1)
    assert result.status == "completed"
    assert (len(result.history), result.history["failed"].sum()) == (190, 180)


def test_a_sample_feeds_a_search_that_needs_objectives():
    first = md.sample(box(), 10, seed=1)
    for needs_objectives in (
        lambda: md.optimize(box()),
        lambda: md.pick(first),
        lambda: md.plot_front(first),
    ):
        with pytest.raises(md.InputError, match="no objectives"):
            needs_objectives()
    problem = box(objectives=[md.Minimize("total")], outputs=[])
    assert (
        md.optimize(problem, "auto", 2, 1, known=first, surrogate=False).history["known"].sum()
        == 10
    )


def test_an_openmdao_model_needs_no_objective():
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("c", om.ExecComp("y = 2 * t", t=0.5), promotes=["*"])
    problem.model.add_design_var("t", lower=0, upper=3)
    problem.model.add_constraint("y", upper=4)
    runs = md.sample(problem, 4, "one-at-a-time").history
    assert runs["y"].tolist() == [1, 2, 4, 6]
    assert runs["feasible"].tolist() == [True, True, True, False]


@pytest.mark.slow
def test_the_commands_take_a_study_file_without_objectives(capsys):
    write_study("[minimize]", "[outputs]")
    assert main(["sample", "study.toml", "-n", "24", "--workers", "2", "--out", "doe"]) == 0
    assert_rows_are_true(md.load("doe").history)
    assert "What if one variable changes?" in Path("doe/report.html").read_text("utf-8")
    assert main(["status", "doe"]) == main(["report", "doe", "--out", "again"]) == 0
    Path("new.csv").write_text("t [mm],u\n2,0.5\n3,0.25\n")
    assert main(["evaluate", "study.toml", "new.csv", "--out", "list"]) == 0
    assert main(["predict", "doe", "new.csv", "--out", "guess.csv"]) == 0
    guess = pd.read_csv("guess.csv")["predicted mass [kg]"]
    np.testing.assert_allclose(guess, md.load("list").history["mass"], rtol=0.01)
    assert main(["run", "study.toml"]) == 2
    assert "no objectives" in capsys.readouterr().err
