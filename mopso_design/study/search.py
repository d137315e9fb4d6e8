"""A search: an algorithm is asked for designs, and the evaluator runs them."""

import math
import warnings
from functools import partial
from time import perf_counter

import numpy as np

from ..algorithms.auto.proposer import Plan
from ..algorithms.auto.settings import FEW_RUNS, Auto
from ..algorithms.names import describe, resolve
from ..algorithms.protocol import SearchSpace
from ..arrays import Indices
from ..data.designs import Designs
from ..execution.runner import Runner
from ..fronts.table import front_ids
from .base import Run
from .known import add_known, known_designs
from .linear import Plane, needing_derivatives, planes_from_derivatives, region_with
from .options import Options
from .proposing import DesignSource, Generations, Proposals

#: With gradients, the swarm has the budget up to the first fraction and after the second.
_GRADIENT_PHASE = (0.25, 0.75)
#: With fewer runs than this for each variable, a surrogate learns too little to rival gradients.
_RUNS_TO_LEARN = 4
#: Asynchronous workers should wait for proposals no more than this share of their time.
_WAITING_SHARE = 0.02
#: Batches that keep no more than this share of the workers busy get a warning.
_TOO_FEW_BUSY = 0.75
_SETTINGS = "max_evaluations front_size max_time patience gradients retries timeout workers"
_SETTINGS_IF_GIVEN = "swarm_size surrogate batch_size asynchronous warm_start"


