"""The engine: it hands out designs, takes in their results, and knows when the study is over."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from ..algorithms.auto.settings import Auto
from ..arrays import Indices
from ..data.estimates import Source
from ..data.result import Result, design_frame, repeat_column
from ..errors import InputError, check_count, warn
from ..fronts.diagnostics import warn_of_diagnostics
from ..fronts.table import front_ids
from ..problem.design_problem import DesignProblem
from . import records
from .generations import Generations
from .known import add_known, known_designs
from .ledger import Ledger
from .opening import given_designs, open_ledger
from .options import Options, Scope
from .problems import has_code, problem_of_study
from .proposing import DesignSource, Proposals
from .scatter.averaged import repeated_ids
from .settings import algorithm_of, search_settings, settled
from .signatures import takes_options
from .solves.linear import Plane, region_with
from .telling import Receipt

if TYPE_CHECKING:
    import pandas as pd

Answer = TypeVar("Answer")
_POSITIONAL = ("algorithm", "max_evaluations", "seed")


class Study:
    """A search that hands out designs and is told their results, in any order and at any time.

    Each call is all or nothing, also if Ctrl-C interrupts it. With ``run_dir``, it is on disk when
    it returns. Several threads may share one study.

    Examples
    --------
    >>> objectives = [md.Minimize("mass"), md.Minimize("sag")]
    >>> problem = md.DesignProblem(None, [md.Real("t", 1, 2)], objectives)
    >>> with md.Study(problem, max_evaluations=20, seed=1) as study:
    ...     while len(batch := study.ask(4)):
    ...         study.tell(batch.assign(mass=7.8 * batch["t"], sag=batch["t"] ** -3))
    >>> study.result.n_evaluations
    20

    One design at a time, with corrections:

    >>> study = md.Study(problem, max_evaluations=20)
    >>> first, second, third = study.ask(3).index
    >>> study.tell(first, {"mass": 12.0, "sag": 0.3})
    >>> study.tell(first, {"mass": 11.0}, replace=True)
    >>> study.fail(second, "the specimen slipped")
    >>> study.withdraw(third, "wrong specimen")
    >>> study.add({"t": 1.5, "mass": 11.7, "sag": 0.29})
    [3]
    """

    _source: DesignSource | None
    _is_closed: bool
    #: Whether whoever runs the model also gives the Jacobians that ``auto`` asks for.
    _has_derivatives = False

    @takes_options(Scope.STUDY, _POSITIONAL)
    def __init__(self, problem: Any, **given: Any) -> None:
        """Begin a study, or open a stored one. Opening a study only to look changes nothing.

        Parameters
        ----------
        problem : DesignProblem, om.Problem or None
            Its model is not run. None opens a stored study only to record results.
        **given
        """
        for name in ("algorithm", "max_evaluations", "front_size"):  # Here None means "not given".
            if given.get(name, "") is None:
                del given[name]
        options = settled(given, Scope.STUDY)
        self._open(problem_of_study(problem, options), options)
        ledger = self.ledger
        stored = ledger.store and ledger.store.stored
        settings = [*given.keys() & ledger.meta["options"].keys()]
        try:
            if (
                not stored
                or ledger.log.unsaved
                or any(ledger.meta[n] != stored.meta.get(n, []) for n in ("seed", "initial"))
                or ledger.meta.get("uncertain") != stored.meta.get("uncertain")
                or any(ledger.meta["options"][n] != stored.meta["options"].get(n) for n in settings)
            ):
                self._note_a_change()
                ledger.save()
        except BaseException:
            ledger.close()
            raise

    @classmethod
    def for_model(cls, problem: DesignProblem, options: Options, reserved: int = 0) -> Study:
        """The study behind `optimize` or the driver. The caller closes its ledger."""
        study = cls.__new__(cls)
        study._open(problem, options, reserved)
        return study

    def ask(self, n: int = 1) -> pd.DataFrame:
        """Up to `n` new designs, indexed by id. They count against the budget from now on.

        With ``noisy=True``, some are repeats: ``repeat_of`` then holds the design's first id.
        The table is empty once the budget is spent. A paper's algorithm gives no more than the
        rest of its generation, and then warns that it must wait for those results.
        """
        check_count("n", n, 1)
        if not has_code(self.problem):
            raise InputError("To ask for designs, open the study with its problem.")
        log = self.ledger.log

        def claim() -> pd.DataFrame:
            first = log.size
            while (missing := first + n - log.size) > 0 and len(self.propose(missing)):
                pass
            return self._frame(np.arange(first, log.size))

        if (designs := self._change(claim)).empty and not self.ending:
            warn(
                f"{self.ledger.meta['settings']['algorithm']} works in whole generations, and "
                f"must wait for the {log.n_pending} pending design(s). Record their results "
                "first, with tell or fail."
            )
        return designs

    def tell(
        self,
        which: Any,
        outputs: Mapping[str, Any] | None = None,
        *,
        replace: bool = False,
        partial: bool = False,
    ) -> None:
        """Record results. If any of them cannot be used, none is recorded.

        Parameters
        ----------
        which : int, DataFrame or path
            A design's id; or a table with a row for each design, by an ``id`` column or the index.
            A row with an empty cell for an objective or a constraint stays pending.
        outputs : dict, optional
            With an id, the results by name. Here and in a table, NaN fails the design, a variable
            is taken as it was really built, and ``note`` is kept in the history.
        replace : bool
            Correct results that were told before. The history says what they were.
        partial : bool
            These are only some of the results. The design stays pending until the rest is told.
        """
        receipt = self.record(which, outputs, replace, partial)
        far_off = [text for text, is_far in receipt.deviations.items() if is_far]
        for note in [*receipt.notes, *([" ".join(far_off[:10])] if far_off else [])]:
            warn(note)

    def fail(self, id: int, reason: str = "", *, replace: bool = False, message: str = "") -> None:
        """Record that a design gave no result, and why. `message` is another name for `reason`."""
        cause = str(reason or message)
        for note in self._change(lambda: records.fail(self.ledger, id, cause, replace)).notes:
            warn(note)

    def withdraw(self, id: int, reason: str = "") -> None:
        """Take a design out of every front and fit, as for a wrong specimen. It stays spent."""
        self._change(lambda: records.withdraw(self.ledger, id, str(reason)))

    def add(self, designs: Any) -> list[int]:
        """Record designs that nobody asked for, with their results. They cost no budget.

        `designs` is a dict of variables and results, or a table of them. Returns the new ids.
        """
        return self._change(lambda: records.add(self.ledger, self.problem, designs))

    @property
    def pending(self) -> pd.DataFrame:
        """The designs that were asked for and are not yet finished."""
        with self.ledger.lock:
            return self._frame(self.ledger.log.pending_ids())

    @property
    def result(self) -> Result:
        """The front so far."""
        with self.ledger.lock:
            is_current = self.ledger.meta["front"] is not None
            notes = {} if is_current else {"status": self._status, **self.answer()}
            result = self.ledger.result(**notes)
        warn_of_diagnostics(result.schema, result.estimates, self._diagnosed)
        return result

    def close(self) -> None:
        """Let other processes open the study. `result` and `pending` can still be read."""
        ledger = self.ledger
        with ledger.lock:
            if self._is_closed:
                return
            self._is_closed = True
            try:
                if self._has_changed and ledger.store is not None:
                    ledger.change(lambda: ledger.note(status=self._status, **self.answer()))
            finally:
                ledger.close()
        warn_of_diagnostics(ledger.schema, ledger.estimates(), self._diagnosed)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # The rest is for the loops that run a model, and for the commands. It is not public.

    @property
    def auto(self) -> Auto | None:
        """The algorithm, if it is ``auto`` and not a generator that builds on it."""
        algorithm = self._algorithm
        is_auto = isinstance(algorithm, Auto) and type(algorithm).search is Auto.search
        return algorithm if is_auto else None  # type: ignore[return-value]

    @property
    def ending(self) -> str | None:
        """Why no further design will be given out, once that is so."""
        return self.ledger.ending or (None if self._source is None else self._source.ending)

    def propose(self, count: int | None = None) -> Indices:
        """Claim up to `count` new designs, by default a batch. The given designs come first."""
        log, first = self.ledger.log, self.ledger.log.size
        if (source := self._current_source()) is None:
            self.ledger.claim(given_designs(self.ledger), count)
            return np.arange(first, log.size)
        return source.ask(count)

    def answer(self) -> dict[str, Any]:
        """The note that names the table's rows."""
        ledger, front = self.ledger, None
        if ledger.meta["options"].get("reliability"):
            from .reliability.search import ReliableSearch

            source: Any = self._source
            is_at_work = isinstance(source, ReliableSearch)
            return (source if is_at_work else ReliableSearch(ledger)).answer()
        if has_code(self.problem) and not (
            self.auto or ledger.options.gradients or ledger.options.noisy
        ):
            source = self._current_source()
            front = None if source is None else source.front()
        if front is None:
            front = front_ids(ledger.schema, ledger.estimates(), ledger.options.front_size)
        return {"front": front.tolist()}

    def offer_derivatives(self) -> None:
        """Let ``auto`` ask for Jacobians. The caller logs them with the runs."""
        self._has_derivatives, self._source = True, None

    def restart(self, **notes: Any) -> None:
        """Let the algorithm begin again from all that is known, with these notes changed."""
        self.ledger.note(search_start=self.ledger.log.size, **notes)
        self._source = None
        if notes.get("planes"):
            self._confine()

    def record(self, which: Any, outputs: Any, replace: bool, partial: bool) -> Receipt:
        """`tell`, with a receipt in place of warnings."""
        ledger, problem = self.ledger, self.problem
        return self._change(lambda: records.tell(ledger, problem, which, outputs, replace, partial))

    def _open(self, problem: DesignProblem, options: Options, reserved: int = 0) -> None:
        self.problem, known = problem, known_designs(options.known, problem)
        if known and known.starts and "initial" not in options.given:
            warn(f"{len(known.starts.front_ids)} of the earlier run's best designs are run again.")
            given = {**options.given, "initial": known.starts}
            options = replace(options, initial=known.starts, given=given)
        algorithm_of(options)  # A wrong setting is refused before a directory is made.
        self.ledger = ledger = open_ledger(problem, options, reserved, known and known.x)
        self._source, self._source_version = None, (0, 0)
        self._has_changed = self._is_closed = False
        self._diagnosed: set[str] = set()
        try:
            self._algorithm = algorithm_of(ledger.options)
            if has_code(problem):
                ledger.note(settings=search_settings(ledger.options))
                self._confine()
            if known is not None:
                add_known(ledger, known, Source.KNOWN)
            if options.initial is not None:
                _warn_if_too_many_are_given(ledger)
        except BaseException:
            ledger.close()
            raise

    def _confine(self) -> None:
        """Keep to the model's linear constraints, as far as its derivatives have shown them."""
        if planes := [Plane(*plane) for plane in self.ledger.meta.get("planes", ())]:
            self.ledger.confine(region_with(self.ledger.region, planes))

    def _current_source(self) -> DesignSource | None:
        """The algorithm at work, or None while some of the given designs can still be given out."""
        ledger = self.ledger
        version = ledger.log.revision, ledger.log.n_free
        if self._source is None or self._source_version != version:
            given = ledger.index.find(given_designs(ledger))
            if (given < 0).any() and ledger.remaining:
                return None
            if ledger.options.reliability:
                from .reliability.search import ReliableSearch

                self._source = ReliableSearch(ledger)
            elif ledger.options.noisy:
                from .scatter.repeating import Repeating  # Loads SciPy's optimisers.

                self._source = Repeating(ledger, self.auto, self._algorithm_on)
            else:
                self._source = self._algorithm_on(ledger)
            self._source_version = version
        return self._source

    def _algorithm_on(self, ledger: Ledger) -> DesignSource:
        if (auto := self.auto) is not None:
            is_noisy = self.ledger.options.noisy  # A ledger of means does not say so.
            return Proposals(
                ledger,
                lambda space, seed: auto.proposer(replace(space, is_noisy=is_noisy), seed),
                self._has_derivatives,
            )
        given = ledger.index.find(given_designs(ledger))
        after_given = ledger.index.deciding_runs(given[given >= 0]).max(initial=-1) + 1
        start = max(ledger.meta["search_start"], int(after_given))
        return Generations(ledger, self._algorithm, start)

    def _change(self, action: Callable[[], Answer]) -> Answer:
        def noted() -> Answer:
            if self._is_closed:
                raise InputError("The study is closed. Open it again with resume=True.")
            answer = action()
            if self.ledger.log.unsaved:
                self._note_a_change()
            return answer

        return self.ledger.change(noted)

    def _note_a_change(self) -> None:
        self._has_changed = True
        self.ledger.note(status=self._status, front=None)

    @property
    def _status(self) -> str:
        return (not self.ledger.log.n_pending and self.ending) or "waiting"

    def _frame(self, ids: Indices) -> pd.DataFrame:
        schema = self.ledger.schema
        if self.ledger.meta.get("uncertain"):
            from .reliability.search import builds_frame

            frame = builds_frame(self.ledger, ids)
        else:
            frame = design_frame(schema, ids, schema.filled(self.ledger.log.x[ids]))
        if self.ledger.options.noisy and not self.ledger.options.reliability:
            name = (
                "repeat_of (run)"
                if "repeat_of" in {c.name for c in schema.columns}
                else "repeat_of"
            )
            frame[name] = repeat_column(ids, repeated_ids(self.ledger, ids))
        return frame


def _warn_if_too_many_are_given(ledger: Ledger) -> None:
    if (n_new := int(ledger.is_new(given_designs(ledger)).sum())) > ledger.remaining:
        warn(
            f"There are {n_new:,} initial designs to run, and the budget pays for only the first "
            f"{ledger.remaining:,}. Raise max_evaluations, or give fewer that are spread over the "
            "front, such as result.table.iloc[::4]."
        )
