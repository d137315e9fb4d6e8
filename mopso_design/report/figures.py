"""Figures for papers. They are made without pyplot, so they need no display and no closing."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..analysis.choice import compromise_id
from ..analysis.findings import Findings
from ..analysis.loading import objective_places
from ..analysis.sampling import evenly, rows_off_front
from ..analysis.scatter import INTERVAL
from ..arrays import Floats
from ..data.result import Result
from ..problem.columns import Column, ObjectiveColumn
from ..tables.limits import Limits
from .runs import COLORS, RUN_COLORS, Runs, findings_of

_MOST_IN_BACKGROUND = 1000
#: A matrix of more objectives than this is too small to read.
_MOST_IN_MATRIX = 6
_MARGIN = 0.08


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show only pyplot's figures unasked."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


@dataclass(frozen=True, eq=False)
class _Layer:
    """Designs that are drawn alike. `f` has the user's signs."""

    label: str
    f: Floats
    color: str
    marker: str
    size: float
    #: Whether the axes must reach far enough to show all of it.
    framed: bool = True
    #: The standard errors, if `f` holds estimates.
    errors: Floats | None = None


def plot_front(
    result: Runs,
    reference: Any = None,
    *,
    objectives: Sequence[str] | None = None,
    limits: Limits = None,
) -> Figure:
    """The front, its compromise, and a sample of the other designs that lie near it.

    Two objectives give a plane, three a 3-D view, and up to six a matrix of planes. More give
    `plot_parallel`, and one its value against the evaluation. Estimates get their 95% intervals.

    Parameters
    ----------
    result
        A `Result`, or several in a list or in a dict by name.
    reference
        A front to overlay, in any form that `compare` takes.
    objectives
        The names of the objectives to show, by default all.
    limits
        Rules such as ``"stress<=250"``, for whichever front has that column.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), max_evaluations=30, seed=1)
    >>> md.plot_front(result).savefig("front.pdf")
    """
    return front_figure(findings_of(result, reference, limits), objectives)


def front_figure(findings: Findings, objectives: Sequence[str] | None = None) -> Figure:
    runs, target = findings.runs, findings.reference
    first = next(iter(runs.values()))
    indices = objective_places(first, objectives)
    if len(indices) > _MOST_IN_MATRIX:
        return _parallel(findings, objectives)
    if len(first.schema.objectives) == 1:
        return _convergence(findings)
    labels = [axis_label(column) for column in first.schema.objectives]
    layers = (_background(first) if len(runs) == 1 else []) + _fronts(runs, target)
    side = max(len(indices) - 1, 1)
    figure = new_figure(6.4, 5.2) if side <= 2 else new_figure(2.4 * side, 2.3 * side)
    if len(indices) <= 3:
        axes = figure.add_subplot(projection="3d" if len(indices) == 3 else None)
        _scatter(axes, layers, indices * 2 if len(indices) == 1 else indices, labels)
    else:
        for column, row in combinations(range(len(indices)), 2):
            axes = figure.add_subplot(side, side, (row - 1) * side + column + 1)
            _scatter(axes, layers, [indices[column], indices[row]], labels)
            axes.label_outer()
    return _with_legend(figure, runs)


def plot_parallel(
    result: Runs,
    reference: Any = None,
    *,
    objectives: Sequence[str] | None = None,
    limits: Limits = None,
) -> Figure:
    """Parallel coordinates: one line for each design, with every objective's best at the top.

    The arguments are those of `plot_front`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), max_evaluations=30, seed=1)
    >>> md.plot_parallel(result).savefig("parallel.svg")
    """
    return _parallel(findings_of(result, reference, limits), objectives)


