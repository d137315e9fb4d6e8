"""What is kept of the model around a solved design, so that its prices can be stated for a step."""

from base64 import b64decode, b64encode
from io import BytesIO
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices

#: A local model says nothing of moves longer than this part of any variable's range.
RADIUS = 0.2


class LocalModel(NamedTuple):
    """The objectives and the limits within `RADIUS`, one to a row, in the unit cube.

    A move d meets the limits where ``slopes @ d <= slack``. The rows of the design's `Multipliers`
    come first, in the same order and scaling.

    Attributes:
        columns, factors: As in `Multipliers`.
        curvature: How fast each slope changes along its own variable, as a magnitude.
        residual, error: The KKT residual, and the error of the slopes.
    """

    columns: Indices
    factors: Floats
    slack: Floats
    slopes: Floats
    curvature: Floats
    residual: float
    error: float

    def to_text(self) -> str:
        """Compressed, as the matrices of a large model are mostly zeros."""
        np.savez_compressed(packed := BytesIO(), **self._asdict())
        return b64encode(packed.getvalue()).decode()

    @classmethod
    def from_text(cls, text: str) -> "LocalModel":
        with np.load(BytesIO(b64decode(text))) as arrays:
            return cls(*(arrays[name][()] for name in cls._fields))
