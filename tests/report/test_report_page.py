from dataclasses import replace

import numpy as np
import openmdao.api as om
import pandas as pd
import pytest
from report_cases import COST, MASS, ODD_CASES, damped, panel, result_of, sphere, words

import mopso_design as md
from mopso_design.analysis.convergence import convergence
from mopso_design.cli import main
from mopso_design.data.estimates import Source
from mopso_design.problem.columns import ConstraintColumn, VariableColumn
from mopso_design.report.printout import outcome
from mopso_design.report.wording import number


@pytest.mark.parametrize(
    "statement",
    [
        "Found 21 feasible, non-dominated designs in 43 model runs (20 failed)",
        "Recommended compromise: design 10",
        "nearest to the ideal. It gives up at most 50% of any objective's range",
        "25 kg \u22125 kg (\u221220%) better",
        "800 N/mm +200 N/mm (+25%) better",
        "beaten without any sacrifice by 10 designs",
        "Best mass design 0 10 500 Best stiffness design 20 30 1,500",
        "2 kg more mass buys 2 kg less mass costs 100 N/mm more stiffness 100 N/mm less stiffness",
        "stress <= 250 MPa 5% of designs mass at 10 kg",
        "stress <= 250 MPa 125 MPa 125 MPa (50%) 100 MPa",
        "Rises as mass rises",
        "ribs 9 2 9 At its upper bound",
        "mass [kg] 10 30 32 stiffness [N/mm] 1,500 500 400",
        "the reference beats none",
        "Where t is 3.50 mm or more, 20 of 20 designs failed, against 0 of 23 elsewhere",
        "20 23 mesh failed at step \u2026",
        "seed 7",
    ],
)
def test_the_report_says(statement, panel_words):
    assert statement in panel_words


@pytest.fixture(scope="module")
def panel_words(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    return words(md.write_report(panel(), path, reference=[[10, 500], [30, 1500]]))


def test_nothing_feasible_names_the_blocking_constraint(tmp_path):
    text = words(md.write_report(panel(stress_limit=1.0), tmp_path / "r.html"))
    assert "stress <= 1 MPa 100% of designs Never met; the closest was 83.33 MPa" in text
    assert "compromise" not in text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ODD_CASES)
def test_odd_results_get_a_report_without_placeholders(tmp_path, case):
    text = words(md.write_report(ODD_CASES[case](), tmp_path / "r.html"))
    assert not {"nan", "inf"} & set(text.split())


def test_a_limit_that_keeps_better_designs_off_the_front_is_named(tmp_path):
    # The thinnest gauge is too weak, and the next has a fifth to spare.
    y = [[1, 9, 400, 5, 1, 1], [2, 5, 200, 5, 1, 1], [3, 2, 130, 5, 1, 1], [4, 8, 9, 50, 1, 1]]
    y.append([5, 1, 100, 5, 9, 9])
    limits = {"stress": 250, "heat": 10, "twin_a": 5, "twin_b": 5}
    constraints = [ConstraintColumn(name, None, None, upper) for name, upper in limits.items()]
    result = result_of(y, [MASS, COST], constraints=constraints)
    text = words(md.write_report(result, tmp_path / "r.html"))
    assert "stress <= 250 no design The least margin is 50 (20%). It alone keeps 1 design" in text
    assert text.count("It alone keeps") == 1


def test_the_counts_explain_known_and_pending_designs_and_runs_without_a_row(tmp_path):
    result = replace(panel(), n_evaluations=43, n_closing_runs=1, pending_ids=np.arange(4))
    details = result.estimates.details.copy()
    details["source"][:3] = Source.KNOWN
    result = replace(result, estimates=replace(result.estimates, details=details))
    text = words(md.write_report(result, tmp_path / "r.html"))
    assert "Failed 43 43 21 1 1 20" in text
    assert "3 known designs cost no run, the last run only left the model at the compromise" in text
    assert "and 2 runs went into derivatives" in text
    assert "Failed designs: 20. Pending designs: 4." in text
    assert convergence([result]).curves[0][0][[0, -1]].tolist() == [0, 40]


def test_ordered_logarithmic_and_inactive_variables_are_described(tmp_path):
    text = words(md.write_report(damped(), tmp_path / "r.html"))
    assert "Inactive in 50% of designs" in text
    assert "bolt M6 to M10 M6 M10 Rises as mass rises" in text
    assert "spring (log scale) 10 to 100,000 N/m 1 1,000,000 Inactive" in text


def test_a_variable_without_bounds_is_never_at_one(tmp_path):
    free = VariableColumn("u", None, -np.inf, np.inf, typical=1.0)
    result = result_of([[1, 3], [2, 2], [3, 1]], variables=[free])
    assert "u 0 to 1 -∞ ∞ It alone makes the front The" in words(md.write_report(result, "r.html"))


