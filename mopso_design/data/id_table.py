"""A hash table from designs to ids.

It is compiled because a dict takes four times the memory, and a seventh of a cheap search's time.
"""

import numpy as np

from ..arrays import Floats, Indices
from ..compiled import kernel

_EMPTY = -1


class IdTable:
    """Keeps a 64-bit hash of each design, and not its values."""

    def __init__(self) -> None:
        self._hashes, self._ids = np.zeros(1, dtype=np.int64), np.full(1, _EMPTY, dtype=np.int32)
        self.size = 0

    def enter(self, x: Floats, ids: Indices, in_turn: bool = False) -> tuple[Indices, Indices]:
        """The id of each design, or -1, and the rows that were entered because they were new.

        Args:
            ids: The id for each row, should it be new. With `in_turn`, the new rows take these ids
                one after another, until none is left.
        """
        if 2 * (self.size + len(ids)) > len(self._ids):
            is_held, n_slots = self._ids != _EMPTY, 2 << (self.size + len(ids)).bit_length()
            hashes, held = self._hashes[is_held], self._ids[is_held].astype(np.int64)
            self._hashes, self._ids = (
                np.zeros(n_slots, np.int64),
                np.full(n_slots, _EMPTY, np.int32),
            )
            _enter(self._hashes, self._ids, hashes, held, False)
        bits = np.add(x, 0.0, order="C").view(np.uint64)  # Adding turns -0.0 into 0.0.
        found, rows = _enter(self._hashes, self._ids, _hashed(bits), ids.astype(np.int64), in_turn)
        self.size += len(rows)
        return found, rows

    def find(self, x: Floats) -> Indices:
        return self.enter(x, np.empty(0, dtype=int), in_turn=True)[0]


@kernel
def _hashed(bits: Indices) -> Indices:
    """Each value is salted by its column, and mixed by the output function of SplitMix64."""
    hashes = np.zeros(len(bits), dtype=np.uint64)
    for row in range(len(bits)):
        for column in range(bits.shape[1]):
            z = bits[row, column] + np.uint64(column + 1) * np.uint64(0x9E3779B97F4A7C15)
            z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
            z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
            hashes[row] += z ^ z >> np.uint64(31)
    return hashes.view(np.int64)


@kernel
def _enter(
    slot_hashes: Indices, slot_ids: Indices, hashes: Indices, ids: Indices, in_turn: bool
) -> tuple[Indices, Indices]:
    found, rows = np.empty((2, len(hashes)), dtype=np.int64)
    last, n_new = len(slot_ids) - 1, 0
    for row in range(len(hashes)):
        slot = hashes[row] & last
        while slot_ids[slot] != _EMPTY and slot_hashes[slot] != hashes[row]:
            slot = (slot + 1) & last
        if slot_ids[slot] == _EMPTY and n_new < len(ids):
            slot_hashes[slot], slot_ids[slot] = hashes[row], ids[n_new if in_turn else row]
            rows[n_new] = row
            n_new += 1
        found[row] = slot_ids[slot]
    return found, rows[:n_new]
