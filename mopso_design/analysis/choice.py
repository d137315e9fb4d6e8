"""Choosing one design from a front."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.confidence import chance_between
from ..data.result import Result
from ..errors import InputError, check_name, check_number
from ..fronts.hypervolume import Scale
from .penalties import without_penalties

if TYPE_CHECKING:
    import pandas as pd

#: Scores are rounded to this many decimals, so that a change of units cannot break a tie.
_DECIMALS = 10


def pick(
    result: Result,
    rule: Literal["ideal", "knee"] = "ideal",
    *,
    weights: Mapping[str, float] | Sequence[float] | None = None,
    limits: Mapping[str, Any] | None = None,
) -> pd.Series:
    """One row of the Pareto table. Its ``name`` is the evaluation's id.

    A design's shortfall in an objective runs from 0 at the front's best value to 1 at its worst,
    so units do not matter. A row with a penalty value, such as 1e12 for a failure, sets no
    scale and is taken only if `limits` leave no other.

    Parameters
    ----------
    result
        The front to choose from.
    rule
        ``"ideal"`` takes the design nearest to the best of every objective: the one whose largest
        shortfall is least. ``"knee"`` takes the least sum of shortfalls, which is where the front
        bulges out furthest. Each rule breaks the other's ties.
    weights
        Factors on the shortfalls, in order or by name. One left out is 1.
    limits
        What is acceptable, by column: ``(lower, upper)`` with None for an open end, an
        objective's worst acceptable value, or the acceptable options of a `Choice`. If the
        results scatter, a design's true means must meet these limits and the problem's own
        together, with the study's ``confidence``.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), max_evaluations=30, seed=1)
    >>> compromise = md.pick(result)
    >>> light = md.pick(result, weights={"volume": 3}, limits={"depth": (1.5, None)})
    >>> bool(light["depth"] >= 1.5)
    True
    """
    _check_front(result)
    check_name("rule", rule, ("ideal", "knee"))
    result = replace(result)  # Its table is new: the user may have changed the cached one.
    f, factors = result.f * result.schema.signs, _weights(result, weights)
    real = np.isin(result.front_ids, without_penalties(result).front_ids)
    groups = [np.flatnonzero(kind) for kind in (real, ~real) if kind.any()]
    order = np.concatenate([rows[_ranking(shortfalls(f[rows]) * factors, rule)] for rows in groups])
    best = order[_acceptable(result, {} if limits is None else limits)[order]][0]
    row = result.table.iloc[[best]]
    # A row of floats would turn integer variables into floats too.
    exact = row if all(kind == np.float64 for kind in row.dtypes) else row.astype(object)
    return exact.iloc[0].rename(int(result.front_ids[best]))


def compromise_id(result: Result) -> int:
    """The id of the design that `pick` returns by default."""
    _check_front(result)
    result = without_penalties(result)
    return int(result.front_ids[nearest_to_ideal(result.f * result.schema.signs)])


def nearest_to_ideal(front: Floats) -> int:
    """The row of the compromise, among objectives to minimise."""
    return int(_ranking(shortfalls(front), "ideal")[0])


def shortfalls(front: Floats) -> Floats:
    """Objectives to minimise, from 0 at the best of each to 1 at the worst."""
    return Scale.of(front)(front)


def _check_front(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"pick needs a Result, not {type(result).__name__}.")
    if not result.schema.objectives:
        raise InputError("The problem has no objectives, so no design is better than another.")
    if not result.success:
        raise InputError(
            "There is no design to pick. Look at result.least_violating for the nearest misses. "
            f"{result.message}"
        )


def _ranking(shortfall: Floats, rule: str) -> Indices:
    # On a concave front the least Euclidean distance lies at an extreme, which is no compromise.
    largest, total = np.round([shortfall.max(axis=1), shortfall.sum(axis=1)], _DECIMALS)
    return np.lexsort((largest, total) if rule == "knee" else (total, largest))


def _weights(result: Result, weights: Any) -> Floats:
    names = [column.name for column in result.schema.objectives]
    if weights is None:
        weights = {}
    elif not hasattr(weights, "items"):
        if np.shape(weights) != (len(names),):
            raise InputError(f"weights needs one number for each of: {', '.join(names)}.")
        weights = dict(zip(names, weights, strict=True))
    for name, weight in weights.items():
        check_name("objective", name, names)
        check_number(f"The weight of {name!r}", weight, 0)
    factors = np.array([weights.get(name, 1.0) for name in names], dtype=float)
    if not 0 < factors.max() < math.inf:
        raise InputError("weights must be finite, and at least one must be above zero.")
    return factors / factors.max()


def _acceptable(result: Result, limits: Mapping[str, Any]) -> Mask:
    if not isinstance(limits, Mapping):
        raise InputError("limits must be a dict, such as {'mass': (None, 30)}.")
    acceptable = np.ones(len(result.front_ids), dtype=bool)
    for name, limit in limits.items():
        check_name("column", name, result.table.columns)
        inside, values = _within(result, name, limit), result.table[name][acceptable]
        if not (acceptable & inside).any():
            offered = (
                f"runs from {values.min():.6g} to {values.max():.6g}"
                if values.dtype.kind in "if"
                else f"is {' or '.join(map(repr, values.unique()))}"
            )
            among = "On the front" if acceptable.all() else "Within the limits before it"
            raise InputError(
                f"No design meets the limit {limit!r} on {name!r}. {among}, {name} {offered}. "
                "Loosen the limit."
            )
        acceptable &= inside
    confidence = result.estimates.confidence
    if confidence is None or not limits:
        return acceptable
    chance = np.where(acceptable, _chance_within(result, limits), 0)
    if chance.max() < confidence:
        raise InputError(
            f"No design meets the limits with a confidence of {confidence:g}. The likeliest is "
            f"design {result.front_ids[chance.argmax()]}, with a chance of "
            f"{math.floor(1000 * chance.max()) / 1000:g}. Loosen the limits, or make more runs."
        )
    return chance >= confidence


def _chance_within(result: Result, limits: Mapping[str, Any]) -> Floats:
    """For each row, the chance that the outputs that scatter meet `limits` and the constraints."""
    ranges = {
        column.name: (lower, upper)
        for column, lower, upper in zip(
            result.schema.constraints, *result.schema.limits, strict=True
        )
        if not column.is_equality
    }
    for name in {column.name for column in result.schema.responses} & set(limits):
        lower, upper = _range(result, name, limits[name])
        own_lower, own_upper = ranges.get(name, (lower, upper))
        ranges[name] = max(lower, own_lower), min(upper, own_upper)
    chance = np.ones(len(result.front_ids))
    for name in sorted(ranges):
        values, errors = result.table[name].to_numpy(float), result.errors[name].to_numpy(float)
        chance *= np.where(errors > 0, chance_between(values, errors, *ranges[name]), 1)
    return chance


def _within(result: Result, name: str, limit: Any) -> Mask:
    values, schema = result.table[name], result.schema
    if any(column.name == name and column.kind == "choice" for column in schema.variables):
        return values.isin(limit if isinstance(limit, list | tuple | set) else [limit]).to_numpy()
    return values.between(*_range(result, name, limit)).to_numpy()


def _range(result: Result, name: str, limit: Any) -> tuple[float, float]:
    maximize = {column.name: column.maximize for column in result.schema.objectives}
    if isinstance(limit, Real) and name in maximize:
        limit = (limit, None) if maximize[name] else (None, limit)
    is_pair = isinstance(limit, list | tuple | np.ndarray) and len(limit) == 2
    if not is_pair or not all(end is None or isinstance(end, Real) for end in limit):
        raise InputError(
            f"The limit on {name!r} must be (lower, upper), with None for an open end, "
            f"not {limit!r}."
        )
    lower, upper = limit
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