def test_a_limit_gives_a_run_a_new_front(tmp_path):
    text = words(md.write_report(panel(), tmp_path / "r.html", limits=["stress<=400", "t<2.05"]))
    assert "Best mass design 22 5 900 Best stiffness design 10 20 1,000" in text
    text = words(md.write_report(panel(), tmp_path / "r.html", limits={"alloy": "2024"}))
    assert "Found 11 feasible" in text
    assert "Only designs with alloy == 2024 were considered." in text


def test_the_printout_gives_the_compromise_and_the_ranges():
    assert outcome(panel()).splitlines()[2:6] == [
        "The compromise is design 10:",
        "  mass       20 kg       minimised; the front runs from 10 kg to 30 kg",
        "  stiffness  1,000 N/mm  maximised; the front runs from 500 N/mm to 1,500 N/mm",
        "  t          2 mm",
    ]


def test_an_estimate_is_called_one(tmp_path):
    text = words(md.write_report(sphere(9), tmp_path / "r.html", sphere(9, seed=1)))
    assert "Hypervolume ratio (an estimate)" in text


def test_runs_share_one_scale(tmp_path):
    runs = {"A": result_of([[0, 1], [1, 0]]), "B": result_of([[0.5, 0.5], [1, 0], [0.2, 1]])}
    text = words(md.write_report(runs, tmp_path / "r.html"))
    assert "design 0 of B" in text
    assert f"A {0.21 / 0.46:.4f}" in text
    assert f"B {0.44 / 0.46:.4f}" in text


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((0.25,), "0.25"),
        ((1234567.8,), "1,234,568"),
        ((1000.123, 0.05), "1,000.123"),
        ((2e-7,), "2e\u221207"),
    ],
)
def test_numbers_keep_the_digits_that_tell_them_apart(arguments, text):
    assert number(*arguments) == text


def test_a_million_evaluations_fit_in_ten_megabytes(tmp_path):
    x = np.random.default_rng(0).random((1_000_000, 3))
    result = result_of(np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1] ** 2]), x=x)
    assert md.write_report(result, tmp_path / "r.html").stat().st_size < 10e6


def test_ten_thousand_variables_fit_too(tmp_path):
    path = md.write_report(sphere(2, n_variables=10_000), tmp_path / "r.html")
    assert path.stat().st_size < 10e6
    assert "leave out 0 designs and 8,002 columns" in words(path)


def test_the_command_finds_the_front_of_any_table(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    content = (
        "Bids\nPart;Mass [kg];Life;Note\n007;1,5;10;\n008;2,5;9;x\n009;3,5;30;=y\n010;1,5;10;\n"
    )
    (tmp_path / "pareto.csv").write_text(content)
    command = ["report", "pareto.csv", "--minimize", "mass", "--maximize", "LIFE", "--out", "out"]
    assert main(command) == main(command) == main([*command[:-1], "."]) == 0
    assert (tmp_path / "pareto.csv").read_text() == content
    assert (tmp_path / "out-2" / "pareto.csv").read_text().splitlines() == [
        "id,Part,Note,Mass [kg],Life",
        "7,007,,1.5,10.0",
        "10,010,,1.5,10.0",
        "9,009,'=y,3.5,30.0",
    ]
    assert "Of the table's 4 designs, 3 are non-dominated" in words(tmp_path / "out/report.html")
    assert main(["report", "pareto.csv"]) == 2
    assert "from: Part, Mass, Life, Note" in capsys.readouterr().err
    assert not (tmp_path / "pareto-report").exists()


def test_the_command_reads_a_bare_matrix(tmp_path):
    (tmp_path / "f.txt").write_text("1 2\n2 1\n3 3\n")
    assert main(["report", str(tmp_path / "f.txt"), "--out", str(tmp_path / "out")]) == 0
    assert pd.read_csv(tmp_path / "out/pareto.csv")["id"].tolist() == [1, 2]


def test_the_command_compares_stored_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = md.DesignProblem.from_arrays(lambda x: [x[0], 1 - x[0]], [0], [1])
    for seed in (1, 2):
        result = md.optimize(problem, "mmopso", 20, seed, swarm_size=20, run_dir=f"seed{seed}")
    md.write_table(result, "seed2/reference.csv")
    assert main(["report", "seed1", "seed2"]) == 0
    assert "seed2 1 0 0 0 0" in words(tmp_path / "seed1-report/report.html")
    assert main(["report", "seed1", "--minimize", "f[0]"]) == main(["report", "."]) == 2


def test_the_openmdao_plugin_writes_the_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OPENMDAO_REPORTS", raising=False)
    problem = om.Problem(name="with_pareto_report", reports=["pareto"])
    problem.model.add_subsystem("model", om.ExecComp(["a = x", "b = 1 - x"]), promotes=["*"])
    problem.model.add_design_var("x", lower=0, upper=1)
    problem.model.add_objective("a")
    problem.model.add_objective("b")
    problem.driver = md.MOPSODriver(algorithm="mmopso", max_evaluations=20, swarm_size=19, seed=1)
    problem.setup()
    problem.run_driver()
    text = words(problem.get_reports_dir() / "pareto.html")
    assert f"Recommended compromise: design {problem.driver.loaded_id}" in text
    assert "The initial design (id 0)" in text
