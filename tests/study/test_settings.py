"""One rule for resuming: what is stored holds, unless it is given anew."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import plate
import pytest
from pandas.testing import assert_frame_equal
from support import bowl_model, drive

import mopso_design as md
from mopso_design.cli import main

PLATE = plate.problem(plate.measure)
PLAIN = {"max_evaluations": 20, "seed": 1, "surrogate": False, "run_dir": "run"}


def resume(problem=PLATE, **options):
    return md.optimize(problem, run_dir="run", resume=True, **options)


@pytest.mark.parametrize("algorithm", ["mmopso", md.MMOPSO(swarm_size=6, evolve_archive=False)])
def test_optimize_finishes_a_study_with_its_algorithm_and_budget(algorithm):
    with md.Study(PLATE, algorithm, 20, 1, run_dir="run") as study:
        study.ask(3)
    result, expected = resume(), md.optimize(PLATE, algorithm, 20, 1)
    assert result.settings == expected.settings
    assert_frame_equal(result.table, expected.table)


def test_a_new_value_replaces_a_stored_one_and_none_clears_it():
    def model(design):
        if design["t"] > 3:
            raise subprocess.CalledProcessError(1, "mesh")
        return plate.measure(design) | {"cwd": Path.cwd().parent.name}

    problem = plate.problem(model, outputs=["cwd"])
    kept = {"case_dir": "cases", "keep_cases": "none", "fail_on": subprocess.CalledProcessError}
    md.optimize(problem, **PLAIN, **kept, front_size=3, patience=500)
    more = resume(problem, max_evaluations=40)
    assert set(more.history["cwd"].dropna()) == {"cases"}
    assert (len(more.table), more.settings["patience"]) == (3, 500)
    cleared = resume(problem, max_evaluations=60, case_dir=None, patience=None, front_size=5)
    assert "cases" not in set(cleared.history["cwd"][40:])
    assert (len(cleared.table), resume(problem).settings["patience"]) == (5, None)


def test_initial_designs_that_were_not_reached_are_kept():
    initial = [[t, 0.5] for t in (1.0, 2.0, 3.0)]
    with plate.study(initial=initial) as study:
        study.ask(1)
    assert resume().history["t"][:3].tolist() == [1.0, 2.0, 3.0]


def test_the_driver_and_the_reference_front_follow_the_same_rule():
    drive(bowl_model()[0], **PLAIN | {"algorithm": "mmopso", "surrogate": None}, retries=2)
    problem = bowl_model()[0]
    problem.driver = md.MOPSODriver(run_dir="run", resume=True, retries=1)
    problem.setup()
    problem.run_driver()
    settings = problem.driver.pareto.settings
    assert [settings[n] for n in ("algorithm", "max_evaluations", "retries")] == ["mmopso", 20, 1]
    md.reference_front(PLATE, 3, run_dir="reference")
    assert len(md.reference_front(PLATE, run_dir="reference", resume=True).table) == 3


def test_the_run_command_keeps_its_folders_and_workers():
    Path("m.py").write_text(
        "import os, plate\n"
        "def p():\n"
        "    model = lambda d: plate.measure(d) | {'cwd': os.path.basename(os.getcwd()) + '.'}\n"
        "    return plate.problem(model, outputs=['cwd'])\n"
    )
    common = ["run", "m.py:p", "--out", "run", "--reference-points", "0"]
    first = ["--case-dir", "cases", "--workers", "2", "--no-surrogate", "--timeout", "60"]
    assert main([*common, *first, "--evaluations", "10"]) == 0
    assert main([*common, "--resume", "--max-evaluations", "16", "--timeout", "none"]) == 0
    result = md.load("run")
    assert result.history["cwd"].tolist() == [f"{id_}." for id_ in range(16)]
    assert (result.settings["workers"], result.settings["timeout"]) == (2, None)


def test_what_cannot_be_stored_draws_a_warning_if_it_is_missing(recwarn):
    class Mine:
        def search(self, space, rng):
            while True:
                yield space.sample(5, rng)

    with ThreadPoolExecutor(1) as threads:
        md.optimize(PLATE, Mine(), 10, executor=threads, run_dir="run")
    with md.Study(None, run_dir="run", resume=True) as without_its_model:
        without_its_model.withdraw(0)
    resume(algorithm=Mine(), executor=None)
    assert not recwarn
    with pytest.warns(UserWarning, match="used algorithm, which could not be stored"):
        resume()
    with ThreadPoolExecutor(1) as threads:
        resume(executor=threads)
    with pytest.warns(UserWarning, match="Give executor= again"):
        resume()


def test_opening_a_study_to_look_changes_nothing():
    problem = bowl_model()[0]
    expected = drive(problem, **PLAIN, retries=2)
    before = Path("run/run.sqlite").read_bytes()
    with md.Study(bowl_model()[0], run_dir="run", resume=True) as study:
        assert study.ask(3).empty
        assert (study.result.message, study.result.settings) == (
            expected.message,
            expected.settings,
        )
    assert Path("run/run.sqlite").read_bytes() == before


def test_a_told_failure_outlasts_a_resume():
    with plate.study() as study:
        study.fail(study.ask(1).index[0], "the specimen slipped")
    assert resume(retries=1).history.loc[0, "message"] == "the specimen slipped"


def test_rules_are_checked_also_when_the_model_is_not():
    def ruled(limit):
        rule = md.Constraint("sum", upper=4.0, function=lambda v: v["t"] + limit * v["u"])
        return plate.problem(plate.measure, constraints=[rule])

    first = md.optimize(ruled(1), **PLAIN)
    with pytest.raises(md.StorageError, match="function of 'sum' has changed"):
        md.optimize(ruled(2), run_dir="run", resume="unchecked")
    with pytest.raises(md.StorageError, match="function of 'sum' has changed"):
        md.refine(ruled(2), first)


@pytest.mark.parametrize("factor", [1.5, 1.001])
def test_refine_refuses_a_changed_model(factor):
    first = md.optimize(PLATE, **PLAIN)
    changed = plate.problem(lambda d: {k: factor * v for k, v in plate.measure(d).items()})
    with pytest.raises(md.StorageError, match="model has changed since the result was made"):
        md.refine(changed, first)
    assert md.refine(changed, first, resume="unchecked", max_evaluations=5).success


def test_a_model_that_scatters_or_fails_once_is_not_taken_for_a_changed_one():
    rng, calls = np.random.default_rng(0), []

    def scattering(design):
        calls.append(design)
        if len(calls) == 21:
            raise md.EvaluationError("no licence")
        return {k: v + 0.01 * rng.normal() for k, v in plate.measure(design).items()}

    md.optimize(plate.problem(scattering), **PLAIN, retries=2)
    assert resume(plate.problem(scattering), max_evaluations=25).n_evaluations == 25


def test_patience_counts_model_runs_and_not_known_designs():
    t = np.linspace(1, 4, 150)
    best_first = [{"t": v, "u": u, "m": v + u, "s": 1 / v + u} for u in (0.0, 0.5) for v in t]
    result = md.optimize(PLATE, known=best_first, patience=50, seed=1, surrogate=False)
    assert result.status == "converged"
    assert result.n_evaluations >= 50


@pytest.mark.parametrize("algorithm", ["auto", "agmopso"])
def test_a_huge_value_can_be_declared_real(algorithm, recwarn):
    def model(design):
        return {"m": design["t"], "life": 1e9 if design["t"] > 3 else design["t"] + design["u"]}

    variables = [md.Real("t", 1, 4), md.Real("u", 0, 1)]
    problem = md.DesignProblem(model, variables, [md.Minimize("m"), md.Maximize("life")])
    options = {"algorithm": algorithm, "max_evaluations": 1200, "swarm_size": 20, "seed": 1}
    options |= {"surrogate": False} if algorithm == "auto" else {}
    md.optimize(problem, **options, trust_outputs="life", run_dir="run")
    assert not recwarn
    endless = md.pick(md.load("run"), weights={"m": 0.01, "life": 1})
    assert (endless["life"], endless["m"]) == (1e9, pytest.approx(3, abs=0.1))
    with pytest.warns(UserWarning, match=r"trust_outputs=\['life'\]"):
        md.optimize(problem, **options | {"max_evaluations": 100})
    with pytest.raises(md.InputError, match="Did you mean 'life'"):
        md.optimize(problem, trust_outputs=["lfe"])


def test_a_path_may_start_at_the_home_directory(monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    md.optimize(PLATE, **PLAIN | {"run_dir": "~/r"}, case_dir="~/cases")
    assert md.load("~/r").n_evaluations == 20
    assert {path.name for path in tmp_path.iterdir()} == {"home"}


def test_more_initial_designs_than_the_budget_pays_for_draw_a_warning():
    initial = [[t, 0.5] for t in np.linspace(1, 4, 9)]
    with pytest.warns(UserWarning, match="9 initial designs .* only the first 4"):
        md.optimize(PLATE, max_evaluations=4, initial=initial)


def test_the_message_counts_known_failures_apart():
    known = [{"t": t, "u": 0.0, "failed": t > 2} | {"m": t, "s": 1 / t} for t in (1.0, 3.0, 4.0)]
    with pytest.warns(UserWarning, match="failed runs"):
        result = md.optimize(PLATE, max_evaluations=5, known=known)
    assert "in 5 model runs and 3 known designs (2 failed);" in result.message
