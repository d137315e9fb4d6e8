"""A search on results that scatter: which runs are new designs, and which are repeats."""

from collections.abc import Callable

import numpy as np

from ...algorithms.auto.settings import Auto
from ...algorithms.noisy.model import History, Kernels
from ...algorithms.noisy.search import Chooser, Situation
from ...algorithms.operators.sampling import latin_hypercube
from ...arrays import Floats, Indices
from ...data.estimates import NONE, Estimates, within_bounds
from ...fronts.table import front_ids
from ...sampling.pooling import Groups
from ...surrogate.gaussian_process import one_thread
from ...surrogate.inputs import Inputs
from ..ledger import Ledger
from ..proposing import DesignSource
from ..view import SearchView
from .averaged import Averaged, Repeats

#: So many early designs are run twice, to see whether the results scatter at all. If they do not,
#: so many rows of the front are run twice near the end, in case they scatter only there.
_FIRST_CHECKS, _LAST_CHECKS = 3, 2
#: The share of the budget that confirms the front: after the search on estimates, or a swarm.
_CONFIRMING, _CONFIRMING_A_SWARM = 0.05, 0.2
#: The confirmation takes at most so many rounds.
_ROUNDS = 12
#: The search on estimates takes at most so many inputs, and starts with so many finished designs.
_MOST_INPUTS, _FEWEST_DESIGNS = 30, 6
#: The kernels are tuned again when the runs have grown by this factor.
_RETUNE = 1.25
_RANDOM_TRIES = 12