def _parallel(findings: Findings, objectives: Sequence[str] | None) -> Figure:
    runs, first = findings.runs, findings.lead
    indices, layers = objective_places(first, objectives), _fronts(runs, findings.reference)
    figure = new_figure(max(6.4, 0.8 * len(indices)), 4.8)
    axes, signs = figure.add_subplot(), first.schema.signs[indices]
    everything = np.vstack([layer.f[:, indices] for layer in layers]) * signs
    if len(everything):
        best, worst = everything.min(axis=0), everything.max(axis=0)
        for layer in layers:
            height = 1 - (layer.f[:, indices] * signs - best) / np.where(
                worst > best, worst - best, 1
            )
            # A NaN between designs lets one artist draw them all.
            path = np.pad(height, ((0, 0), (0, 1)), constant_values=np.nan)
            axes.plot(
                np.tile(np.arange(len(indices) + 1), len(path)),
                path.ravel(),
                ":" if layer.color == COLORS["reference"] else ".-",
                color=layer.color,
                label=layer.label,
                markersize=2,
                linewidth=2.5 if len(path) == 1 else 0.7,
                alpha=1.0 if len(path) == 1 else 0.5,
            )
        for index, (top, bottom) in enumerate(zip(best * signs, worst * signs, strict=True)):
            axes.axvline(index, 0.08, 0.92, color="black", linewidth=0.8)
            axes.text(index, 1.02, f"{top:.4g}", ha="center", va="bottom", fontsize="small")
            axes.text(index, -0.02, f"{bottom:.4g}", ha="center", va="top", fontsize="small")
    labels = [_literal(first.schema.objectives[index].label) for index in indices]
    tilt: dict[str, Any] = {"rotation": 30, "ha": "right"} if len(indices) > 4 else {}
    axes.set_xticks(range(len(indices)), labels, **tilt)
    axes.set_yticks([0, 1], ["worst", "best"])
    axes.set(xlim=(-0.3, len(indices) - 0.7), ylim=(-0.1, 1.1), frame_on=False)
    axes.tick_params(length=0)
    return _with_legend(figure, runs)


def plot_convergence(result: Runs, reference: Any = None, *, limits: Limits = None) -> Figure:
    """The hypervolume of all feasible designs so far, against the evaluations spent.

    With one objective it shows the best value, and with nothing feasible the least violation.
    The arguments are those of `plot_front`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), max_evaluations=30, seed=1)
    >>> md.plot_convergence(result).savefig("convergence.png")
    """
    return _convergence(findings_of(result, reference, limits))


def _convergence(findings: Findings) -> Figure:
    runs, first, growth = findings.runs, findings.lead, findings.convergence
    figure = new_figure(6.4, 4.4)
    axes = figure.add_subplot(xlabel="Evaluations", ylabel=_literal(growth.quantity))
    styles = zip(cycle(RUN_COLORS), cycle(("-", "--", "-.", ":")))
    for name, curve, (color, dashes) in zip(runs, growth.curves, styles, strict=False):
        axes.plot(*curve, dashes, color=color, label=_literal(name))
    if growth.target is not None:
        axes.axhline(growth.target, color=COLORS["reference"], linestyle=":", label="Reference")
    if growth.scale is not None:
        points = {"Ideal": growth.scale.ideal, "Reference point": growth.scale.reference_point}
        lines = [
            f"{name}: {', '.join(f'{value:.4g}' for value in point * first.schema.signs)}"
            for name, point in points.items()
        ]
        axes.set_title("\n".join(lines), loc="left", fontsize="x-small", wrap=True)
    axes.grid(alpha=0.3)
    return _with_legend(figure, runs)


def new_figure(width: float, height: float) -> Figure:
    return _Figure(figsize=(width, height), dpi=150, layout="constrained")


def _literal(text: str) -> str:
    """Keep matplotlib from reading dollar signs as mathematics."""
    return text.replace("$", r"\$")


def axis_label(column: Column) -> str:
    is_maximized = isinstance(column, ObjectiveColumn) and column.maximize
    return _literal(f"{column.label} (maximise)" if is_maximized else column.label)


