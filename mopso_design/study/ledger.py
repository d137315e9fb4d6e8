"""A study's books: the log, the budget and the notes, kept in step with the disk."""

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.design_index import DesignIndex
from ..data.estimates import NONE, Estimates
from ..data.log import COST_DECIMALS, RunLog
from ..data.result import Result
from ..errors import StorageError
from ..execution.signals import StopSignals
from ..problem.region import Region
from ..problem.schema import Schema
from ..sampling.choice import sampling_plan
from ..storage.results import result_of
from ..storage.store import RunStore
from .options import Options

Answer = TypeVar("Answer")
#: Rules move many proposals to the same corner, up to round-off. Designs count as one within a
#: cell of this grid, which is far coarser than round-off and far finer than a finite difference.
_CELLS = 2.0**32


class Ledger:
    """Gives designs their ids within the budget, and stores every change.

    Attributes:
        meta: The notes that are stored with the runs. Change them with `note`.
        region: The allowed designs. Change it with `confine`.
        budget: The model runs that may be spent.
        reserved: Runs of `max_evaluations` that are kept back for the caller.
    """

    def __init__(
        self,
        schema: Schema,
        region: Region,
        options: Options,
        log: RunLog,
        meta: dict[str, Any],
        store: RunStore | None = None,
        reserved: int = 0,
    ) -> None:
        self.schema, self.region, self.options = schema, region, options
        self.log, self.meta, self.store, self.reserved = log, meta, store, reserved
        self.budget = (options.max_evaluations or 2**62) - reserved
        self.sampling = sampling_plan(schema, meta)
        self.lock = threading.RLock()

    @property
    def remaining(self) -> int:
        """How many more designs may be given out."""
        if self.log.costs:
            return self.affordable(1.0)
        return max(self.budget - self.log.n_runs - self.log.n_pending, 0)

    @property
    def allowance(self) -> int:
        """How many more runs the model may make, the pending ones included."""
        if self.log.costs and self.log.spent(pending=True) <= self.budget:
            return self.log.n_pending + self.remaining
        return max(self.budget - self.log.n_runs, 0)

    def affordable(self, cost: float) -> int:
        """How many more runs may be given out that each cost so much."""
        left = self.budget - self.log.spent(pending=True)
        return max(int(round(left / cost, COST_DECIMALS)), 0)

    @property
    def listing(self) -> Floats | None:
        """Every allowed design, if the budget is enough for them all."""
        return self.region.listing(self.budget + self.log.n_free)

    @property
    def ending(self) -> str | None:
        """Why no new design can be given out, if none can."""
        listing = None if self.options.noisy else self.listing  # Repeats never run out.
        if (
            listing is not None
            and len(self.index) >= len(listing)
            and not self.is_new(listing).any()
        ):
            return "exhausted"
        return None if self.remaining else "max_evaluations"

    @cached_property
    def index(self) -> DesignIndex:
        rounded = self._in_cells if len(self.region.rules) else None
        return DesignIndex(self.log, rounded, built_only=self.listing is not None)

    def confine(self, region: Region) -> None:
        """Give out only designs of `region` from now on."""
        self.region = region
        vars(self).pop("index", None)

    def is_new(self, x: Floats) -> Mask:
        return self.index.is_new(x)

    def claim(self, x: Floats, most: int | None = None, moves: Indices | None = None) -> Indices:
        """The id of each design's first run. The new ones are now pending.

        It stops at the first new design beyond the budget, or beyond `most`.
        """
        ids, rows = self.index.assign(x, min(most or math.inf, self.remaining))  # type: ignore[arg-type]
        if rows:
            self.add(x if len(rows) == len(x) else x[rows], NONE if moves is None else moves[rows])
        return ids

    def claim_under(
        self,
        x: Floats,
        conditions: Sequence[dict[str, Any]],
        cost: float = 1.0,
        moves: Indices | None = None,
    ) -> Indices:
        """Claim a run of each design under its conditions, as far as the budget allows."""
        rows = slice(self.affordable(cost))
        ids = self.add(x[rows], NONE if moves is None else moves[rows])
        self.log.set_conditions(ids, conditions[rows], cost)
        return ids

    def repeat(self, ids: list[int]) -> Indices:
        """Claim another nominal run of these designs, as far as the budget allows."""
        return self.add(self.log.x[ids[: self.remaining]]) if ids else np.empty(0, dtype=int)

    def follow_up(self, ids: Indices) -> Indices:
        """Claim the further runs that the sampling plan wants, now that `ids` have ended."""
        repeats = self.repeat(self.sampling.follow_ups(self.index, self.log.nominal(ids)))
        if not (builds := self.sampling.builds_to_retry(self.log, ids)):
            return repeats
        conditions = [self.log.conditions[id_] for id_ in builds]
        return np.append(repeats, self.claim_under(self.log.x[builds], conditions))

    def estimates(self) -> Estimates:
        return self.sampling.estimates(self.log.runs().valid())

    def result(self, **notes: Any) -> Result:
        """The result so far, with `notes` such as its status in place of the stored ones."""
        return result_of(self.schema, self.log, self.meta | notes)

    def note(self, **notes: Any) -> None:
        """Change the notes. They are stored with the next `save`."""
        self.meta = self.meta | notes

    def save(self, now: bool = True) -> None:
        """Store all that has changed: at once, or with the store's next flush."""
        if self.store is not None:
            self.store.queue(self.log, self.meta)
            if now:
                self.store.flush()
        self.log.unsaved.clear()

    def change(self, action: Callable[[], Answer]) -> Answer:
        """Carry out `action` and store what it changed in the log, all or nothing.

        Any exception, Ctrl-C included, leaves memory and disk as they were before.
        """
        with self.lock:
            restore, meta, written = self.log.checkpoint(), self.meta, None
            try:
                answer = action()
                if self.log.unsaved or self.meta is not meta:
                    written = list(self.log.unsaved)
                    self.save()
                return answer
            except BaseException:
                with StopSignals():  # A second Ctrl-C must not break off the undoing.
                    restore()
                    self.meta = meta
                    if written is not None and self.store is not None:  # It may be on disk.
                        self.store.discard_queue()
                        self.log.unsaved += written
                        with suppress(StorageError):
                            self.save()
                raise

    def close(self) -> None:
        vars(self).pop("index", None)
        if self.store is not None:
            self.store.close()

    def add(self, x: Floats, moves: Any = NONE) -> Indices:
        """Claim a run of each design, new or not. The caller keeps to the budget."""
        y: Any = np.nan
        if len(explicit := self.schema.explicit):  # For a `tell` that lacks the model's file.
            y = np.full((len(x), len(self.schema.responses)), np.nan)
            y[:, explicit] = self.region.explicit_values(x)
        return self.log.add(x, y, moves)

    def _in_cells(self, x: Floats) -> Floats:
        cube, rounded = self.region.cube, x.copy()
        values = x[:, cube.free]
        with np.errstate(invalid="ignore", divide="ignore"):  # A known design may be out of bounds.
            cells = np.rint(cube.encode(x) * _CELLS)
        rounded[:, cube.free] = np.where((cube.levels > 0) | np.isnan(values), values, cells)
        return rounded
