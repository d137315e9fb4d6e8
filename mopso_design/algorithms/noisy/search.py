"""The next runs of a search on estimates: new designs, or repeats, whichever gain more."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...arrays import Floats, Indices, Mask
from ...fronts.dominance import dominates, nondominated, pareto_ranks
from ...problem.schema import Schema
from ...surrogate.smoothing import smooth_outputs
from ..auto.improvement import NODES, OpenRegion
from ..auto.swarm import Swarm
from ..protocol import SearchSpace
from .acquisition import LOG_LEVELS, Acquisition
from .frame import REFERENCE, Frame
from .model import History, Kernels, Model
from .prospects import LEAST_SHIFT, Prospects, after_runs, prospects

#: The runs that are left are expected to gather at about so many places along the front.
_PLACES = 10
#: Over this last share of the budget, the worlds close in on the estimates.
_CLOSING = 0.3
#: In the middle of the budget, one new design in so many looks for an objective's extreme.
_EXTREME_EVERY = 7
#: The processes hold at most so many designs, of which so many come from all over the history.
_MOST_HELD, _ANCHORS = 250, 50
_SWARM_SIZE = 20
#: So many designs with values beyond a cliff are taken for penalty values, and not for chance.
_FEWEST_PENALTIES = 3


@dataclass(frozen=True, eq=False)
class Situation:
    """Where a study stands.

    Attributes:
        pending: The positions of new designs that await their first result.
        n_pending: For each design of the history, its repeats that await their results.
        n_left: The runs of the budget that have not been given out.
        runs_each: How often a new design will be run.
    """

    history: History
    pending: Floats
    n_pending: Indices
    n_left: int
    runs_each: int


class Chooser:
    """Estimates every design of a `Situation`, and chooses runs from that."""

    def __init__(
        self,
        space: SearchSpace,
        schema: Schema,
        confidence: float,
        kernels: Kernels,
        situation: Situation,
    ) -> None:
        self._space, self._schema, self._confidence = space, schema, confidence
        self._kernels, self._situation = kernels, situation
        history, inputs = situation.history, kernels.inputs
        self._x, self._n_runs = history.x, np.bincount(history.design)
        self._outputs = smooth_outputs(
            schema, inputs(self._x), inputs.growth, history.design, history.y, kernels.of_noisy
        )
        self._mean, self._std, self._scatter, self._own_std, apart = (
            np.column_stack([getattr(output, name) for output in self._outputs])
            for name in ("mean", "std", "scatter", "own_std", "apart")
        )
        self._is_wild = (apart & (self._std > 0)).any(axis=1)
        self._is_unconfirmed = self._is_wild & (self._n_runs == 1)
        self._is_finite: Mask = np.asarray(np.isfinite(schema.minimized(self._mean)).all(axis=1))
        self._n_ahead = max(situation.n_left / _PLACES, situation.runs_each)

    def confirming(self, count: int) -> Indices:
        """The designs to repeat when no new ones will follow: the front, and the near misses."""
        frame = Frame(self._prospects(self._std, self._n_ahead)[self._is_finite])
        return self._repeats(self._repeat_gains(frame, self._std), count)[0]

    def searching(
        self, count: int, is_new: Callable[[Floats], Mask], rng: Generator
    ) -> tuple[Floats, Indices]:
        """The positions of new designs, and the designs to repeat: `count` in all."""
        space, situation = self._space, self._situation
        ran = self._prospects(self._std, self._n_ahead, LEAST_SHIFT)
        model = self._model(ran)
        ran = ran[self._is_finite & (~self._is_unconfirmed | self._is_unconfirmed.all())]

        def predict(x: Floats) -> Prospects:
            x = space.allowed(model.onto_equalities(x, space.levels == 0))
            return model.prospects(x, self._confidence, self._n_ahead)

        share_left = situation.n_left / (space.budget - space.n_free)
        draws = model.drawn(len(LOG_LEVELS), min(share_left / _CLOSING, 1), rng)
        acquisition = Acquisition(ran, Swarm(space, ran.designs, _SWARM_SIZE), predict, draws, rng)
        if len(situation.pending):
            acquisition.expect(model.prospects(situation.pending, self._confidence, self._n_ahead))
        # A new design tells as much of its neighbours as a repeat would. So a repeat is credited
        # only with what no neighbour can tell: the design's own part of its value.
        rows, gains = self._repeats(self._repeat_gains(acquisition.frame, self._own_std), count)
        new, n_repeats = self._x[:0], 0
        while len(new) + n_repeats < count:
            turn, rest = divmod(len(self._x) + len(situation.pending) + len(new), _EXTREME_EVERY)
            if _CLOSING < share_left < 1 - _CLOSING and not rest:
                pick = acquisition.extreme(turn % len(self._schema.objectives))
                if is_new(np.vstack([new, pick.x]))[-1]:
                    new = np.vstack([new, pick.x])
                    acquisition.expect(pick)
                    continue
            pick, gain = acquisition.best(count, is_new)
            if gain > gains[n_repeats]:
                new = np.vstack([new, pick.x])
                acquisition.expect(pick)
            else:
                n_repeats += 1
        return new, rows[:n_repeats]

    def _prospects(self, open_std: Floats, n_runs: float, least_shift: float = 0.0) -> Prospects:
        """Of the designs that ran, if `n_runs` more runs bear on this part of each error."""
        shift = after_runs(open_std, self._scatter, n_runs)[0]
        left = np.sqrt(np.maximum(self._std**2 - shift**2, 0))
        shift = np.maximum(shift, least_shift * self._std)
        return prospects(
            self._schema, self._confidence, self._x, self._mean, self._scatter, left, shift
        )

    def _repeat_gains(self, frame: Frame, open_std: Floats) -> Floats:
        """For each design, the logarithm of what a repeat is expected to add to today's table."""
        now = self._prospects(0 * open_std, 1)
        is_shown = (now.violation == 0) & self._is_finite & ~self._is_unconfirmed
        front = np.flatnonzero(is_shown)[nondominated(now.f[is_shown])]
        later = self._prospects(open_std, self._n_ahead)
        shift = after_runs(open_std, self._scatter, self._n_ahead)[0][:, : now.f.shape[1]]
        f = np.nan_to_num(now.f)
        outcomes = frame(f[:, None] + shift[:, None] * NODES[:, None]).swapaxes(1, 2)
        gains = OpenRegion(frame(now.f[front]), REFERENCE).expected_gains(outcomes)
        gains[front] += 1e-14  # If nothing can be gained, the table's errors can still shrink.
        gains = np.log(gains / self._n_ahead + 1e-300) + later.log_chance
        # A wild reading that would join the table must be checked first.
        for row in np.flatnonzero(self._is_unconfirmed & (now.violation == 0)):
            if not (self._situation.n_pending[row] or dominates(now.f[front], f[row]).any()):
                gains[row] = np.inf
        return np.where(self._is_finite, gains, -np.inf)

    def _repeats(self, gains: Floats, count: int) -> tuple[Indices, Floats]:
        """The `count` best repeats, and their gains. A design gains less with each one."""
        n_given, rows, found = self._situation.n_pending.copy(), [], []
        for _ in range(count):
            now = gains - 2 * np.log1p(n_given / self._n_ahead**0.5)
            now[np.isposinf(gains) & (n_given > 0)] = -np.inf
            rows.append(row := int(now.argmax()))
            found.append(now[row])
            n_given[row] += 1
        return np.array(rows, dtype=int), np.array(found)

    def _model(self, ran: Prospects) -> Model:
        rows, avoided = np.arange(len(self._x)), self._situation.history.failed
        if len(rows) > _MOST_HELD:
            is_near = ran.log_chance > -5
            ranks = np.full(len(rows), len(rows))
            ranks[is_near] = pareto_ranks(np.nan_to_num(ran.f[is_near]))
            best = np.lexsort((ran.violation, ranks))[: _MOST_HELD - 2 * _ANCHORS]
            spread = np.linspace(0, len(rows) - 1, _ANCHORS).astype(int)
            rows = np.unique(np.concatenate([best, spread, rows[-_ANCHORS:]]))
        is_penalty = self._is_wild & ((ran.violation > 0) | ~nondominated(np.nan_to_num(ran.f)))
        if is_penalty.sum() >= _FEWEST_PENALTIES:
            avoided, rows = np.vstack([avoided, self._x[is_penalty]]), rows[~is_penalty[rows]]
        return Model(self._schema, self._kernels, self._x, self._outputs, rows, avoided)
