"""Which errors fail one design, which end the run, and what the user is told."""

import os
import signal
import subprocess
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import openmdao.api as om
import psutil
import pytest
import scipy.linalg
import scipy.sparse.linalg
from plain_support import PYTHON
from support import bowl_model, bowl_outputs, drive

import mopso_design as md


class Linear(om.ImplicitComponent):
    """Solves A y = [1, 2], where A is the identity but in the corner x > 1."""

    def initialize(self):
        self.options.declare("in_corner")

    def setup(self):
        self.add_input("x", 0.0)
        self.add_output("y", np.zeros(2))
        self.declare_partials("y", "y")

    def apply_nonlinear(self, inputs, outputs, residuals):
        residuals["y"] = outputs["y"] - [1, 2]

    def linearize(self, inputs, outputs, partials):
        partials["y", "y"] = np.array(self.options["in_corner"]) if inputs["x"] > 1 else np.eye(2)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("matrix", "jacobian", "solver"),
    [
        ([[0, 0], [0, 1]], "csc", om.NewtonSolver),
        ([[1, 1], [1, 1]], "dense", om.NewtonSolver),
        ([[1, 1], [1, 1]], None, om.NewtonSolver),
        ([[np.nan, 0], [0, 1]], "csc", om.NewtonSolver),
        ([[np.inf, 0], [0, 1]], "dense", om.NewtonSolver),
        ([[0, 0], [0, 1]], "dense", om.BroydenSolver),
    ],
)
def test_a_singular_or_nan_matrix_fails_its_design(matrix, jacobian, solver):
    problem = om.Problem()
    group = problem.model.add_subsystem("group", om.Group(), promotes=["*"])
    group.add_subsystem("linear", Linear(in_corner=matrix), promotes=["*"])
    group.options["assembled_jac_type"] = jacobian or "csc"
    group.linear_solver = om.DirectSolver(assemble_jac=jacobian is not None)
    group.nonlinear_solver = solver(iprint=-1, err_on_non_converge=True)
    if solver is om.NewtonSolver:
        group.nonlinear_solver.options["solve_subsystems"] = False
    goals = om.ExecComp(["a = x + y[0]", "b = y[1] - x"], x=0.0, y=np.zeros(2))
    problem.model.add_subsystem("goals", goals, promotes=["*"])
    problem.model.add_design_var("x", lower=-2, upper=2)
    problem.model.add_objective("a")
    problem.model.add_objective("b")
    history = drive(problem, max_evaluations=12).history
    assert history["failed"].any()
    assert list(history["failed"]) == list(history["x"] > 1)


@pytest.mark.parametrize(
    "solve",
    [
        lambda: scipy.linalg.lu_factor(np.full((2, 2), np.nan)),
        lambda: scipy.linalg.cho_factor(-np.eye(2)),
        lambda: scipy.sparse.linalg.splu(scipy.sparse.csc_matrix(np.ones((2, 2)))),
        lambda: np.linalg.solve(np.ones((2, 2)), np.ones(2)),
        lambda: np.linalg.eigvals(np.full((2, 2), np.inf)),
    ],
)
def test_so_does_one_that_a_component_solves_itself(solve):
    problem, _ = bowl_model(lambda x: solve() if x[0] > 1 else bowl_outputs(x))
    history = drive(problem, max_evaluations=12).history
    assert history.loc[0, "failed"]
    assert list(history["failed"]) == list(history["x[0]"] > 1)


def test_a_matrix_of_the_wrong_shape_is_a_bug():
    with pytest.raises(np.linalg.LinAlgError, match="square"):
        drive(bowl_model(lambda x: np.linalg.inv(np.ones((2, 3))))[0])


class ExitCode(Exception):
    def __init__(self, code):
        super().__init__(f"exit code {code:d}")


ERRORS = {
    subprocess.CalledProcessError: (2, "solver"),
    FileNotFoundError: (2, "No such file", "out.dat"),
    np.linalg.LinAlgError: ("Singular matrix",),
    UnicodeDecodeError: ("utf-8", b"\xff", 0, 1, "invalid start byte"),
    KeyError: (7,),
    ExitCode: (3,),
    RuntimeError: ("Singular entry found in my own code",),
}


def raising(kind, nested=False):
    def function(x):
        if x[0] < -1:
            raise kind(*ERRORS[kind])
        return bowl_outputs(x)

    if not nested:
        return bowl_model(function)[0]
    inner, problem = bowl_model(function, declare=False)[0], om.Problem()
    submodel = om.SubmodelComp(problem=inner, inputs=["x"], outputs=["f1", "f2"])
    problem.model.add_subsystem("submodel", submodel, promotes=["*"])
    problem.model.add_design_var("x", lower=-2, upper=2)
    problem.model.add_objective("f1")
    problem.model.add_objective("f2")
    return problem


@pytest.mark.parametrize(
    ("kind", "nested", "workers"),
    [*((kind, False, 1) for kind in ERRORS), (subprocess.CalledProcessError, True, 2)],
)
def test_an_error_names_its_design_and_with_fail_on_a_resume_goes_on(kind, nested, workers):
    options = {"max_evaluations": 12, "run_dir": "run", "workers": workers, "initial": [[-1.5, 1]]}
    with pytest.raises(kind) as raised:
        drive(raising(kind, nested), **options)
    note = raised.value.__notes__[-1]
    assert "design 1: x[0]=-1.5, x[1]=1" in note
    assert f"fail_on=({kind.__name__},)" in note
    history = drive(raising(kind, nested), resume=True, fail_on=(kind,), **options).history
    assert list(history["failed"]) == list(history["x[0]"] < -1)
    assert history.loc[1, "message"].startswith(kind.__name__)