class Search(Run):
    """One run of an algorithm.

    ``auto`` is resumed by showing it the history. A generator is resumed by replay.
    """

    def __init__(self, runner: Runner, options: Options, closing_runs: int = 0) -> None:
        super().__init__(runner, options, closing_runs)
        self._known = known_designs(options.known, self.problem)
        if self._known is not None:
            self.hints = np.vstack([self.hints, self._known.x])
        self._source: DesignSource | None = None
        self._ungiven, self._n_ahead, self._n_in_reserve = self._initial[:0], 1, 0
        self.configure(options)

    def configure(self, options: Options) -> None:
        """Take the budget, the algorithm and its settings from `options`."""
        self.options, self.evaluator.budget = options, options.max_evaluations - self._closing_runs
        self._algorithm = resolve(
            options.algorithm,
            swarm_size=options.swarm_size,
            surrogate=options.surrogate,
            batch_size=options.batch_size,
        )
        self._proposes = type(self._algorithm).search is Auto.search
        name, defaults = options.algorithm, Options()
        given = [
            o for o in _SETTINGS_IF_GIVEN.split() if getattr(options, o) != getattr(defaults, o)
        ]
        self.settings = {
            "algorithm": name if isinstance(name, str) else type(self._algorithm).__name__,
            "algorithm_settings": describe(self._algorithm),
            **{option: getattr(options, option) for option in [*_SETTINGS.split(), *given]},
        }

    def open(self, wait: float = 0.0) -> None:
        super().open(wait)
        self._confine()
        if added := add_known(self.evaluator.history, self._known):
            self.evaluator.save(added, now=False)
            self.start_afresh()

    def rewind(self) -> None:
        self._source, self._ungiven = None, self.given_designs
        if not self._proposes or self._stage == "gradients":
            super().rewind()

    def work(self) -> None:
        evaluator = self.evaluator
        if "planes" not in self.meta and (places := needing_derivatives(self.problem)):
            center = evaluator.region.allowed(np.full((1, len(evaluator.cube.free)), 0.5))[1]
            start = np.vstack([self.given_designs, center])[0]
            self.start_afresh(planes=planes_from_derivatives(evaluator, places, start, self.seed))
            self._confine()
        history = evaluator.history
        latest = history.details["batch"][: history.size] == history.n_batches - 1
        if not (self.options.asynchronous and self._proposes):  # What a stop left undone.
            evaluator.finish(np.flatnonzero(history.pending[: history.size] | latest))
        self._warn_of_idle_workers()
        if self._uses_gradients and (self._stage or self._sweep_pays()):
            first, last = (round(share * evaluator.budget) for share in _GRADIENT_PHASE)
            if self._stage is None:
                self._search(until=first)
                self.start_afresh(stage=["gradients", evaluator.budget])
            if self._stage == "gradients":
                from .polishing import polish_front

                polish_front(evaluator, np.random.default_rng([self.seed, 1]), until=last)
                self.start_afresh(stage=["swarm", evaluator.budget])
        self._search(until=math.inf)
        evaluator.check_limits()

    def ask(self, count: int | None) -> Indices:
        """Claim up to `count` new designs, by default a batch. Empty if it must wait."""
        evaluator = self.evaluator
        if len(self._ungiven):
            first = evaluator.history.size
            self._ungiven = self._ungiven[len(evaluator.claim(self._ungiven, count)) :]
            if evaluator.history.size > first:
                return np.arange(first, evaluator.history.size)
        if self._source is None:
            if evaluator.history.n_pending and not self._proposes:
                return np.empty(0, dtype=int)  # A generator starts from the given designs' results.
            self._source = self._new_source()
        return self._source.ask(count)

    def answer(self) -> Indices:
        schema, done = self.problem.schema, self.evaluator.history.finished()
        archive = None if self._source is None or self.options.gradients else self._source.archive()
        if archive is None:
            return front_ids(schema, done, self.options.front_size)
        # What was kept from the algorithm as a stand-in may yet be a true end of the front.
        withheld = done.ids[np.isnan(self.evaluator.responses(done.ids)[:, 0])]
        return front_ids(schema, done, archive.capacity, np.append(archive.designs.id, withheld))

    @property
    def _uses_gradients(self) -> bool:
        return self.options.gradients and not self.evaluator.cube.levels.all()

    @property
    def _stage(self) -> str | None:
        """Which part of a run with gradients has begun. Another budget starts them over."""
        stage, budget = self.meta.get("stage") or (None, None)
        return stage if self._uses_gradients and budget == self.evaluator.budget else None

    def _confine(self) -> None:
        """To the model's linear constraints, as far as its derivatives have shown them."""
        if planes := [Plane(*stored) for stored in self.meta.get("planes", ())]:
            self.evaluator.confine(region_with(self.evaluator.region, planes))
            self._ungiven = self.given_designs

    def _new_source(self) -> DesignSource:
        evaluator, algorithm = self.evaluator, self._algorithm
        if isinstance(algorithm, Auto) and self._proposes:
            return Proposals(
                evaluator, lambda none: algorithm.proposer(self._space(none), self.seed), self.seed
            )
        rng = np.random.default_rng(self.seed if self._stage is None else [self.seed, 2])
        return Generations(evaluator, algorithm, self._space(evaluator.known()), rng)

    def _space(self, known: Designs) -> SearchSpace:
        cube, n_free = self.evaluator.cube, self.evaluator.history.n_known
        region, listing = self.evaluator.region, self.evaluator.listing
        return SearchSpace(
            cube.levels,
            cube.categorical,
            self.evaluator.budget + n_free,
            self.options.front_size,
            known,
            n_free=n_free,
            allowed=lambda unit: unit if region.is_whole else region.allowed(unit)[0],
            spread=region.spread,
            listed=None if listing is None else cube.encode(listing),
            origin=np.clip(-cube.lower / cube.span, 0, 1),
            growth=cube.growth,
        )

    def _plan(self) -> Plan | None:
        """The sizes that ``auto`` will work with, if it is the algorithm."""
        evaluator, algorithm = self.evaluator, self._algorithm
        if not (isinstance(algorithm, Auto) and self._proposes):
            return None
        return algorithm.plan(self._space(evaluator.known(evaluator.history.size)))

    def _sweep_pays(self) -> bool:
        """SLSQP takes some 15 runs to a design on the front, and the surrogate one or two."""
        budget, width, plan = self.evaluator.budget, len(self.evaluator.cube.free), self._plan()
        if plan is None or not plan.screens or not _RUNS_TO_LEARN * width <= budget <= FEW_RUNS:
            return True
        warnings.warn(
            f"gradients=True has no effect: {budget} runs go further with the surrogate alone. "
            "Use refine() on the result, or give surrogate=False or a larger budget.",
            stacklevel=2,
        )
        return False

    def _warn_of_idle_workers(self) -> None:
        """The batch cannot follow the workers, since a seed gives one result for any number."""
        n_workers, is_over = self.evaluator.dispatcher.n_workers, self.evaluator.remaining <= 1
        if n_workers == 1 or is_over or self.options.asynchronous or not (plan := self._plan()):
            return
        size = plan.batch_size
        filled = size + -size % n_workers
        if size <= _TOO_FEW_BUSY * filled:
            warnings.warn(
                f"With batches of {size}, {n_workers} workers will be idle {1 - size / filled:.0%} "
                f"of the time. Give batch_size={filled}, or asynchronous=True.",
                stacklevel=2,
            )

    def _search(self, until: float) -> None:
        """Ask and run until `until` model runs are spent."""
        evaluator = self.evaluator
        if self.options.asynchronous and self._proposes:
            evaluator.stream(partial(self._ask_ahead, until))
            evaluator.check_limits()
        while evaluator.history.n_runs < until:
            evaluator.finish(self.ask(None))

    def _ask_ahead(self, until: float, n_free: int, n_waiting: int) -> Indices:
        """Designs for the free workers, and for later ones too if a proposal takes them long."""
        history, n_workers = self.evaluator.history, self.evaluator.dispatcher.n_workers
        is_stocked = not n_free and n_waiting >= self._n_in_reserve
        if is_stocked or history.n_runs + history.n_pending >= until:
            return np.empty(0, dtype=int)
        started = perf_counter()
        ids = self.ask(max(n_free, self._n_ahead))
        seconds = history.details["seconds"][max(history.size - 10 * n_workers, 0) : history.size]
        if (seconds > 0).any():
            in_runs = (perf_counter() - started) / seconds[seconds > 0].mean()
            wanted = in_runs * max(1 / _WAITING_SHARE, 4 * n_workers)
            self._n_ahead = min(math.ceil(wanted), max(2 * n_workers, 12))
            # Enough for the workers that come free during a proposal, should it take twice as long.
            used_up = max(round(2 * in_runs * n_workers), self._n_in_reserve * 3 // 4)
            self._n_in_reserve = min(used_up, self._n_ahead)
        return ids
