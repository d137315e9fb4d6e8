"""``mopso-design benchmark``, and the statistics behind its tables."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
import pytest

import mopso_design as md
from mopso_design.catalog import catalog
from mopso_design.cli import main
from mopso_design.cli.benchmark import command as benchmark
from mopso_design.cli.benchmark.peers import PEERS
from mopso_design.cli.benchmark.plan import Case, problem_of
from mopso_design.cli.benchmark.presets import PRESETS, preset
from mopso_design.cli.benchmark.scoring import score
from mopso_design.cli.benchmark.summary import as_markdown, summarize
from mopso_models import CATALOG

COMMAND = [sys.executable, "-c", "import sys, mopso_design.cli as cli; sys.exit(cli.main())"]
SMALL = "benchmark --algorithms agmopso agmopso-i --problems zdt1 --evaluations 1500"
RUNS = Path("runs/benchmark/runs.csv")


def run(line):
    return main(line.split())


def scores(path=RUNS):
    saved = pd.read_csv(path).drop(columns="cpu_seconds")
    return saved.sort_values(["problem", "algorithm", "seed"], ignore_index=True)


@pytest.mark.slow
def test_worker_processes_give_the_same_scores_as_a_serial_study():
    line = f"{SMALL} --seeds 4 --workers 2 --out parallel"
    done = subprocess.run([*COMMAND, *line.split()], capture_output=True, text=True, check=True)
    assert done.stderr == ""
    assert Path("parallel/summary.md").read_text() in done.stdout
    assert run(f"{SMALL} --seeds 4") == 0
    pd.testing.assert_frame_equal(scores("parallel/runs.csv"), scores())
    assert pd.read_csv("parallel/summary.csv")["mark"].fillna("").tolist() == ["", "-", "", "-"]
    f = md.optimize(CATALOG["zdt1"].vectorized(), "agmopso", 1500, seed=1).f
    assert scores()["igd"][0] == pytest.approx(moocore.igd(f, ref=CATALOG["zdt1"].true_front()))


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C to a process group")
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_ctrl_c_keeps_the_whole_runs_only(workers):
    line = f"{SMALL} --seeds 2000 --workers {workers}"
    with subprocess.Popen(
        [*COMMAND, *line.split()],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background has inherited a Ctrl-C that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (RUNS.exists() and RUNS.read_text().count("\n") > 4):
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        message = process.stderr.read()
    assert process.returncode == 130
    assert message == "Interrupted. Repeat the command to go on from the saved runs.\n"
    last = pd.read_csv(RUNS).iloc[-1]
    f = md.optimize(problem_of("zdt1"), last["algorithm"], 1500, int(last["seed"])).f
    assert last["igd"] == pytest.approx(score(f, Case("zdt1", 1500))["igd"])


def test_a_repeated_command_makes_only_the_missing_runs(capsys):
    run(f"{SMALL} --seeds 2")
    whole, expected = RUNS.read_text(), scores()
    RUNS.write_text(whole[:-30])  # As a killed process leaves it.
    run(f"{SMALL} --seeds 3")
    assert "3 of 6 runs to make" in capsys.readouterr().out
    assert RUNS.read_text().splitlines()[:4] == whole.splitlines()[:4]
    pd.testing.assert_frame_equal(scores().query("seed < 3").reset_index(drop=True), expected)
    run(f"{SMALL} --seeds 1")
    assert "0 of 2 runs to make" in capsys.readouterr().out
    assert set(pd.read_csv(RUNS.with_name("summary.csv"))["seeds"]) == {1}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("--evaluations 900", "evaluations '1500', not '900'"),
        ("--evaluations 900 --algorithms mmopso", "evaluations '1500', not '900'"),
        ("--preset agmopso --out runs/benchmark", "normalize=False"),
    ],
)
def test_runs_under_other_conditions_are_not_mixed_in(capsys, change, named):
    run(f"{SMALL} --seeds 1")
    saved = RUNS.read_text()
    assert run(f"{SMALL} --seeds 2 {change}") == 2
    assert named in capsys.readouterr().err
    assert RUNS.read_text() == saved


@pytest.mark.parametrize("damage", [lambda _: "my,notes", lambda text: text + "zdt1,agmopso\n"])
def test_a_foreign_or_damaged_file_is_left_alone(capsys, damage):
    run(f"{SMALL} --seeds 1")
    RUNS.write_text(text := damage(RUNS.read_text()))
    assert run(SMALL) == 2
    assert str(RUNS) in capsys.readouterr().err
    assert RUNS.read_text() == text


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("", "--problems"),
        ("--problems zdt11", "Did you mean 'zdt1'"),
        ("--problems zdt1:n_objectives=3", "n_objectives"),
        ("--problems welded-beam:n_objectives=3", "sizes"),
        ("--problems zdt1 --algorithms nsga", "Did you mean 'nsga"),
        ("--problems zdt1 --seeds 0", "--seeds"),
        ("--problems zdt1 --workers 0", "--workers"),
        ("--problems cf1 --algorithms moead", "no constraints"),
        ("--problems zdt1 --algorithms nsga2 --evaluations 50", "at least 100"),
        ("--preset agmpso", "Did you mean 'agmopso'"),
        ("--preset maopso --problems zdt1", "wfg1:n_objectives=3"),
    ],
)
def test_bad_input_is_refused_before_any_run(capsys, flags, named):
    assert run(f"benchmark {flags}") == 2
    assert named in capsys.readouterr().err
    assert not Path("runs").exists()


def test_pymoo_runs_under_a_papers_protocol():
    pytest.importorskip("pymoo")
    flags = f"--problems dtlz2 --algorithms agmopso {' '.join(PEERS)} --evaluations 210 --seeds 1"
    assert run(f"benchmark --preset agmopso {flags}") == 0
    saved = pd.read_csv("runs/benchmark-agmopso/runs.csv")
    assert saved["algorithm"].tolist() == ["agmopso", *PEERS]
    assert saved["settings"].str.contains("105").all()
    assert saved["hypervolume"].between(0.5, 0.93).all()


def test_a_model_without_a_known_front_is_scored_against_slsqp(monkeypatch):
    def lever():
        return md.DesignProblem(
            lambda design: {"cost": design["length"] ** 2, "reach": 1000 * design["length"]},
            variables=[md.Real("length", 0, 1)],
            objectives=[md.Minimize("cost"), md.Maximize("reach")],
            vectorized=True,
        )

    monkeypatch.setitem(catalog(), "lever", md.CatalogEntry("A lever", lever, lever))
    assert run("benchmark --problems lever --algorithms agmopso --evaluations 1000 --seeds 1") == 0
    assert scores()["igd"][0] < 0.01
    assert scores()["hypervolume"][0] == pytest.approx((0.21 + 2 / 3) / 1.21, abs=0.01)


def test_the_hypervolume_is_a_fraction_of_the_box_and_an_estimate_says_so(capsys):
    for m in (5, 6):
        case = Case(f"dtlz2:n_objectives={m}", 1, reference=(2,) * m)
        outcome = score(np.array([[1.0] * m, [3.0] + [0.0] * (m - 1)]), case)
        assert outcome["hypervolume"] == pytest.approx(0.5**m, rel=0.02)
        assert outcome["hypervolume_estimated"] == (m == 6)
    flags = "--algorithms maopso-60 --problems wfg2:n_objectives=7 --evaluations 500 --seeds 1"
    run(f"benchmark --preset maopso-archive {flags}")
    assert "~ marks an estimate" in capsys.readouterr().out


def test_marks_follow_each_indicators_sense_and_survive_empty_fronts():
    empty = score(np.empty((0, 2)), Case("zdt1", 1))
    igds = {"first": [3, 4, 5, 6], "better": [0, 1, 2, 2], "same": [3, 5, 5, 6]}
    rows = [
        {"algorithm": label, "igd": igd, "hypervolume": 9 - igd, "hypervolume_estimated": False}
        for label, values in igds.items()
        for igd in values
    ]
    summary = summarize(
        pd.DataFrame(rows + 4 * [empty | {"algorithm": "none"}]).assign(problem="p")
    )
    assert summary["mark"].tolist() == 2 * ["", "+", "=", "-"]
    assert summary.loc[0, ["mean", "std"]].tolist() == pytest.approx([4.5, (5 / 3) ** 0.5])
    assert "| inf - " in as_markdown(summary)


@pytest.mark.parametrize(
    ("name", "n_cases", "problem", "evaluations"),
    [
        ("agmopso", 31, "uf8", 315_000),
        ("agmopso-niche", 63, "wfg1:n_objectives=10", 110_000),
        ("c-agmopso", 14, "c2-dtlz2", 52_500),
        ("mmopso", 24, "dtlz1", 178_500),
        ("htl-mopso", 12, "dtlz1", 50_000),
        ("maopso", 45, "wfg1:n_objectives=5", 45_000),
        ("maopso-archive", 4, "wfg2:n_objectives=7", 61_000),
    ],
)
def test_a_preset_has_its_papers_problems_and_budgets(name, n_cases, problem, evaluations):
    assert len(PRESETS[name].cases) == n_cases
    assert [case.evaluations for case in preset(name, problems=[problem]).cases] == [evaluations]
    for case in PRESETS[name].cases:
        m = len(problem_of(case.problem).schema.objectives)
        assert case.reference is None or len(case.reference) == m


def test_the_help_lists_every_preset():
    assert benchmark._PRESETS.split(", ") == list(PRESETS)
