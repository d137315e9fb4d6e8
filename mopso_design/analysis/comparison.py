"""How near a front comes to a reference front."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import moocore
import numpy as np

from ..arrays import Floats, Indices
from ..data.result import Result
from ..fronts.dominance import nondominated
from ..fronts.hypervolume import Scale, hypervolume, needs_estimate
from ..problem.columns import ObjectiveColumn
from ..tables.limits import Limits
from .limited import under_limits
from .loading import (
    as_source,
    minimized_front,
    minimized_rows,
    reference_values,
    shared_objectives,
    signs_of,
)
from .plain_data import plain_data
from .reference_gap import reference_gaps
from .sampling import FIRST_DESIGNS
from .verdict import differences

if TYPE_CHECKING:
    import pandas as pd

INDICATORS = ("hypervolume_ratio", "igd", "igd_plus", "gd", "gd_plus")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Mapping[str, float]):
    """The indicators by name, and the scale behind them. One that does not exist is NaN.

    Attributes
    ----------
    gaps : DataFrame
        What each row gives away against the reference, in the objectives' own units.
    ideal, nadir : dict
        The reference front's best and worst value of each objective, which are scaled to 0 and 1.
    reference_point : dict
        The corner of the hypervolume, in the user's units and signs.
    estimated : bool
        Whether the hypervolumes are estimates.
    note : str
        Why an indicator is missing, or that the fronts have different limits.
    """

    indicators: dict[str, float]
    ideal: dict[str, float]
    nadir: dict[str, float]
    reference_point: dict[str, float]
    estimated: bool
    note: str
    _gaps: Callable[[], pd.DataFrame]

    @cached_property
    def gaps(self) -> pd.DataFrame:
        """By how much the reference is better in each objective while no worse in the others.

        ``mass (at least)`` is what a design of the reference proves. ``mass`` is interpolated
        between its designs where they lie close enough, and is otherwise any proven gap. A negative
        gap means that the row is ahead of the reference, and NaN that the reference does not tell.
        """
        return self._gaps()

    def __getitem__(self, name: str) -> float:
        return self.indicators[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.indicators)

    def __len__(self) -> int:
        return len(self.indicators)

    def to_json(self) -> dict[str, Any]:
        """The indicators and the attributes in one plain dict, with None in place of NaN."""
        names = ("ideal", "nadir", "reference_point", "estimated", "note")
        found = {**self, **{name: getattr(self, name) for name in names}}
        return dict(plain_data(found | {"gaps": self.gaps.reset_index().to_dict("records")}))

    def __repr__(self) -> str:
        shown = {k: "undefined" if math.isnan(v) else f"{v:.4g}" for k, v in self.items()}
        if self.estimated:
            shown["hypervolume_ratio"] += " (an estimate)"
        for name in ("ideal", "nadir", "reference_point"):
            if point := getattr(self, name):
                shown[name] = ", ".join(f"{key} = {value:.6g}" for key, value in point.items())
        lines = [f"{name:<18} {text}" for name, text in shown.items()]
        return "\n".join([*lines, self.note] if self.note else lines)


def compare(
    result: Any,
    reference: Any,
    *,
    minimize: Sequence[str] = (),
    maximize: Sequence[str] = (),
    limits: Limits = None,
) -> Comparison:
    """Measure a front against a reference front.

    Both are scaled so that the reference runs from 0 (ideal) to 1 (nadir) in each objective, and
    the hypervolume is taken up to 1.1. Dominated rows are left out of both.

    Parameters
    ----------
    result, reference
        Each a `Result`, a DataFrame, a table file, or a matrix of objectives. Values have their
        true signs: do not negate what is maximised.
    minimize, maximize
        The objectives, if neither front says what they are. Of two bare matrices, every column
        is minimised.
    limits
        Rules such as ``"stress<=250"``, for whichever front has that column.

    Returns
    -------
    Comparison
        A mapping with ``hypervolume_ratio`` (1 is as good as the reference), ``igd`` and
        ``igd_plus`` (mean distance from the reference to the front), and ``gd`` and ``gd_plus``
        (from the front to the reference). The "plus" forms count only where the front is worse.
        Its ``gaps`` says what each row gives away, in the objectives' own units.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), max_evaluations=30, seed=1)
    >>> reference = md.reference_front(two_bar_truss(), n_points=5)
    >>> comparison = md.compare(result, reference)
    >>> ratio = comparison["hypervolume_ratio"]
    >>> needless_volume = comparison.gaps.loc[md.pick(result).name, "volume"]
    """
    sources = [as_source(result, "result", reference), as_source(reference, "reference", result)]
    objectives = shared_objectives(sources, minimize, maximize)
    sources = under_limits(sources, limits, objectives)
    if isinstance(result, Result):
        target = reference_values(sources[1], result)
    else:
        target = minimized_front(sources[1], objectives)
    scale = reference_scale(target, [s for s in sources if isinstance(s, Result)])
    comparison = compare_fronts(*minimized_rows(sources[0], objectives), target, objectives, scale)
    runs = {str(n): source for n, source in enumerate(sources) if isinstance(source, Result)}
    if names := [difference.name for difference in differences(runs)]:
        note = f"The fronts have different limits on {', '.join(names[:10])}. {comparison.note}"
        return replace(comparison, note=note.rstrip())
    return comparison


def reference_scale(target: Floats, runs: Iterable[Result]) -> Scale:
    """That of a reference front. A front of one design at zero takes it from a run's designs."""
    scale = Scale.of(target if len(target) else np.zeros((1, target.shape[1])))
    for run in runs:
        f = run.schema.minimized(run.estimates.y[:FIRST_DESIGNS])
        if len(f := f[~np.isnan(f[:, 0])]):
            return replace(scale, typical=np.median(np.abs(f - scale.ideal), axis=0))
    return scale


