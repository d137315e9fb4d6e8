import numpy as np
import pandas as pd
import pytest
from report_cases import MASS, panel

import mopso_design as md
from mopso_design.inputs.initial import initial_designs
from mopso_design.problem.columns import VariableColumn
from mopso_design.problem.schema import Schema

SCHEMA = Schema(
    (
        VariableColumn("t[0]", "mm", 0, 2),
        VariableColumn("t[2]", "mm", 0, 2),
        VariableColumn("ribs", None, 2, 9, "integer"),
        VariableColumn("alloy", None, 0, 1, "choice", ("2024", "7075")),
    ),
    (MASS,),
)
DESIGN = {"t[0]": 0.1, "t[2]": 2.0, "ribs": 3, "alloy": "7075"}


@pytest.mark.parametrize(
    "initial",
    [
        DESIGN,
        [DESIGN | {"mass": 4.0}],
        {"t": [0.1, 2.0], "ribs": np.array([3]), "alloy": 7075},
        {"t": np.array([0.1, 99.0, 2.0]), "ribs": 3.0, "alloy": "7075"},
        pd.DataFrame([DESIGN]).rename(columns={"t[0]": "T[0] [mm]"}),
        pd.Series(DESIGN),
        [0.1, 2.0, 3, "7075"],
        np.array([[0.1, 2.0, 3, 7075]]),
    ],
)
def test_every_form_gives_the_same_design(initial):
    assert initial_designs(initial, SCHEMA).tolist() == [[0.1, 2.0, 3, 1]]


def test_a_result_gives_its_front_or_else_its_nearest_misses():
    result = panel()
    for form in (result, result.table, result.x):
        assert (initial_designs(form, result.schema) == result.estimates.x[:21]).all()
    assert initial_designs(panel(stress_limit=1.0), result.schema)[0, 0] == 3
    assert initial_designs([], result.schema).shape == (0, 3)


def test_a_stored_run_starts_another(tmp_path):
    problem = md.DesignProblem.from_arrays(lambda x: [x[0], 1 - x[0]], [0], [1])
    first = md.optimize(problem, "mmopso", 20, seed=1, swarm_size=20, run_dir=tmp_path)
    assert (initial_designs(tmp_path, first.schema) == first.x).all()


@pytest.mark.parametrize(
    ("initial", "complaint"),
    [
        ([DESIGN, {"t": [1, 1]}], "row 2, column 'ribs' is empty"),
        ([DESIGN, DESIGN | {"t[2]": 2.5}], r"row 2, column 't\[2\]' holds 2.5.* 0 to 2"),
        (DESIGN | {"ribs": 3.5}, "row 1, column 'ribs' .* whole number"),
        (DESIGN | {"ribs": [3, 4]}, "2 values for 'ribs'. Give 1"),
        (DESIGN | {"t": [1]}, "1 values for 't'. Give 2"),
        (DESIGN | {"alloy": "6061"}, "row 1, column 'alloy' .* one of: '2024', '7075'"),
        (DESIGN | {"t[0]": np.nan}, "finite number"),
        (pd.DataFrame([DESIGN]).rename(columns={"t[0]": "t[0] [m]"}), "is in m in initial"),
        (pd.DataFrame([DESIGN]).rename(columns={"ribs": "rib"}), "Is it 'rib'"),
        (np.ones((2, 3)), "3 columns, but needs 4"),
        ("missing.csv", "no table file"),
        (3, "initial must be"),
    ],
)
def test_a_bad_design_is_named_by_row_and_column(initial, complaint):
    with pytest.raises(md.InputError, match=complaint):
        initial_designs(initial, SCHEMA)


def plate(*variables, constraints=()):
    return md.DesignProblem(
        lambda design: {"mass": design["t"], "sag": 1 / design["t"], "stress": 1.0},
        variables,
        [md.Minimize("mass"), md.Minimize("sag")],
        constraints,
    )


@pytest.fixture(scope="module")
def earlier():
    problem = plate(md.Real("t", 1, 4), md.Choice("alloy", ["a", "b"]))
    starts = [{"t": t, "alloy": "b" if t == 2 else "a"} for t in (1, 2, 2.5, 3.5, 4)]
    return md.optimize(problem, max_evaluations=5, initial=starts, surrogate=False)


def test_a_start_between_steps_is_moved_to_the_nearest():
    schema = plate(md.Real("t", 1, 4, step=0.25)).schema
    with pytest.warns(UserWarning, match=r"in design 2, 't' goes from 1\.35 to 1\.25"):
        assert initial_designs([{"t": 2}, {"t": 1.35}], schema).tolist() == [[2], [1.25]]


def test_an_earlier_run_is_fitted_to_narrower_bounds_and_fewer_choices(earlier):
    schema = plate(md.Real("t", 1, 3), md.Choice("alloy", ["a", "c"])).schema
    for source in (earlier, md.write_table(earlier, "front.csv")):
        with pytest.warns(UserWarning, match="2 design.* out of bounds|not among its choices"):
            assert initial_designs(source, schema)[:, 0].tolist() == [1, 2.5, 3]


def test_a_new_variable_starts_in_the_middle_of_its_range(earlier):
    schema = plate(md.Real("t", 1, 4), md.Real("w", 10, 20)).schema
    with pytest.warns(UserWarning, match="has no 'w'"):
        assert set(initial_designs(earlier, schema)[:, 1]) == {15}
    with pytest.raises(md.InputError, match="no column for the variable 'w'"):
        initial_designs(earlier, plate(md.Real("w", 10, 20)).schema)


def test_a_known_run_that_lacks_a_new_quantity_does_not_stop_the_search(earlier):
    limited = plate(md.Real("t", 1, 4), constraints=[md.Constraint("stress", upper=2)])
    for problem, name in (
        (limited, "stress"),
        (plate(md.Real("t", 1, 4), md.Real("w", 1, 2)), "w"),
    ):
        with pytest.warns(UserWarning, match=f"has no '{name}'.* add that|run again|middle"):
            result = md.optimize(problem, max_evaluations=4, known=earlier, surrogate=False)
        assert not result.history["known"].any()
        assert result.history["t"].tolist()[:3] == [1, 2.5, 4]
