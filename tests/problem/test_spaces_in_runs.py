"""Design spaces under every search: no run is wasted, and a stored run goes on."""

import warnings

import numpy as np
import pandas as pd
import pytest
from ribbed_bracket import (
    bracket,
    declared,
    everything,
    has_ribs,
    strict,
    watched,
)
from support import assert_same_run

import mopso_design as md


@pytest.mark.parametrize(
    "options",
    [
        {"max_evaluations": 24, "batch_size": 8},
        {"surrogate": False},
        {"surrogate": False, "gradients": True, "max_evaluations": 400},
        *(
            {"algorithm": name, "swarm_size": 20}
            for name in ("agmopso", "c-agmopso", "mmopso", "htl-mopso", "maopso")
        ),
    ],
    ids=str,
)
def test_no_algorithm_wastes_a_run(options):
    seen, options = [], {"max_evaluations": 60} | options
    result = md.optimize(everything(watched(seen)), seed=1, **options)
    history = result.history
    assert len(seen) == result.n_evaluations == options["max_evaluations"]
    assert not history.iloc[:, :9].duplicated().any()
    np.testing.assert_allclose(history["wall"], history["outer"] - history["inner"])
    np.testing.assert_allclose(history["sag"], [bracket(d)["sag"] for d in seen])
    for name in ("rib_height", "rib_shape"):
        assert (history[name].isna() == (history["ribs"] == 0)).all()
    assert result.success


def test_an_algorithm_is_told_where_its_proposals_went():
    class Blind:
        def search(self, space, rng):
            self.told = yield np.full((1, space.n_variables), 0.9)

    result = md.optimize(everything(strict), blind := Blind())
    np.testing.assert_allclose(blind.told.x[0, 3:6], 1 / 3)
    assert result.history["mix[0]"].tolist() == pytest.approx([1 / 3])


def small_space(function):
    return md.DesignProblem(
        function,
        [
            md.Integer("ribs", 0, 3),
            md.Real("rib_height", 0.1, 0.5, step=0.1, active_if=has_ribs),
            md.Choice("bolt", ["M6", "M8", "M10"], ordered=True, active_if=has_ribs),
            md.Integer("holes", 1, 4, log=True),
        ],
        [md.Minimize("a"), md.Minimize("b")],
        [md.Constraint("parts", upper=6, function=lambda d: d["ribs"] + d["holes"])],
    )


@pytest.mark.parametrize(("algorithm", "budget"), [("auto", 300), ("mmopso", 100)])
def test_a_small_space_is_run_once_through(algorithm, budget):
    seen = []
    problem = small_space(watched(seen, lambda d: {"a": d["ribs"], "b": -d["ribs"]}))
    barred = {"ribs": 3, "rib_height": 0.3, "bolt": "M8", "holes": 4, "a": 0, "b": -9}
    result = md.optimize(problem, algorithm, budget, seed=1, known=pd.DataFrame([barred]))
    assert len({tuple(d.values()) for d in seen}) == len(seen)
    assert {d["rib_height"] for d in seen} == {0.1, 0.2, 0.3, 0.4, 0.5}
    if algorithm == "auto":
        assert (len(seen), result.status) == (4 + 11 * 15, "exhausted")


@pytest.mark.parametrize("options", [{"surrogate": False}, {"algorithm": "mmopso"}], ids=str)
def test_a_corner_of_the_region_is_run_once(options):
    def sums(d):
        return [d["x"].sum(), d["x"][0] - d["x"][1]]

    rule = md.Constraint("sums", lower=[1, 0], upper=[1, 0.3], function=sums, linear=True)
    problem = md.DesignProblem(
        lambda d: {"f": d["x"][1]}, [md.Real("x", 0, 1, size=2)], [md.Minimize("f")], [rule]
    )
    result = md.optimize(problem, max_evaluations=60, seed=1, swarm_size=10, **options)
    assert (np.abs(result.history["f"] - 0.35) < 1e-10).sum() == 1


def test_an_empty_region_is_refused_before_any_run(tmp_path):
    rule = md.Constraint("area", lower=2, function=lambda d: d["t"] ** 2)
    problem = md.DesignProblem(pytest.fail, [md.Real("t", 0, 1)], [md.Minimize("f")], [rule])
    for start in (md.optimize, md.reference_front, md.Study):
        with pytest.raises(md.InputError, match=r"No design is allowed.* area >= 2"):
            start(problem)


