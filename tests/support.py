"""Small problems and checks that several test files use."""

import os
import re
import sys

import numpy as np
import openmdao.api as om
import pytest
from pandas.testing import assert_frame_equal
from plain_support import two_bowls

import mopso_design as md

needs_signals = pytest.mark.skipif(
    sys.platform == "win32", reason="on Windows, a signal from a process cannot be caught"
)
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")
needs_posix = pytest.mark.skipif(
    sys.platform == "win32", reason="uses POSIX names, limits or permissions"
)


def distance_from_bowls_front(f):
    return np.abs(np.sqrt(f).sum(axis=1) - 1).max()


class Spy(om.ExplicitComponent):
    """Computes ``function(x)``, a dict of outputs, and keeps each input that it was given."""

    def __init__(self, function, start, outputs, units=None, partials="fd"):
        super().__init__()
        self.function, self.start, self.shapes = function, start, outputs
        self.x_units, self.method, self.seen = units, partials, []

    def setup(self):
        self.add_input("x", np.array(self.start, dtype=float), units=self.x_units)
        for name, size in self.shapes.items():
            self.add_output(name, np.zeros(size), units=self.x_units if name == "c" else None)
        if self.method:
            self.declare_partials("*", "*", method=self.method)

    def compute(self, inputs, outputs):
        self.seen.append(inputs["x"].real.copy())
        for name, value in self.function(inputs["x"]).items():
            outputs[name] = value


def bowl_outputs(x):
    f = two_bowls(x.ravel())
    return {"f1": f[0], "f2": f[1], "c": x.ravel()[0]}


def bowl_model(function=bowl_outputs, start=(1.5, 1.5), outputs=None, declare=True, **keywords):
    """An OpenMDAO problem with the outputs f1, f2 and c, and its component."""
    problem = om.Problem()
    spy = Spy(function, start, outputs or {"f1": 1, "f2": 1, "c": 1}, **keywords)
    problem.model.add_subsystem("spy", spy, promotes=["*"])
    if declare:
        problem.model.add_design_var("x", lower=-2, upper=2)
        problem.model.add_objective("f1")
        problem.model.add_objective("f2")
    return problem, spy


def drive(problem, **options):
    problem.driver = md.MOPSODriver(
        **{"max_evaluations": 600, "seed": 1, "surrogate": False} | options
    )
    problem.setup()
    problem.run_driver()
    return problem.driver.pareto


def as_evaluated(result):
    """The history, without what changes as a run goes on or from one run to the next."""
    return result.history.drop(columns=["on_front", "seconds"])


def assert_same_run(a, b):
    assert_frame_equal(*(r.history.drop(columns="seconds") for r in (a, b)), check_exact=True)
    assert_frame_equal(a.table, b.table, check_exact=True)
    assert (a.status, a.n_gradients) == (b.status, b.n_gradients)


def printed(capsys):
    """What was printed, but for a hint on speed that OpenMDAO 3.35 gives at every setup."""
    return re.sub(r"\n'rhs_checking' is disabled.*\n\n", "", capsys.readouterr().out)


def unavailable(reason):
    """Skip a test whose tools are not installed. In CI on Linux, which has them all, fail."""
    (pytest.fail if os.environ.get("CI") and sys.platform == "linux" else pytest.skip)(reason)
