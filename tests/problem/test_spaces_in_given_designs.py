"""Designs that a user gives or tells are put in form, and judged by the rules."""

import numpy as np
import pandas as pd
import pytest
from ribbed_bracket import GOOD, design_of, everything, has_ribs, strict, watched

import mopso_design as md
from mopso_design.cli import main


def test_the_products_own_table_goes_back_in():
    runs = (md.optimize(everything(), "mmopso", 60, seed, swarm_size=20) for seed in range(1, 20))
    first = next(run for run in runs if run.table["rib_shape"].isna().any())
    md.write_table(first, "front.csv")
    for source in (first, "front.csv", first.table):
        again = md.optimize(everything(strict), "mmopso", len(first.table), initial=source)
        np.testing.assert_array_equal(again.estimates.x, first.estimates.x[first.front_ids])
    seen = []
    md.optimize(everything(watched(seen)), "mmopso", 5, known="front.csv", initial=first)
    assert not {d["r"] for d in seen} >= set(first.table["r"][:5])


def test_the_option_none_is_not_an_inactive_choice():
    coat = md.Choice("coat", ["zinc", None], active_if=has_ribs)
    problem = md.DesignProblem(None, [md.Integer("ribs", 0, 1), coat], [md.Minimize("f")])
    with md.Study(problem) as study:
        batch = study.ask(9)
        study.tell(batch.assign(f=1.0))
    assert set(batch.itertuples(index=False)) == {(0, "zinc"), (1, "zinc"), (1, None)}
    assert sorted(map(str, study.result.history["coat"])) == ["None", "nan", "zinc"]


def test_a_value_between_steps_counts_as_built_whether_it_is_known_or_told():
    steps = md.Real("t", 0.1, 0.5, step=0.1)
    goals = [md.Minimize("t"), md.Maximize("f")]
    problem = md.DesignProblem(lambda d: d | {"f": d["t"]}, [steps], goals)
    known = pd.DataFrame({"t": [0.1 + 0.2, 0.35], "f": [0.3, 0.35]})
    with pytest.warns(UserWarning, match="'t' between its steps"):
        result = md.optimize(problem, known=known)
    assert (result.n_evaluations, result.status) == (4, "exhausted")
    assert result.table["t"].tolist() == [0.1, 0.2, 0.3, 0.35, 0.4, 0.5]
    with md.Study(problem, initial=[{"t": 0.3}]) as study:
        study.tell(study.ask().index[0], {"t": 0.32, "f": 0.32})
    assert study.result.table["t"].tolist() == [0.32]


def test_initial_designs_are_put_in_form_or_moved_into_the_region():
    same = GOOD | {"inner": 1.1 + 0.2, "rib_height": 33, "rib_shape": "tee"}
    with pytest.warns(UserWarning, match="initial.* design 3 .*wall >= 2"):
        result = md.optimize(
            everything(strict), max_evaluations=2, initial=[GOOD, same, GOOD | {"outer": 3}]
        )
    assert result.history["outer"].tolist() == pytest.approx([4, 3.2], abs=0.11)


def test_an_initial_design_must_be_one_that_can_exist():
    with pytest.raises(md.InputError, match="'rib_height'"):
        md.optimize(everything(pytest.fail), initial=[GOOD | {"ribs": 1}])


def test_known_rows_are_judged_by_the_rules_without_giving_their_values():
    rows = [GOOD | {"mass": 0.2, "sag": 0.2}, GOOD | {"outer": 2, "mass": 0.1, "sag": 0.1}]
    known = pd.DataFrame(rows).drop(columns="mix").assign(rib_height=12, rib_shape=None)
    known[["mix[0]", "mix[1]", "mix[2]"]] = GOOD["mix"]
    result = md.optimize(everything(strict), "mmopso", 8, seed=1, known=known)
    assert result.history["wall"][:2].tolist() == pytest.approx([2.7, 0.7])
    assert result.history["feasible"][:2].tolist() == [True, False]
    assert result.table.index.tolist() == [0]
    assert result.table["rib_height"].isna().all()


def test_a_study_asks_for_allowed_designs_and_works_their_rules_out():
    with md.Study(everything(None), max_evaluations=45, seed=1, surrogate=False) as study:
        while len(batch := study.ask(9)):
            for id_, row in batch.iterrows():
                study.tell(id_, strict(design_of(row)))
        history = study.result.history
    assert len(history) == 45
    np.testing.assert_allclose(history["wall"], history["outer"] - history["inner"])
    assert (history["rib_height"].isna() == (history["ribs"] == 0)).all()


def test_a_design_built_otherwise_is_judged_as_built():
    with md.Study(everything(None), max_evaluations=9, seed=1) as study:
        batch = study.ask(2).assign(mass=1.0, sag=1.0)
        batch.loc[0, "outer"] = batch.loc[0, "inner"] + 1
        study.tell(batch)
        history = study.result.history
    assert history["wall"][0] == pytest.approx(1)
    assert history["feasible"].tolist() == [False, True]


def test_the_tell_command_needs_no_code_and_guesses_nothing(capsys):
    model = f"{__file__}:everything"
    assert main(["ask", model, "--out", "rig", "-n", "12", "--seed", "1"]) == 0
    sheet = pd.read_csv("rig/pending.csv", dtype=str).assign(mass=1.0, sag=2.0)
    sheet.assign(outer="9").to_csv("changed.csv", index=False)
    assert main(["tell", "rig", "changed.csv"]) == 2
    assert "--model" in capsys.readouterr().err
    sheet.to_csv("filled.csv", index=False)
    assert main(["tell", "rig", "filled.csv"]) == 0
    history = md.load("rig").history
    assert len(history) == 12
    np.testing.assert_allclose(history["area"], history["outer"] ** 2 - history["inner"] ** 2)
    assert (history["rib_height"].isna() == (history["ribs"] == 0)).all()

    assert main(["ask", model, "--out", "rig"]) == 0
    sheet = pd.read_csv("rig/pending.csv", dtype=str).assign(mass=1.0, sag=2.0)
    sheet.assign(outer="9", inner="8", ribs="0").to_csv("changed.csv", index=False)
    assert main(["tell", "rig", "changed.csv", "--model", model]) == 0
    built = md.load("rig").history.loc[12]
    assert (built["wall"], built["feasible"], pd.isna(built["rib_height"])) == (1, False, True)
