"""Cutting planes for responses with kinks, such as the largest of many stresses."""

from typing import NamedTuple

import numpy as np

from ...arrays import Indices
from .approximation import Approximation, reciprocal
from .coordinates import Coordinates, Linearization

#: Slopes whose cosine with the center's is below this belong to another branch of the response.
_OTHER_BRANCH = 0.99
_MOST_CUTS = 40


class Cuts(NamedTuple):
    """Further approximations of some `responses`. A response is the largest of all that it has."""

    responses: Indices
    model: Approximation


def cuts(coordinates: Coordinates, center: Linearization, others: list[Linearization]) -> Cuts:
    """What the slopes at `others` tell of the inequalities' other branches, as in a bundle method.

    A cut lies below the center's value by the size of its error there, and no less than the square
    of its distance (Kiwiel, 1985). So it cannot shut out the center where a response is not convex.
    """
    (point, slopes), log_ranges = center, coordinates.log_ranges
    candidates = np.flatnonzero(~coordinates.is_equality & ~coordinates.is_rule)
    candidates = candidates[candidates >= coordinates.n_objectives]
    own = slopes[candidates]
    lengths = np.linalg.norm(own, axis=1)
    found = [(candidates[:0], point.y[:0], slopes[:0])]
    for other in others:
        theirs = other.slopes[candidates]
        least = _OTHER_BRANCH * lengths * np.linalg.norm(theirs, axis=1)
        rows = candidates[np.einsum("ij,ij->i", own, theirs) < least]
        model = reciprocal(log_ranges, other.point.y[rows], other.slopes[rows])
        step = point.u - other.point.u
        error = np.abs(point.y[rows] - model(step))
        error = np.maximum(error, np.abs(model.slopes) @ step**2 / 2)
        found.append((rows, point.y[rows] - error, model.gradients(step)))
    responses, values, gradients = map(np.concatenate, zip(*found, strict=True))
    nearest = np.argsort(-values / (np.abs(gradients).sum(axis=1) + 1e-300))[:_MOST_CUTS]
    return Cuts(responses[nearest], reciprocal(log_ranges, values[nearest], gradients[nearest]))
