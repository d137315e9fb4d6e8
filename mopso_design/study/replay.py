"""Resuming work that has no state to save: it starts again, and is answered from the record.

A seeded generator, or SLSQP, proposes the same designs when told the same outcomes.
"""

import numpy as np

from ..data.log import RunLog


class Diverged(Exception):
    """What is replayed proposed another design than the stored run did."""


class Replay:
    """The whole stored history, while a copy of its beginning catches up with it."""

    def __init__(self, stored: RunLog) -> None:
        self.stored = stored

    def fill(self, history: RunLog, first: int) -> int:
        """Answer the designs just claimed, from the id `first` on. Returns the first new id."""
        stored = self.stored
        stop = min(history.size, stored.size)
        ids = np.arange(first, stop)
        held = ids[stored.done[ids] | stored.pending[ids]]
        # Format 1 kept no pending designs, so its last batch may have gaps.
        has_gaps = len(held) < len(ids)
        if stored.as_asked(held).tobytes() != history.x[held].tobytes() or (
            has_gaps and stop < stored.size
        ):
            raise Diverged
        history.copy_outcomes(stored, held)
        return first if has_gaps else max(stop, first)

    def keep(self, history: RunLog, ids: list[int]) -> None:
        """Take in the outcomes of stored designs that were pending until now."""
        finished = np.array([i for i in ids if history.done[i] and self.stored.pending[i]], int)
        self.stored.copy_outcomes(history, finished)