def test_an_initial_design_leads_to_a_region_too_small_to_find():
    near = md.Constraint("near", lower=1, function=lambda d: np.abs(d["x"] - 0.3).max() < 0.01)
    problem = md.DesignProblem(
        lambda d: {"f": d["x"].sum()}, [md.Real("x", 0, 1, size=5)], [md.Minimize("f")], [near]
    )
    result = md.optimize(problem, "auto", 200, 1, initial=[[0.3] * 5], surrogate=False)
    assert result.history["feasible"].all()
    assert result.f.min() < 1.475


def test_decades_without_log_are_pointed_out_once():
    def run(**keywords):
        variables = [md.Real("r", 1e-2, 1e2, **keywords), md.Real("t", 0, 1e9)]
        with warnings.catch_warnings(record=True, action="always") as caught:
            problem = md.DesignProblem(lambda d: {"f": d["r"]}, variables, [md.Minimize("f")])
            md.optimize(problem, max_evaluations=50, surrogate=False)
        return [str(warning.message) for warning in caught]

    (message,) = run()
    assert "bounds of 'r' span" in message
    assert run(log=True) == run(log=False) == []


@pytest.mark.parametrize("algorithm", ["auto", "agmopso"])
def test_a_stored_run_resumes_and_loads_with_its_empty_cells(algorithm):
    def run(problem, **options):
        options |= {"swarm_size": 20} | ({"surrogate": False} if algorithm == "auto" else {})
        return md.optimize(problem, algorithm, 120, 3, **options)

    whole, seen = run(everything(strict)), []
    run(everything(strict), run_dir="run", callback=lambda progress: progress.n_evaluations > 50)
    stopped = md.load("run")
    resumed = run(declared(watched(seen)), run_dir="run", resume=True)
    assert len(seen) <= 120 - len(stopped.history) + 1
    columns = [column.name for column in (*whole.schema.variables, *whole.schema.objectives)]
    pd.testing.assert_frame_equal(resumed.history[columns], whole.history[columns])
    assert_same_run(md.load("run"), resumed)
    assert resumed.history["rib_height"].isna().any()


def test_a_changed_rule_stops_a_resume():
    def problem(factor):
        rule = md.Constraint("c", upper=0.5, function=lambda d: factor * d["t"])
        return md.DesignProblem(
            lambda d: {"f": 1}, [md.Real("t", 0, 1)], [md.Minimize("f")], [rule]
        )

    md.optimize(problem(1), "mmopso", 20, run_dir="run")
    with pytest.raises(md.StorageError, match="has changed"):
        md.optimize(problem(1.01), "mmopso", 30, run_dir="run", resume=True)


@pytest.mark.parametrize(("least", "words"), [(0.5, "function of 'c'"), (2, "active_if of 'h'")])
def test_a_study_sees_that_its_functions_have_changed(least, words):
    def study(least, factor):
        variables = [md.Real("t", 0, 1), md.Real("h", 0, 1, active_if=lambda d: d["t"] > least)]
        rule = md.Constraint("c", upper=9, function=lambda d: factor * d["t"])
        problem = md.DesignProblem(None, variables, [md.Minimize("f")], [rule])
        return md.Study(problem, seed=1, run_dir="run", resume=True)

    with study(0.5, 1) as first:
        first.ask(6)
    study(0.5, 1).close()
    with pytest.raises(md.StorageError, match=f"{words} has changed"):
        study(least, 2 if least == 0.5 else 1)


def test_workers_give_the_same_run():
    a, b = (md.optimize(everything(strict), "mmopso", 40, 1, workers=n) for n in (1, 2))
    np.testing.assert_array_equal(a.estimates.x, b.estimates.x)
    np.testing.assert_array_equal(a.estimates.y, b.estimates.y)


def test_a_vectorized_model_has_rules_of_one_design():
    def model(d):
        assert np.allclose(d["x"].sum(axis=1), 1)
        return {"a": d["x"][:, 0], "b": d["x"][:, 1] + d["h"]}

    variables = [
        md.Real("x", 0, 1, size=3),
        md.Real("h", 1, 2, active_if=lambda d: d["x"][0] > 0.5),
    ]
    total = md.Constraint("total", equals=1, function=lambda d: d["x"].sum(), linear=True)
    goals = [md.Minimize("a"), md.Minimize("b")]
    problem = md.DesignProblem(model, variables, goals, [total], vectorized=True)
    assert md.optimize(problem, "mmopso", 300, 1).f.tolist() == [[0, 1]]
    np.testing.assert_allclose(problem.evaluate([0.2, 0.3, 0.5, 1.7]), [[0.2, 1.3, 1]])
