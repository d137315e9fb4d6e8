"""Reading a study file, and refusing a faulty one before any run."""

import re
from pathlib import Path

import numpy as np
import pytest
from plate_solver import write_study

import mopso_design as md
from mopso_design.cli import main
from mopso_design.studyfile.reader import read_study

FORMULAS = """
[constraints]
mass = { upper = 9 }
slender = { formula = "400 / area", upper = 300 }
margin = { formula = "1 - ratio", lower = 0 }

[outputs]
ratio = { formula = "sag / area" }
area = { formula = "t * ribs" }
"""
MORE_VARIABLES = """[variables]
ribs = { lower = 1, upper = 5, step = 1 }
metal = { choices = ["steel", "2024"], active_if = "ribs > 2" }
"""


def test_formulas_give_rules_outputs_and_placeholders():
    deck = "{{metal}} {{ribs}} {{area}} {{u}}"
    problem = read_study(
        write_study("[variables]\n", MORE_VARIABLES, more=FORMULAS, deck=deck)
    ).problem
    schema = problem.schema
    assert [c.kind for c in schema.variables] == ["integer", "choice", "real", "real"]
    assert [c.name for c in schema.constraints if c.explicit] == ["slender"]
    found = dict(
        zip([c.name for c in schema.responses], problem.evaluate([2, 1, 2, 0.25])[0], strict=True)
    )
    assert found == {
        "mass": 4.25,
        "sag": 0.5,
        "slender": 100,
        "margin": 0.875,
        "ratio": 0.125,
        "area": 4,
    }
    assert np.isnan(problem.region.deactivated(np.array([[2.0, 1, 2, 0]]))[0, 1])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[minimize]", "[minimise]", "line 5, at minimise: .* Did you mean 'minimize'"),
        ("upper = 1 }", "uper = 1 }", "line 3, at variables.u.uper: .* Did you mean 'upper'"),
        ("upper = 1 }", 'upper = "1" }', "line 3, .* Give a number"),
        (", upper = 1 }", " }", "line 3, .* needs lower and upper"),
        ("upper = 1 }", "upper = -1 }", "line 3, .* Swap them"),
        ("upper = 1 }", "upper = 0,5 }", r"line 3(.|\n)*decimal point"),
        ("sag = {}", "sagg = {}", "line 7, .* Did you mean 'sag'"),
        ("sag = {}", "sag = 1", "line 7, .* Write this as sag = {"),
        ("sag = {}", "x = { formula = 'mas / 2' }", "line 7, .* Did you mean 'mass'"),
        ("sag = {}", "x = { formula = 'sqr(t)' }", "line 7, .* Did you mean 'sqrt'"),
        ("sag = {}", "x = { formula = 'x + 1' }", "in a circle: x -> x"),
        ("sag = {}", "sag = { formula = '2 * t' }", "line 7, .* also an output of the solver"),
        ('"kg"', "\u201ckg\u201d", "straight quotes"),
        ("template =", "templat =", "line 11, .* Did you mean 'template'"),
        ('"deck"', '"decks"', "no template"),
        ('"deck"', r'"decks\plate"', "single quotes"),
        ('"deck"', r'"decks\tube"', "line 11, .* single quotes"),
        ('"solve.py"', '"solve.py", ">", "log"', "line 10, .* no shell"),
        ('"plate.out"', '"../plate.out"', "line 15, .* outside the design's folder"),
        ('file = "plate.out"', 'take = "maximum"', "line 15, .* Did you mean 'max'"),
        (r"'sag (\S+)'", r"'sag \S+'", "line 15, .* 0 groups"),
        ("seed = 1", "seeds = 1", "line 20, .* Did you mean 'seed'"),
        ("[run]", "[uncertain]\nt = { std = -1 }\n[run]", "line 18, .* zero or more"),
        ("[run]", "[uncertain]\nf = { distribution = 'normal' }\n[run]", "Did you mean 'norm'"),
        ("[run]", "[uncertain]\nf = { distribution = 'norm', std = 1 }\n[run]", "loc, scale"),
    ],
)
def test_a_fault_is_named_with_its_place(old, new, message):
    with pytest.raises(md.InputError, match=message):
        read_study(write_study(old, new))


def test_a_variable_that_the_solver_never_gets_draws_a_warning():
    with pytest.warns(UserWarning, match="never gets the variable 'u'"):
        read_study(write_study(deck="{{t}} {u}"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it_gives_the_same(encoding):
    path = write_study('"deck"', r"'.\deck'", '"plate.out"', r"'.\plate.out'", "mm", "\xb5m")
    text = path.read_text(encoding="utf-8")
    path.write_text(text, encoding=encoding, newline="\r\n")
    problem = read_study(path).problem
    assert problem.schema.units["t"] == "\xb5m"
    assert problem.evaluate([2, 0.25]).tolist() == [[2.25, 0.75]]
    path.write_text(text, encoding="cp1252")
    with pytest.raises(md.InputError, match="line 2: The file is not in UTF-8"):
        read_study(path)


def test_init_writes_a_study_that_check_runs_and_overwrites_nothing(capsys):
    Path("deck").mkdir()
    Path("deck/beam.in").write_text("mine")
    assert main(["init"]) == 0
    assert main(["check", "--set", "height=40", "--set", "width=10", "--set", "metal=steel"]) == 0
    shown = capsys.readouterr().out
    for line in ("1 - height {{height:8.3f}}", "1 + height   40.000", "stress = 187.5 MPa"):
        assert line in shown
    assert main(["init"]) == 2
    assert Path("deck/beam.in").read_text() == "mine"


def test_the_lines_that_init_comments_out_are_valid():
    main(["init"])
    text = Path("study.toml").read_text(encoding="utf-8")
    Path("study.toml").write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", text), encoding="utf-8")
    with pytest.warns(UserWarning, match="never gets"):
        assert len(read_study(Path("study.toml")).variables) == 5


@pytest.mark.parametrize(
    ("old", "new", "flags", "parts"),
    [
        ("'sag (", "'sagging (", [], ["mass = 3 kg", "no 'sag'", "ends:\nMASS = 3.0"]),
        ("", "", ["--set", "u=0.9"], ["exit code 1", "inside out"]),
        ('"solve.py"]', '"-c", "import time; time.sleep(60)"]', [], ["within 0.2 s"]),
    ],
)
def test_check_shows_why_a_design_fails(capsys, old, new, flags, parts):
    write_study(old, new, more="timeout = 0.2" * ("sleep" in new))
    assert main(["check", *flags]) == 1
    shown = capsys.readouterr().out
    assert all(part in shown for part in parts), shown
