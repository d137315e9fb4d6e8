"""What a design gives away against a reference front, in each objective's own units."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from .sampling import evenly

#: Differences below this share of an objective's range are round-off.
ROUND_OFF = 1e-6
#: With more objectives or designs than this, a triangulation of the reference is too slow.
_MOST_OBJECTIVES, _MOST_DESIGNS = 4, 2000
#: Designs further apart than this share of a range are interpolated only where the front is flat.
_WIDEST, _FLAT = 0.35, 1e-4


class Gaps(NamedTuple):
    """By how much the reference is better in one objective while it is no worse in the others.

    Each array has a row for each design and a column for each objective. A negative gap means
    that the design is ahead of the reference, and NaN that the reference does not tell.
    """

    #: What a design of the reference proves.
    proven: Floats
    #: Interpolated between the reference's designs, with the range that is plausible.
    estimate: Floats
    low: Floats
    high: Floats


def reference_gaps(f: Floats, reference: Floats, span: Floats) -> Gaps:
    """The gaps of the designs `f`. All objectives are minimised, and have the ranges `span`."""
    if not len(f) or not len(reference):
        return Gaps(*np.full((4, *f.shape), np.nan))
    # A design of the reference proves a gap, and its best values limit any gap.
    proven = f - np.array([_best_rivals(row, reference, ROUND_OFF * span) for row in f])
    largest = f - reference.min(axis=0)
    interpolated = f - _interpolated(f, evenly(reference, _MOST_DESIGNS))
    is_exact = largest - proven <= ROUND_OFF * span
    estimates = np.where(is_exact, proven, np.clip(interpolated, proven, largest))
    return Gaps(np.where(np.isinf(proven), np.nan, proven), *estimates)


def clear_margin(f: Floats, span: Floats) -> Floats:
    """A hundredth of each value or, if that is less, of its objective's range."""
    return 0.01 * np.clip(np.abs(f), 100 * ROUND_OFF * span, span)


def clearly_beaten(f: Floats, rivals: Floats, span: Floats) -> Mask:
    """The designs that a rival equals in every objective, and clearly beats in one."""
    beaten, margin = np.zeros(len(f), dtype=bool), clear_margin(f, span)
    for rival in rivals:
        beaten |= (rival <= f).all(axis=1) & (rival < f - margin).any(axis=1)
    return beaten


def _best_rivals(design: Floats, reference: Floats, tolerance: Floats) -> Floats:
    """The best value of each objective among the rivals that are no worse in the others."""
    is_worse = reference > design + tolerance
    no_other_is_worse = is_worse.sum(axis=1, keepdims=True) == is_worse
    return np.asarray(reference.min(axis=0, where=no_other_is_worse, initial=np.inf))


def _interpolated(f: Floats, reference: Floats) -> Floats:
    """The reference's value of each objective at the designs' values of the others.

    Three matrices: the estimate, and the highest and the lowest plausible value. Many fronts are
    nearly straight on logarithmic axes, so those are used where they give a far narrower range.
    """
    both = np.vstack([f, reference])
    sign = np.sign(both[0])
    has_log = (both * sign > 0).all(axis=0)
    logged = both.copy()
    logged[:, has_log] = sign[has_log] * np.log(np.abs(both[:, has_log]))
    found = np.full((3, *f.shape), np.nan)
    for objective in range(f.shape[1] if 1 < f.shape[1] <= _MOST_OBJECTIVES else 0):
        linear, curved = (_on_surface(v[: len(f)], v[len(f) :], objective) for v in (both, logged))
        if has_log[objective]:
            curved = sign[objective] * np.exp(np.minimum(sign[objective] * curved, 700))
        is_narrower = 3 * (curved[1] - curved[2]) < np.nan_to_num(linear[1] - linear[2], nan=np.inf)
        found[:, :, objective] = np.where(is_narrower, curved, linear)
    return found


def _on_surface(f: Floats, reference: Floats, objective: int) -> Floats:
    """Interpolate linearly within a simplex of reference designs.

    The planes of the neighbouring simplices show how far the front may bend or jump there.
    """
    from scipy.spatial import QhullError

    found, others = np.full((3, len(f)), np.nan), np.arange(f.shape[1]) != objective
    origin, extent = reference[:, others].min(axis=0), np.ptp(reference[:, others], axis=0)
    if len(reference) <= f.shape[1] or not extent.all():
        return found
    points, wanted = ((values[:, others] - origin) / extent for values in (reference, f))
    try:
        simplices, neighbours, holder = _triangulation(points, wanted)
    except QhullError:  # The front is a curve, and spans no surface.
        return found
    rows = np.flatnonzero(holder >= 0)
    own, near = holder[rows, None], neighbours[holder[rows]]
    corners = simplices[np.hstack([own, np.where(near < 0, own, near)])]
    points, wanted = (np.column_stack([v, np.ones(len(v))]) for v in (points, wanted[rows]))
    weights = np.einsum("ri,rsij->rsj", wanted, np.linalg.pinv(points[corners]))
    planes = (weights * reference[corners, objective]).sum(axis=2)
    # Near a corner, the plane on the far side has little to say.
    bends = np.clip(2 * (1 - weights[:, 0]), 0, 1) * (planes[:, 1:] - planes[:, :1])
    up, down = bends.max(axis=1, initial=0), bends.min(axis=1, initial=0)
    spans = np.ptp(reference, axis=0)
    is_small = (np.ptp(reference[corners[:, 0]], axis=1) <= _WIDEST * spans).all(axis=1)
    is_flat = (up - down <= _FLAT * spans[objective]) & (near >= 0).any(axis=1)
    found[:, rows] = np.where(is_small | is_flat, planes[:, 0] + [0 * up, up, down], np.nan)
    return found


def _triangulation(points: Floats, wanted: Floats) -> tuple[Indices, Indices, Indices]:
    """The simplices, the neighbour opposite each corner, and the one that holds each point.

    Where there is none, it is -1.
    """
    from scipy.spatial import Delaunay

    if points.shape[1] > 1:
        mesh = Delaunay(points)
        return mesh.simplices, mesh.neighbors, mesh.find_simplex(wanted)
    order, segments = np.argsort(points[:, 0]), np.arange(len(points) - 1)
    holder = np.minimum(np.searchsorted(points[order, 0], wanted[:, 0], "right") - 1, segments[-1])
    return (
        np.column_stack([order[:-1], order[1:]]),
        np.column_stack([np.append(segments[1:], -1), segments - 1]),
        np.where(wanted[:, 0] <= 1, holder, -1),
    )
