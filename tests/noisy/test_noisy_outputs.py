"""Estimates in tables, reports, figures and the commands."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from noisy_plate import four_repeats, plate, read

import mopso_design as md
from mopso_design.cli import main
from mopso_design.report.runs import findings_of

MODEL = f"{Path(__file__).with_name('noisy_plate.py')}:plate"


@pytest.fixture(scope="module")
def result():
    def exact_mass(v):
        return read(v) | {"mass": v["t"] + v["u"]}

    return md.optimize(plate(exact_mass), "auto", 48, 1, noisy=True, batch_size=8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_a_written_table_has_the_errors_and_reads_back(result, suffix):
    path = md.write_table(result, f"front.{suffix}")
    written = pd.read_csv(md.write_table(result, "front.csv"), index_col="id")
    np.testing.assert_allclose(written["sag (std error)"], result.errors["sag"])
    assert "mass (std error)" not in written
    assert "sag (std error)" not in result.table
    assert md.compare(result, path)["hypervolume_ratio"] == pytest.approx(1)
    again = md.optimize(plate(), "auto", len(written), 1, initial=path)
    assert sorted(again.history["t"]) == sorted(result.table["t"])


def test_an_earlier_result_is_known_by_its_raw_readings(result):
    with md.Study(plate(None), noisy=True, known=result) as study:
        pd.testing.assert_frame_equal(study.result.errors, result.errors)
    with md.Study(plate(None), noisy=True, known=four_repeats([260, 260, 260, 240])) as study:
        assert study.result.estimates.y[0, 2] == 255


def test_the_report_and_the_figure_say_that_values_are_estimates(result):
    page = md.write_report(result, "report.html").read_text("utf-8")
    error = result.errors["sag"][md.pick(result).name]
    assert "The values are estimates</h2>" in page
    assert f"±\u00a0{1.96 * error:.2g}" in page
    assert "meets all limits together with a chance of" in page
    assert "no scatter" in page
    bars = md.plot_front(result).axes[0].containers[0].lines[2][1].get_segments()
    np.testing.assert_allclose(np.ptp(bars, axis=1)[:, 1], 3.92 * result.errors["sag"])


def test_a_limit_that_is_given_later_needs_the_same_confidence(result):
    limit = result.table["sag"].iloc[3] + 1e-6
    limited = findings_of(result, None, f"sag<={limit}").lead
    assert limited.success
    assert (limited.table["sag"] + 1.64 * limited.errors["sag"] < limit).all()


def test_pick_holds_its_limits_to_the_confidence(result):
    sag, errors = result.table["sag"], result.errors["sag"]
    limit = sag.sort_values().iloc[len(sag) // 2] + 1e-6
    lightest = md.pick(result, weights={"sag": 0}, limits={"sag": limit})
    assert lightest["sag"] + 1.64 * errors[lightest.name] < limit
    mass = result.table["mass"].min()  # It has no scatter, and so needs no margin.
    assert md.pick(result, limits={"mass": mass})["mass"] == mass
    with pytest.raises(md.InputError, match=rf"design {sag.idxmin()}, with a chance of 0\.[45]"):
        md.pick(result, limits={"sag": sag.min()})


def test_pick_needs_the_confidence_for_all_limits_together():
    runs = four_repeats([242, 248, 241, 245])[:4]
    runs["sag"] += [-0.01, 0.01, -0.01, 0.01]
    with md.Study(plate(None), noisy=True, known=runs) as study:
        result = study.result
    row, errors = result.table.iloc[0], result.errors.iloc[0]
    sag, stress = ((None, row[name] + 1.8 * errors[name]) for name in ("sag", "stress"))
    for limits in ({"sag": sag}, {"stress": stress}):  # Each has a chance of 0.964.
        assert md.pick(result, limits=limits).name == row.name
    with pytest.raises(md.InputError, match=r"a chance of 0\.929"):
        md.pick(result, limits={"sag": sag, "stress": stress})


def test_a_report_with_near_misses_only():
    with md.Study(plate(None), noisy=True, known=four_repeats([252, 248, 241, 255])[:4]) as study:
        result = study.result
    assert result.message.startswith("No design was shown to meet its limits")
    assert result.near_misses["chance"].round(2).tolist() == [0.58]  # 249 +- 3.03 * 3.18 / 1.96
    assert "Near misses" in md.write_report(result, "report.html").read_text("utf-8")


def reported(table, *limits):
    table.to_csv("table.csv", index=False)
    flags = [word for limit in limits for word in ("--limit", limit)]
    assert main(["report", "table.csv", "--minimize", "mass", "sag", "--out", "o", *flags]) == 0
    return pd.read_csv("o/pareto.csv")


def test_report_pools_the_repeats_in_a_table(capsys):
    assert reported(four_repeats().assign(run=range(5)), "stress<=250")["t"].tolist() == [4]
    assert "noisy=True" in capsys.readouterr().out


def test_report_does_not_pool_designs_whose_variables_are_left_out():
    table = pd.DataFrame({"ribs": [2, 2, 2, 3], "mass": [10, 11, 12, 13], "sag": [9, 8, 7, 6]})
    assert len(reported(table)) == 4


@pytest.mark.slow
def test_the_commands_run_resume_and_confirm_without_a_reference(capsys):
    run = ["run", MODEL, "--out", "o", "--batch-size", "8"]
    assert main([*run, "--noisy", "--evaluations", "32", "--seed", "1"]) == 0
    assert main([*run, "--resume", "--evaluations", "48"]) == 0
    assert "no reference front, because scatter" in capsys.readouterr().out
    assert json.loads(Path("o/summary.json").read_text())["findings"]["scatter"]["chance"] >= 0.95
    safest = str(pd.read_csv("o/pareto.csv").sort_values("stress")["id"].iloc[0])
    for _ in range(2):
        assert main(["confirm", MODEL, "o", "--rows", safest, "--runs", "8"]) == 0
    first, second = (pd.read_csv(f"o/confirmation{n}/pareto.csv") for n in ("", "-2"))
    assert (first["id"][0], first["runs"][0]) == (int(safest), 8)
    assert first["sag"][0] != second["sag"][0]


@pytest.mark.slow
def test_the_sheet_of_a_rig_names_the_repeats():
    for _ in range(3):
        assert main(["ask", MODEL, "--out", "o", "-n", "6", "--noisy", "--evaluations", "40"]) == 0
        sheet = pd.read_csv("o/pending.csv", index_col="id")
        sheet.update(pd.DataFrame([read(row, i) for i, row in sheet.iterrows()], sheet.index))
        sheet.to_csv("o/pending.csv")
        assert main(["tell", "o", "o/pending.csv"]) == 0
        if sheet.index[0] == 6:
            assert sheet["repeat_of"].dropna().tolist() == [0, 1, 2]
    assert md.load("o").history["repeat_of"].count() >= 3


def test_a_program_finds_its_seed_in_the_environment():
    command = [sys.executable, "-Sc", "import os; print('seed', os.environ['MOPSO_SEED'])"]
    solver = md.ExternalSolver(command, outputs={"seed": {"pattern": r"seed (\d+)"}})

    def seeds(model, **options):
        problem = md.DesignProblem(model, [md.Real("t", 0, 1)], [md.Minimize("seed")])
        return md.optimize(problem, "auto", 2, 1, **options).history["seed"].tolist()

    assert seeds(solver, case_dir="cases") == seeds(lambda _: {"seed": md.current_case().seed})
