"""The niche density of BCE-MOEA/D (Li, Yang and Liu, 2016).

With the objectives scaled to [0, 1], the radius r is the mean distance from a row to its
third-nearest. A row's degree is ``product(min(d / r, 1))`` over its distances d to the others:
one if its niche is empty, and the less the more crowded it is.
"""

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...compiled import kernel
from ...fronts.dominance import nondominated
from ..operators.scaling import from_ideal
from .crowding import admit

#: In place of a third-nearest distance that must be found again.
_OUTDATED = -1.0


def by_niche(f: Floats, capacity: int) -> Indices:
    """AgMOPSO's Algorithm 4: admit rows one by one, evicting the most crowded when full.

    The scale and the radius are those of the members at each eviction.
    """
    return np.flatnonzero(_admit_in_turn(np.ascontiguousarray(f.T), capacity))


def by_niche_at_once(f: Floats, capacity: int) -> Indices:
    """BCE-MOEA/D's own rule: thin all the non-dominated rows, with one scale and radius."""
    front = np.flatnonzero(nondominated(f))
    if len(front) <= capacity:
        return front
    return front[_thin(np.ascontiguousarray(from_ideal(f[front]).T), capacity)]


@kernel
def _admit_in_turn(columns: Floats, capacity: int) -> Mask:
    """The members of an overfull archive have a place each in a table of squared distances.

    Unless the scale has changed, only the places that have a new member are measured again.
    """
    member = np.zeros(columns.shape[1], dtype=np.bool_)
    signs, size = np.empty(len(member), dtype=np.int8), 0
    n_places = min(capacity + 1, len(member))
    rows, unplaced = np.full(n_places, -1), 0
    points, ends = np.empty((len(columns), n_places)), np.full((len(columns), 2), np.nan)
    squared, third = np.empty((n_places, n_places)), np.empty(n_places)
    for new in range(len(member)):
        size += admit(columns, new, member, signs)
        if size <= capacity:
            continue
        vacant = [place for place, row in enumerate(rows) if row < 0 or not member[row]]
        for place in vacant:
            while not member[unplaced]:
                unplaced += 1
            rows[place], unplaced = unplaced, unplaced + 1
        if _scale(columns, rows, points, ends):
            for place in range(n_places):
                _square_distances(points, place, squared[place])
            third[:] = _OUTDATED
        else:
            for place in vacant:
                _measure_again(points, place, squared, third)
        degree, worst = _squared_degrees(squared, third), 0
        for place in range(n_places):
            if (degree[place], rows[place]) < (degree[worst], rows[worst]):  # The older of equals.
                worst = place
        member[rows[worst]] = False
        size -= 1
    return member


@kernel
def _scale(columns: Floats, rows: Indices, points: Floats, ends: Floats) -> bool:
    """Put `rows` into `points`, scaled to [0, 1]. Returns whether the ranges' `ends` moved."""
    have_moved = False
    for j in range(len(columns)):
        least, most = np.inf, -np.inf
        for place in range(len(rows)):
            points[j, place] = value = columns[j, rows[place]]
            least, most = min(least, value), max(most, value)
        have_moved |= least != ends[j, 0] or most != ends[j, 1]
        ends[j, 0], ends[j, 1] = least, most
        span = most - least or 1.0
        for place in range(len(rows)):
            points[j, place] = (points[j, place] - least) / span
    return have_moved


@kernel
def _measure_again(points: Floats, place: int, squared: Floats, third: Floats) -> None:
    """Renew a place's row and column of `squared`, and mark whose nearest three may differ."""
    _square_distances(points, place, squared[place])
    for other in range(len(third)):
        if min(squared[other, place], squared[place, other]) <= third[other]:
            third[other] = _OUTDATED
        squared[other, place] = squared[place, other]
    third[place] = _OUTDATED


@kernel
def _squared_degrees(squared: Floats, third: Floats) -> Floats:
    """From all the squared distances. Brings each row's `third` least up to date."""
    radius = 0.0
    for row in range(len(third)):
        if third[row] == _OUTDATED:
            third[row] = _third_least(squared[row])
        radius += np.sqrt(third[row]) / len(third)
    per_radius, product = 1 / max(radius**2, 1e-300), np.ones(len(third))
    for other in range(len(third)):
        for row in range(len(third)):
            share = squared[other, row] * per_radius
            product[row] *= share if share < 1 else 1.0
    return product


@kernel
def _thin(columns: Floats, capacity: int) -> Mask:
    """Mark the rows that stay. `columns` has a row per objective."""
    count = columns.shape[1]
    member, degree = np.ones(count, dtype=np.bool_), np.empty(count)
    squared, from_removed = np.empty(count), np.empty(count)
    radius = 0.0
    for row in range(count):
        _square_distances(columns, row, squared)
        radius += _third_least(squared) ** 0.5
    radius /= count
    for row in range(count):
        degree[row] = _degree(columns, row, member, radius, squared)
    for _ in range(count - capacity):
        worst = int(degree.argmin())
        member[worst], degree[worst] = False, np.inf
        _square_distances(columns, worst, from_removed)
        for row in range(count):
            if from_removed[row] < radius**2 and member[row]:
                degree[row] = _degree(columns, row, member, radius, squared)
    return member


@kernel
def _degree(columns: Floats, row: int, member: Mask, radius: float, squared: Floats) -> float:
    _square_distances(columns, row, squared)
    product = 1.0
    for other in range(len(member)):
        if squared[other] < radius**2 and member[other]:
            product *= squared[other] ** 0.5 / radius
    return product


@kernel
def _square_distances(columns: Floats, row: int, squared: Floats) -> None:
    """Fill `squared` for one row, which counts as infinitely far from itself."""
    squared[:] = 0.0
    for j in range(len(columns)):
        value = columns[j, row]
        for other in range(len(squared)):
            squared[other] += (columns[j, other] - value) ** 2
    squared[row] = np.inf


@kernel
def _third_least(values: Floats) -> float:
    """The third least value, or the greatest finite one if there are fewer."""
    first = second = third = np.inf
    for value in values:
        if value < third:
            third = max(second, value)
            second = min(second, max(first, value))
            first = min(first, value)
    return third if third < np.inf else second if second < np.inf else first
