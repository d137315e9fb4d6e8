"""The parts of the local search, each against a value that is known in another way."""

import numpy as np
import pytest
from scipy.optimize import minimize

from mopso_design.algorithms.auto.turns import Turns
from mopso_design.algorithms.local.approximation import Approximation
from mopso_design.algorithms.local.coordinates import Coordinates, Linearization, Point
from mopso_design.algorithms.local.curvature import Hessian
from mopso_design.algorithms.local.fitting import approximate
from mopso_design.algorithms.local.interior_point import Subproblem, solve
from mopso_design.algorithms.local.moves import (
    NO_ID,
    Kind,
    Move,
    Opens,
    is_local,
    is_measurement,
    wants_jacobian,
)
from mopso_design.algorithms.protocol import SearchSpace
from mopso_design.data.designs import Designs


def dense(hessian):
    return np.array([hessian.times(row) for row in np.eye(len(hessian.diagonal))])


@pytest.mark.parametrize(("m", "n"), [(4, 12), (14, 6)])
@pytest.mark.parametrize("seed", range(3))
def test_the_subproblems_solution_is_slsqps(m, n, seed):
    rng = np.random.default_rng(seed)
    slopes = rng.standard_normal((m, n)) / n
    rates = np.sign(slopes) * rng.uniform(0.1, 6, (m, n))
    rows = Approximation(-0.02 * rng.random(m), slopes, rates, 0.1 * rng.random((m, n)))
    hessian = Hessian.of_diagonal(np.full(n, 0.01)).updated(*rng.random((2, n)))
    weights, is_goal, matrix = 0.01 * (np.arange(m) < 2), np.arange(m) < 2, dense(hessian)
    lower, upper = -0.2 * rng.random(n), 0.2 * rng.random(n)

    step, multipliers = solve(Subproblem(rows, 2, weights, hessian, lower, upper), 1e-10)
    peer = minimize(
        lambda z: z[-1] + weights @ rows(z[:-1]) + z[:-1] @ matrix @ z[:-1] / 2,
        np.zeros(n + 1),
        method="SLSQP",
        bounds=[*zip(lower, upper, strict=True), (None, None)],
        constraints={"type": "ineq", "fun": lambda z: is_goal * z[-1] - rows(z[:-1])},
        options={"ftol": 1e-14, "maxiter": 300},
    )
    np.testing.assert_allclose(step, peer.x[:-1], atol=1e-4)
    assert multipliers[:2].sum() == pytest.approx(1)


def test_a_subproblem_that_no_step_can_satisfy_gives_the_least_violation():
    slopes = np.array([[1.0, 1.0], [-1.0, 0.0]])
    rows = Approximation(np.array([0.0, 5.0]), slopes, np.full((2, 2), 1e-9), np.zeros((2, 2)))
    box, hessian = np.full(2, 0.1), Hessian.of_diagonal(np.full(2, 1e-6))
    step, _ = solve(Subproblem(rows, 1, np.zeros(2), hessian, -box, box), 1e-8)
    np.testing.assert_allclose(step, [0.1, -0.1], atol=1e-6)


def test_a_bfgs_update_meets_the_secant_and_stays_positive_definite():
    step, change = np.array([1.0, 2.0, 0.0]), np.array([3.0, 1.0, 1.0])
    hessian = Hessian.of_diagonal(np.ones(3)).updated(step, change)
    np.testing.assert_allclose(hessian.times(step), change)
    assert np.linalg.eigvalsh(dense(hessian.updated(change, -step))).min() > 0


def test_sums_of_powers_are_predicted_exactly_far_from_their_slopes():
    n, rng, none = 6, np.random.default_rng(0), np.empty((0, 0))
    known = Designs(none, none, np.empty((0, 2)), none, none, none)
    space = SearchSpace(np.zeros(n, int), np.zeros(n, bool), 99, 9, known, growth=np.full(n, 9.0))
    coordinates, exponents = Coordinates(space), np.array([[2.0], [-3.0]])

    def point(u):  # Sizes from 1 to 10.
        return Point(0, coordinates.to_cube(u), u, ((10**u) ** exponents).sum(axis=1), 0.0)

    origin, *nearby = map(point, rng.uniform(0.3, 0.7, (5, n)))
    slopes = exponents * np.log(10) * (10**origin.u) ** exponents
    model = approximate(coordinates, nearby[0], Linearization(origin, slopes), nearby)
    far = point(rng.random(n))
    np.testing.assert_allclose(model(far.u - nearby[0].u), far.y, rtol=1e-6)


def test_a_move_keeps_its_stored_number():
    largest = Move(Kind.SPARE, NO_ID, NO_ID, NO_ID, Opens.FAR_END, 31, True)
    check = Move(Kind.CHECK, 5, follows=0)
    assert (largest.code, check.code) == (-15 - 2**62, -16 - 1 - 8 * 5)
    assert (Move.of(largest.code), Move.of(check.code)) == (largest, check)
    codes = np.array([largest.code, check.code, -4, -1, 0, 2**40])
    assert is_local(codes).tolist() == [True, True, False, False, False, False]
    assert np.flatnonzero(is_measurement(codes)).tolist() == [1]
    assert np.flatnonzero(wants_jacobian(codes)).tolist() == [0]


@pytest.mark.parametrize(("local", "swarm", "share"), [(1, 0, (0, 0.06)), (0, 1, (0.85, 0.96))])
def test_the_search_that_gains_gets_most_runs_but_never_all(local, swarm, share):
    turns, swarm_runs = Turns(40, 0.05), 0
    for _ in range(3000):
        is_swarms = turns.swarm_runs_left() > 0
        turns.observe(swarm if is_swarms else local, not is_swarms, False)
        swarm_runs += is_swarms
    assert share[0] < swarm_runs / 3000 < share[1]
