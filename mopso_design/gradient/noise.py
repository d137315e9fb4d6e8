"""How far a model's outputs scatter about a smooth function.

The idea is that of ECnoise (Moré and Wild, 2011): along a short line, whatever a polynomial
cannot follow is noise. The points here are unevenly spaced, as even ones can fall in step with a
solver's rounding and hide it.
"""

import numpy as np
from numpy.random import Generator

from ..arrays import Floats
from ..data.designs import Designs
from .model import ScaledModel, stacked

_ALONG = np.array([0.0, 0.113, 0.291, 0.437, 0.541, 0.719, 0.877, 1.0])
_DEGREE = 3
#: A line on which a response does not change is lengthened by this factor, up to this length.
_STRETCH, _LONGEST = 20.0, 0.3


def measure_noise(
    model: ScaledModel, design: Designs, reach: Floats, rng: Generator, flat_at: Floats
) -> Floats:
    """The standard deviation of each response near a design. NaN for one that does not change.

    Args:
        reach: The extent of the first line along each axis.
        flat_at: A value at which each response is known to be flat, or NaN.
    """
    move = reach * rng.uniform(0.5, 1, len(reach)) * np.where(model.position(design) > 0.5, -1, 1)
    noise = np.where(model.is_rule, 0.0, np.nan)
    is_wanted = stacked(design)[0] != flat_at
    while True:
        values, along = _line(model, design, move)
        if len(along) <= _DEGREE + 2:
            return np.nan_to_num(noise)  # Failed runs all round. Nothing is known to be flat.
        noise = np.where(np.isnan(noise), _scatter(values, along), noise)
        if not (np.isnan(noise) & is_wanted).any() or np.abs(move).max() >= 0.99 * _LONGEST:
            return noise
        move = move * min(_STRETCH, _LONGEST / np.abs(move).max())


def _line(model: ScaledModel, design: Designs, move: Floats) -> tuple[Floats, Floats]:
    """The responses along a line, or along the opposite one if that goes further or fails less."""
    ends = model.feasible_moves(design, np.array([move, -move]))
    for end in ends[np.argsort(-np.round(np.abs(ends @ move) / (move @ move), 1), kind="stable")]:
        line = design + model.run(design, _ALONG[1:, None] * end)
        if line.failed.sum() <= 1:
            break
    return stacked(line[~line.failed]), _ALONG[~line.failed]


def _scatter(values: Floats, along: Floats) -> Floats:
    changes, powers = values - values[0], np.vander(along, _DEGREE + 1)
    residuals = changes - powers @ np.linalg.lstsq(powers, changes, rcond=None)[0]
    scatter = np.sqrt(np.square(residuals).sum(axis=0) / (len(along) - _DEGREE - 1))
    # Values that repeat are rounded, and the least gap between them is the last digit.
    gaps = np.diff(np.sort(values, axis=0), axis=0)
    last_digit = np.where(gaps > 0, gaps, np.inf).min(axis=0)
    scatter = np.where((gaps == 0).sum(axis=0) > 1, last_digit / np.sqrt(12), scatter)
    return np.where(np.isfinite(last_digit), scatter, np.nan)