def test_fail_on_does_not_hide_a_programming_error():
    def careless(x):
        try:
            raise subprocess.CalledProcessError(2, "solver")
        except subprocess.CalledProcessError as error:
            return "exit code " + error.returncode

    with pytest.raises(TypeError, match="concatenate") as raised:
        drive(bowl_model(careless)[0], fail_on=subprocess.CalledProcessError)
    assert "design 0: x[0]=1.5, x[1]=1.5" in raised.value.__notes__[-1]


def test_an_error_inside_an_expression_is_the_functions_own(monkeypatch):
    def table(x):
        if x.real > 1:
            raise om.AnalysisError("off the table")
        return x

    monkeypatch.setitem(om.ExecComp.register.__globals__["_expr_dict"], "table", table)
    problem, _ = bowl_model(start=(0, 0))
    problem.model.add_subsystem("lookup", om.ExecComp("g = table(c)"), promotes=["*"])
    problem.model.add_constraint("g", upper=5)
    history = drive(problem, max_evaluations=12).history
    assert history["failed"].any()
    assert list(history["failed"]) == list(history["x[0]"] > 1)


@pytest.mark.parametrize("nested", [False, True])
def test_every_entry_point_names_a_solver_that_hides_non_convergence(nested):
    problem = raising(KeyError, nested)
    model = problem.model.submodel._subprob.model if nested else problem.model
    model.nonlinear_solver = om.NonlinearBlockGS(iprint=-1)
    words = f"solver of {'submodel' if nested else 'the model'} does not converge"
    options = {"max_evaluations": 3, "fail_on": KeyError}
    with pytest.warns(UserWarning, match=words):
        result = md.optimize(problem, **options)
    with pytest.warns(UserWarning, match=words):
        md.reference_front(problem, **options)
    with pytest.warns(UserWarning, match=words):
        md.refine(problem, result, **options)


def test_a_call_names_the_drivers_options_that_it_goes_without(tmp_path):
    problem, spy = bowl_model()
    problem.driver = md.MOPSODriver(max_evaluations=80, seed=1, run_dir="run", fail_on=[OSError])
    with warnings.catch_warnings(action="error", category=UserWarning):
        with pytest.raises(UserWarning, match=r"here: max_evaluations, seed, run_dir, fail_on\."):
            md.optimize(problem)
        with pytest.raises(UserWarning, match=r"here: max_evaluations, run_dir, fail_on\."):
            md.Study(problem, seed=1)
        with pytest.raises(UserWarning, match=r"here: fail_on\."):
            md.reference_front(problem)
        assert not spy.seen
        same = {"seed": 1, "run_dir": tmp_path / "run", "fail_on": (OSError,)}
        md.optimize(problem, max_evaluations=80, callback=lambda _: True, **same)


@pytest.mark.parametrize(("at_run", "words"), [(8, "cut short"), (12, "The last run")])
def test_a_signal_is_reported_and_leaves_no_half_run_design(at_run, words):
    def signalled(x):
        if len(spy.seen) == at_run:
            os.kill(os.getpid(), signal.SIGTERM)
        return bowl_outputs(x)

    problem, spy = bowl_model(signalled)
    problem.options["group_by_pre_opt_post"] = True
    problem.model.add_subsystem("after", om.ExecComp("total = f1 + f2 + 5"), promotes=["*"])
    with pytest.warns(UserWarning, match=f"{words}.*outputs may not belong to its inputs"):
        result = drive(problem, max_evaluations=12)
    assert problem.driver.loaded_id is None
    assert (list(problem.get_val("x")), problem.get_val("total")) == ([1.5, 1.5], 1.0)
    problem.driver.load_design(result.table.index[0])
    assert problem.get_val("total") == pytest.approx(result.f[0].sum() + 5)


def test_a_closing_run_that_fails_says_why():
    def expiring(x):
        if len(spy.seen) == 12:
            raise om.AnalysisError("licence expired")
        return bowl_outputs(x)

    problem, spy = bowl_model(expiring)
    with pytest.warns(UserWarning, match="run again.*licence expired.*may not belong"):
        assert drive(problem, max_evaluations=12).success
    assert problem.driver.loaded_id is None


def test_a_timeout_ends_the_program_that_a_component_started():
    def hangs(x):
        if x[0] == 1.25:
            solver = subprocess.Popen([*PYTHON, "-c", "import time; time.sleep(600)"])
            Path("solver.pid").write_text(str(solver.pid))
            solver.wait()
        return bowl_outputs(x)

    result = drive(bowl_model(hangs)[0], max_evaluations=4, initial=[[1.25, 0]], timeout=1.5)
    assert list(result.history["failed"]) == [False, True, False]
    assert "Timeout" in result.history.loc[1, "message"]
    with suppress(psutil.NoSuchProcess):
        assert psutil.Process(int(Path("solver.pid").read_text())).status() == psutil.STATUS_ZOMBIE
