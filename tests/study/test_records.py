"""A lab's records: results are corrected, withdrawn, told in parts, added and annotated."""

from pathlib import Path

import numpy as np
import openmdao.api as om
import pandas as pd
import plate
import pytest
from pandas.testing import assert_frame_equal
from support import drive

import mopso_design as md
from mopso_design.cli import main


@pytest.fixture
def study():
    with plate.study() as opened:
        opened.ask(4)
        yield opened
        assert_frame_equal(md.load("run").history, opened.result.history)


def test_a_correction_changes_the_front_and_keeps_the_old_value(study):
    study.tell(0, {"m": 21.0, "s": 0.5})
    study.tell(1, {"m": 3.0, "s": 0.4})
    before = study.result
    with pytest.raises(md.InputError, match="replace=True"):
        study.tell(0, {"m": 2.1, "s": 0.5})
    study.tell(0, {"m": 2.1}, replace=True)
    assert study.result.table["m"].to_dict() == {0: 2.1, 1: 3.0}
    assert study.result.history["corrections"].tolist() == ["m was 21.0", ""]
    assert study.result.n_evaluations == 2
    assert before.history.loc[0, "m"] == 21.0


def test_a_failure_and_a_result_can_replace_each_other(study):
    study.fail(0, reason="slipped")
    study.tell(0, {"m": 2.0, "s": 0.5}, replace=True)
    study.tell(1, {"m": 3.0, "s": 0.4})
    study.fail(1, message="cracked", replace=True)
    history = study.result.history
    assert history["message"].tolist() == ["", "cracked"]
    assert history["corrections"].tolist() == ["it had failed (slipped)", "m was 3.0; s was 0.4"]


def test_a_withdrawn_design_is_in_no_front_and_gives_no_budget_back(study):
    study.tell(0, {"m": 1.0, "s": 0.1})
    study.tell(1, {"m": 3.0, "s": 0.4})
    study.withdraw(0, "wrong specimen")
    study.withdraw(2)  # Still pending.
    with pytest.warns(UserWarning, match="stays withdrawn"):
        study.tell(0, {"m": 1.0, "s": 0.1})
    result = study.result
    assert list(result.table.index) == [1]
    assert result.history["withdrawn"].tolist() == [True, False, True]
    assert result.history.loc[0, "note"] == "wrong specimen"
    assert not result.history["failed"].any()
    assert len(study.ask(100)) == 36
    for known in (result, md.write_table(result.history, "history.csv")):
        with md.Study(plate.problem(), known=known) as later:
            assert later.result.history["m"].tolist() == [3.0]
    md.write_report(result, "report.html")
    study.tell(0, {"m": 1.0, "s": 0.1}, replace=True)
    assert list(study.result.table.index) == [0]


@pytest.mark.parametrize("rest_is_partial", [True, False])
def test_a_design_is_pending_until_the_rest_is_told(rest_is_partial):
    with plate.study() as study:
        study.ask(2)
        study.tell(1, {"m": 3.0, "note": "sag is due on Monday"}, partial=True)
        with pytest.raises(md.InputError, match="'m'"):
            study.tell(0, {"s": 0.4})
    with plate.reopened() as study:
        assert list(study.pending.index) == [0, 1]
        study.tell(1, {"s": 0.4}, partial=rest_is_partial)
    assert md.load("run").history[["m", "s", "note"]].to_dict("index") == {
        1: {"m": 3.0, "s": 0.4, "note": "sag is due on Monday"}
    }


def test_a_blank_cell_leaves_a_design_pending_unless_it_is_only_a_further_output():
    with md.Study(plate.problem(outputs=["colour"]), seed=1) as study:
        study.ask(3)
        Path("sheet.csv").write_text("id,m,s,colour\n0,2,1,\n1,3,,red\n2,4,0.5,blue\n")
        study.tell("sheet.csv")
        assert list(study.pending.index) == [1]
        Path("sheet.csv").write_text("id,m,s,colour\n0,2,1,green\n1,3,0.7,\n2,4,0.5,blue\n")
        study.tell("sheet.csv")
    assert study.result.table["colour"].tolist() == ["green", "red", "blue"]
    assert "corrections" not in study.result.history


