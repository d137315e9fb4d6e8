"""How a front grew as the model runs were spent."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
from ..data.result import Result
from ..fronts.dominance import nondominated
from ..fronts.hypervolume import Scale, hypervolume
from .comparison import reference_scale
from .sampling import evenly

_CHECKPOINTS = 40
#: Beyond three objectives, the curve is estimated from this many designs, along this many rays.
_SAMPLE, _RAYS = 600, 4096
#: The last quarter of a search says nothing unless this many of its designs gave a result.
_FEWEST_RESULTS = 10
#: The statuses with which a search ends of its own accord.
_FINISHED = ("max_evaluations", "max_time", "converged", "stalled", "callback")


@dataclass(frozen=True, eq=False)
class Convergence:
    """One curve for each run, as evaluations spent and the value reached. NaN is no value yet."""

    curves: list[tuple[Indices, Floats]]
    #: What the values are, for an axis.
    quantity: str
    #: The scale of a hypervolume; None if the values are something else.
    scale: Scale | None = None
    #: The reference front's value, if there is one.
    target: float | None = None


@dataclass(frozen=True)
class LastQuarter:
    """What the last quarter of a search's designs added.

    Attributes:
        gain: Their share of the hypervolume or, of one objective, the improvement in its units.
            Infinite if the first feasible design is among them. None if the search is not
            finished, or too few of them gave a result.
    """

    n_designs: int
    n_failed: int
    gain: float | None


def last_quarter(result: Result, spent: Indices, values: Floats) -> LastQuarter:
    """From the run's curve of `convergence`."""
    failed = result.estimates.failed[~result.estimates.known]
    start = math.ceil(0.75 * len(failed))
    n_designs, n_failed, gain = len(failed) - start, int(failed[start:].sum()), None
    is_finished = result.status in _FINISHED and not result.n_pending
    if is_finished and n_designs - n_failed >= _FEWEST_RESULTS:
        before, after = float(values[spent == start][0]), float(values[-1])
        if len(result.schema.objectives) == 1:
            gain = math.inf if math.isnan(before) else abs(after - before)
        elif after > 0:
            gain = max(1 - before / after, 0.0)
    return LastQuarter(n_designs, n_failed, gain)


def convergence(results: Iterable[Result], reference: Floats | None = None) -> Convergence:
    """Hypervolume on one scale: the reference front's, or else that of the runs' joint front.

    One objective gives its best value so far, and no feasible design the least violation.
    """
    runs = list(results)
    objectives, signs = runs[0].schema.objectives, runs[0].schema.signs
    if not any(run.success for run in runs):
        curves = [_least_so_far(r, r.schema.excess(r.estimates.y).sum(axis=1)) for r in runs]
        return Convergence(curves, "Least total constraint violation")
    if reference is not None and not len(reference):
        reference = None
    if len(objectives) == 1:
        least = [_least_so_far(run, _feasible_values(run)[:, 0]) for run in runs]
        target = None if reference is None else float(reference.min() * signs[0])
        curves = [(spent, values * signs[0]) for spent, values in least]
        return Convergence(curves, f"Best {objectives[0].label}", target=target)
    estimate = len(objectives) > 3
    joint = np.vstack([run.f * signs for run in runs])
    scale = reference_scale(joint[nondominated(joint)] if reference is None else reference, runs)
    return Convergence(
        [_growth(run, scale, estimate) for run in runs],
        "Hypervolume (an estimate)" if estimate else "Hypervolume",
        scale,
        None if reference is None else hypervolume(scale(reference), estimate, _RAYS),
    )


def _checkpoints(result: Result) -> tuple[Indices, Indices]:
    """Counts of designs that were run, and of the history's rows up to each. Known ones are free.

    They are closer together at the start, where most changes. One is where the last quarter begins.
    """
    run = np.flatnonzero(~result.estimates.known)
    shares = np.append(np.linspace(0, 1, _CHECKPOINTS + 1) ** 2, 0.75)
    spent = np.unique(np.ceil(shares * len(run)).astype(int))
    n_rows = np.append(run, len(result.estimates))[spent]
    return spent[n_rows > 0], n_rows[n_rows > 0]


def _feasible_values(result: Result) -> Floats:
    estimates, schema = result.estimates, result.schema
    return np.where(estimates.feasible(schema)[:, None], schema.minimized(estimates.y), np.nan)


def _least_so_far(result: Result, values: Floats) -> tuple[Indices, Floats]:
    spent, n_rows = _checkpoints(result)
    return spent, np.fmin.accumulate(values)[n_rows - 1]


def _growth(result: Result, scale: Scale, estimate: bool) -> tuple[Indices, Floats]:
    estimates = result.estimates
    rows, (spent, n_rows) = np.flatnonzero(estimates.feasible(result.schema)), _checkpoints(result)
    if estimate:
        rows = np.union1d(evenly(rows, _SAMPLE), evenly(estimates.rows(result.front_ids), _SAMPLE))
    scaled = scale(result.schema.minimized(estimates.y[rows]))
    front, volumes = scaled[:0], []
    for batch in np.split(scaled, np.searchsorted(rows, n_rows))[:-1]:
        front = np.vstack([front, batch])
        front = front[nondominated(front)]
        volumes.append(hypervolume(front, estimate, _RAYS))
    return spent, np.array(volumes)