def _background(result: Result) -> list[_Layer]:
    f, rows = result.estimates.y[:, : len(result.schema.objectives)], rows_off_front(result)
    shown = {kind: f[evenly(rows[kind], _MOST_IN_BACKGROUND)] for kind in rows}
    layers = [
        _Layer("Infeasible", shown["infeasible"], COLORS["infeasible"], "x", 7, not result.success),
        _Layer("Other feasible", shown["dominated"], COLORS["dominated"], ".", 12, False),
        _Layer(f"{len(rows['failed']):,} failed (no values)", shown["failed"], "none", "o", 1),
    ]
    return [layer for layer in layers if len(layer.f)]


def _fronts(runs: dict[str, Result], target: Floats | None) -> list[_Layer]:
    first, layers = next(iter(runs.values())), []
    if target is not None:
        f = target * first.schema.signs
        layers.append(_Layer("Reference", f, COLORS["reference"], "+", 20))
    for (name, run), color, marker in zip(runs.items(), cycle(RUN_COLORS), cycle("os^Dv")):
        errors = None
        if run.estimates.confidence is not None:
            name, errors = f"{name} (estimates)", run.errors.to_numpy()[:, : run.f.shape[1]]
        layers.append(_Layer(_literal(name), run.f, color, marker, 16, errors=errors))
    if len(runs) == 1 and first.success:
        chosen = compromise_id(first)
        f = first.f[first.front_ids == chosen]
        layers.append(_Layer(f"Compromise (id {chosen})", f, COLORS["compromise"], "*", 170))
    return layers


def _scatter(axes: Any, layers: list[_Layer], indices: list[int], labels: list[str]) -> None:
    framed = np.vstack([layer.f[:, indices] for layer in layers if layer.framed])
    framed = framed[np.isfinite(framed).all(axis=1)]
    lower, upper = np.full(len(indices), -np.inf), np.full(len(indices), np.inf)
    if len(framed) > 1:
        margin = _MARGIN * np.ptp(framed, axis=0)
        lower, upper = framed.min(axis=0) - margin, framed.max(axis=0) + margin
    in_depth = {"depthshade": False} if len(indices) == 3 else {}
    for layer in layers:
        f = layer.f[:, indices]
        if layer.errors is not None and len(f):
            halves = dict(
                zip(("xerr", "yerr", "zerr"), INTERVAL * layer.errors[:, indices].T, strict=False)
            )
            style = {"fmt": "none", "ecolor": layer.color, "elinewidth": 0.6, "alpha": 0.5}
            axes.errorbar(*f.T, **halves, **style)
        axes.scatter(
            *f[((f >= lower) & (f <= upper)).all(axis=1)].T,
            s=layer.size,
            color=layer.color,
            marker=layer.marker,
            label=layer.label,
            linewidths=0.7,
            alpha=1.0 if layer.framed else 0.45,
            **in_depth,
        )
    for letter, index, low, high in zip("xyz", indices, lower, upper, strict=False):
        if 0 < high - low < np.inf:  # The panels of a matrix share their tick labels.
            axes.set(**{f"{letter}lim": (low, high)})
        axis = getattr(axes, f"{letter}axis")
        axis.set_label_text(labels[index])
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if in_depth:
        axes.computed_zorder = False  # The front stays on top of the background.
        axes.view_init(22, 40)
        axes.set_box_aspect(None, zoom=0.95)
    else:
        axes.grid(alpha=0.3)


def _with_legend(figure: Figure, runs: dict[str, Result]) -> Figure:
    axes = figure.axes[0]
    drawn = [artist for artist in (*axes.collections, *axes.lines) if artist.get_label()]
    # Matplotlib's own labels begin "_child"; a user's may begin with an underscore too.
    handles = [
        artist
        for artist in drawn
        if not str(artist.get_label()).startswith(("_child", "_nolegend_"))
    ]
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    if not any(run.success for run in runs.values()):
        figure.suptitle("No feasible design")
    return figure
