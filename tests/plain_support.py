"""The helpers that other processes need, apart from those that take seconds to import."""

import os
import signal
import sys
from pathlib import Path

import numpy as np

import mopso_design as md

ROOT = Path(__file__).parent.parent
#: Isolated, and without site-packages, Python starts in a few milliseconds.
PYTHON = [sys.executable, "-I", "-S"]
#: The signal that ends a process on the spot, and that process's exit code.
KILL, KILLED = (signal.SIGTERM, 15) if sys.platform == "win32" else (signal.SIGKILL, -9)


def two_bowls(x):
    """Its Pareto set is the segment from (0, 0) to (1, 0)."""
    x = np.asarray(x)
    rest = np.square(x[..., 1:]).sum(axis=-1)
    # Not `** 2`, whose last bit can differ between one design and an array of them.
    return np.stack([np.square(x[..., 0]) + rest, np.square(x[..., 0] - 1) + rest], axis=-1)


def bowls(function=two_bowls, n_variables=2, **keywords):
    return md.DesignProblem.from_arrays(function, [-2] * n_variables, [2] * n_variables, **keywords)


def child_environment():
    """For a Python process that imports this module."""
    return os.environ | {"PYTHONPATH": str(ROOT / "tests")}
