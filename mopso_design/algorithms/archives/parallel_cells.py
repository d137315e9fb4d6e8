"""The parallel cell coordinate system (MaOPSO, section II)."""

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...compiled import kernel
from .crowding import admit


def cells(f: Floats) -> Floats:
    """Each row's cell, from 1 to the number of rows, along each objective (equation 1)."""
    return _cells(np.ascontiguousarray(f.T), np.arange(len(f))).T


def density(f: Floats) -> Floats:
    """How crowded each row is (equation 3)."""
    return _density(np.ascontiguousarray(cells(f).T))


def potential(f: Floats) -> Floats:
    """How far each row is from the ideal, in cells (equation 4)."""
    return np.asarray(cells(f).sum(axis=1))


def by_cell_density(f: Floats, capacity: int) -> Indices:
    """Admit rows one by one, evicting the densest when full (step 3.6).

    Of equally dense rows, the one with the higher potential goes.
    """
    return np.flatnonzero(_admit_in_turn(np.ascontiguousarray(f.T), capacity))


@kernel
def _admit_in_turn(columns: Floats, capacity: int) -> Mask:
    member = np.zeros(columns.shape[1], dtype=np.bool_)
    signs, size = np.empty(len(member), dtype=np.int8), 0
    for new in range(len(member)):
        size += admit(columns, new, member, signs)
        if size > capacity:
            rows = np.nonzero(member)[0]
            member[rows[_densest(_cells(columns, rows))]] = False
            size -= 1
    return member


@kernel
def _densest(labels: Floats) -> int:
    crowding = _density(labels)
    worst, highest = 0, (0.0, 0.0)
    for row in range(len(crowding)):
        rank = (crowding[row], labels[:, row].sum())
        if rank >= highest:
            worst, highest = row, rank
    return worst


@kernel
def _cells(columns: Floats, rows: Indices) -> Floats:
    """The cells of some rows. Both `columns` and the outcome have a row per objective."""
    labels = np.ones((len(columns), len(rows)))
    for j in range(len(columns)):
        least, most = np.inf, -np.inf
        for row in rows:
            least, most = min(least, columns[j, row]), max(most, columns[j, row])
        for place, row in enumerate(rows):
            if columns[j, row] > least:
                labels[j, place] = np.ceil(len(rows) * ((columns[j, row] - least) / (most - least)))
    return labels


@kernel
def _density(labels: Floats) -> Floats:
    count = labels.shape[1]
    crowding, distance = np.zeros(count), np.empty(count)
    for other in range(count):
        distance[:] = 0.0
        for j in range(len(labels)):
            label = labels[j, other]
            for row in range(count):
                distance[row] += abs(labels[j, row] - label)
        distance[other] = np.inf
        for row in range(count):
            crowding[row] += 1 / max(distance[row], 0.5) ** 2  # Equations 2 and 3
    return crowding
