"""How each of ``auto``'s designs was made. These numbers are stored with a run."""

from __future__ import annotations

from copy import copy

import numpy as np

from ...arrays import Indices
from ...data.designs import Designs

#: A move of zero or more is a step onto the equalities, from the design with that id. The local
#: search has numbers of its own, far below these.
SAMPLED, BRED, SCREENED = -2, -3, -4


class Lineage:
    """The latest `length` designs, with the move that began each one's chain of repairs."""

    def __init__(self, designs: Designs, moves: Indices, length: int) -> None:
        self._length, self._designs, self._moves = length, designs, moves
        self.origins, self._steps = moves, np.zeros_like(moves)

    def after(self, block: Designs, moves: Indices) -> Lineage:
        later, origins, steps = copy(self), moves.copy(), np.zeros_like(moves)
        if not block.h.shape[1]:  # Nothing is ever repaired.
            later.origins = moves
            return later
        repairs, parents = np.nonzero(moves[:, None] == self._designs.id)
        origins[repairs], steps[repairs] = self.origins[parents], self._steps[parents] + 1
        latest = slice(-max(self._length, len(block)), None)
        later._designs = (self._designs + block)[latest]
        later._moves, later.origins, later._steps = (
            np.concatenate(pair)[latest]
            for pair in ((self._moves, moves), (self.origins, origins), (self._steps, steps))
        )
        return later

    def unrepaired(self, pending_moves: Indices, most_steps: int) -> Designs:
        """The search's designs from which no step has been made, and one more may be."""
        has_step = np.isin(self._designs.id, np.concatenate([self._moves, pending_moves]))
        is_own = (self.origins == BRED) | (self.origins == SCREENED)
        return self._designs[~has_step & (self._steps < most_steps) & is_own]
