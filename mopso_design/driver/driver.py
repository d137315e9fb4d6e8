"""The OpenMDAO driver."""

import math
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from openmdao.core.analysis_error import AnalysisError
from openmdao.core.driver import Driver

from ..analysis.choice import compromise_id
from ..arrays import Floats
from ..data.result import Result
from ..errors import InputError, check_count, check_flag, check_name, warn
from ..execution.attempt import Job, ModelCaller, Outcome
from ..execution.cases import fill, first_seed_count
from ..execution.runner import Runner
from ..execution.signals import StopSignals
from ..problem.design_problem import DesignProblem
from ..study.options import Options, Scope, options_of
from ..study.running.evaluator import Evaluator
from ..study.running.runners import case_folders, make_caller, make_runner
from ..study.running.session import calls_for_a_closing_run
from ..study.search import search
from ..study.settings import settled
from ..study.study import Study
from .adapter import build_worker_copy, describe_prepared, describe_problem
from .declared import Additions
from .failures import warn_of_lenient_solvers
from .recording import Iterations, RemoteCases
from .rows import apply
from .systems import overridden, runs_in_order_when_grouped

_OWN_OPTIONS = {
    "outputs": ((), "Names of further outputs to keep as columns."),
    "variables": ((), "Real, Integer and Choice declarations that add to or refine the model's."),
    "constraints": ((), "Constraint declarations that add to or replace the model's."),
    "equality_tolerance": (None, "How far a scaled equality constraint may miss its target."),
    "factory": (None, "A function that builds this Problem, for workers that cannot be forked."),
    "run_parallel": (False, "Under MPI, run several designs at once."),
    "procs_per_model": (1, "Under MPI, the ranks that share one model."),
}
_NOT_RUN = (
    "The model is as it was before the run, so its outputs may not belong to its inputs. Call "
    "the driver's load_design, or run_model, before you read them."
)


@dataclass
class _Effort:
    """What the driver keeps of a search beside its result. Under MPI, every rank gets it."""

    model_seconds: float = 0.0
    jacobian_seconds: float = 0.0
    #: By id, what the solvers of the table's rows or the nearest misses started from.
    warm_states: dict[int, Any] = field(default_factory=dict)

    def add(self, job: Job, outcome: Outcome) -> None:
        if job.differentiate and outcome.seconds > 0:  # It is NaN if a worker was lost.
            self.jacobian_seconds += outcome.seconds
        elif outcome.seconds > 0:
            self.model_seconds += outcome.seconds
        self.jacobian_seconds += sum(found.seconds for found in outcome.jacobians.values())


