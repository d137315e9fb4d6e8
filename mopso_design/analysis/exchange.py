"""Exchange rates: what giving up some of the first objective buys in each of the others."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.result import Result
from ..data.solves import Multipliers
from ..fronts.hypervolume import Scale
from ..problem.schema import Schema
from .prices import Price, prices_at, solved_designs
from .sampling import evenly

#: A slope is quoted if both its parts lie this many standard errors from zero.
_LEAST_CERTAINTY = 4
#: Neighbours thinner than this in some direction lie on a curve, which fixes no plane.
_LEAST_THICKNESS = 0.02
#: Neighbours for each dimension of the front. A rough front needs more to show its slope.
_NEIGHBOURHOODS = (5, 10, 20)
_PLACES_SAMPLED = 100
#: Rates that differ by less than this factor are given as one, which is then within 10% of each.
_ALIKE = 1.2
#: The two sides of a design must differ by this part to be worth calling a kink.
_KINK = 0.05
#: A solved design stands for another if it lies this near the diagonal through it.
_AT = 0.01
#: Solved designs further from it than this say nothing about it.
_AROUND = 0.35

#: The least and the greatest of some rates.
Range = tuple[float, float]


@dataclass(frozen=True)
class ExchangeRate:
    """What `objective` gains for each unit of the first objective given up, the others held.

    Attributes:
        gain: None where the front has no clear slope.
        loss: What it loses for each unit gained. That is more at a kink of the front.
        spread: The 10th and 90th percentile of the rate along the front, if most of it has one.
    """

    objective: int
    gain: Range | None
    loss: Range | None
    spread: Range | None


class Solved(NamedTuple):
    """A design with multipliers, and its objectives to minimise."""

    f: Floats
    schema: Schema
    multipliers: Multipliers


def all_solved(results: Iterable[Result]) -> list[Solved]:
    solved = []
    for result in results:
        found, schema, done = solved_designs(result), result.schema, result.estimates
        f = schema.minimized(done.y[done.rows(np.array(list(found), dtype=int))])
        solved += [Solved(row, schema, each) for row, each in zip(f, found.values(), strict=True)]
    return solved


def solved_near(front: Floats, row: int, solved: list[Solved]) -> list[Solved]:
    """The solved design that stands for a row, or else those around it. There may be none."""
    if not solved:
        return []
    offsets = (np.array([design.f for design in solved]) - front[row]) / Scale.of(front).span
    aside, distance = np.ptp(offsets, axis=1), np.abs(offsets).max(axis=1)
    nearest = [place for place in np.lexsort((distance, aside)) if distance[place] < _AROUND]
    count = 1 if nearest and aside[nearest[0]] < _AT else 3 * front.shape[1] - 3
    return [solved[place] for place in nearest[:count]]


def exchange_rates(front: Floats, row: int) -> list[ExchangeRate]:
    """The rates at one row of a front of objectives to minimise, from the designs near it.

    A plane that is fitted across a kink has the slope of neither side. So one is fitted at each
    neighbour too, and together they give a range.
    """
    scale, count = Scale.of(front), _NEIGHBOURHOODS[0] * (front.shape[1] - 1) + 1
    scaled, to_units = scale(front), scale.span / scale.span[0]
    near = np.argsort(np.linalg.norm(scaled - scaled[row], axis=1))[:count]
    places = [*near, *evenly(np.arange(len(front)), _PLACES_SAMPLED)]
    slopes = np.array([_slopes_near(scaled, place) for place in places]) * to_units
    rates = []
    for objective in range(1, front.shape[1]):
        here, along = np.split(slopes[:, objective], [len(near)])
        rate = None if np.isnan(here[0]) else _range(here[~np.isnan(here)])
        rates.append(ExchangeRate(objective, rate, rate, _spread(along)))
    return rates


def solved_rates(near: list[Solved], solved: list[Solved]) -> list[ExchangeRate]:
    """The rates from the multipliers of the designs `near`, and their spread over `solved`."""

    def rates(designs: list[Solved], objective: int) -> Floats:
        found = [prices_at(d.schema, d.multipliers, objective, of=[0]) for d in designs]
        return np.array([each[0][2:] if each else (np.nan, np.nan) for each in found])

    sample = [solved[place] for place in evenly(np.arange(len(solved)), _PLACES_SAMPLED)]
    found = []
    for objective in range(1, len(near[0].f)):
        along = rates(sample, objective)[:, 0]
        is_many = len(along) >= _NEIGHBOURHOODS[0]
        spread = _spread(np.where(np.isfinite(along), along, np.nan)) if is_many else None
        found.append(ExchangeRate(objective, *_sides(rates(near, objective)), spread))
    return found


def limit_prices(near: list[Solved]) -> list[tuple[Price, Range | None, Range | None]]:
    """Each limit that is active at any of the designs, and its gain and loss in objective 0."""
    m = len(near[0].f)
    found = [
        {p[:2]: p for p in prices_at(d.schema, d.multipliers, 0) if p.place >= m} for d in near
    ]
    limits = {key: price for each in found for key, price in each.items()}
    return [
        (price, *_sides(np.array([each[key][2:] if key in each else (0, 0) for each in found])))
        for key, price in sorted(limits.items())
    ]


def _sides(rates: Floats) -> tuple[Range | None, Range | None]:
    """The gain and the loss, from each design's pair. Between designs, either can be either."""
    if np.isnan(rates).any():
        return None, None
    if len(rates) == 1 and not np.isclose(rates[0, 0], rates[0, 1], rtol=_KINK, atol=0):
        return _range(rates[:, 0]), _range(rates[:, 1])
    if len(rates) == 1:
        return (_range(rates[:, 0]),) * 2
    return (_range(rates[np.isfinite(rates)]),) * 2 if np.isfinite(rates).any() else (None, None)


def _range(rates: Floats) -> Range:
    low, high = float(rates.min()), float(rates.max())
    is_one = low * high > 0 and 1 / _ALIKE < high / low < _ALIKE
    return ((low + high) / 2,) * 2 if is_one else (low, high)


def _spread(rates: Floats) -> Range | None:
    if 2 * len(known := rates[~np.isnan(rates)]) <= len(rates):
        return None
    return float(np.quantile(known, 0.1)), float(np.quantile(known, 0.9))


def _slopes_near(scaled: Floats, row: int) -> Floats:
    """From the smallest neighbourhood that is flat enough; NaN where none is."""
    slopes, dimensions = np.full(scaled.shape[1], np.nan), scaled.shape[1] - 1
    nearest = np.argsort(np.linalg.norm(scaled - scaled[row], axis=1))
    for size in _NEIGHBOURHOODS:
        if size * dimensions <= len(scaled) / 2:
            fitted = _slopes_of_plane(scaled[nearest[: size * dimensions]])
            slopes = np.where(np.isnan(slopes), fitted, slopes)
    return slopes


def _slopes_of_plane(points: Floats) -> Floats:
    """Total least squares, as no objective is more exact than another."""
    centred, slopes = points - points.mean(axis=0), np.full(points.shape[1], np.nan)
    _, extents, directions = np.linalg.svd(centred, full_matrices=False)
    narrowest, scatter = extents[-2:]
    if narrowest <= max(_LEAST_THICKNESS * extents[0], 2 * scatter):
        return slopes
    normal = directions[-1] * np.sign(directions[-1, 0])
    error = scatter / narrowest / np.sqrt(len(points) - points.shape[1])
    is_clear = normal > max(_LEAST_CERTAINTY * error, 1e-9)
    return np.divide(normal[0], normal, out=slopes, where=is_clear & is_clear[0])