def test_an_added_design_costs_nothing_and_may_be_on_the_front(study):
    design = {"t": 2.0, "u": 0.0, "m": 2.0, "s": 0.5}
    assert study.add(design) == [4]
    assert study.add(pd.DataFrame([design, design | {"t": 4.0, "m": 4.0, "s": 0.25}])) == [5]
    assert (list(study.result.table.index), study.result.n_evaluations) == ([4, 5], 0)
    assert len(study.ask(100)) == 36


def test_a_value_far_from_the_one_asked_for_draws_a_warning(study, recwarn):
    study.tell(0, {"t": study.pending.loc[0, "t"] + 0.01, "m": 1.0, "s": 1.0})
    assert not recwarn
    with pytest.warns(UserWarning, match=r"Design 1 .* t=14\.8.* outside the bounds, 1 to 4"):
        study.tell(1, {"t": 14.8, "m": 1.0, "s": 1.0})


def test_near_designs_may_be_told_rounded():
    with plate.study(initial=[[2.0, 0.5], [2.003, 0.498], [3.0, 0.1]]) as study:
        study.tell(plate.filled_in(study.ask(3).round(2)))
    assert study.result.history["t"].tolist() == [2.0, 2.0, 3.0]


@pytest.mark.parametrize("algorithm", ["auto", "mmopso"])
def test_after_a_correction_a_study_asks_what_a_reopened_one_does(algorithm):
    asked = []
    for reopens in (False, True):
        options = {"algorithm": algorithm, "swarm_size": 8, "seed": 1, "surrogate": None}
        study = plate.study(run_dir=f"run{reopens}", max_evaluations=6000, **options)
        for _ in range(4):
            study.tell(plate.filled_in(study.ask(8)))
        study.tell(3, {"m": 0.1, "s": 0.1}, replace=True)
        study.withdraw(int(study.result.table.index[-1]))
        if reopens:
            study.close()
            study = md.Study(plate.problem(), run_dir="runTrue", resume=True)
        with study:
            asked.append(study.ask(5))
    assert len(asked[0]) == 5
    assert_frame_equal(*asked)


def test_designs_that_were_not_built_are_asked_for_again():
    goals = [md.Minimize("n"), md.Maximize("f")]
    with md.Study(md.DesignProblem(None, [md.Integer("n", 1, 6)], goals), seed=1) as study:
        batch = study.ask(6)
        built = (batch["n"] + 1) // 2
        with pytest.warns(UserWarning, match="was asked for with"):
            study.tell(batch.assign(n=built, f=built))
        rest = study.ask(6)
        assert sorted(rest["n"]) == [4, 5, 6]
        study.tell(rest.assign(f=rest["n"]))
    assert study.result.status == "exhausted"


TABLE = pd.DataFrame({"t": [1.0, 2.0, 4.0], "u": 0.0, "m": [1.0, 0.2, 4.0], "s": [1.0, 0.5, 0.25]})


@pytest.mark.parametrize(
    ("change", "words", "masses"),
    [
        (lambda table: table.assign(m=[1.0, 2.0, 4.0]), "new results for design 1", [1, 2, 4]),
        (lambda table: table.assign(failed=[False, True, False]), "results for design 1", [1, 4]),
        (lambda table: table.drop(index=1), "no longer has design 1", [0.2, 4]),
    ],
)
def test_a_changed_known_row_is_replaced_or_named(change, words, masses):
    plate.study(known=TABLE).close()
    with pytest.warns(UserWarning) as said, plate.reopened(known=change(TABLE)) as study:  # noqa: PT030
        assert study.result.table["m"].tolist() == masses
    assert any(words in str(each.message) for each in said)
    assert len(md.load("run").history) == 3


