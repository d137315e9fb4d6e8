"""The designs that a run has given out: it counts, remembers, stores and says when to stop."""

from time import monotonic

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.designs import Designs
from ..data.estimates import inside_space
from ..data.log import RunLog
from ..data.scaling import ResponseScaling
from ..execution.signals import StopSignals
from ..fronts.watch import Findings, ResponseWatch
from ..problem.design_problem import DesignProblem
from ..problem.region import Region
from ..storage.store import RunStore
from .repeats import NearRepeats
from .replay import Replay


class RunEnded(Exception):
    """Raised through a search when it may go no further. The argument is the status."""


class Trials:
    """Gives designs their ids within a budget, and shows their outcomes as algorithms see them.

    A design is first claimed, which makes it pending, and then run, or told from outside.
    """

    def __init__(self, problem: DesignProblem, budget: int, max_time: float | None) -> None:
        self.schema, self.region, self.budget = problem.schema, problem.region, budget
        self.cube, self.scaling = self.region.cube, self.new_scaling()
        self.history = RunLog(len(self.schema.variables), len(self.schema.responses))
        self.signals = StopSignals()
        self.store: RunStore | None = None
        self.started = monotonic()
        self._deadline = self.started + (max_time or np.inf)
        self._watch = ResponseWatch(self.schema, self.history)
        self._repeats = NearRepeats(self.cube, self.history)
        self._replay: Replay | None = None

    @property
    def log(self) -> RunLog:
        return self.history

    @property
    def remaining(self) -> int:
        """How many more designs may be claimed."""
        return max(self.budget - self.history.n_runs - self.history.n_pending, 0)

    @property
    def listing(self) -> Floats | None:
        """Every allowed design, if the budget would do for them all."""
        return self.region.listing(self.budget + self.history.n_known)

    def new_scaling(self) -> ResponseScaling:
        return ResponseScaling(self.schema, self.region.rules.places)

    def confine(self, region: Region) -> None:
        """Run only designs of `region` from now on."""
        self.region = region
        self.scaling = self.new_scaling()

    def check_limits(self) -> None:
        """Raise `RunEnded` if no new design may be run."""
        self._check_stop()
        if self._is_exhausted():
            raise RunEnded("exhausted")
        if not self.remaining:
            raise RunEnded("max_evaluations")

    def responses(self, ids: Indices) -> Floats:
        """Those of finished designs as a search should see them, with stand-ins as failures."""
        return self._watch.responses(self.history, ids)

    @property
    def findings(self) -> Findings:
        """What `responses` corrects. When it changes, those given earlier are out of date."""
        return self._watch.findings(self.history)

    def known(self, since: int = 0) -> Designs:
        """Everything evaluated within the bounds, from the id `since` on."""
        return self.look_up(self.history.done_ids(since), self.scaling)

    def look_up(self, ids: Indices, scaling: ResponseScaling) -> Designs:
        """Finished designs as an algorithm sees them, but for any outside the bounds."""
        history = self.history
        if history.n_known or history.asked:
            ids = ids[inside_space(self.schema, history.x[ids], history.details["known"][ids])]
        return scaling.designs(ids, self.cube.encode(history.x[ids]), self.responses(ids))

    def claim(
        self, x: Floats, most: int | None = None, again: bool = False, moves: Indices | None = None
    ) -> Indices:
        """The id of each design, as far as the budget and `most` allow new ones."""
        self.check_limits()
        x = x if again else self._merged(x)
        return self._claim(x, min(most or self.remaining, self.remaining), again, moves)

    def is_new(self, unit: Floats) -> Mask:
        """Which allowed positions hold a design that is neither claimed nor in an earlier row."""
        return self.history.is_new(self._merged(self.region.decode(unit)))

    def save(self, ids: list[int], now: bool = True) -> None:
        """Store these rows of the history as they stand. Unless `now`, within a second."""
        if self._replay is not None:
            self._replay.keep(self.history, ids)
        if self.store is not None:
            self.store.queue_designs(self.history, ids)
            if now:
                self.store.flush()

    @property
    def replay_length(self) -> int:
        """How many stored designs have yet to be proposed again."""
        return 0 if self._replay is None else self._replay.stored.size - self.history.size

    def replay(self, since: int) -> None:
        """Go back to the id `since`. The later designs are looked up as they are claimed again."""
        if since < self.history.size:
            self._replay = Replay(self.history)
            self.history = self.history.before(since)
        self.scaling = self.new_scaling()

    def end_replay(self) -> None:
        """Take all that is stored as known, whether or not it has been proposed again."""
        if self._replay is not None:
            self._replay.stored.extra_runs = self.history.extra_runs
            self.history, self._replay = self._replay.stored, None

    def _merged(self, x: Floats) -> Floats:
        if not len(self.region.rules):
            return x
        if self._repeats.history is not self.history:
            self._repeats = NearRepeats(self.cube, self.history)
        return self._repeats.merged(x)

    def _claim(self, x: Floats, most: int, again: bool, moves: Indices | None = None) -> Indices:
        history, first = self.history, self.history.size
        ids = history.claim(x, most, again)
        if moves is not None:
            history.details["move"][ids] = moves[: len(ids)]
        if len(explicit := self.schema.explicit):  # For whoever tells the results without code.
            new = slice(first, history.size)
            history.y[new, explicit] = self.region.explicit_values(history.x[new])
        if self._replay is not None:
            first = self._replay.fill(history, first)
            if history.size >= self._replay.stored.size:
                self._replay = None
        if self.store is not None:
            self.store.queue_designs(history, list(range(first, history.size)))
        return ids

    def _may_start(self) -> bool:
        return not self.signals.received and monotonic() < self._deadline

    def _check_stop(self) -> None:
        if not self._may_start():
            raise RunEnded("interrupted" if self.signals.received else "max_time")

    def _is_exhausted(self) -> bool:
        listing, history = self.listing, self.history
        if listing is None or history.n_distinct < len(listing):
            return False
        return not history.is_new(listing).any()
