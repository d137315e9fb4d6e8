"""Designs that differ from an earlier one only by the rounding of a projection."""

import numpy as np

from ..arrays import Floats
from ..data.log import RunLog
from ..problem.encoding import UnitCube

#: Far coarser than what a projection leaves, and far finer than a finite difference.
_CELLS = 2.0**32


class NearRepeats:
    """Many proposals are moved to the same corner of the allowed region. One run will do."""

    def __init__(self, cube: UnitCube, history: RunLog) -> None:
        self._cube, self.history = cube, history
        self._held: dict[bytes, Floats] = {}
        self._size = 0

    def merged(self, x: Floats) -> Floats:
        """`x`, with each near repeat replaced by the design that it repeats."""
        history = self.history
        ids = np.arange(self._size, history.size)
        ids = ids[(history.done[ids] | history.pending[ids]) & ~history.details["known"][ids]]
        given_out, self._size = history.as_asked(ids), history.size
        self._held.update(zip(self._keys(given_out), given_out, strict=True))
        merged, in_batch = x.copy(), dict[bytes, Floats]()
        for row, key in enumerate(self._keys(x)):
            merged[row] = self._held.get(key, in_batch.setdefault(key, x[row]))
        return merged

    def _keys(self, x: Floats) -> list[bytes]:
        cube = self._cube
        cells = np.where(cube.levels, x[:, cube.free], np.rint(cube.encode(x) * _CELLS)) + 0.0
        return [row.tobytes() for row in cells]
