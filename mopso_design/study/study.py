"""Ask and tell: a search whose designs are run by someone else."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..algorithms.names import ALGORITHMS
from ..api import as_design_problem, warn_of_driver_options
from ..arrays import Indices
from ..data.result import Result, design_frame
from ..errors import InputError, check_count
from ..execution.attempt import ModelCaller
from ..execution.runner import Runner
from ..inputs.results_table import Results, read_told
from ..storage.run_file import StoredRun
from ..storage.store import WAIT_SECONDS
from .options import Options
from .replay import Diverged
from .search import Search
from .telling import record_told
from .trials import RunEnded

if TYPE_CHECKING:
    import pandas as pd

    from ..algorithms.protocol import Algorithm


class Study:
    """A search that hands out designs and is told their results, in any order and at any time.

    The arguments are those of `optimize`. Any that a resumed study is not given keep their stored
    values. With `run_dir`, each call has reached the disk when it returns.

    Example:
        >>> problem = DesignProblem(None, [Real("t", 1, 2)], [Minimize("mass"), Minimize("sag")])
        >>> with Study(problem, max_evaluations=40, seed=1) as study:
        ...     while len(batch := study.ask(4)):
        ...         study.tell(batch.assign(mass=7.8 * batch["t"], sag=batch["t"] ** -3))
        >>> study.result.n_evaluations
        40
    """

    def __init__(
        self,
        problem: Any,
        algorithm: str | Algorithm | None = None,
        max_evaluations: int | None = None,
        seed: int | None = None,
        *,
        swarm_size: int | None = None,
        front_size: int | None = None,
        initial: Any = None,
        known: Any = None,
        surrogate: bool | None = None,
        batch_size: int | None = None,
        run_dir: str | os.PathLike[str] | None = None,
        resume: bool = False,
    ) -> None:
        given = {name: value for name, value in locals().items() if value is not None}
        del given["self"]
        self._search = search = _ToldSearch(given.pop("problem", None), given)
        self._ending: str | None = None
        self._is_closed = False
        try:
            search.open(WAIT_SECONDS)
            search.catch_up()
        except BaseException:
            search.close()
            raise

    def ask(self, n: int = 1) -> pd.DataFrame:
        """Up to `n` new designs, indexed by id. They count against the budget from now on.

        It is empty once the budget is out. A paper's algorithm gives no more than the rest of its
        generation, and then warns that it must wait for those results.
        """
        check_count("n", n, 1)
        evaluator = self._open().evaluator
        first = evaluator.history.size
        try:
            while (missing := n - (evaluator.history.size - first)) > 0:
                if not len(self._search.ask(missing)):
                    break
        except RunEnded as ending:
            self._ending = str(ending)
        ids = np.arange(first, evaluator.history.size)
        evaluator.save([])
        if not len(ids) and self._ending is None and evaluator.remaining:
            warnings.warn(
                f"{self._search.settings['algorithm']} works in whole generations, and must wait "
                f"for the {evaluator.history.n_pending} pending design(s). Tell or fail those.",
                stacklevel=2,
            )
        return self._frame(ids)

    def tell(self, which: Any, outputs: Mapping[str, Any] | None = None) -> None:
        """Record results. If any cannot be used, none is recorded.

        Args:
            which: A design's id; or a DataFrame or table file with a row for each design, by an
                ``id`` column or the index. A row whose results are all empty stays pending.
            outputs: With an id, the results by name. Here and in a table, a variable that is
                given too is taken as it was really built or measured. NaN fails the design.
        """
        schema = self._open().problem.schema
        if outputs is not None:
            if not hasattr(outputs, "keys"):
                raise InputError(f"outputs must be a dict of results by name, not {outputs!r:.80}.")
            which = [{**outputs, "id (row)": _id(which)}]
        elif isinstance(which, int | np.integer):
            raise InputError(f"Give the results of design {which} too, as a dict.")
        told = read_told(which, schema, "the results")
        if outputs is not None and not len(told.ids):
            raise InputError(
                f"The results of design {which[0]['id (row)']} are all None. Use fail."
            )
        self._record(told)
        for note in told.notes:
            warnings.warn(note, stacklevel=2)

    def fail(self, id: int, message: str = "") -> None:
        """Record that a design gave no result, and why."""
        schema = self._open().problem.schema
        x, y = (
            np.full((1, len(columns)), np.nan) for columns in (schema.variables, schema.responses)
        )
        cause = str(message).encode(errors="backslashreplace").decode() or "Told as failed"
        self._record(Results(np.array([_id(id)]), x, y, {0: cause}))

    @property
    def pending(self) -> pd.DataFrame:
        """The designs that were asked for and not yet told, as `ask` gave them."""
        return self._frame(self._search.evaluator.history.pending_ids())

    @property
    def result(self) -> Result:
        """The front so far."""
        self._search.warn_of_diagnostics(stacklevel=3)
        return self._search.result(self._status)

    def close(self) -> None:
        """Let other processes open the study. `result` and `pending` can still be read."""
        if not self._is_closed:
            self._is_closed = True
            try:
                if self._search.evaluator.store is not None:
                    self._search.conclude(self._status)
            finally:
                self._search.close()
            self._search.warn_of_diagnostics(stacklevel=3)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _status(self) -> str:
        evaluator = self._search.evaluator
        if evaluator.history.n_pending:
            return "waiting"
        return self._ending or ("waiting" if evaluator.remaining else "max_evaluations")

    def _open(self) -> Search:
        if self._is_closed:
            raise InputError("The study is closed. Open it again with resume=True.")
        return self._search

    def _record(self, told: Results) -> None:
        evaluator = self._search.evaluator
        evaluator.save(record_told(evaluator.history, evaluator.schema, told, evaluator.region))

    def _frame(self, ids: Indices) -> pd.DataFrame:
        evaluator = self._search.evaluator
        return design_frame(
            evaluator.schema, ids, evaluator.schema.filled(evaluator.history.x[ids])
        )


class _ToldSearch(Search):
    runs_the_model = False

    def __init__(self, problem: Any, given: dict[str, Any]) -> None:
        super().__init__(Runner(ModelCaller(as_design_problem(problem))), Options(**given))
        warn_of_driver_options(self.problem, self.options, searching=True)
        self._given = given

    def catch_up(self) -> None:
        """Replay a generator up to where the stored study stands."""
        self.rewind()
        try:
            while length := self.evaluator.replay_length:
                if not len(self.ask(length)):
                    raise Diverged
        except (Diverged, RunEnded):
            self.start_afresh()

    def resume_from(self, stored: StoredRun) -> list[int]:
        settings = stored.meta["settings"]
        names = ["max_evaluations", "front_size"]
        if "algorithm" not in self._given:
            if settings["algorithm"] not in ALGORITHMS:
                raise InputError(
                    f"The study was begun with {settings.get('algorithm_settings')}, and a stored "
                    "run holds no code. Give that algorithm again."
                )
            names += ["algorithm", "swarm_size", "surrogate", "batch_size"]
        kept = {name: settings[name] for name in names if name in settings.keys() - self._given}
        self.configure(replace(self.options, **kept))
        return super().resume_from(stored)


def _id(value: Any) -> int:
    if isinstance(value, float | np.floating) and value.is_integer():  # From a row of floats.
        value = int(value)
    check_count("A design's id", value, 0)
    return int(value)
