"""How each design of the local search was made, packed into the number that is stored with it."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, Mask

_ID_BITS = 17
#: Stands for no design. The local search ends before an id gets this large.
NO_ID = 2**_ID_BITS - 1
#: The moves from this one downwards are the local search's.
_FIRST_CODE = -16
#: The bits of each field of a `Move`.
_WIDTHS = (3, _ID_BITS, _ID_BITS, _ID_BITS, 2, 5, 1)


class Kind(IntEnum):
    DIFFERENCE = 0  # A short step for a finite difference.
    CHECK = 1  # A short step that tests the model's derivatives.
    MIDPOINT = 2  # Halfway between two neighbors on the front.
    STEP = 3  # The solution of a convex subproblem.
    CONVERGED = 4  # A descent's last step or first correction, as little is left to gain.
    CUT_SHORT = 5  # The first correction of a descent that has had its share of the runs.
    CORRECTION = 6  # A further one. A correction is the shortest way back to feasibility.
    SPARE = 7  # Another option, or a random design where a step would repeat an earlier one.


class Opens(IntEnum):
    NOTHING = 0
    GAP = 1  # A descent into the gap between `center` and the design `index`.
    END = 2  # A descent towards the least value of the objective `index`.
    FAR_END = 3  # The same, with hardly any regard for the other objectives.


class Move(NamedTuple):
    """One design's origin. Stored runs hold `code`, so the layout must stay as it is.

    Attributes:
        center: The id of the design from which the step was made.
        follows: The latest design of the descent that this move continues. If it opens a new
            descent, that of the one that has ended and given up its turn. For a difference,
            how many there are around the center.
        index: See `Opens`. For a difference or a check, its number.
        level: The size of the trust region: see `radius`.
    """

    kind: Kind
    center: int
    follows: int = NO_ID
    index: int = 0  # type: ignore[assignment]
    opens: Opens = Opens.NOTHING
    level: int = 0
    wants_jacobian: bool = False

    @property
    def code(self) -> int:
        packed = 0
        for value, width in zip(self[::-1], _WIDTHS[::-1], strict=True):
            packed = packed << width | int(value)
        return _FIRST_CODE - packed

    @classmethod
    def of(cls, code: int) -> Move:
        packed, fields = _FIRST_CODE - int(code), []
        for width in _WIDTHS:
            packed, field = divmod(packed, 2**width)
            fields.append(field)
        kind, center, follows, index, opens, level, wants = fields
        return cls(Kind(kind), center, follows, index, Opens(opens), level, bool(wants))

    @property
    def radius(self) -> float:
        return float(2 ** (-self.level / 2))


#: A position in the unit cube, and its move.
Proposal = tuple[Floats, Move]


def level_of(radius: float) -> int:
    return int(np.clip(np.rint(-2 * np.log2(max(radius, 1e-9))), 0, 31))


def is_local(codes: Indices) -> Mask:
    return codes <= _FIRST_CODE


def is_measurement(codes: Indices) -> Mask:
    """Which moves only serve to find slopes, and lie too close to their center for other uses."""
    return is_local(codes) & ((_FIRST_CODE - codes) % 2 ** _WIDTHS[0] <= Kind.CHECK)


def wants_jacobian(codes: Indices) -> Mask:
    return is_local(codes) & (_FIRST_CODE - codes >= 2 ** sum(_WIDTHS[:-1]))
