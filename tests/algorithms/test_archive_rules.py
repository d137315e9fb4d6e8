"""Each compiled archive rule against a plain transcription of its paper's wording."""

import math

import numpy as np
import pytest

from mopso_design import Designs
from mopso_design.algorithms.archives import parallel_cells
from mopso_design.algorithms.archives.archive import Archive, ConstrainedArchive
from mopso_design.algorithms.archives.circular import by_circular_crowding
from mopso_design.algorithms.archives.crowding import (
    by_crowding,
    by_crowding_at_once,
    crowding_distance,
)
from mopso_design.algorithms.archives.niche import by_niche, by_niche_at_once
from mopso_design.algorithms.archives.parallel_cells import by_cell_density
from mopso_design.algorithms.operators.decomposition import spread_weights


def covers(a, b):
    return all(p <= q for p, q in zip(a, b, strict=True))


def front_of(points):
    """The non-dominated rows. Of equal ones, the first."""
    return [
        i
        for i, point in enumerate(points)
        if not any(
            covers(other, point) and (other != point or k < i) for k, other in enumerate(points)
        )
    ]


def scaled(points):
    ends = [(min(column), max(column)) for column in zip(*points, strict=True)]
    return [
        [(value - low) / (high - low or 1) for value, (low, high) in zip(point, ends, strict=True)]
        for point in points
    ]


def squared(a, b):
    total = 0.0
    for p, q in zip(a, b, strict=True):
        total += (p - q) * (p - q)
    return total


def plain_crowding(points):
    room = [0.0] * len(points)
    for values in zip(*points, strict=True):
        order = sorted(range(len(points)), key=values.__getitem__)
        span = max(values) - min(values) or 1
        for before, row, after in zip(order, order[1:], order[2:], strict=False):
            room[row] += (values[after] - values[before]) / span
        room[order[0]] = room[order[-1]] = math.inf
    return room


def plain_cells(points):
    return [[max(math.ceil(len(points) * value), 1) for value in row] for row in scaled(points)]


def plain_cell_distance(a, b):
    return 0.5 if a == b else sum(abs(p - q) for p, q in zip(a, b, strict=True))


def plain_density(points):
    cells, density = plain_cells(points), [0.0] * len(points)
    for i, k in np.ndindex(len(cells), len(cells)):
        if i != k:
            density[i] += 1 / plain_cell_distance(cells[i], cells[k]) ** 2
    return density


def admitted_in_turn(points, capacity, worst_of):
    archive = []
    for new, point in enumerate(points):
        if any(covers(points[old], point) for old in archive):
            continue
        archive = [old for old in archive if not covers(point, points[old])] + [new]
        if len(archive) > capacity:
            del archive[worst_of([points[row] for row in archive])]
    return archive


def algorithm_4(points, capacity):
    return admitted_in_turn(points, capacity, lambda held: int(np.argmin(plain_crowding(held))))


def step_3_6(points, capacity):
    def densest(held):
        ranks = zip(plain_density(held), map(sum, plain_cells(held)), range(len(held)), strict=True)
        return max(ranks)[-1]

    return admitted_in_turn(points, capacity, densest)


def crowded_sorting(points, capacity):
    front = front_of(points)
    room = dict(zip(front, plain_crowding([points[row] for row in front]), strict=True))
    return sorted(sorted(front, key=lambda row: -room[row])[:capacity])


def niche_rule(points, capacity):
    kept = front_of(points)
    if len(kept) <= capacity:
        return kept
    at = dict(zip(kept, scaled([points[row] for row in kept]), strict=True))

    def distances(row):
        return [math.sqrt(squared(at[row], at[other])) for other in kept if other != row]

    radius = np.cumsum([sorted(distances(row))[:3][-1] for row in kept])[-1] / len(kept)
    while len(kept) > capacity:
        kept.remove(
            min(kept, key=lambda row: math.prod(min(d / radius, 1) for d in distances(row)))
        )
    return kept


def plain_niche_degrees(points):
    at = scaled(points)
    apart = [[math.dist(a, b) for b in at if b is not a] for a in at]
    radius = sum(sorted(distances)[:3][-1] for distances in apart) / len(at)
    return [math.prod(min(d / radius, 1) for d in distances) for distances in apart]


def algorithm_4_with_niches(points, capacity):
    return admitted_in_turn(points, capacity, lambda a: int(np.argmin(plain_niche_degrees(a))))


def circular_sorting(points, capacity):
    """Every distance is worked out afresh, where the rule updates only the neighbours'."""
    kept = front_of(points)
    at = dict(zip(kept, scaled([points[row] for row in kept]), strict=True))

    def room(row):
        nearest = sorted(squared(at[row], at[other]) for other in kept if other != row)[:2]
        return sum(map(math.sqrt, nearest)) / 2

    while len(kept) > capacity:
        kept.remove(min(kept, key=room))
    return kept


RULES = pytest.mark.parametrize(
    ("rule", "plain"),
    [
        (by_crowding, algorithm_4),
        (by_crowding_at_once, crowded_sorting),
        (by_niche_at_once, niche_rule),
        (by_circular_crowding, circular_sorting),
        (by_cell_density, step_3_6),
    ],
)


