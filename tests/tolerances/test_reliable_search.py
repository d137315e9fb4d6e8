"""optimize, the driver and Study with reliability=."""

import numpy as np
import openmdao.api as om
import pytest
from tie_rod import UNCERTAIN, exact, openmdao_rod, rod, tie_rod

import mopso_design as md
from mopso_design.cli import main

ASKED = {"uncertain": UNCERTAIN, "reliability": 0.99, "max_evaluations": 40, "seed": 1}


def check_rows(result, least=0.985, most=0.996):
    true = exact(result.table)
    assert len(true) >= 8
    assert true.min() > least
    assert np.median(true) < most  # Or the rows would be heavier than they need be.
    assert result.table["reliability"].min() >= 0.99


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    calls, folder = [], tmp_path_factory.mktemp("reliable")
    problem = tie_rod(lambda v: calls.append(v) or rod(v))
    return md.optimize(problem, run_dir=folder, **ASKED), folder, calls


def test_rows_are_nominal_runs_that_just_reach_the_target(stored):
    result, folder, calls = stored
    check_rows(result)
    assert len(calls) == result.n_evaluations == 40
    assert result.table["reliability"].to_numpy() == pytest.approx(exact(result.table), abs=0.003)
    assert result.history["margin"].tolist() == rod(result.history)["margin"].tolist()
    assert md.load(folder).table.equals(result.table)
    assert "99% or more" in result.message
    with pytest.raises(md.InputError, match="back onto their limits"):
        md.refine(tie_rod(), result)


@pytest.mark.slow
def test_a_stopped_search_resumes_to_the_same_table(stored, tmp_path):
    stopped = md.optimize(
        tie_rod(), run_dir=tmp_path, callback=lambda p: p.n_evaluations > 12, **ASKED
    )
    assert stopped.n_evaluations < 40
    resumed = md.optimize(tie_rod(), run_dir=tmp_path, resume=True, callback=None)
    assert resumed.table.equals(stored[0].table)


def test_the_report_gives_the_price_and_the_causes(stored, tmp_path):
    result = stored[0]
    page = md.write_report(result, tmp_path / "reliable.html").read_text("utf-8")
    assert "The price of 99% reliability" in page
    assert "load causes the most failures" in page
    # With no tolerances, the lightest rod has an area of 1 and no brace.
    assert np.min(result.reliability.nominal_front, axis=0)[0] == pytest.approx(1, abs=0.02)
    nominal = md.optimize(tie_rod(), max_evaluations=1, initial=[{"area": 1.0, "brace": 0.0}])
    assert "md.reliability" in md.write_report(nominal, tmp_path / "nominal.html").read_text(
        "utf-8"
    )


def test_a_target_out_of_reach_gives_the_nearest_misses(tmp_path):
    wide = [md.Uncertain("area", std=1.0)]
    result = md.optimize(tie_rod(), **ASKED | {"uncertain": wide, "max_evaluations": 20})
    assert not result.success
    assert "No design was shown to reach a reliability of 99%" in result.message
    nearest = result.least_violating.iloc[0]
    assert nearest["reliability"] == pytest.approx(0.885, abs=0.02)  # 1.2 deviations, at most.
    assert nearest["blocking"] == "margin"
    assert "highest reliability" in md.write_report(result, tmp_path / "r.html").read_text("utf-8")


@pytest.mark.slow
def test_a_study_hands_out_builds_and_takes_them_as_they_were_built(tmp_path):
    with md.Study(tie_rod(None), run_dir=tmp_path, **ASKED) as study:
        while len(batch := study.ask(5)):
            batch["area"] = batch["area"].round(3)
            study.tell(batch.assign(**rod(batch)))
        unfinished = md.load(tmp_path)
    check_rows(study.result)
    assert unfinished.table.equals(study.result.table)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_the_driver_records_nominal_runs_and_ends_at_a_reliable_design(tmp_path, workers):
    problem = openmdao_rod()
    problem.driver = md.MOPSODriver(workers=workers, **ASKED)
    problem.driver.add_recorder(om.SqliteRecorder(tmp_path / "cases.sql"))
    problem.setup()
    problem.run_driver()
    problem.cleanup()
    cases = om.CaseReader(tmp_path / "cases.sql").list_cases("driver", out_stream=None)
    assert len(cases) == len(problem.driver.pareto.history) + 1  # With the closing run.
    check_rows(problem.driver.pareto)
    assert problem.driver.pareto.n_evaluations == 40
    assert problem.get_val("load") == 1.0
    assert problem.get_val("mass") == md.pick(problem.driver.pareto)["mass"]


@pytest.mark.slow
def test_results_may_scatter_too():
    def rig(v):
        rng = np.random.default_rng(md.current_case().seed)
        return {name: value + rng.normal(0, 0.02) for name, value in rod(v).items()}

    check_rows(
        md.optimize(tie_rod(rig), noisy=True, **ASKED | {"max_evaluations": 100}), 0.98, 0.999
    )


@pytest.mark.slow
def test_a_failed_build_is_tried_again():
    seen = set()

    def flaky(v):
        is_first_try = v["load"] > 1.02 and v["load"] not in seen
        seen.add(v["load"])
        return None if is_first_try else rod(v)

    check_rows(md.optimize(tie_rod(flaky), retries=1, **ASKED | {"max_evaluations": 60}))


@pytest.mark.parametrize("in_folders", [False, True])
def test_every_nominal_run_gets_the_other_inputs_medians(tmp_path, in_folders):
    problem = tie_rod(lambda v: rod({name: v[name] for name in ("area", "brace", "load")}))
    folder = tmp_path if in_folders else None
    result = md.optimize(problem, "mmopso", 6, 1, uncertain=UNCERTAIN, case_dir=folder)
    assert "reliability= was not given" in result.message
    assert len(md.reliability(problem, result, UNCERTAIN[:1], max_evaluations=2))
    assert md.confirm(problem, result, runs=2).success
    assert md.refine(problem, result, rows=result.front_ids[:1]).g.min() >= 0


@pytest.mark.parametrize(
    ("given", "match"),
    [
        ({"uncertain": None}, "needs uncertain="),
        ({"reliability": 99}, "from 0.5 to 0.9999"),
        ({"algorithm": "mmopso"}, "Leave out algorithm"),
    ],
)
def test_bad_options_are_named(given, match):
    with pytest.raises(md.InputError, match=match):
        md.optimize(tie_rod(), **ASKED | given)


@pytest.mark.slow
def test_a_study_file_takes_tolerances(tmp_path):
    (tmp_path / "rod.toml").write_text("""
        [variables]
        area = { lower = 0.5, upper = 2.0 }
        brace = { lower = 0.0, upper = 1.0 }
        [minimize]
        mass = { formula = "area + brace" }
        sway = { formula = "(1.1 - brace) ** 2" }
        [constraints]
        margin = { formula = "area + 0.2 * brace - load", lower = 0 }
        [uncertain]
        area = { std = 0.03 }
        load = { distribution = "norm", loc = 1, scale = 0.04 }
        [run]
        reliability = 0.99
        max_evaluations = 40
        seed = 1
    """)
    assert main(["run", str(tmp_path / "rod.toml"), "--out", str(tmp_path / "out")]) == 0
    check_rows(md.load(tmp_path / "out"))
