"""`ExternalSolver` with a real program: decks, commands, failures and formats."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from plain_support import PYTHON
from plate_solver import OUTPUTS, assert_rows_are_true, plate, solver, write_deck

import mopso_design as md

SEARCH = {"seed": 1, "surrogate": False}


def filled(deck, **design):
    """The bytes that the solver is given."""
    connection = solver({}, deck=deck, program="")
    Path("case").mkdir()
    connection.run(design, Path("case").absolute())
    return Path("case/plate.in").read_bytes()


def test_rows_are_true_and_a_failure_has_its_code_folder_and_output():
    history = md.optimize(plate(solver()), max_evaluations=12, case_dir="cases", **SEARCH).history
    assert_rows_are_true(history)
    failure = history[history["failed"]].iloc[0]
    for part in ("exit code 1", str(failure["folder"]), "meshing\nelement 7 is inside out"):
        assert part in failure["message"]


def test_without_case_dir_only_a_failed_design_leaves_a_folder(monkeypatch, tmp_path):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "scratch"))
    assert solver()({"t": 2.0, "u": 0.25}) == {"mass": 2.25, "sag": 0.75}
    with pytest.raises(md.EvaluationError) as failure:
        solver()({"t": 2.0, "u": 0.9})
    (kept,) = Path("scratch").iterdir()
    assert kept.name in str(failure.value)


def test_a_result_that_a_run_by_hand_left_in_the_template_is_not_read():
    write_deck(program="print('MASS = 1')")
    Path("deck/plate.out").write_text("sag 5")
    connection = md.ExternalSolver([*PYTHON, "solve.py"], "deck", outputs=OUTPUTS)
    with pytest.raises(md.EvaluationError, match=r"no 'sag': the solver wrote no plate\.out"):
        connection({"t": 2.0, "u": 0.25})


def test_commands_run_in_turn_and_stop_at_a_bad_exit_code():
    Path("given.txt").write_text("{{t * 2}}")
    first = [*PYTHON, "-c", "open('a', 'w').write(input())"]
    second = [*PYTHON, "-c", "import sys; print('a', open('a').read(), sys.argv[1])", "{{t}}"]
    outputs = {"a": {"pattern": r"a (\S+) 1.5"}}
    connection = md.ExternalSolver([first, second], "given.txt", outputs=outputs, stdin="given.txt")
    assert connection({"t": 1.5}) == {"a": 3.0}
    failing = [[*PYTHON, "-c", "raise SystemExit(7)"], [*PYTHON, "-c", "print('a 1 1.5')"]]
    with pytest.raises(md.EvaluationError, match="exit code 7"):
        md.ExternalSolver(failing, outputs=outputs)({})


def test_a_missing_program_ends_the_run_before_an_earlier_command_starts():
    commands = [[*PYTHON, "-c", f"open({str(Path('ran').absolute())!r}, 'w')"], ["no-such x.inp"]]
    with pytest.raises(md.InputError, match=r"Cannot find the program.*text of its own"):
        md.ExternalSolver(commands, outputs={})({})
    assert not Path("ran").exists()


def test_a_script_in_the_template_is_found_as_the_program():
    write_deck()
    name, text = ("go.bat", "@echo a 4") if sys.platform == "win32" else ("go", "")
    Path("deck", name).write_text(text or f"#!{sys.executable} -S\nprint('a 4')")
    Path("deck", name).chmod(0o555)
    for program in ("go", "./go", ".\\go"):
        connection = md.ExternalSolver([program], "deck", outputs={"a": {"pattern": r"a (\S+)"}})
        assert connection({"t": 1, "u": 0}) == {"a": 4.0}


@pytest.mark.parametrize(
    ("deck", "expected"),
    [
        (
            b"\xef\xbb\xbf20\xb0C\t \r\n{{t}}\r{{ n }}\n\x1a",
            b"\xef\xbb\xbf20\xb0C\t \r\n0.5\r3\n\x1a",
        ),
        ("\ufeff\xb0 {{t}}\r\n".encode("utf-16-le"), "\ufeff\xb0 0.5\r\n".encode("utf-16-le")),
        (b"\0binary {{t}}", b"\0binary {{t}}"),
        (b"|{{t:8.3f}}|{{n:<3d}}|{{t * 4:d}}|{{t:.1E}}|", b"|   0.500|3  |2|5.0E-01|"),
        (b'{{{t}}*2} {{"{{"}}1}} {{n + 1}}', b"{0.5*2} {{1}} 4"),
        (b"{{metal}} {{v[1]}} {{sum(v)}}", b"{{t}} \\1 $(x) 2.0 3.0"),
    ],
)
def test_a_deck_keeps_its_bytes_outside_the_placeholders(deck, expected):
    assert filled(deck, t=0.5, n=3, metal="{{t}} \\1 $(x)", v=np.array([1.0, 2.0])) == expected


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        ("\n{{thicknes}}", r"deck/plate.in, line 2, .*Did you mean 'Thickness'"),
        ("{{Thickness}\n}", r"line 1: A placeholder begins with"),
        ("{{Thickness:F8.3}}", "Give a format such as"),
        ("{{Thickness:5.3f}}", "12.000 is wider than 5"),
        ("{{gap:.1f}}", "would write 0.25 as 0.2"),
        ("{{metal:.1f}}", "cannot write 'steel'"),
        ("{{metal * 2}}", "'steel' is not a single number"),
        ("{{1 if metal == 'stel' else 2}}", "none of its choices"),
    ],
)
def test_a_faulty_placeholder_is_refused_before_any_run(deck, message):
    variables = [
        md.Real("Thickness", 1, 12),
        md.Real("gap", 0, 1, step=0.25),
        md.Choice("metal", ["steel"]),
    ]
    with pytest.raises(md.InputError, match=message):
        plate(solver(deck=deck), variables)


@pytest.mark.parametrize("choice", ["--force", "a b", "a&b", "{{t}}"])
def test_a_choice_cannot_become_an_option_or_a_further_argument(choice):
    with pytest.raises(md.InputError, match=re.escape(f"take the choice {choice!r}")):
        plate(solver(deck="", arguments=["{{metal}}"]), [md.Choice("metal", ["S-355", choice])])


def test_an_output_that_the_solver_lacks_is_refused():
    with pytest.raises(md.InputError, match=r"Unknown output 'sag'\. Did you mean 'sagg'"):
        plate(solver({"mass": OUTPUTS["mass"], "sagg": OUTPUTS["sag"]}))


def test_a_file_that_changes_during_the_study_ends_it():
    connection = solver()
    Path("deck/solve.py").write_text("print('MASS = 0')")
    with pytest.raises(md.InputError, match=r"solve\.py was changed"):
        connection({"t": 2.0, "u": 0.25})


def test_designs_are_stored_and_checked_as_the_deck_holds_them():
    variables = [md.Real("t", 1.004, 3.996), md.Real("u", 1e-3, 1, log=True)]
    rule = md.Constraint("least", lower=2.0037, function=lambda v: v["t"] + v["u"], linear=True)
    problem = plate(solver(deck="{{t:.3f}} {{t:8.2f}} {{u:.1e}}"), variables, [rule])
    start = [{"t": 2.34567, "u": 0.012345}]
    history = md.optimize(problem, max_evaluations=25, initial=start, **SEARCH).history
    assert_rows_are_true(history)
    assert history[["t", "u"]].iloc[0].tolist() == [2.35, 0.012]
    assert history["t"].between(1.01, 3.99).all()
    assert (history["t"] + history["u"] >= 2.0037).all()
    assert not history.duplicated(["t", "u"]).any()


def test_a_sum_of_rounded_variables_is_met_by_one_repair():
    rule = md.Constraint("sum", equals=6, function=lambda v: sum(v["h"]), linear=True)
    connection = solver(deck="{{h[0]:.2f}} {{h[1]:.2f}} {{h[2]:.2f}}")
    region = plate(connection, [md.Real("h", 1, 3, size=3)], [rule]).region
    rng = np.random.default_rng(0)
    moved, allowed = region.repair(rng.random((200, 3)), rng)
    assert allowed.all()
    assert (np.rint(100 * region.decode(moved)).sum(axis=1) == 600).all()
