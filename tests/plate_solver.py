"""A small program that works as a solver does: it reads a deck, prints, and writes files."""

import sys
from pathlib import Path

from plain_support import PYTHON

import mopso_design as md

PROGRAM = """
import sys
t, u = map(float, open("plate.in").read().split()[-2:])
if u > 0.8:
    print("meshing")
    sys.exit("element 7 is inside out")
print("MASS =", repr(t + u))
open("plate.out", "w").write("sag 9.0\\nsag " + format(1 / t + u, ".17E").replace("E", "D"))
"""
OUTPUTS = {
    "mass": {"pattern": r"MASS = (\S+)"},
    "sag": {"file": "plate.out", "pattern": r"sag (\S+)"},
}
STUDY = f"""\
[variables]
t = {{ lower = 1, upper = 4, units = "mm" }}
u = {{ lower = 0, upper = 1 }}

[minimize]
mass = {{ units = "kg" }}
sag = {{}}

[solver]
command = ['{sys.executable}', "-I", "-S", "solve.py"]
template = "deck"

[solver.outputs]
mass = {{ pattern = 'MASS = (\\S+)' }}
sag = {{ file = "plate.out", pattern = 'sag (\\S+)' }}

[run]
max_evaluations = 12
surrogate = false
seed = 1
"""


def write_deck(deck="{{t}} {{u}}\n", program=PROGRAM):
    Path("deck").mkdir(exist_ok=True)
    Path("deck/plate.in").write_bytes(deck if isinstance(deck, bytes) else deck.encode())
    Path("deck/solve.py").write_text(program)


def write_study(*replacements, more="", **deck):
    """The plate's study file and deck, with pairs of old and new text."""
    text = STUDY
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    write_deck(**deck)
    Path("study.toml").write_text(text + more, encoding="utf-8")
    return Path("study.toml")


def solver(outputs=OUTPUTS, arguments=(), **deck):
    write_deck(**deck)
    return md.ExternalSolver([*PYTHON, "solve.py", *arguments], "deck", outputs=outputs)


def plate(function, variables=None, constraints=()):
    variables = variables or [md.Real("t", 1, 4), md.Real("u", 0, 1)]
    objectives = [md.Minimize("mass"), md.Minimize("sag")]
    return md.DesignProblem(function, variables, objectives, constraints)


def assert_rows_are_true(history):
    """Designs fail exactly where the program does, and the others have its numbers."""
    assert list(history["failed"]) == list(history["u"] > 0.8)
    good = history[~history["failed"]]
    assert len(good)
    assert list(good["mass"]) == list(good["t"] + good["u"])
    assert list(good["sag"]) == list(1 / good["t"] + good["u"])
