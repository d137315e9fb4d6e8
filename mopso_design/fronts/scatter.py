"""Noticing that results scatter, in a study that takes them for exact."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..data.estimates import Estimates
from ..problem.schema import Schema

#: The latest designs are compared, and of those the pairs that lie closest together.
_MOST_DESIGNS, _FEWEST_DESIGNS, _PAIRS = 300, 30, 12
#: The median pair must lie this close, as a share of the ranges, and the far pairs so much further.
_CLOSE, _FURTHER = 0.02, 4.0


def scattering_outputs(schema: Schema, estimates: Estimates) -> list[str]:
    """The objectives and constraints whose repeats differ, or whose history plainly scatters."""
    if estimates.confidence is not None:
        return []
    scatters: Any = np.zeros(schema.n_judged, dtype=bool)
    if estimates.scatter is not None:
        scatters = estimates.scatter[:, : schema.n_judged].any(axis=0)
    if not scatters.any():
        latest = slice(-_MOST_DESIGNS, None)
        scatters = _jumps(schema, estimates.x[latest], estimates.y[latest, : schema.n_judged])
    return list(dict.fromkeys(schema.responses[j].name for j in np.flatnonzero(scatters)))


def _jumps(schema: Schema, x: Floats, y: Floats) -> Floats:
    """Which outputs differ as much between the closest designs as between those further apart.

    An exact model's differences shrink with the distance, also if it rounds its outputs.
    """
    none, ran = np.zeros(y.shape[1], dtype=bool), np.isfinite(y).all(axis=1)
    if ran.sum() < _FEWEST_DESIGNS or not x.shape[1]:
        return none
    x, y, unit = schema.filled(x[ran]), np.clip(y[ran], -1e100, 1e100), []
    for column, values in zip(schema.variables, x.T, strict=True):
        along = np.log(np.maximum(values, 1e-300)) if column.log else values
        is_continuous, span = column.is_continuous, np.ptp(along) or 1.0
        unit.append((along - along.min()) / span * (1 if is_continuous else 1e3))
    z = np.column_stack(unit)
    sizes = np.square(z).sum(axis=1)
    squares = np.where(
        np.tri(len(z), k=-1, dtype=bool), sizes + sizes[:, None] - 2 * z @ z.T, np.inf
    )
    # Each design with its nearest earlier one, so that one odd design is in few of the pairs.
    later, earlier = np.arange(1, len(z)), squares.argmin(axis=1)[1:]
    gaps = np.linalg.norm(z[later] - z[earlier], axis=1)
    close = np.flatnonzero(gaps > 0)[np.argsort(gaps[gaps > 0])[:_PAIRS]]
    if len(close) < _PAIRS or (gap := np.median(gaps[close])) > _CLOSE:
        return none
    far = np.flatnonzero(gaps >= _FURTHER * gaps[close].max())
    far = far[np.argsort(gaps[far])[: 2 * _PAIRS]]
    if len(far) < _PAIRS:
        return none
    steps = np.abs(y[later] - y[earlier])
    near_steps, far_steps = np.median(steps[close], axis=0), np.median(steps[far], axis=0)
    least, low, high, most = np.quantile(y, [0.02, 0.1, 0.9, 0.98], axis=0)
    spread = np.maximum(high - low, (most - least) / 10)  # Most designs may lie on one limit.
    # On a limit that spread is small, though the output is steep. The widest pairs show its slope.
    widest = np.argsort(gaps)[-_PAIRS:]
    slope = np.median(steps[widest] / gaps[widest, None], axis=0)
    is_steep = (np.minimum(near_steps, far_steps) > 0.01 * spread) & (
        near_steps > 10 * gap * np.maximum(spread, slope)
    )
    return np.asarray(is_steep & (near_steps > 0.5 * far_steps) & steps[close].all(axis=0))
