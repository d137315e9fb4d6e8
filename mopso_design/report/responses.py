"""The report's response curves and contours, as shapes in a square of 100 by 100."""

from typing import Any

import numpy as np

from ..analysis.importance import Effects
from ..analysis.responses import Slice, breaks_a_limit, leading, limits_on, slice_through
from ..analysis.scatter import INTERVAL
from ..arrays import Floats
from ..problem.columns import VariableColumn
from .wording import bare_value, number

_MOST_VARIABLES, _MOST_OUTPUTS, _MOST_MAPS, _SHADES = 6, 8, 3, 8


def responses(found: Effects | None) -> dict[str, Any] | None:
    """Only the outputs that the surrogate can predict are drawn."""
    if found is None:
        return None
    surface, design = found.surface, found.design
    order = leading(surface, found.indices, design)
    models = np.flatnonzero(found.indices.sum(axis=0) > 0)[:_MOST_OUTPUTS].tolist()
    cuts = [slice_through(surface, design, [i]) for i in sorted(order[:_MOST_VARIABLES])]
    if not cuts:
        return None
    pair = [i for i in order if surface.schema.variables[i].kind != "choice"][:2]
    plane = slice_through(surface, design, pair) if len(pair) == 2 else None
    return {
        "axes": [_axis(cut, 0) for cut in cuts],
        "rows": [_curves(found, cuts, j) for j in models],
        "plane": plane and _plane(found, plane, models[:_MOST_MAPS]),
        "n_hidden": len(order) - len(cuts),
    }


def _along(variable: VariableColumn, axis: Floats, values: Floats) -> Floats:
    scale = np.log if variable.log and axis[0] > 0 else np.asarray
    return np.asarray(100 * (scale(values) - scale(axis[0])) / np.ptp(scale(axis)))


def _axis(cut: Slice, index: int) -> dict[str, Any]:
    variable, axis = cut.variables[index], cut.axes[index]
    shown = axis if variable.kind == "choice" else axis[[0, -1]]
    values: list[Any] = [variable.choices[int(v)] if variable.choices else v for v in shown]
    return {
        "column": variable,
        "ticks": [str(v) if variable.choices else number(v, np.ptp(axis), 3) for v in values],
        "at": round(float(_along(variable, axis, cut.at[index])), 1),
    }


def _path(x: Floats, y: Floats) -> str:
    """The page's y runs downwards."""
    return "M" + " ".join(f"{a:.1f} {100 - b:.1f}" for a, b in zip(x, y, strict=True))


def _curves(found: Effects, cuts: list[Slice], j: int) -> dict[str, Any]:
    """One output against each variable, on one scale. A limit is drawn if it lies near."""
    column = found.surface.models[j].column
    means = np.concatenate([cut.mean[:, j] for cut in cuts])
    reach = INTERVAL * np.concatenate([cut.std[:, j] for cut in cuts])
    span = np.ptp(means) or np.abs(means).max() or 1.0
    low = max((means - reach).min(), means.min() - span / 2)
    high = min((means + reach).max(), means.max() + span / 2)
    limits = [v for v in limits_on(found.surface.schema, column) if low - span < v < high + span]
    low, high = min([low, *limits]), max([high, low + span, *limits])

    def up(values: Any) -> Floats:
        return np.asarray(np.clip(100 * (np.asarray(values) - low) / (high - low), 0, 100))

    panels = []
    for cut in cuts:
        x, mean = _along(cut.variables[0], cut.axes[0], cut.axes[0]), cut.mean[:, j]
        below, above = up(mean - INTERVAL * cut.std[:, j]), up(mean + INTERVAL * cut.std[:, j])
        if cut.variables[0].choices:  # Each option is a level step.
            x = np.linspace(0, 100, len(x) + 1).repeat(2)[1:-1]
            mean, below, above = (values.repeat(2) for values in (mean, below, above))
        band = _path(np.append(x, x[::-1]), np.append(below, above[::-1]))
        at = np.flatnonzero(cut.axes[0] == cut.at[0])[0]
        place = x[2 * at : 2 * at + 2].mean() if cut.variables[0].choices else x[at]
        design = _path(np.array([place]), up([cut.mean[at, j]]))
        panels.append({"line": _path(x, up(mean)), "band": band, "design": design})
    return {
        "column": column,
        "ticks": [bare_value(value, column, high - low, 3) for value in (high, low)],
        "limits": np.round(100 - up(limits), 1).tolist(),
        "panels": panels,
    }


def _plane(found: Effects, cut: Slice, models: list[int]) -> dict[str, Any]:
    from contourpy import contour_generator

    x, y = (_along(v, axis, axis) for v, axis in zip(cut.variables, cut.axes, strict=True))

    def above(values: Floats, level: float) -> str:
        """The outline of the area where `values` exceed `level`."""
        generator = contour_generator(x, y, values.T, fill_type="OuterOffset")
        polygons: Any = generator.filled(level, np.inf)
        rings = [np.split(points, ends[1:-1]) for points, ends in zip(*polygons, strict=True)]
        return "".join(f"{_path(*ring.T)}Z" for polygon in rings for ring in polygon)

    maps = []
    for j in models:
        column, values = found.surface.models[j].column, cut.mean[..., j]
        levels = np.linspace(values.min(), values.max(), _SHADES + 1)
        ticks = [bare_value(level, column, np.ptp(levels), 3) for level in levels[[0, -1]]]
        shades = [above(values, level) for level in levels[1:-1]]
        maps.append({"column": column, "ticks": ticks, "shades": shades})
    broken = above(breaks_a_limit(found.surface, cut.mean), 0.0)
    return {"x": _axis(cut, 0), "y": _axis(cut, 1), "maps": maps, "broken": broken}
