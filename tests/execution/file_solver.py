"""The bowls as a solver that works through files with fixed names."""

import subprocess
import time
from pathlib import Path

import numpy as np
from plain_support import PYTHON, bowls, two_bowls

import mopso_design as md

#: A separate program, whose own use of files Python cannot see.
_BOWLS = (
    "import sys, time; time.sleep(0.01); x, y = map(float, open(sys.argv[1]).read().split()); "
    "print(x * x + y * y, (x - 1) ** 2 + y * y, file=open(sys.argv[2], 'w'))"
)
COMMAND = [*PYTHON, "-c", _BOWLS, "in.dat", "out.dat"]


def through_a_program(x):
    np.savetxt("in.dat", [x])
    subprocess.run(COMMAND, check=True)
    if x[1] > 1.2:
        raise md.EvaluationError("diverged")
    return np.loadtxt("out.dat")


def through_a_scratch_file(x):
    Path("scratch.txt").write_text(" ".join(map(repr, two_bowls(x).tolist())))
    time.sleep(0.01)
    return np.array(Path("scratch.txt").read_text().split(), dtype=float)


def optimize(model=through_a_program, **options):
    return md.optimize(
        bowls(model), **{"max_evaluations": 24, "seed": 1, "surrogate": False} | options
    )


def assert_rows_are_true(result, outputs=("f[0]", "f[1]")):
    good = result.history[~result.history["failed"]]
    assert len(good) >= len(result.history) / 2
    expected = two_bowls(good[["x[0]", "x[1]"]].to_numpy())
    np.testing.assert_allclose(good[list(outputs)], expected, rtol=1e-12)