def awkward_objectives(rng, count, m):
    """Points near a front, in unequal units, with tied values, duplicates and dominated rows."""
    f = rng.dirichlet(np.ones(m), count) + 0.2 * (rng.random((count, m)) < 0.15)
    if rng.random() < 0.5:
        f = np.round(f * 16) / 16
    if rng.random() < 0.2:
        f[:, -1] = 1.0
    f[rng.integers(count, size=count // 6)] = f[rng.integers(count, size=count // 6)]
    return f * 8.0 ** np.arange(m) - 1


def designs_of(f, violation, first_id=0):
    ids, failed = first_id + np.arange(len(f)), np.isinf(violation)
    f = np.where(failed[:, None], np.inf, f)
    return Designs(ids, ids[:, None] / 1000, f, violation, violation[:, None], f[:, :0])


@RULES
@pytest.mark.parametrize("m", [1, 2, 3, 6])
def test_a_rule_keeps_the_rows_that_its_paper_keeps(rule, plain, m):
    rng = np.random.default_rng(m)
    for count, capacity in [(1, 2), (3, 2), (4, 2), (12, 30), *[(30, 2), (40, 9), (40, 20)] * 4]:
        f = awkward_objectives(rng, count, m)
        assert rule(f, capacity).tolist() == plain(f.tolist(), capacity)


@pytest.mark.parametrize("m", [1, 2, 5])
@pytest.mark.parametrize("count", [1, 2, 25])
def test_the_density_measures_follow_their_equations(m, count):
    f = awkward_objectives(np.random.default_rng(count), count, m)
    cells = plain_cells(f.tolist())
    assert crowding_distance(f).tolist() == plain_crowding(f.tolist())
    assert parallel_cells.cells(f).tolist() == cells
    assert parallel_cells.density(f).tolist() == plain_density(f.tolist())
    assert parallel_cells.potential(f).tolist() == list(map(sum, cells))


@pytest.mark.parametrize("m", [2, 4, 10])
def test_the_niche_rule_measures_afresh_for_each_eviction(m):
    rng = np.random.default_rng(m)
    for count, capacity in [(1, 2), (4, 2), (12, 30), *[(30, 3), (60, 9), (70, 20)] * 3]:
        # No values on a grid, where rounding would decide between equally crowded rows.
        f = rng.dirichlet(np.ones(m), count) + 0.4 * (rng.random((count, 1)) < 0.3)
        f[rng.integers(count, size=count // 6)] = f[rng.integers(count, size=count // 6)]
        f = np.column_stack([f * 8.0 ** np.arange(m) - 1, np.ones(count)])
        assert by_niche(f, capacity).tolist() == algorithm_4_with_niches(f.tolist(), capacity)


def test_circular_sorting_can_measure_in_raw_units():
    f = np.array([[0, 100], [0.1, 60], [0.9, 59], [0.95, 30], [1, 0]])
    assert by_circular_crowding(f, 4).tolist() == [0, 1, 2, 4]
    assert by_circular_crowding(f, 4, normalize=False).tolist() == [0, 1, 3, 4]


def algorithm_6(points, violation, capacity, plain):
    feasible = [row for row, cv in enumerate(violation) if cv == 0]
    if len(feasible) > capacity:
        return [feasible[i] for i in plain([points[row] for row in feasible], capacity)]
    weights, at = spread_weights(len(points[0]), capacity), np.array(scaled(points))
    directions = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    archive = feasible
    waiting = sorted(set(range(len(points))) - set(feasible), key=violation.__getitem__)
    while len(archive) < capacity and waiting:
        marked = set()
        for row in list(waiting):
            off_line = at[row] - (directions @ at[row])[:, None] * directions
            nearest = np.linalg.norm(off_line, axis=1).round(9).argmin()
            if nearest not in marked and len(archive) < capacity:
                archive.append(row)
                waiting.remove(row)
            marked.add(nearest)
    return archive


@RULES
@pytest.mark.parametrize("feasible_share", [0.0, 0.1, 0.7])
@pytest.mark.parametrize("m", [2, 3])
def test_algorithm_6_wraps_a_rule(rule, plain, feasible_share, m):
    rng, capacity, count = np.random.default_rng(m), 10, 16
    archive = ConstrainedArchive(rule, capacity, designs_of(np.empty((0, m)), np.empty(0)))
    for batch in range(6):
        violation = rng.integers(1, 6, count) * (rng.random(count) >= feasible_share) * 1.0
        violation[rng.integers(count)] = np.inf
        f = rng.dirichlet(np.ones(m), count) + 0.1 * rng.random((count, m))
        f[0] = f[1]
        newcomers = designs_of(f, violation, batch * count)
        pool = archive.designs + newcomers[~newcomers.failed]
        expected = algorithm_6(pool.f.tolist(), pool.violation.tolist(), capacity, plain)
        archive.add(newcomers + archive.designs[:2])  # A design proposed again counts once.
        assert archive.designs.id.tolist() == pool.id[expected].tolist()


@pytest.mark.parametrize("kind", [Archive, ConstrainedArchive])
def test_failed_runs_never_enter_and_a_copy_is_independent(kind):
    f = np.array([[0.0, 1.0], [1.0, 0.0]])
    archive = kind(by_crowding, 5, designs_of(f, np.full(2, np.inf)))
    copy = archive.copy()
    copy.add(designs_of(f, np.array([np.inf, 0.0]), first_id=2))
    assert (len(archive), copy.designs.id.tolist()) == (0, [3])
