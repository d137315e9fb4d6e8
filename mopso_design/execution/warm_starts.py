"""The converged states of finished designs, for their neighbours' solvers to start from."""

from collections import deque
from typing import Any

import numpy as np

from ..arrays import Floats

#: Bounds the memory. Later designs lie nearer to those still to come, so the oldest go.
_MOST_STATES = 1000
#: In the unit cube. A finite difference's step is shorter.
_ALL_BUT_THE_SAME = 1e-4


class WarmStarts:
    def __init__(self) -> None:
        self._positions: deque[Floats] = deque(maxlen=_MOST_STATES)
        self._states: deque[tuple[Any, Any]] = deque(maxlen=_MOST_STATES)

    def add(self, position: Floats, start: Any, converged: Any) -> None:
        self._positions.append(position)
        self._states.append((start, converged))

    def start_for(self, position: Floats) -> Any:
        """The converged state of the design nearest in the unit cube, or None if there is none.

        A design that is run again, or all but, starts as it did before. From its own solution a
        solver could never meet a relative tolerance, and an absolute one would hide a small step.
        """
        if not self._states:
            return None
        distances = np.square(np.array(self._positions) - position).sum(axis=1)
        start, converged = self._states[int(distances.argmin())]
        return converged if distances.min() > _ALL_BUT_THE_SAME**2 else start
