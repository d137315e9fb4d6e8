"""Watching a run: its progress bar, its callback, and the reasons to end it early."""

import warnings
from collections.abc import Callable
from time import monotonic

import numpy as np

from ..arrays import Indices
from ..data.result import Result
from ..errors import InputError, MissingOutput
from .evaluator import Evaluator
from .options import Options
from .progress import Progress, progress_bar
from .stagnation import Stagnation
from .trials import RunEnded

#: An output that this many first designs all lack is taken to be a mistake.
_TRIES_FOR_AN_OUTPUT = 10


class Monitor:
    def __init__(
        self, evaluator: Evaluator, options: Options, result: Callable[[str], Result]
    ) -> None:
        self._evaluator, self._options, self._result = evaluator, options, result
        self._stagnation = Stagnation(len(evaluator.schema.objectives), options.front_size)
        self._findings = evaluator.findings
        self._unseen: list[int] = evaluator.history.done_ids().tolist()
        self._n_feasible, self._has_warned = 0, False
        total = evaluator.budget if evaluator.budget < 2**40 else None
        self._bar = progress_bar(options.progress, total)
        self._is_watched = self._bar is not None or options.callback or options.patience
        evaluator.after_outcome.append(self._after_outcome)
        evaluator.after_batch.append(self._after_batch)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def check_outputs(self) -> None:
        """Refuse a model that has never given one of its outputs."""
        history, prefix = self._evaluator.history, f"{MissingOutput.__name__}: "
        causes = history.failures.values()
        if causes and history.none_succeeded and all(c.startswith(prefix) for c in causes):
            raise InputError(
                f"{next(iter(causes)).removeprefix(prefix)} It was so for all {len(causes)} "
                "designs tried."
            )

    def _after_outcome(self, ids: list[int]) -> None:
        history = self._evaluator.history
        if history.failures and history.n_done >= _TRIES_FOR_AN_OUTPUT:
            self.check_outputs()
        if self._is_watched:
            self._unseen += ids
        if self._bar is not None:
            self._bar.update(history.n_runs - self._bar.n)

    def _after_batch(self) -> None:
        options, history = self._options, self._evaluator.history
        if history.none_succeeded:
            self._all_failed()
        if not self._is_watched:
            return
        self._see(np.unique(self._unseen).astype(int))
        self._unseen = []
        if self._bar is not None:
            tally = f"{self._n_feasible:,} feasible, {len(history.failures):,} failed"
            self._bar.set_postfix_str(tally, refresh=False)
        if options.callback is not None and options.callback(self._progress()):
            raise RunEnded("callback")
        idle = self._stagnation.runs_without_gain(history.size - history.n_pending)
        if options.patience and idle >= options.patience:
            raise RunEnded("converged")

    def _see(self, ids: Indices) -> None:
        schema, history = self._evaluator.schema, self._evaluator.history
        ids = ids[history.done[ids] & schema.feasible(history.y[ids])]
        self._n_feasible += len(ids)
        if self._options.patience is not None:
            self._see_gains(ids)

    def _see_gains(self, ids: Indices) -> None:
        evaluator, schema = self._evaluator, self._evaluator.schema
        if evaluator.findings != self._findings:  # A stand-in may have set the margin.
            self._stagnation = Stagnation(len(schema.objectives), self._options.front_size)
            self._findings, ids = evaluator.findings, evaluator.history.done_ids()
        y = evaluator.responses(ids)
        feasible = schema.feasible(y)
        self._stagnation.see(ids[feasible], schema.minimized(y[feasible]))

    def _all_failed(self) -> None:
        """Say why early, and give up when bad luck is no longer a likely reason."""
        history = self._evaluator.history
        if history.n_runs >= np.clip(self._evaluator.budget // 20, 20, 60):
            raise RunEnded("failed")
        if not self._has_warned and (history.n_done > 3 or not self._options.asynchronous):
            cause, self._has_warned = next(iter(history.failures.values())), True
            warnings.warn(f"Every design so far has failed, the first with: {cause}", stacklevel=2)

    def _progress(self) -> Progress:
        history = self._evaluator.history
        return Progress(
            history.n_runs,
            self._options.max_evaluations,
            self._n_feasible,
            len(history.failures),
            monotonic() - self._evaluator.started,
            lambda: self._result("unfinished"),
        )
