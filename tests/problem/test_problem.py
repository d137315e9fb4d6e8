"""Declaring a problem, and being told clearly when that goes wrong."""

import subprocess
import sys

import numpy as np
import pytest
from plain_support import bowls

import mopso_design as md


def problem_of(function=lambda v: {"f": v["t"]}, **parts):
    declared = {"variables": [md.Real("t", 0, 1)], "objectives": [md.Minimize("f")]}
    return md.DesignProblem(function, **declared | parts)


@pytest.mark.parametrize(
    ("declare", "words"),
    [
        (lambda: md.Real("t", 2, 1), "'t' has lower=2 above upper=1"),
        (lambda: md.Real("t", 0, np.inf), "'t' has no finite upper"),
        (lambda: md.Real("t", None, 1), "'t' has no finite lower"),
        (lambda: md.Real("t", "thin", 1), "limits of 't' must be numbers"),
        (lambda: md.Real("t", [0, 0], [1, 1, 1]), "agree in length"),
        (lambda: md.Real("", 0, 1), "needs a text as name"),
        (lambda: md.Integer("n", 0.5, 3), "'n' has the lower bound 0.5"),
        (lambda: md.Choice("c", "abc"), "'c' needs a list"),
        (lambda: md.Choice("c", ["a", "a"]), "'c' lists an option twice"),
        (lambda: md.Choice("c", [object()]), "texts or numbers"),
        (lambda: md.Constraint("g"), "'g' limits nothing"),
        (lambda: md.Constraint("g", upper=np.nan), "nothing can meet"),
        (lambda: md.Constraint("g", upper=1, equals=1), "Keep one"),
        (lambda: md.Constraint("g", equals=1, tolerance=0), "positive"),
        (lambda: problem_of(variables=[md.Real("t", 0, 1)] * 2), "'t' is declared twice"),
        (lambda: problem_of(variables=[]), "no variables"),
        (lambda: problem_of(objectives=["f"]), "Minimize or Maximize"),
        (lambda: problem_of(objectives=[md.Minimize("f", size=31)]), "from 1 to 30"),
        (lambda: bowls(n_variables=10_001), "the limit is 10,000"),
        (lambda: problem_of(function=3), "must be a function"),
    ],
)
def test_a_bad_declaration_names_its_cause(declare, words):
    with pytest.raises(md.InputError, match=words):
        declare()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"algorithm": "agmopzo"}, "Did you mean 'agmopso'"),
        ({"algorithm": md.AgMOPSO}, "object with a search method"),
        ({"algorithm": "mmopso", "surrogate": True}, "MMOPSO has no surrogate"),
        ({"max_evaluations": 0}, "max_evaluations must be"),
        ({"seed": -1}, "seed must be"),
        ({"swarm_size": 5001}, "5,000"),
        ({"gradients": "no"}, "True or False"),
        ({"max_time": "1h"}, "max_time must be a number"),
        ({"resume": True}, "resume needs run_dir"),
        ({"executor": 4}, "submit"),
        ({"initial": [[9, 0]]}, r"x\[0\]"),
    ],
)
def test_a_bad_option_is_refused_before_any_run(options, words):
    with pytest.raises(md.InputError, match=words):
        md.optimize(bowls(lambda x: pytest.fail("the model ran")), **options)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (problem_of(lambda v: {"F": 1}), r"no 'f', only \['F'\]"),
        (problem_of(lambda v: 1.0), "not a dict"),
        (problem_of(lambda v: {"f": None}), "not made of numbers"),
        (problem_of(lambda v: {"f": [1, 2]}), "Declare it with size="),
        (problem_of(lambda v: {"t": 5}, objectives=[md.Minimize("t")]), "with another value"),
        (bowls(lambda x: np.array([x[:, 0], x[:, 1]]), vectorized=True), r"shape \(2, 5\)"),
        (bowls(lambda x: x, n_constraints=1), "a pair"),
    ],
)
def test_a_wrong_return_value_is_explained(problem, words):
    with pytest.raises(md.InputError, match=words):
        md.optimize(problem, max_evaluations=50)


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_table_is_in_the_users_names_kinds_and_signs(vectorized):
    def panel(v):
        density = np.where(v["alloy"] == "steel", 8.0, 3.0)
        area = np.sum(v["t"], axis=-1) * v["ribs"]
        return {
            "mass": density * area,
            "stiffness": area * density**2,
            "both": v["t"],
            "area": area,
        }

    problem = md.DesignProblem(
        panel,
        variables=[
            md.Real("t", 0.1, [1.0, 2.0], units="mm"),
            md.Integer("ribs", 2, 4),
            md.Choice("alloy", ["steel", "7075"]),
        ],
        objectives=[md.Minimize("mass", units="kg"), md.Maximize("stiffness")],
        constraints=[md.Constraint("both", upper=[0.9, 1.5]), md.Constraint("mass", upper=70)],
        outputs=["area"],
        vectorized=vectorized,
    )
    result = md.optimize(problem, max_evaluations=600, seed=1, surrogate=False)
    table = result.table
    names = "t[0] t[1] ribs alloy mass stiffness both[0] both[1] area"
    assert list(table) == names.split()
    assert set(table["alloy"]) == {"steel", "7075"}
    np.testing.assert_allclose(table["area"], (table["t[0]"] + table["t[1]"]) * table["ribs"])
    assert table["stiffness"].max() == result.history.query("feasible")["stiffness"].max()
    assert 450 < table["stiffness"].max() <= 560
    assert result.x[0, 3] == "7075"
    np.testing.assert_array_equal(result.g, table[["both[0]", "both[1]", "mass"]])
    assert result.units["mass"] == "kg"
    assert "mass [kg]" in result._repr_html_()


def test_a_model_cannot_spoil_the_history_by_changing_its_argument():
    def meddling(x):
        f = [x[0], -x[0]]
        x[:] = 0
        return f

    result = md.optimize(bowls(meddling), max_evaluations=40, seed=1)
    np.testing.assert_array_equal(result.x[:, 0], result.f[:, 0])


def test_importing_and_help_load_no_heavy_library():
    script = (
        "import sys, contextlib, mopso_design.cli as cli\n"
        "with contextlib.suppress(SystemExit): cli.main(['run', '--help'])\n"
        "assert not {'numpy', 'scipy', 'numba', 'pandas', 'openmdao'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_every_public_name_exists():
    assert all(getattr(md, name).__doc__ for name in md.__all__)
