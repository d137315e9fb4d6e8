"""The record of solves, branches, chosen rows, and solves that run in parallel or are resumed."""

import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from zlib import crc32

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from plain_support import bowls, two_bowls
from support import assert_same_run, bowl_model, bowl_outputs, distance_from_bowls_front

import mopso_design as md

pytestmark = pytest.mark.usefixtures("few_starts")


def two_branches(x):
    """A narrow well at x1 = 0.9 holds the front from x0 = 0.35 to 0.64, and nothing leads to it."""
    well = np.exp(-(((x[1] - 0.9) / 0.005) ** 2)) * (0.35 < x[0] < 0.64)
    return [x[0], 1 - x[0] + 0.1 * x[1] ** 2 - 0.2 * well]


def test_each_branch_of_the_initial_front_gets_solves_and_a_missed_one_is_named():
    problem = md.DesignProblem.from_arrays(two_branches, [0, 0], [1, 1])
    along = np.linspace(0, 1, 40)
    designs = np.column_stack([along, np.where((along > 0.35) & (along < 0.64), 0.901, 0.05)])
    result = md.optimize(problem, max_evaluations=40, initial=designs)
    reference = md.reference_front(problem, 16, initial=result)
    assert (np.abs(reference.x[:, 1] - 0.9) < 1e-3).sum() >= 3
    assert reference.message.endswith("It covers the initial front.")

    blind = md.reference_front(problem, 16)
    md.write_report(result, "report.html", blind)
    page = Path("report.html").read_text("utf-8")
    assert "The reference does not cover 11 designs" in page
    assert "f[0] from 0.35897 to 0.61538" in page
    assert f"In making the reference: None of {len(blind.solves)} solves failed" in page

    cut_short = md.reference_front(problem, 16, initial=result, max_evaluations=110)
    assert "Of the initial front, it leaves out f[0] from" in cut_short.message


def test_the_solves_account_for_the_runs_and_the_message_for_the_failures():
    def model(x):
        if x[0] < -1.5:
            raise ArithmeticError
        return two_bowls(x), [min(1 - x[0] ** 2 + x[0], 0.9) + 1e-3 * x[1] ** 2 - 0.8]

    reference = md.reference_front(bowls(model, n_constraints=1), 4, fail_on=ArithmeticError)
    solves = reference.solves
    failed = solves["status"] != "converged"
    assert solves["model_runs"].sum() == reference.n_evaluations - 32
    assert solves["start"].isin(reference.history.index).all()
    assert solves["design"].isna().equals(failed)
    assert reference.table.index.isin(solves["design"]).all()
    assert (solves["iterations"] <= solves["model_runs"]).all()
    count, share = (failed.sum(), f" ({failed.mean():.0%})") if failed.any() else ("None", "")
    assert f"{count} of {len(solves)} solves{share} failed" in reference.message
    assert md.optimize(bowls(), max_evaluations=5).solves.empty


@pytest.fixture(scope="module")
def rough():
    return md.optimize(bowls(), max_evaluations=3, initial=[[0, 0.5], [0.5, 0.5], [1, 0.5]])


def test_refine_takes_only_the_rows_asked_for(rough):
    whole = md.refine(bowls(), rough)
    for rows in ([1], 1, md.pick(rough), [md.pick(rough)], rough.table.iloc[[1]], np.array([1, 1])):
        one = md.refine(bowls(), rough, rows=rows)
        assert one.table["source_id"].tolist() == [1]
    np.testing.assert_allclose(one.f, [[0.25, 0.25]], atol=1e-5)
    assert one.n_evaluations < whole.n_evaluations / 2
    for rows in ([], [3], ["1"], [0.5], [True]):
        with pytest.raises(md.InputError, match=r"result\.table\.index"):
            md.refine(bowls(), rough, rows=rows)


def test_a_design_that_wastes_one_objective_is_not_left_as_optimal():
    """At x0 = 0 the first objective can gain no more, whatever the second loses to x1."""
    problem = md.DesignProblem.from_arrays(
        lambda x: [float(f"{v:.4g}") for v in (1 + x[0], 2 - x[0] + 0.1 * x[1])], [0, 0], [1, 1]
    )
    start = md.optimize(problem, max_evaluations=2, initial=[[0, 0.9], [1, 0]])
    assert md.refine(problem, start, rows=[0]).x[0] == pytest.approx([0, 0], abs=0.02)


