"""A model's own linear constraints, turned into rules that are met before it is run.

A claim that proves false, or that leaves nothing, gets a warning and no error: the model still
gives the constraint's value, so the search can treat it as any other.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...problem.design_problem import DesignProblem
from ...problem.region import Region
from ...problem.rules import Rule, Rules
from ...problem.schema import Schema
from .solver_runs import SolverRuns

#: Derivatives are believed if they predict this many designs, to this part of the terms' size.
_CHECKS, _AGREEMENT = 3, 1e-9


class Plane(NamedTuple):
    """The constraint at `place` as ``offset + coefficients @ x``, in numbers that can be stored."""

    place: int
    offset: float
    coefficients: list[float]

    def values(self, x: Floats) -> Floats:
        return (self.offset + x @ self.coefficients)[:, None]


def region_with(region: Region, planes: Sequence[Plane]) -> Region:
    """The part of `region` on the right side of the planes, or all of it if that is empty."""
    if not planes:
        return region
    narrower = region.with_rules([Rule(np.array([p.place]), p.values, linear=True) for p in planes])
    try:
        narrower.explore()
    except InputError as error:
        warnings.warn(str(error), stacklevel=2)
        return region
    return narrower


def planes_without_a_run(problem: DesignProblem) -> list[Plane]:
    """Those of the constraints that a cheap part of the model can work out alone."""
    planes = []
    for indices, function in problem.model.linear_constraints():
        if function is None:
            continue
        try:
            fit = Rules(problem.schema, problem.region.cube, [Rule(indices, function, linear=True)])
        except InputError:
            _warn(problem.schema, indices[0], "it is not linear")
        except Exception as error:
            _warn(problem.schema, indices[0], f"working it out raised {error!r}")
        else:
            planes += [
                Plane(int(indices[i]), float(fit.offset[i]), fit.coefficients[i].tolist())
                for i in np.flatnonzero(fit.linear)
            ]
        finally:
            problem.model.restore()
    return planes


def needing_derivatives(problem: DesignProblem) -> list[int]:
    """The indices of the others."""
    claims = problem.model.linear_constraints()
    return [int(place) for claim in claims if claim.function is None for place in claim.indices]


def planes_from_derivatives(
    runs: SolverRuns, indices: list[int], start: Floats, seed: int
) -> list[Plane]:
    """From the model's derivatives at `start`, those that further runs bear out."""
    schema = runs.schema
    (id_,) = runs.evaluate(start[None]).tolist()
    jacobian = None if id_ in runs.ledger.log.failures else runs.differentiate(id_)
    if jacobian is None:
        return []
    rows = len(schema.objectives) + np.array(indices)
    slopes = np.where(np.isfinite(jacobian[rows]), jacobian[rows], 0.0)
    offsets = runs.y[id_, rows] - slopes @ schema.filled(start)
    planes = list(map(Plane, indices, offsets.tolist(), slopes.tolist()))
    with warnings.catch_warnings(action="ignore"):  # Nothing is known to be wrong yet.
        region = region_with(runs.region, planes)
    rng = np.random.default_rng([seed, 3])
    ids = runs.evaluate(
        region.allowed(region.spread(rng.random((_CHECKS, len(region.cube.free))), rng))[1]
    )
    ids = ids[~np.isnan(runs.y[ids, 0])]
    if not len(ids):
        return []
    x, values = schema.filled(runs.x[ids]), runs.y[ids][:, rows]
    size = np.abs(offsets) + np.abs(x) @ np.abs(slopes).T
    holds = (np.abs(offsets + x @ slopes.T - values) <= _AGREEMENT * size).all(axis=0)
    for place in np.array(indices)[~holds][:1]:
        _warn(schema, place, "its derivatives do not predict its values")
    return [plane for plane, is_true in zip(planes, holds, strict=True) if is_true]


def _warn(schema: Schema, place: int, fault: str) -> None:
    warnings.warn(
        f"{schema.constraints[place].name!r} is declared with linear=True, but {fault}. It is "
        "treated as an ordinary constraint, which costs model runs.",
        stacklevel=3,
    )