def test_an_old_known_table_does_not_undo_a_correction():
    with plate.study(known=TABLE) as study:
        study.tell(1, {"m": 2.0}, replace=True)
        study.withdraw(2)
    with plate.reopened(known=TABLE) as study:
        assert study.result.table["m"].tolist() == [1.0, 2.0]


def test_known_results_finish_their_pending_designs():
    with plate.study(max_evaluations=6) as study:
        plate.filled_in(study.ask(4)).to_csv("done.csv", index=False, float_format="%.9g")
    calls = []
    problem = plate.problem(lambda design: calls.append(design) or plate.measure(design))
    result = md.optimize(problem, run_dir="run", resume=True, known="done.csv")
    assert (len(calls), len(result.history), result.n_evaluations) == (2, 6, 6)


def test_the_commands_keep_the_same_records(capsys):
    plate.study().close()
    with plate.reopened() as study:
        study.ask(3)
    Path("a.csv").write_text("id,t,m,s,note\n0,40,21,0.5,first try\n1,,3,0.4,\n")
    assert main(["tell", "run", "a.csv"]) == 0
    assert "t=40.0" in capsys.readouterr().out
    Path("a.csv").write_text("id,t,m,s,note\n0,4,2.1,0.5,first try\n1,,3,0.4,\n")
    assert main(["tell", "run", "a.csv"]) == 2
    assert main(["tell", "run", "a.csv", "--replace"]) == 0
    assert main(["withdraw", "run", "1", "9"]) == 2
    assert main(["withdraw", "run", "1", "--reason", "bent"]) == 0
    TABLE[:1].to_csv("b.csv", index=False)
    assert main(["add", "run", "b.csv"]) == 0
    result = md.load("run")
    assert result.table["m"].to_dict() == {3: 1.0, 0: 2.1}
    assert result.history["note"].tolist() == ["first try", "bent", ""]
    assert (result.n_evaluations, result.n_pending) == (2, 1)


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"vectorized": True}])
def test_an_output_may_be_text(options):
    def model(design):
        return plate.measure(design) | {"mode": np.where(design["t"] > 2, "yield", "buckling")[()]}

    problem = plate.problem(model, outputs=["mode"], vectorized=options.pop("vectorized", False))
    md.optimize(problem, max_evaluations=20, surrogate=False, run_dir="run", **options)
    history = md.load("run").history
    assert (history["mode"] == np.where(history["t"] > 2, "yield", "buckling")).all()


def test_any_message_survives_a_written_history(study):
    study.fail(0, "core\0dump \udcff")
    study.tell(1, {"m": 3.0, "s": 0.4})
    with md.Study(plate.problem(), known=md.write_table(study.result.history, "h.csv")) as later:
        assert later.result.history["message"].tolist() == [r"core\x00dump \udcff", ""]


def test_an_openmdao_output_may_be_text():
    class Plate(om.ExplicitComponent):
        def setup(self):
            self.add_input("t", 1.0)
            self.add_output("m")
            self.add_output("s")
            self.add_discrete_output("mode", "none")

        def compute(self, inputs, outputs, _, discrete):
            outputs["m"], outputs["s"] = inputs["t"], 1 / inputs["t"]
            discrete["mode"] = "yield" if inputs["t"] > 2 else "buckling"

    problem = om.Problem()
    problem.model.add_subsystem("plate", Plate(), promotes=["*"])
    problem.model.add_design_var("t", 1, 4)
    problem.model.add_objective("m")
    problem.model.add_objective("s")
    table = drive(problem, max_evaluations=20, outputs=["mode"]).table
    assert (table["mode"] == np.where(table["t"] > 2, "yield", "buckling")).all()


def test_a_part_of_a_result_is_kept_when_the_model_runs_that_design():
    with plate.study(max_evaluations=2) as study:
        study.tell(study.ask(2).index[0], {"m": 30.0}, partial=True)
    history = md.optimize(plate.problem(plate.measure), run_dir="run", resume=True).history
    assert (history["m"] == history["t"] + history["u"]).all()
    assert history["corrections"].tolist() == ["m was 30.0", ""]
