"""Watching a run: its progress bar, its callback, and the reasons to end it early."""

from collections.abc import Callable
from time import monotonic

import numpy as np

from ...algorithms.local.moves import is_measurement
from ...data.estimates import Source
from ...data.result import Result
from ...errors import InputError, MissingOutput, warn
from ..view import SearchView
from .evaluator import Evaluator
from .progress import Progress, display_for
from .stagnation import Stagnation

#: If this many first designs all lack an output, its name is taken to be a mistake.
_TRIES_FOR_AN_OUTPUT = 10


class Monitor:
    def __init__(self, evaluator: Evaluator, result_so_far: Callable[[], Result]) -> None:
        self._evaluator, self._result_so_far = evaluator, result_so_far
        self._ledger, self._log, self._options = (
            evaluator.ledger,
            evaluator.log,
            evaluator.ledger.options,
        )
        self._start_counting()
        self._has_warned = False
        total = self._ledger.budget if self._options.max_evaluations else None
        self._display = display_for(self._options, self._log.n_runs, total, self._tally)
        evaluator.after_outcome.append(self._after_outcome)
        evaluator.after_batch.append(self._after_batch)

    def close(self) -> None:
        if self._display is not None:
            self._display.close()

    def check_outputs(self) -> None:
        """Refuse a model that has never given one of its outputs."""
        causes, prefix = self._log.failures.values(), f"{MissingOutput.__name__}: "
        if causes and self._log.none_succeeded and all(c.startswith(prefix) for c in causes):
            raise InputError(
                f"{next(iter(causes)).removeprefix(prefix)} That happened for all {len(causes)} "
                "designs tried."
            )

    def _after_outcome(self, _: list[int]) -> None:
        if self._log.failures and self._log.n_done >= _TRIES_FOR_AN_OUTPUT:
            self.check_outputs()
        if self._display is not None:
            self._display.update(self._log.n_runs)

    def _after_batch(self) -> None:
        options, log, stop = self._options, self._log, self._evaluator.stop
        if log.none_succeeded:
            self._all_failed()
        if not (options.callback or options.patience):
            return
        self._count_new_results()
        if options.callback is not None and options.callback(self._progress()):
            stop("callback")
        if options.patience and self._runs_without_gain() >= options.patience:
            stop("converged")

    def _tally(self) -> str:
        """It keeps no count, so that showing progress cannot change when `patience` ends a run."""
        n_feasible = self._ledger.schema.feasible(self._log.y[self._log.done_ids()]).sum()
        return f"{n_feasible:,} feasible, {len(self._log.failures):,} failed"

    def _start_counting(self) -> None:
        self._revision, self._n_seen, self._n_feasible = self._log.revision, 0, 0
        self._view = SearchView(self._ledger)
        self._stagnation = Stagnation(len(self._ledger.schema.objectives), self._options.front_size)

    def _count_new_results(self) -> None:
        schema, log = self._ledger.schema, self._log
        if log.revision != self._revision:
            self._start_counting()
        ids, self._n_seen = log.since(self._n_seen), log.n_done
        self._n_feasible += int(schema.feasible(log.y[ids]).sum())
        if self._options.patience:
            findings = self._view.watch.findings
            self._view.see(ids)
            if self._view.watch.findings != findings:  # A penalty value may have set the margin.
                self._stagnation = Stagnation(len(schema.objectives), self._options.front_size)
                ids = log.done_ids()
            y = self._view.responses(ids)
            feasible = schema.feasible(y)
            self._stagnation.see(ids[feasible], schema.minimized(y[feasible]))

    def _runs_without_gain(self) -> int:
        """It is zero while nothing is feasible, because such a search has not converged."""
        if (last_gain := self._stagnation.last_gain) is None:
            return 0
        since = self._log.details[self._log.done_ids(last_gain + 1)]
        # A finite difference is not meant to improve the front.
        return int(((since["source"] < Source.KNOWN) & ~is_measurement(since["move"])).sum())

    def _all_failed(self) -> None:
        """Say why early, and give up when bad luck is no longer a likely reason."""
        log = self._log
        if log.n_runs >= np.clip(self._ledger.budget // 20, 20, 60):
            self._evaluator.stop("failed")
        elif not self._has_warned and (log.n_done > 3 or not self._options.asynchronous):
            cause, self._has_warned = next(iter(log.failures.values())), True
            warn(f"Every design so far has failed, the first with: {cause}")

    def _progress(self) -> Progress:
        return Progress(
            self._log.n_runs,
            self._ledger.budget + self._ledger.reserved,
            self._n_feasible,
            len(self._log.failures),
            monotonic() - self._evaluator.started,
            self._result_so_far,
        )