class MOPSODriver(Driver):
    """An OpenMDAO driver that finds the feasible trade-offs between a model's objectives.

    It takes every option of `optimize`, such as ``max_evaluations`` and ``seed``, and those below.
    It keeps one run of the budget to leave the model at the design that `pick` would choose.

    Other Parameters
    ----------------
    variables : list of Real, Integer or Choice
        Further design variables, or new declarations for those of the model.
    constraints : list of Constraint
        Further constraints, or new limits for those of the model.
    outputs : list of str
        Further variables of the model to keep as columns.
    equality_tolerance : float
        How far a scaled equality constraint may miss its target.
    factory : callable
        A function that builds this Problem, for workers that cannot be forked.
    run_parallel : bool
        Whether to run several designs at once under MPI.
    procs_per_model : int
        Under MPI, the number of ranks that share one model.

    Attributes
    ----------
    pareto : Result
        The result of the latest ``run_driver``, also if an exception ended it.
    loaded_id : int or None
        The id of the design that the model holds.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> prob = two_bar_truss()
    >>> prob.driver = md.MOPSODriver(max_evaluations=30, seed=1)
    >>> _ = prob.setup()
    >>> _ = prob.run_driver()
    >>> prob.driver.pareto.success
    True
    """

    def __init__(self, **options: Any) -> None:
        self._given: dict[str, None] = {}
        super().__init__()
        for name in options:
            check_name("option", name, self.options)
        self.options.update(options)
        self.pareto: Result | None = None
        self.loaded_id: int | None = None
        self._iterations: Iterations | None = None
        self._recorded_ids: set[int] = set()
        self._effort, self._settled = _Effort(), Options()
        supported = "optimization multiple_objectives integer_design_vars inequality_constraints "
        supported += "equality_constraints two_sided_constraints linear_constraints"
        for feature in supported.split():
            self.supports[feature] = True
        self.supports["gradients"] = self.supports["distributed_design_vars"] = False
        self.supports._read_only = True

    def run(self) -> bool:
        """Optimise the model. As OpenMDAO expects, return whether that failed."""
        self.result.reset()
        self._effort = _Effort()
        problem = describe_prepared(self._problem(), Additions.of(self))
        model: Any = problem.model
        self._check_for_invalid_desvar_values()
        warn_of_lenient_solvers(self._problem())
        if not self.iter_count:  # Or this run goes on with the cases of an earlier one.
            self._recorded_ids = set()
        self._iterations = Iterations(model, problem.schema, self, self._recorded_ids)
        try:
            self.pareto = self._optimize(problem, self._iterations)
            model.restore()
            model.recorded_solve = self._iterations.solve
            self._leave_at_a_design(self.pareto, problem)
        except Exception as error:
            self.pareto = self.pareto or getattr(error, "result", None)
            raise
        finally:
            if self.loaded_id is None:
                model.restore()
            self.result.model_time = self._effort.model_seconds
            self.result.deriv_time = self._effort.jacobian_seconds
            if self.pareto is not None:
                self.result.model_evals = self.pareto.n_evaluations
                self.result.deriv_evals = self.pareto.n_gradients
        return not self.pareto.success

    def load_design(self, design_id: Any) -> None:
        """Put a design into the model and run it.

        Parameters
        ----------
        design_id : row or int
            A row of any table, as for `apply`, or an id from this driver's own ``pareto``. The ids
            of a reference front or a refinement are other designs here, so give their rows.

        Examples
        --------
        >>> from mopso_models import two_bar_truss
        >>> prob = two_bar_truss()
        >>> prob.driver = md.MOPSODriver(max_evaluations=30, seed=1)
        >>> _ = prob.setup()
        >>> _ = prob.run_driver()
        >>> prob.driver.load_design(md.pick(prob.driver.pareto, "knee"))
        """
        design = design_id  # The argument keeps its released name.
        if self.pareto is None:
            self._settled = self._run_options()
        if not isinstance(design, Integral):
            apply(self._problem(), design)
        elif self.pareto is None or design not in self.pareto.estimates.ids:
            raise InputError(
                f"This driver's own run has no design with the id {design}. Call run_driver first "
                "and take one from pareto.table.index, or give a row of any table."
            )
        self.loaded_id = None
        if self._iterations is not None:
            self._iterations.model.rewind_results()
        problem = describe_problem(self._problem())
        id_, x = self._own_design(problem, design)
        if failures := self._run_here(problem, id_, x, keep=True).failures:
            raise AnalysisError(f"The design fails: {failures[0]}")

    def get_exit_status(self) -> str:
        return "SUCCESS" if self.pareto is not None and self.pareto.success else "FAIL"

    def given_options(self) -> dict[str, Any]:
        """Those options of `optimize` that were set. A resumed run keeps the rest as stored."""
        return {name: self.options[name] for name in self._given}

    def _run_options(self) -> Options:
        given, comm = self.given_options(), self._problem().comm
        if comm.size == 1:
            options = settled(given, Scope.OPTIMIZE)
        else:  # Every rank must read the stored run before rank 0 writes to it.
            options = settled({"workers": 1, "timeout": None} | given, Scope.OPTIMIZE)
            comm.barrier()
        check_count("max_evaluations", options.max_evaluations, 2)
        if (factory := self.options["factory"]) is not None and not callable(factory):
            raise InputError(
                f"factory must be a function that builds the Problem, not {factory!r}."
            )
        return options

    def _optimize(self, problem: DesignProblem, iterations: Iterations) -> Result:
        options, comm = self._settled, self._problem().comm
        if options.workers > 1 or options.executor or options.timeout:
            if comm.size > 1:
                raise InputError("Under MPI, leave out workers, executor and timeout.")
            factory = self.options["factory"]
            copy = factory and partial(build_worker_copy, factory, additions=Additions.of(self))
            return self._search(make_runner(problem, copy, options), options, remote=iterations)
        iterations.model.recorded_solve = iterations.solve
        if comm.size > 1:
            return self._optimize_under_mpi(problem, options)
        return self._search(make_runner(problem, None, options), options)

    def _optimize_under_mpi(self, problem: DesignProblem, options: Options) -> Result:
        from ..execution.mpi import MPIRunner

        comm, model_comm = self._problem().comm, self._problem().model.comm
        if comm.size // model_comm.size != self._count_models(comm):
            raise InputError("Set the driver, run_parallel and procs_per_model before setup().")
        caller = make_caller(problem, options)
        runner = MPIRunner(caller, comm, model_comm, options.asynchronous, options.run_dir)
        with StopSignals():  # The other ranks outlive a signal, and rank 0 tells them to stop.
            result, self._effort = runner.lead(
                lambda: (self._search(runner, options), self._effort)
            )
        return result

    def _search(self, runner: Runner, options: Options, remote: Iterations | None = None) -> Result:
        """With workers, `remote` records their runs here."""
        study = Study.for_model(runner.problem, options, reserved=1)
        with closing(study.ledger):
            evaluator = Evaluator(study.ledger, runner)
            evaluator.dispatcher.after_run.append(self._effort.add)
            cases = None if remote is None else RemoteCases(remote, evaluator)
            try:
                result = search(study, evaluator)
            finally:
                if cases is not None:
                    cases.record()
        if options.warm_start:
            self._effort.warm_states = {
                id_: evaluator.dispatcher.warm_state(evaluator.log.x[id_])
                for id_ in (result.table if result.success else result.least_violating).index
            }
        return result

    def _leave_at_a_design(self, result: Result, problem: DesignProblem) -> None:
        """Make the closing run, or say that the model holds no design."""
        if calls_for_a_closing_run(result):
            patience = 1 if self._problem().comm.size == 1 else math.inf  # No rank may leave.
            try:
                with StopSignals() as signals:
                    signals.interruptibly(lambda: self._closing_run(result, problem), patience)
            except KeyboardInterrupt:
                warn(
                    "The last run, which loads the compromise into the model, was interrupted. "
                    f"{_NOT_RUN}"
                )
        elif result.status in ("interrupted", "stopped", "outage"):
            warn(f"The run was cut short. {result.message} {_NOT_RUN}")

    def _closing_run(self, result: Result, problem: DesignProblem) -> None:
        """Leave the model at the compromise or the nearest miss, and see that it repeats."""
        chosen = compromise_id(result) if result.success else int(result.least_violating.index[0])
        rows = result.estimates.rows(np.array([chosen]))
        outcome = self._run_here(problem, chosen, result.estimates.x[rows], keep=False)
        if outcome.failures:
            warn(
                f"Design {chosen} failed when it was run again ({outcome.failures[0]}), so the "
                f"model is not repeatable. {_NOT_RUN}"
            )
        elif result.estimates.confidence is None and not np.allclose(
            outcome.y, result.estimates.y[rows], 1e-6, equal_nan=True
        ):
            warn(
                f"Design {chosen} gave other outputs when it was run again, so the model is not "
                "repeatable and its state differs from the table. If its results scatter, give "
                "noisy=True."
            )

    def _own_design(self, problem: Any, design: Any) -> tuple[int | None, Floats]:
        """The design with an id, or else the one in the model, with its id if the search ran it."""
        x = problem.region.deactivated(problem.model.start[None])
        if self.pareto is None or self.pareto.estimates.x.shape[1] != x.shape[1]:
            return None, x
        done = self.pareto.estimates
        is_same = np.isclose(done.x, x, rtol=1e-12, atol=0, equal_nan=True).all(axis=1)
        rows = np.flatnonzero(done.ids == design if isinstance(design, Integral) else is_same)[:1]
        return (int(done.ids[rows[0]]), done.x[rows]) if len(rows) else (None, x)

    def _run_here(self, problem: DesignProblem, id_: Any, x: Floats, keep: bool) -> Outcome:
        """Run a design on this Problem, in a folder if there is a `case_dir`. It may have no id."""
        options, comm = self._settled, self._problem().model.comm
        cases, folder = case_folders(options), None
        if cases is not None and comm.rank == 0:
            fill(folder := cases.open("loaded" if id_ is None else f"{id_}-again"), cases.template)
        state = self._effort.warm_states.get(id_)
        if state is not None and self._problem().comm.size > 1:
            state = state[comm.rank]
        job = Job([id_], x, comm.bcast(folder) if comm.size > 1 else folder, warm_state=state)
        job = job._replace(seeds_from=first_seed_count((self.pareto and self.pareto.seed) or 0))
        outcome = ModelCaller(problem, options.fail_on).attempt(job)
        self._effort.add(job, outcome)
        if outcome.bug is not None:
            design = "the loaded design was run" if id_ is None else f"design {id_} was run again"
            outcome.bug.add_note(f"The model raised this when {design}.")
            raise outcome.bug
        if comm.size > 1:
            comm.barrier()
        if cases is not None and folder is not None:
            cases.close(folder, keep or (bool(outcome.failures) and cases.keeps(failed=True)))
        self.loaded_id = None if outcome.failures else id_
        return outcome

    def _needs_every_component(self) -> bool:
        """Whether OpenMDAO must not set components aside, to run once before or after the search.

        It does so with those that it takes to be independent of the variables or of no use to
        the responses. It counts neither discrete variables, nor files, nor what else is kept.
        """
        problem = self._problem()
        variables = describe_prepared(problem, Additions.of(self)).schema.variables
        recorded = self._filtered_vars_to_record if self._rec_mgr._recorders else {}
        owners = {name.rpartition(".")[0] for names in recorded.values() for name in names}
        return (
            any(self.options[name] for name in ("outputs", "variables", "constraints"))
            or self._settled.case_dir is not None
            or any(column.kind != "real" for column in variables)
            or not owners.isdisjoint(problem.model._post_components or ())
            or not (problem.model.comm.size > 1 or runs_in_order_when_grouped(problem.model))
        )

    def _count_models(self, comm: Any) -> int:
        shared = self.options["procs_per_model"]
        check_count("procs_per_model", shared, 1)
        check_flag("run_parallel", self.options["run_parallel"])
        if comm.size % shared:
            raise InputError(
                f"procs_per_model={shared} does not divide the {comm.size} MPI rank(s). "
                "Start mpiexec with a multiple of it."
            )
        return int(comm.size // shared) if self.options["run_parallel"] or shared > 1 else 1

    # The rest overrides OpenMDAO's hooks.

    def record_iteration(self) -> None:
        recorded = self._iterations
        if recorded is not None and recorded.broken_off:
            return  # Under MPI recording is collective, and a rank that crashed would hang in it.
        if recorded is None or recorded.values is None:
            problem = self._problem()
            if problem.model.comm.size == problem.comm.size:
                super().record_iteration()
                return
            # A model's first rank records for all. Older releases would not gather their values.
            with overridden(self._rec_mgr, "_check_parallel", lambda: False):
                super().record_iteration()
        elif self._rec_mgr._recorders:
            metadata = self._get_recorder_metadata(self._get_name())
            self._rec_mgr.record_iteration(self, recorded.values, metadata)

    def _declare_options(self) -> None:
        for name, option in options_of(Scope.OPTIMIZE).items():
            remember = partial(_remember, self._given, name)
            self.options.declare(
                name,
                option.default,
                desc=option.description,
                recordable=False,
                set_function=remember,
            )
        for name, (default, description) in _OWN_OPTIONS.items():
            self.options.declare(name, default, desc=description, recordable=False)

    def _get_name(self) -> str:
        return "MOPSO"

    def _run(self) -> Any:
        # Check the input first, as OpenMDAO runs part of the model before it calls `run`.
        self._settled = self._run_options()
        self.pareto = self.loaded_id = None
        options = self._problem().options
        grouped = options["group_by_pre_opt_post"]
        options["group_by_pre_opt_post"] = not self._needs_every_component() and grouped
        try:
            return super()._run()
        finally:
            options["group_by_pre_opt_post"] = grouped

    def _run_solve_nonlinear(self) -> None:
        # The components that were set aside for after the search need a design to work on.
        if self.pareto is None or self.loaded_id is not None:
            super()._run_solve_nonlinear()

    def _setup_comm(self, comm: Any) -> Any:
        n_models = self._count_models(comm)
        return comm.Split(comm.rank % n_models) if n_models > 1 else comm

    def _setup_recording(self) -> None:
        comm = self._problem().comm
        if (n_models := self._count_models(comm)) > 1:
            for recorder in self._rec_mgr:
                recorder.record_on_process = comm.rank < n_models
        super()._setup_recording()

    def _get_recorder_metadata(self, case_name: str) -> dict[str, Any]:
        failure = self._iterations.failure if self._iterations else ""
        return super()._get_recorder_metadata(case_name) | {
            "success": int(not failure),
            "msg": failure,
        }


def _remember(given: dict[str, None], name: str, _: Any, value: Any) -> Any:
    given[name] = None
    return value
