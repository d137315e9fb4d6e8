"""Finding a design's id: a compiled hash table, as a dict costs more than a cheap model does.

A design is known by a fingerprint of 128 bits, too many for two ever to share one by chance.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Indices, Mask
from ..compiled import kernel

#: A fingerprint's two halves to a row.
Fingerprints = NDArray[np.int64]
_EMPTY = -1


class DesignIndex:
    """The latest id of each distinct design.

    Attributes:
        repeated_as: For a design that was entered again, the later id.
    """

    def __init__(self) -> None:
        self.repeated_as: dict[int, int] = {}
        #: Ids, each at or just after the slot that its fingerprint names; and those by id.
        self._slots, self._prints = np.full(1, _EMPTY), np.empty((0, 2), dtype=np.int64)
        self._n_entered = 0

    def __len__(self) -> int:
        return self._n_entered - len(self.repeated_as)

    def enter(self, x: Floats, spare_ids: Indices, again: bool) -> tuple[Indices, Indices]:
        """Give the rising `spare_ids` in turn to the rows that are new, or with `again` to all.

        Returns the id of each row before the one for which none was left, and the rows given one.
        """
        if len(spare_ids) and spare_ids[-1] >= len(self._prints):
            self._grow(2 << int(spare_ids[-1]).bit_length())
        prints = _fingerprints(np.ascontiguousarray(x, dtype=float))
        ids, earlier, rows = _enter(self._slots, self._prints, prints, spare_ids, again)
        self._n_entered += len(rows)
        if again:
            repeats = earlier != _EMPTY
            self.repeated_as.update(np.column_stack([earlier, ids])[repeats].tolist())
        return ids, rows

    def is_new(self, x: Floats) -> Mask:
        """Which rows are neither held already nor a repeat of an earlier row."""
        new, prints = np.zeros(len(x), bool), _fingerprints(np.ascontiguousarray(x, dtype=float))
        new[DesignIndex().enter(x, np.arange(len(x)), again=False)[1]] = True
        return np.asarray(new & (_look_up(self._slots, self._prints, prints) == _EMPTY))

    def _grow(self, n_ids: int) -> None:
        """Allow for `n_ids`, a power of two, with the slots at most half full."""
        ids = self._slots[self._slots != _EMPTY]
        held = self._prints.take(ids, axis=0)
        self._slots, self._prints = np.full(2 * n_ids, _EMPTY), np.empty((n_ids, 2), dtype=np.int64)
        _enter(self._slots, self._prints, held, ids, False)


@kernel
def _fingerprints(x: Floats) -> Fingerprints:
    prints = np.empty((len(x), 2), dtype=np.int64)
    for row in range(len(x)):
        first = second = salt = np.uint64(0)
        for j in range(x.shape[1]):
            salt += np.uint64(0x9E3779B97F4A7C15)
            bits = np.float64(x[row, j] + 0.0).view(np.uint64)  # Adding turns -0.0 into 0.0.
            mixed = _mixed(bits + salt)
            first, second = first + mixed, second + _mixed(mixed)
        prints[row, 0], prints[row, 1] = first, second
    return prints


@kernel
def _mixed(bits: np.uint64) -> np.uint64:
    """The output function of SplitMix64, in which each bit sways all the others."""
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)


@kernel
def _slot(slots: Indices, held: Fingerprints, first: int, second: int) -> int:
    """The slot of a fingerprint's id, or the empty one where it belongs."""
    slot = first & (len(slots) - 1)
    while slots[slot] != _EMPTY:
        if held[slots[slot], 0] == first and held[slots[slot], 1] == second:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _look_up(slots: Indices, held: Fingerprints, prints: Fingerprints) -> Indices:
    ids = np.empty(len(prints), dtype=np.int64)
    for row in range(len(prints)):
        ids[row] = slots[_slot(slots, held, prints[row, 0], prints[row, 1])]
    return ids


@kernel
def _enter(
    slots: Indices, held: Fingerprints, prints: Fingerprints, spare_ids: Indices, again: bool
) -> tuple[Indices, Indices, Indices]:
    """Each row's id and the one that it had before, and the rows that were given one."""
    ids, earlier, rows = np.empty((3, len(prints)), dtype=np.int64)
    n_done = n_given = 0
    for row in range(len(prints)):
        slot = _slot(slots, held, prints[row, 0], prints[row, 1])
        earlier[row] = slots[slot]
        if again or earlier[row] == _EMPTY:
            if n_given == len(spare_ids):
                break
            slots[slot], rows[n_given] = spare_ids[n_given], row
            held[slots[slot], 0], held[slots[slot], 1] = prints[row, 0], prints[row, 1]
            n_given += 1
        ids[row], n_done = slots[slot], row + 1
    return ids[:n_done], earlier[:n_done], rows[:n_given]
