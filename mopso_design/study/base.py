"""What every kind of run shares: its evaluator, storage, ending and result."""

import warnings
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any
from uuid import uuid4

import numpy as np

from .. import __version__
from ..arrays import Floats, Indices
from ..data.result import Result
from ..errors import InputError, StorageError
from ..execution.attempt import ModelCaller
from ..execution.cases import CaseFolders
from ..execution.runner import ProblemFactory, Runner
from ..fronts.diagnostics import DiagnosticWarning, diagnostics
from ..inputs.given import tidied
from ..inputs.initial import initial_designs, warn_of_broken_rules
from ..problem.design_problem import DesignProblem
from ..storage.run_file import StoredRun
from ..storage.store import RunStore
from .evaluator import Evaluator
from .linear import planes_without_a_run, region_with
from .monitor import Monitor
from .options import Options
from .replay import Diverged
from .stored import check_rules_unchanged, check_unchanged, settle_failures
from .trials import RunEnded


def make_caller(problem: DesignProblem, options: Options) -> ModelCaller:
    return ModelCaller(problem, options.fail_on, options.warm_start)


def make_runner(problem: DesignProblem, recipe: ProblemFactory | None, options: Options) -> Runner:
    caller = make_caller(problem, options)
    if options.executor is not None:
        from ..execution.executor import ExecutorRunner

        return ExecutorRunner(caller, recipe, options.executor, options.batch_size)
    if options.workers > 1 or options.timeout is not None:
        from ..execution.pool import PoolRunner

        return PoolRunner(caller, recipe, options.workers, options.timeout)
    return Runner(caller)


def case_folders(options: Options, key: str | None = None) -> CaseFolders | None:
    if options.case_dir is None:
        return None
    key = key or uuid4().hex
    return CaseFolders(options.case_dir, options.case_template, options.keep_cases, key)


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "openmdao", "moocore", "numba")}
    return {"mopso-design": __version__, "python": python_version(), **libraries}


def calls_for_a_closing_run(result: Result) -> bool:
    has_a_design = result.success or len(result._nearest_misses[0]) > 0
    return has_a_design and result.status not in ("interrupted", "error", "outage")


