"""Slices of a surrogate through one design: curves along a variable, and maps over two."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..problem.columns import Column, VariableColumn
from ..problem.schema import Schema

if TYPE_CHECKING:
    from .response_surface import ResponseSurface

_POINTS = 31


@dataclass(frozen=True, eq=False)
class Slice:
    """Predictions on a grid over one or two variables, while the others stay as in a design.

    Attributes:
        axes: The values of each of `variables`.
        at: Their values in the design.
        mean, std: By position on each axis, and then by model.
    """

    variables: list[VariableColumn]
    axes: list[Floats]
    at: Floats
    mean: Floats
    std: Floats


def slice_through(surface: ResponseSurface, design: Floats, indices: list[int]) -> Slice:
    """Over the range that the runs cover, and as far as the design if that lies outside it."""
    along = surface.spanning(np.linspace(0, 1, _POINTS)[:, None].repeat(len(design), axis=1))
    axes = [np.union1d(along[:, i], design[[i]][np.isfinite(design[[i]])]) for i in indices]
    grid = np.meshgrid(*axes, indexing="ij")
    x = np.tile(design, (grid[0].size, 1))
    x[:, indices] = np.column_stack([values.ravel() for values in grid])
    mean, std = (values.reshape(*grid[0].shape, -1) for values in surface.predict(x))
    return Slice([surface.schema.variables[i] for i in indices], axes, design[indices], mean, std)


def limits_on(schema: Schema, column: Column) -> list[float]:
    limits = [(c.lower, c.upper) for c in schema.constraints if c.name == column.name]
    return sorted({limit for pair in limits for limit in pair if limit is not None})


def breaks_a_limit(surface: ResponseSurface, mean: Floats) -> Floats:
    """By how much the predictions break their worst inequality, in shares of the outputs' ranges.

    It is negative where all hold. An output that is not predictable is left out.
    """
    worst = np.full(mean.shape[:-1], -1.0)
    for j, model in enumerate(surface.models):
        for c in surface.schema.constraints:
            if c.name == model.column.name and model.is_predictable and not c.is_equality:
                lower = -np.inf if c.lower is None else c.lower
                upper = np.inf if c.upper is None else c.upper
                excess = np.maximum(lower - mean[..., j], mean[..., j] - upper)
                worst = np.maximum(worst, excess / (np.ptp(model.values) or 1.0))
    return worst


def central_design(surface: ResponseSurface) -> Floats:
    """The run that lies nearest to the middle of them all."""
    span = (surface.upper - surface.lower)[surface.varying]
    offsets = (surface.x[:, surface.varying] - surface.lower[surface.varying]) / span - 0.5
    return np.asarray(surface.x[np.square(np.nan_to_num(offsets, nan=1)).sum(axis=1).argmin()])


def leading(surface: ResponseSurface, indices: Floats, design: Floats) -> list[int]:
    """The design's active variables, in falling order of their largest total index."""
    order = np.argsort(-np.nan_to_num(indices).max(axis=1), kind="stable").tolist()
    return [i for i in order if i in surface.varying and not np.isnan(design[i])]