def test_workers_and_an_executor_give_the_serial_result(rough):
    assert_same_run(md.refine(bowls(), rough, workers=2), md.refine(bowls(), rough))
    with ThreadPoolExecutor(2) as executor:
        parallel = md.reference_front(bowls(), 3, executor=executor, max_evaluations=100)
    assert_same_run(parallel, md.reference_front(bowls(), 3, max_evaluations=100))


@pytest.mark.parametrize("kind", ["reference", "refinement"])
def test_a_stored_run_resumes_without_a_repeat_and_loads_whole(kind, rough):
    seen = []

    def run(crash_at=None, **options):
        def model(x):
            if len(seen) == crash_at:
                raise RuntimeError("The licence has run out.")
            seen.append(tuple(x))
            return [float(f"{value:.6g}") for value in two_bowls(x)]

        if kind == "reference":
            return md.reference_front(bowls(model), 3, **options)
        return md.refine(bowls(model), rough, **options)

    whole = run()
    n_runs = len(seen)
    seen.clear()
    with pytest.raises(RuntimeError, match="licence"):
        run(crash_at=2 * n_runs // 3, run_dir="run")
    with closing(sqlite3.connect("run/run.sqlite")) as database, database:  # As a kill leaves it.
        database.execute("UPDATE meta SET value = 'null' WHERE key = 'front'")
        for (text,) in database.execute("SELECT value FROM meta"):
            json.loads(text, parse_constant=pytest.fail)
    killed = md.load("run")
    assert len(killed.table)
    assert killed.table.index.isin(killed.solves["design"]).all()

    resumed = run(run_dir="run", resume="unchecked")
    assert len(seen) == n_runs
    for result in (resumed, md.load("run")):
        assert_same_run(result, whole)
        assert_frame_equal(result.solves, whole.solves)
        assert_frame_equal(md.prices(result), md.prices(whole))
        assert result.message == whole.message


def test_a_stored_refinement_of_another_result_is_refused(rough):
    md.refine(bowls(), rough, rows=[1], run_dir="run")
    other = md.optimize(bowls(), max_evaluations=3, seed=1)
    with pytest.raises(md.StorageError, match="another result"):
        md.refine(bowls(), other, run_dir="run", resume=True)


def test_a_models_own_derivatives_are_stored_and_not_asked_for_again():
    first = md.reference_front(bowl_model(partials="cs")[0], 3, run_dir="run")
    problem, spy = bowl_model(partials="cs")
    again = md.reference_front(problem, 3, run_dir="run", resume="unchecked")
    assert not spy.seen
    assert_same_run(again, first)


@pytest.mark.parametrize(
    "excess", [lambda x: x[0] + 0.5 * x[1] - 0.6, lambda x: np.hypot(x[0], x[1] - 0.5) - 0.8]
)
def test_a_front_that_runs_into_failing_designs_follows_their_edge(excess):
    reference = md.reference_front(
        bowls(lambda x: two_bowls(x) * (np.nan if excess(x) > 0 else 1)), 4
    )
    smooth = md.reference_front(bowls(lambda x: (two_bowls(x), excess(x)), n_constraints=1), 2)
    assert len(reference.table) == 4
    np.testing.assert_allclose(reference.f[:, 1].min(), smooth.f[:, 1].min(), atol=2e-3)


def test_a_discrete_variable_moves_where_the_room_that_it_gains_is_worth_its_cost():
    """Each rib adds mass, and lets the wall be thinner. Three are best."""
    problem = md.DesignProblem(
        lambda d: {"mass": d["wall"] + 0.5 * d["ribs"], "stress": 8 / (1 + d["ribs"]) / d["wall"]},
        [md.Real("wall", 0.1, 10), md.Integer("ribs", 0, 200)],
        [md.Minimize("mass")],
        [md.Constraint("stress", upper=1)],
    )
    assert md.reference_front(problem).table["ribs"].tolist() == [3]


def test_designs_that_fail_at_random_are_not_taken_for_an_edge():
    def outputs(x):
        if not x.imag.any() and crc32(x.real.tobytes()) % 10 < 4:
            raise md.EvaluationError("no licence")
        return bowl_outputs(x)

    problem, _ = bowl_model(outputs, partials="cs")
    reference = md.reference_front(problem, 6)
    assert len(reference.table) == 6
    assert distance_from_bowls_front(reference.f) < 2e-3
    assert reference.f.min(axis=0).max() < 1e-3
