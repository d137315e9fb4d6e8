"""Telling the user how a run is going."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from time import monotonic, strftime
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ...data.result import Result
    from ..options import Options

#: A log gets a line for each tenth of the budget, and otherwise one this often.
_LINE_SECONDS = 60
_UNITS = ((86400, "days"), (3600, "h"), (60, "min"), (1, "s"))


@dataclass(frozen=True)
class Progress:
    """The state of a search, which your ``callback`` gets after each batch.

    Attributes
    ----------
    n_evaluations, max_evaluations : int
        The model runs spent so far, and the budget.
    n_feasible, n_failed : int
        How many designs were feasible, and how many failed.
    elapsed : float
        The seconds since the search began.
    result : Result
        The front so far.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> def is_enough(progress):
    ...     return progress.n_feasible >= 5
    >>> md.optimize(two_bar_truss(), max_evaluations=50, callback=is_enough).status
    'callback'
    """

    n_evaluations: int
    max_evaluations: int
    n_feasible: int
    n_failed: int
    elapsed: float
    _snapshot: Callable[[], Result] = field(repr=False)

    @cached_property
    def result(self) -> Result:
        """The front so far. It is worked out when first read, so read it in the callback."""
        return self._snapshot()


def display_for(
    options: Options, n_runs: int, total: int | None, tally: Callable[[], str]
) -> _Bar | _Lines | None:
    """What shows a run's progress, if anything does.

    Args:
        n_runs: The runs that were done before this sitting.
        tally: Says how many designs are feasible and how many have failed.
    """
    if options.progress == "lines":
        return _Lines(n_runs, total, options.max_time, tally)
    bar = progress_bar(None if options.progress is None else bool(options.progress), total, n_runs)
    return None if bar is None else _Bar(bar, tally)


class _Bar:
    def __init__(self, bar: Any, tally: Callable[[], str]) -> None:
        self._bar, self._tally, self._tallied_at = bar, tally, -math.inf

    def update(self, n_runs: int) -> None:
        if monotonic() >= self._tallied_at + 1:
            self._bar.set_postfix_str(self._tally(), refresh=False)
            self._tallied_at = monotonic()
        self._bar.update(n_runs - self._bar.n)

    def close(self) -> None:
        self._bar.close()


class _Lines:
    """Lines on standard output. A batch job's standard error is left for what goes wrong."""

    def __init__(
        self, n_runs: int, total: int | None, max_time: float | None, tally: Callable[[], str]
    ) -> None:
        self._total, self._max_time, self._tally = total, max_time, tally
        self._first = self._shown = self._n_runs = n_runs
        self._started = self._shown_at = monotonic()

    def update(self, n_runs: int) -> None:
        self._n_runs, waited = n_runs, monotonic() - self._shown_at
        is_a_tenth_on = 10 * (n_runs - self._shown) >= (self._total or math.inf)
        if self._shown == self._first or waited >= (1 if is_a_tenth_on else _LINE_SECONDS):
            self._write_line(has_ended=False)

    def close(self) -> None:
        if self._n_runs > self._shown:
            self._write_line(has_ended=True)

    def _write_line(self, has_ended: bool) -> None:
        self._shown, self._shown_at = self._n_runs, monotonic()
        of_total = f" of {self._total:,}" if self._total else ""
        line = f"{strftime('%H:%M:%S')}  {self._n_runs:,}{of_total} runs, {self._tally()}"
        if self._total and self._n_runs < self._total and not has_ended:
            elapsed, n_done = self._shown_at - self._started, self._n_runs - self._first
            line += (
                f"; {time_left(elapsed, n_done, self._total - self._n_runs, self._max_time)} left"
            )
        with suppress(OSError):  # A full disk or a closed pipe must not end the run.
            print(line, flush=True)


def progress_bar(show: bool | None, total: int | None, initial: int = 0) -> Any:
    """A bar on standard error, or None. Unless asked for, there is none when piped."""
    if not (is_interactive() if show is None else show):
        return None
    from tqdm import tqdm  # Its text bar works in notebooks too, with no widget extension.

    return tqdm(total=total, initial=initial, unit=" runs", leave=False, dynamic_ncols=True)


def is_interactive() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def time_left(elapsed: float, n_done: int, n_to_do: int, max_time: float | None) -> str | None:
    """Such as ``about 12 min``, if the remaining runs go as fast as those so far."""
    seconds = elapsed / n_done * n_to_do if n_done > 0 else math.inf
    seconds = max(min(seconds, (max_time or math.inf) - elapsed), 1)
    if seconds == math.inf:
        return None
    size, unit = next(pair for pair in _UNITS if seconds >= 2 * pair[0] or pair[0] == 1)
    return f"about {seconds / size:,.0f} {unit}"
