"""Response curves and contours as figures."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..analysis.response_surface import ResponseSurface
from ..analysis.responses import breaks_a_limit, limits_on, slice_through
from ..analysis.scatter import INTERVAL
from ..arrays import Floats
from ..problem.columns import VariableColumn
from .figures import axis_label, new_figure
from .runs import COLORS, RUN_COLORS

_BLUE, _RED, _DESIGN = RUN_COLORS[0], COLORS["failed"], COLORS["compromise"]
_COLUMNS = 3


def curves_figure(
    surface: ResponseSurface, design: Floats, variables: list[int], models: list[int]
) -> Figure:
    """A row for each model, and a column for each variable."""
    figure = new_figure(max(2.3 * len(variables) + 0.8, 5.5), 1.8 * len(models) + 0.9)
    grid = figure.subplots(len(models), len(variables), sharex="col", sharey="row", squeeze=False)
    at_design = surface.predict(design[None])[0][0]
    for column, index in zip(grid.T, variables, strict=True):
        cut = slice_through(surface, design, [index])
        (variable,), (x,) = cut.variables, cut.axes
        for axes, j in zip(column, models, strict=True):
            mean, reach = cut.mean[:, j], INTERVAL * cut.std[:, j]
            if variable.kind == "choice":
                axes.errorbar(x, mean, reach, fmt="o", color=_BLUE)
            else:
                axes.fill_between(x, mean - reach, mean + reach, color=_BLUE, alpha=0.2, lw=0)
                axes.plot(x, mean, color=_BLUE)
            for limit in limits_on(surface.schema, surface.models[j].column):
                axes.axhline(limit, color=_RED, linestyle="--", linewidth=1)
            axes.plot(cut.at, at_design[j], "*", color=_DESIGN, markersize=11, zorder=3)
        _label(column[-1], "x", variable, x)
    for axes, j in zip(grid[:, 0], models, strict=True):
        axes.set_ylabel(_title(surface, j))
    figure.suptitle("Predictions with 95% bands. Dashed: limits. Star: the design.", size="medium")
    return figure


def contours_figure(
    surface: ResponseSurface, design: Floats, variables: list[int], models: list[int]
) -> Figure:
    """A panel for each model, over two variables."""
    n_columns, n_rows = min(len(models), _COLUMNS), -(-len(models) // _COLUMNS)
    figure = new_figure(max(4.2 * n_columns, 6.0), 3.3 * n_rows + 0.5)
    cut = slice_through(surface, design, variables)
    excess = breaks_a_limit(surface, cut.mean).T
    for number, j in enumerate(models, start=1):
        axes = figure.add_subplot(n_rows, n_columns, number)
        filled = axes.contourf(*cut.axes, cut.mean[..., j].T, 12, cmap="Blues")
        figure.colorbar(filled, label=_title(surface, j))
        if excess.max() > 0:
            axes.contourf(*cut.axes, excess, [0, np.inf], colors="none", hatches=["//"])
        if excess.max() > 0 > excess.min():
            axes.contour(*cut.axes, excess, [0], colors=_RED)
        axes.plot(*cut.at, "*", color=_DESIGN, markersize=13, clip_on=False, zorder=3)
        for side, variable, values in zip("xy", cut.variables, cut.axes, strict=True):
            _label(axes, side, variable, values)
    figure.suptitle("Predictions. Hatched: a limit is broken. Star: the design.", size="medium")
    return figure


def _title(surface: ResponseSurface, j: int) -> str:
    model = surface.models[j]
    return axis_label(model.column) + ("" if model.is_predictable else "\n(not predictable)")


def _label(axes: Any, side: str, variable: VariableColumn, values: Floats) -> None:
    axes.set(**{f"{side}label": axis_label(variable)})
    if variable.kind == "choice":
        names = [str(variable.choices[int(value)]).replace("$", r"\$") for value in values]
        getattr(axes, f"set_{side}ticks")(values, names)
    elif variable.log and values[0] > 0:
        axes.set(**{f"{side}scale": "log"})