class Repeating:
    """The source of designs for ``noisy=True``. What it gives follows from the log alone.

    Where ``auto`` would use its surrogate, the search on estimates chooses the designs. Otherwise
    the study's algorithm does, and is shown the means of repeats. Both end by confirming the front.
    If repeats agree exactly, the algorithm goes on as if the option had not been given.

    Args:
        auto: The algorithm, if it is ``auto``.
        new_source: Sets the algorithm to work on a ledger.
    """

    def __init__(
        self, ledger: Ledger, auto: Auto | None, new_source: Callable[[Ledger], DesignSource]
    ) -> None:
        self._ledger, self._log, self._new_source = ledger, ledger.log, new_source
        self._space = space = SearchView(ledger).space()
        self._inputs = Inputs(space.levels, space.categorical, space.growth)
        plan = auto and auto.plan(space)
        self._batch_size = plan.batch_size if plan else 1
        self._on_estimates = bool(
            plan and plan.screens and len(self._inputs.growth) <= _MOST_INPUTS
        )
        share = _CONFIRMING if self._on_estimates else _CONFIRMING_A_SWARM
        self._n_confirming = round(share * ledger.budget)
        self._repeats, self._is_exact = Repeats(ledger), False
        self._averaged: Averaged | None = None
        self._tuned: tuple[bytes, Kernels] | None = None
        self.ending: str | None = None

    def ask(self, count: int | None) -> Indices:
        ledger = self._ledger
        if not ledger.remaining:
            return np.empty(0, dtype=int)
        self._repeats.update()
        with one_thread():
            x, moves, repeated = self._next_runs(count and min(count, ledger.remaining))
        x = np.vstack([self._log.x[repeated], x])[: ledger.remaining]
        if not len(x):
            ending = self._averaged.ending if self._averaged and self._is_exact else None
            self.ending = ending or (None if self._log.n_pending else "stalled")
            return np.empty(0, dtype=int)
        if len(repeated) and not ledger.meta.get("had_repeats"):
            ledger.note(had_repeats=True)
        return ledger.add(x, np.append(np.full(len(repeated), NONE), moves)[: len(x)])

    def front(self) -> None:
        return None

    def _next_runs(self, count: int | None) -> tuple[Floats, Indices, Indices]:
        """New designs, their moves, and the ids of designs to repeat."""
        repeats, none = self._repeats, np.empty(0, dtype=int)
        n_checks = min(_FIRST_CHECKS, max(len(repeats.succeeded), 1))
        is_exact = not repeats.differ and repeats.n_agreeing >= n_checks
        if is_exact != self._is_exact:
            self._is_exact, self._averaged = is_exact, None
        n_searching = self._ledger.remaining - self._n_confirming
        if n_searching <= 0 and is_exact and len(checks := self._last_checks()[:count]):
            return self._log.x[:0], none, checks
        if n_searching > 0 or is_exact or not len(repeats.succeeded):
            wanted = self._runs_wanted()
            owed = repeats.owed(wanted)[: n_searching if n_searching > 0 else None]
            if self._on_estimates and not is_exact:
                return self._search(count or self._batch_size, owed, n_searching)
            if len(owed):
                return self._log.x[:0], none, owed[:count]
            x, moves = self._from_the_algorithm(wanted, count)
            if len(x) or is_exact or not (self._averaged and self._averaged.ending):
                return x, moves, none
        size = max(self._batch_size * self._on_estimates, -(-self._n_confirming // _ROUNDS), 1)
        size = max(size, n_searching // _ROUNDS)
        ids, chooser = self._chooser()
        return self._log.x[:0], none, ids[chooser.confirming(count or size)] if chooser else none

    def _runs_each(self, n_spent: Floats | int) -> Floats:
        """How often a new design is run. It grows, because later gains are smaller."""
        if self._is_exact:
            return np.ones_like(n_spent)
        if self._on_estimates:  # So the designs stay few enough for a Gaussian process.
            return np.asarray(1 + n_spent // 150)
        return np.asarray(2 + np.sqrt(n_spent) // 25, dtype=int)

    def _runs_wanted(self) -> Indices:
        """For each design. Until the first checks have shown scatter, only they are repeats."""
        repeats = self._repeats
        wanted = self._runs_each(repeats.n_spent_before) if repeats.differ else 1
        wanted = np.where(repeats.is_free, 1, wanted)
        n_missing = _FIRST_CHECKS - int((repeats.n_given[repeats.succeeded] > 1).sum())
        single = repeats.succeeded[repeats.n_given[repeats.succeeded] == 1]
        checked = single[np.argsort(repeats.is_free[single], kind="stable")[: max(n_missing, 0)]]
        wanted[checked] = np.maximum(wanted[checked], 2)
        return wanted

    def _last_checks(self) -> Indices:
        n_missing = _FIRST_CHECKS + _LAST_CHECKS - int((self._repeats.n_given > 1).sum())
        if n_missing <= 0:
            return np.empty(0, dtype=int)
        return front_ids(self._ledger.schema, self._log.runs().valid(), n_missing)

    def _from_the_algorithm(self, wanted: Indices, count: int | None) -> tuple[Floats, Indices]:
        ledger = self._ledger
        if self._averaged is None:
            n_runs = ledger.budget - (0 if self._is_exact else self._n_confirming)
            n_designs = int(np.ceil((1 / self._runs_each(np.arange(min(n_runs, 10**7)))).sum()))
            self._averaged = Averaged(ledger, self._repeats, n_designs, self._new_source)
        return self._averaged.ask(wanted, self._is_exact or self._repeats.differ, count)

    def _search(self, count: int, owed: Indices, n_left: int) -> tuple[Floats, Indices, Indices]:
        """The runs of the search on estimates. Repeats that are owed come first."""
        ledger, space, region = self._ledger, self._space, self._ledger.region
        owed, runs_each = owed[:count], int(self._runs_each(self._log.size - self._log.n_free))
        count = min(count - len(owed), max(n_left // runs_each, 1) if runs_each > 1 else count)
        rng = np.random.default_rng([ledger.meta["seed"], self._log.size])
        x = self._unrun(self._first_sample(), count)
        if count and not len(x) and len(self._repeats.succeeded) >= _FEWEST_DESIGNS:
            ids, chooser = self._chooser(runs_each, owed)
            if chooser is not None:
                unit, rows = chooser.searching(
                    count, lambda u: ledger.is_new(region.decode(u)), rng
                )
                x, owed = self._unrun(unit, count), np.append(owed, ids[rows])
                count -= len(rows)
        for tried in range(_RANDOM_TRIES):
            if count and not len(x):
                x = self._unrun(space.sample(count * 2**tried, rng), count)
        if count and not len(x) + len(owed):  # Every design has been given out.
            ids, chooser = self._chooser()
            owed = ids[chooser.confirming(count)] if chooser else owed
        return x, np.full(len(x), NONE), owed

    def _first_sample(self) -> Floats:
        """One Latin hypercube, which the given designs make smaller."""
        space, budget = self._space, self._ledger.budget
        size = min(max(2 * space.n_variables + 2, min(budget // 8, 40)), budget // 3)
        size = max(size, _FEWEST_DESIGNS)
        size += -size % self._batch_size if self._batch_size <= budget // 4 else 0
        if len(self._repeats.first) >= size:
            return self._space.known.x
        rng = np.random.default_rng(self._ledger.meta["seed"])
        size_left = max(size - self._log.n_free, 1)
        sample = space.spread(latin_hypercube(space.levels, size_left, rng), rng)
        return sample[max(len(self._repeats.first) - self._log.n_free, 0) :]

    def _unrun(self, unit: Floats, count: int) -> Floats:
        """The first `count` of these positions that are new, as designs."""
        if not len(unit):
            return self._log.x[:0]
        x = self._ledger.region.allowed(unit)[1]
        return np.asarray(x[self._ledger.is_new(x)][:count])

    def _chooser(
        self, runs_each: int = 1, owed: Indices | None = None
    ) -> tuple[Indices, Chooser | None]:
        """The ids of the designs that have results, and what chooses among them, if any do."""
        ledger, log = self._ledger, self._log
        done = log.done_ids()
        done = done[within_bounds(ledger.schema, log.x[done])]
        ids, history = self._history(done)
        if not len(ids):
            return ids, None
        pending = np.append(log.pending_ids(), [] if owed is None else owed).astype(int)
        order = np.argsort(firsts := ledger.index.find(log.x[ids]))
        wanted = ledger.index.find(log.x[pending])
        is_repeat = np.isin(wanted, firsts)
        rows = order[np.searchsorted(firsts[order], wanted[is_repeat])]
        new = ledger.region.cube.encode(log.x[pending[~is_repeat]])
        n_pending = np.bincount(rows, minlength=len(ids))
        situation = Situation(history, new, n_pending, ledger.remaining, runs_each)
        kernels, confidence = self._kernels(done), ledger.options.confidence
        return ids, Chooser(self._space, ledger.schema, confidence, kernels, situation)

    def _history(self, done: Indices) -> tuple[Indices, History]:
        log, cube = self._log, self._ledger.region.cube
        failed = np.isnan(log.y[done, 0])
        ran, lost = done[~failed], done[failed]
        groups = Groups.of(Estimates(ran, log.x[ran], log.y[ran]))
        ids, y = ran[groups.first], log.y[ran, : self._ledger.schema.n_judged]
        index = self._ledger.index
        lost = np.setdiff1d(index.find(log.x[lost]), index.find(log.x[ids]))
        return ids, History(cube.encode(log.x[ids]), groups.of_run, y, cube.encode(log.x[lost]))

    def _kernels(self, done: Indices) -> Kernels:
        """Tuned on the runs up to a fixed count, so that a resumed study has the same ones."""
        early = done[: int(_RETUNE ** int(np.log(len(done) + 0.5) / np.log(_RETUNE))) + 1]
        if np.count_nonzero(~np.isnan(self._log.y[early, 0])) < 2 * _FEWEST_DESIGNS:
            early = done
        if self._tuned is None or self._tuned[0] != early.tobytes():
            history = self._history(early)[1]
            self._tuned = early.tobytes(), Kernels(self._ledger.schema, self._inputs, history)
        return self._tuned[1]
