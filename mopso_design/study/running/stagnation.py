"""Noticing that the front has stopped improving."""

import numpy as np

from ...arrays import Floats, Indices


class Stagnation:
    """Remembers when a feasible design last improved the front by a visible margin.

    The margin is a tenth of the spacing of `front_size` designs spread over the front.
    """

    def __init__(self, n_objectives: int, front_size: int) -> None:
        self._margin = 0.1 * front_size ** (-1 / max(n_objectives - 1, 1))
        self._marks = np.empty((0, n_objectives))
        self.last_gain: int | None = None

    def see(self, ids: Indices, f: Floats) -> None:
        for id_, point in zip(ids.tolist(), f, strict=True):
            marks = self._marks
            if len(marks):
                span = np.maximum(np.ptp(marks, axis=0), 1e-3 * np.abs(marks).max(axis=0))
                if (marks <= point + self._margin * span).all(axis=1).any():
                    continue
            self._marks = np.vstack([marks[(marks < point).any(axis=1)], point])
            self.last_gain = id_