class Run:
    """Does some work with an evaluator. Subclasses say what, and which designs are the answer.

    Args:
        closing_runs: Runs of the budget that the caller will make afterwards. The result counts
            them, unless the run was broken off or has no design to show.

    Attributes:
        meta: What is stored with the run. Change it with `note`.
        hints: Designs that show where the allowed region is, should a search not find it.
    """

    #: A stored run is continued only by one of its own kind.
    kind = "search"
    #: Whether the results come from the problem's model, and not from outside.
    runs_the_model = True

    def __init__(self, runner: Runner, options: Options, closing_runs: int = 0) -> None:
        self.options, self.problem, self._closing_runs = options, runner.problem, closing_runs
        budget = options.max_evaluations - closing_runs
        self.evaluator = Evaluator(runner, budget, options.retries, options.max_time)
        if not len(self.evaluator.cube.free):
            raise InputError("Every variable has equal bounds. Give at least one some room.")
        self.evaluator.confine(region_with(self.problem.region, planes_without_a_run(self.problem)))
        drawn = int(np.random.default_rng().integers(2**32))
        self.seed = drawn if options.seed is None else options.seed
        self.settings: dict[str, Any] = {}
        self.meta: dict[str, Any] = {}
        self._diagnostics_shown: set[str] = set()
        self.baseline = self.problem.baseline
        self._initial = tidied(initial_designs(options.initial, self.problem.schema), self.problem)
        self.hints = self._designs_as_given

    @property
    def given_designs(self) -> Floats:
        """The model's own design, if it has one, and then the user's initial ones, all allowed."""
        return self.evaluator.region.admitted(self._designs_as_given)

    @property
    def _designs_as_given(self) -> Floats:
        return self._initial if self.baseline is None else np.vstack([self.baseline, self._initial])

    def work(self) -> None:
        """Do the work. A resumed run starts it again, and the evaluator replays what is stored."""
        raise NotImplementedError

    def answer(self) -> Indices:
        """The ids of the table's rows."""
        raise NotImplementedError

    def rewind(self) -> None:
        """Go back to where `work` began, or began afresh."""
        self.evaluator.replay(since=self.meta["search_start"])

    def start_afresh(self, **meta: Any) -> None:
        """Let `work` begin from all that is known."""
        self.evaluator.end_replay()
        self.note(search_start=self.evaluator.history.size, **meta)
        self.rewind()

    def run(self) -> Result:
        """Work until something ends the run. An exception carries the work so far as `result`."""
        with closing(self):
            self.open()
            if self.evaluator.store is not None:
                self.evaluator.store.flush_regularly()
            with self.evaluator.signals:
                try:
                    status = self._status_after_work()
                except Exception as error:
                    with suppress(Exception):  # The first error is the one to report.
                        error.result = self.result("error")  # type: ignore[attr-defined]
                        self.conclude("error")
                    raise
                result = self.conclude(status)
        if status == "outage":
            warnings.warn(result.message, stacklevel=3)
        self.warn_of_diagnostics(stacklevel=4)
        return result

    def warn_of_diagnostics(self, stacklevel: int) -> None:
        """Say, once for each topic, what the outputs show to be wrong with the model."""
        for topic, message in diagnostics(
            self.problem.schema, self.evaluator.history.finished()
        ).items():
            if topic not in self._diagnostics_shown:
                self._diagnostics_shown.add(topic)
                warnings.warn(message, DiagnosticWarning, stacklevel)

    def open(self, wait: float = 0.0) -> None:
        """Take up the stored run, if there is one, and begin storing."""
        options, evaluator = self.options, self.evaluator
        if len(evaluator.region.rules):  # An empty region is refused before anything is stored.
            evaluator.region.explore(np.vstack([self.hints, evaluator.history.finished().x]))
            warn_of_broken_rules(self._initial, evaluator.region)
        self.meta = {"kind": self.kind, "key": uuid4().hex, "search_start": evaluator.history.size}
        store = stored = None
        if options.run_dir is not None:
            store = RunStore(options.run_dir, self.problem.schema, bool(options.resume), wait)
            evaluator.store, stored = store, store.stored
        if stored is not None:
            self.meta |= {"kind": "search", "search_start": 0} | stored.meta
        elif self.kind == "search":
            evaluator.region.advise_on_scales()
        evaluator.dispatcher.cases = case_folders(options, self.meta["key"])
        if store is None:
            return
        changed = evaluator.history.done_ids().tolist()
        if stored is not None:
            changed = self.resume_from(stored)
        store.queue_designs(evaluator.history, changed)
        baseline = self.baseline
        store.begin(
            **{name: self.meta[name] for name in ("kind", "key", "search_start")},
            seed=self.seed,
            settings=self.settings,
            versions=versions(),
            baseline=None
            if baseline is None
            else [v if v == v else None for v in baseline.tolist()],
            status="unfinished",
            extra_runs=evaluator.history.extra_runs,
            closing_runs=0,
            **dict.fromkeys(["front", "outage_from", "aborted_on"]),
        )

    def note(self, **meta: Any) -> None:
        self.meta |= meta
        if self.evaluator.store is not None:
            self.evaluator.store.note(**meta)

    def conclude(self, status: str) -> Result:
        """The final result, which is stored too."""
        self.evaluator.end_replay()
        result = self.result(status)
        if calls_for_a_closing_run(result):
            n_runs = result.n_evaluations + self._closing_runs
            result = replace(result, n_evaluations=n_runs, n_closing_runs=self._closing_runs)
        self.note(
            status=status,
            settings=self.settings,
            front=result.front_ids.tolist(),
            closing_runs=result.n_closing_runs,
            **self.further_meta(result),
        )
        return result

    def further_meta(self, result: Result) -> dict[str, Any]:
        """What else a loaded result of this kind needs."""
        return {}

    def close(self) -> None:
        try:
            self.evaluator.dispatcher.close()
        finally:
            if self.evaluator.store is not None:
                self.evaluator.store.close()

    def result(self, status: str) -> Result:
        history = self.evaluator.history
        done = history.finished()
        return Result(
            schema=self.problem.schema,
            estimates=done,
            front_ids=self.answer(),
            status=status,
            n_evaluations=history.n_runs,
            n_pending=history.n_pending,
            n_gradients=sum(matrix is not None for matrix in self.evaluator.jacobians.values()),
            seed=self.seed,
            settings=self.settings,
            versions=versions(),
            baseline_id=done.id_of(self.baseline),
        )

    def resume_from(self, stored: StoredRun) -> list[int]:
        """Check a stored run and go on from it. Returns the ids whose rows have changed."""
        evaluator, meta = self.evaluator, self.meta
        assert evaluator.store is not None
        if meta["kind"] != self.kind:
            raise StorageError(
                f"{evaluator.store.path} holds a {meta['kind']}, not a {self.kind}. Choose "
                "another directory."
            )
        if self.options.resume != "unchecked":
            check_rules_unchanged(stored, self.problem.region, evaluator.store.path)
        if self.runs_the_model and self.options.resume != "unchecked":
            check_unchanged(stored, evaluator.dispatcher, evaluator.store.path)
        if self.options.seed is None:
            self.seed = meta["seed"]
        # By now a driver has left another design in the model.
        self.baseline = None if meta["baseline"] is None else np.array(meta["baseline"], float)
        folders = dict(stored.history.folders)
        changed = settle_failures(stored) if self.runs_the_model else []
        if (cases := evaluator.dispatcher.cases) is not None:
            for id_ in folders.keys() - stored.history.folders.keys():
                cases.reclaim(Path(folders[id_]))
        evaluator.resume_from(stored.history, stored.jacobians)
        return changed

    def _status_after_work(self) -> str:
        try:
            with closing(Monitor(self.evaluator, self.options, self.result)) as monitor:
                try:
                    self._work_or_start_afresh()
                finally:
                    self.evaluator.dispatcher.close()
        except RunEnded as ending:
            monitor.check_outputs()
            return str(ending)
        except KeyboardInterrupt:
            return "interrupted"
        return "completed"

    def _work_or_start_afresh(self) -> None:
        try:
            self.rewind()
            self.work()
        except Diverged:  # Other settings, or another release.
            self.start_afresh()
            self.work()