def compare_fronts(
    ids: Indices,
    f: Floats,
    target: Floats,
    objectives: Sequence[ObjectiveColumn],
    scale: Scale,
    estimate: bool = False,
) -> Comparison:
    """Compare designs with a reference front, all minimised. `estimate` forces an estimate."""
    values, note = dict.fromkeys(INDICATORS, math.nan), ""
    names, signs = [column.name for column in objectives], signs_of(objectives)
    gaps = partial(_gap_table, ids, f, target, scale.span, names)
    if not len(target):
        note = "The reference holds no design to compare with."
        return Comparison(values, {}, {}, {}, False, note, gaps)
    ours, theirs = scale(f[nondominated(f)]), scale(target)
    estimate = estimate or needs_estimate(max(len(ours), len(theirs)), len(objectives))
    if len(theirs) > 1:
        values["hypervolume_ratio"] = hypervolume(ours, estimate) / hypervolume(theirs, estimate)
    else:
        estimate, why = False, ": either the objectives do not conflict, or it is incomplete"
        note = (
            f"The reference is one design{why * (len(objectives) > 1)}. It has no range to "
            "measure a hypervolume in. Distances are fractions of its values or, where those are "
            "zero, of a typical design's."
        )
    if len(ours):
        values |= _distances(ours, theirs)
    else:
        note = "The result has no feasible design, so it has no distance to the reference."
    ideal, nadir, corner = (
        dict(zip(names, (point * signs + 0.0).tolist(), strict=True))
        for point in (scale.ideal, scale.nadir, scale.reference_point)
    )
    return Comparison(values, ideal, nadir, corner, estimate, note, gaps)


def _gap_table(
    ids: Indices, f: Floats, target: Floats, span: Floats, names: list[str]
) -> pd.DataFrame:
    import pandas as pd

    proven, estimate, *_ = reference_gaps(f, target, span)
    values = np.hstack([np.fmax(estimate, np.where(proven > 0, proven, np.nan)), proven])
    columns = [*names, *(f"{name} (at least)" for name in names)]
    return pd.DataFrame(values, pd.Index(ids, name="id"), columns)


def _distances(ours: Floats, theirs: Floats) -> dict[str, float]:
    if ours.shape[1] == 1:  # moocore needs two objectives; a constant adds no distance.
        ours, theirs = (np.pad(points, ((0, 0), (0, 1))) for points in (ours, theirs))
    return {
        "igd": float(moocore.igd(ours, ref=theirs)),
        "igd_plus": float(moocore.igd_plus(ours, ref=theirs)),
        "gd": float(moocore.igd(theirs, ref=ours)),
        # With the roles swapped, the signs must turn too, to still count where ours is worse.
        "gd_plus": float(moocore.igd_plus(-theirs, ref=-ours)),
    }
