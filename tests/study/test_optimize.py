"""The run loop: budgets, endings, failures, and what holds of every result."""

import io
import itertools
import sys
import time

import numpy as np
import pytest
from plain_support import bowls, two_bowls
from support import distance_from_bowls_front

import mopso_design as md
from mopso_design.algorithms.names import ALGORITHMS


def dominated(f, by):
    return ((by <= f[:, None]).all(axis=2) & (by < f[:, None]).any(axis=2)).any(axis=1)


def random_problem(rng):
    """Random bounds, kinds, signs, scales, constraints and a region that fails."""
    n, m, seen = rng.integers(1, 6), rng.integers(1, 6), []
    lower = rng.integers(-5, 5, n)
    upper = lower + rng.integers(1, 9, n)
    centers, scales = rng.uniform(lower, upper, (m + 1, n + 0)), 10 ** rng.uniform(-6, 6, m)
    signs = rng.choice([-1, 1], m)

    def model(v):
        x = np.array([v[f"x{i}"] for i in range(n)])
        seen.append(x)
        if np.sin(97 * x.sum()) > 0.7:
            raise md.EvaluationError("no")
        distances = np.square(x - centers).sum(axis=1)
        return {f"f{j}": signs[j] * scales[j] * distances[j] for j in range(m)} | {
            "g": distances[m]
        }

    problem = md.DesignProblem(
        model,
        [
            (md.Integer if i and rng.random() < 0.4 else md.Real)(f"x{i}", lower[i], upper[i])
            for i in range(n)
        ],
        [(md.Minimize if signs[j] > 0 else md.Maximize)(f"f{j}") for j in range(m)],
        [md.Constraint("g", lower=0.01, upper=np.square(upper - lower).sum() / 4)],
    )
    return problem, seen, lower, upper, signs


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("seed", range(4))
def test_invariants_of_every_result(algorithm, seed):
    rng = np.random.default_rng([seed, len(algorithm)])
    problem, seen, lower, upper, signs = random_problem(rng)
    budget, size = int(rng.integers(150, 400)), int(rng.integers(5, 30))
    result = md.optimize(problem, algorithm, budget, seed, swarm_size=size, front_size=size)
    history, f = result.history, result.f * signs
    assert len(seen) == len(history) == result.n_evaluations <= budget
    assert len(np.unique(seen, axis=0)) == len(seen)
    assert (np.clip(seen, lower, upper) == seen).all()
    assert 0 < len(f) <= size
    assert ((result.g >= 0.01) & (result.g <= np.square(upper - lower).sum() / 4)).all()
    np.testing.assert_array_equal(problem.evaluate(result.x), np.hstack([result.f, result.g]))
    assert len(np.unique(f, axis=0)) == len(f)
    feasible = history[history["feasible"]].filter(regex=r"^f\d").to_numpy() * signs
    assert not dominated(f, by=feasible if algorithm == "auto" else f).any()
    if algorithm == "auto":
        np.testing.assert_array_equal(f.min(axis=0), feasible.min(axis=0))


@pytest.mark.parametrize("bad", ["raise", np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("surrogate", [False, True])
def test_a_front_comes_although_a_third_of_the_box_fails(bad, surrogate):
    def model(x):
        if x[1] > 0.7 and bad == "raise":
            raise md.EvaluationError("diverged")
        return [bad, 0] if x[1] > 0.7 else two_bowls(x)

    result = md.optimize(bowls(model), "auto", 150 if surrogate else 900, 1, surrogate=surrogate)
    history = result.history
    assert (history["failed"] == (history["x[1]"] > 0.7)).all()
    assert history.loc[history["failed"], ["f[0]", "f[1]"]].isna().all(axis=None)
    assert (history["failed"] == (history["message"] != "")).all()
    assert len(result.f) > 40
    assert np.median(np.abs(result.x[:, 1])) < 0.05


def test_a_model_that_always_fails_ends_early_and_says_why():
    def model(x):
        raise md.EvaluationError("no licence")

    with pytest.warns(UserWarning, match="no licence"):
        result = md.optimize(bowls(model), max_evaluations=5000, seed=1)
    assert (result.success, result.status) == (False, "failed")
    assert result.n_evaluations < 100
    assert "no licence" in result.message
    assert result.table.empty
    assert result.least_violating.empty


def test_an_unexpected_exception_carries_the_result_so_far():
    calls = itertools.count()
    problem = bowls(lambda x: two_bowls(x) if next(calls) < 25 else None + 1)
    with pytest.raises(TypeError) as caught:
        md.optimize(problem, seed=1)
    assert (caught.value.result.n_evaluations, next(calls)) == (25, 26)


def test_a_retry_keeps_the_true_values_and_counts_as_a_run():
    tried = set()

    def flaky(x):
        if x[0] > 0 and x.tobytes() not in tried:
            tried.add(x.tobytes())
            raise md.EvaluationError("licence server busy")
        return two_bowls(x)

    result = md.optimize(bowls(flaky), "auto", 900, 1, retries=1, surrogate=False)
    assert result.n_evaluations == 900
    assert result.history["failed"].sum() == len(tried)
    assert (result.x[:, 0] > 0).sum() > 50
    np.testing.assert_array_equal(result.f, two_bowls(result.x))


def test_patience_ends_a_settled_run_but_never_an_infeasible_one():
    settled = md.optimize(bowls(vectorized=True), "auto", 100_000, 1, patience=300)
    assert settled.status == "converged"
    assert "patience" in settled.message
    assert distance_from_bowls_front(settled.f) < 0.05
    hopeless = bowls(lambda x: (two_bowls(x), 1 + x[0] ** 2), n_constraints=1)
    result = md.optimize(hopeless, "auto", 600, 1, patience=50, surrogate=False)
    assert (result.status, result.n_evaluations) == ("max_evaluations", 600)
    assert result.least_violating["g[0]"].iloc[0] == result.history["g[0]"].min()


def test_the_time_limit_stops_inside_a_batch():
    slow = bowls(lambda x: time.sleep(0.02) or two_bowls(x))
    result = md.optimize(slow, "agmopso", max_time=1.0)
    assert result.status == "max_time"
    assert result.n_evaluations <= 51


def test_the_callback_sees_the_front_so_far_and_can_stop():
    seen = []

    def callback(progress):
        seen.append((progress.n_evaluations, len(progress.result.history)))
        return progress.n_evaluations >= 60

    result = md.optimize(bowls(), "mmopso", seed=1, swarm_size=20, callback=callback)
    assert result.status == "callback"
    assert seen[0] == (20, 20)
    assert seen[-1] == (result.n_evaluations,) * 2


@pytest.mark.parametrize("algorithm", ["auto", "agmopso"])
def test_initial_designs_run_first_and_lead_the_search(algorithm):
    problem = bowls(n_variables=20, vectorized=True)
    earlier = md.optimize(problem, "auto", 6000, 1, front_size=10)
    result = md.optimize(problem, algorithm, 400, 2, initial=earlier)
    np.testing.assert_array_equal(result.history.iloc[:10, :20], earlier.x)
    assert len(result.f) > 10
    assert np.median(result.f.sum(axis=1)) < 2


@pytest.mark.parametrize(("terminal", "shown"), [(True, True), (False, False)])
def test_the_bar_shows_in_a_terminal_only(terminal, shown, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    md.optimize(bowls(), max_evaluations=50)
    assert ("/50" in stream.getvalue()) == shown
