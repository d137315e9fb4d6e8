"""How near a front comes to a reference front."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import moocore
import numpy as np

from ..arrays import Floats
from ..data.result import Result
from ..fronts.hypervolume import Scale, hypervolume, needs_estimate
from ..problem.columns import ObjectiveColumn
from ..tables.limits import Limits
from .limited import under_limits
from .loading import as_source, minimized_front, reference_values, shared_objectives, signs_of

INDICATORS = ("hypervolume_ratio", "igd", "igd_plus", "gd", "gd_plus")
#: A run begins with a sample of the whole space, which shows how much each objective can vary.
_FIRST_DESIGNS = 32
NO_CONFLICT = "The objectives do not conflict: the reference is one design, the best in all."


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Mapping[str, float]):
    """The indicators by name, and the scale behind them. One that does not exist is NaN.

    Attributes:
        ideal: The reference front's best value of each objective, which is scaled to 0.
        nadir: Its worst value, which is scaled to 1.
        reference_point: The corner of the hypervolume, in the user's units and signs.
        estimated: Whether the hypervolumes are estimates.
        note: Why an indicator is missing, if one is.
    """

    indicators: dict[str, float]
    ideal: dict[str, float] = field(default_factory=dict)
    nadir: dict[str, float] = field(default_factory=dict)
    reference_point: dict[str, float] = field(default_factory=dict)
    estimated: bool = False
    note: str = ""

    def __getitem__(self, name: str) -> float:
        return self.indicators[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.indicators)

    def __len__(self) -> int:
        return len(self.indicators)

    def to_json(self) -> dict[str, Any]:
        """The indicators and the attributes in one plain dict, with None in place of NaN."""
        attributes = asdict(self)
        indicators = attributes.pop("indicators")
        return {k: None if math.isnan(v) else v for k, v in indicators.items()} | attributes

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

    Args:
        result: A `Result`, a DataFrame, a table file, or a matrix of objectives.
        reference: The same. Values have their true signs: do not negate what is maximised.
        minimize: The objectives to minimise, if neither front says what its objectives are.
            Of two bare matrices, every column is minimised.
        maximize: Likewise, the objectives to maximise.
        limits: Rules such as ``"stress<=250"``, for whichever front has that column.

    Returns:
        A mapping with ``hypervolume_ratio`` (1 is as good as the reference), ``igd`` and
        ``igd_plus`` (mean distance from the reference to the front), and ``gd`` and ``gd_plus``
        (from the front to the reference). The "plus" forms count only where the front is worse.
    """
    sources = [as_source(result, "result", reference), as_source(reference, "reference", result)]
    objectives = shared_objectives(sources, minimize, maximize)
    sources = under_limits(sources, limits, objectives)
    if isinstance(result, Result):
        target = reference_values(sources[1], result)
    else:
        target = minimized_front(sources[1], objectives)
    scale = reference_scale(target, [s for s in sources if isinstance(s, Result)])
    return compare_fronts(minimized_front(sources[0], objectives), target, objectives, scale)


def reference_scale(target: Floats, runs: Iterable[Result]) -> Scale:
    """That of a reference front. A front of one design at zero takes it from a run's designs."""
    scale = Scale.of(target if len(target) else np.zeros((1, target.shape[1])))
    for run in runs:
        f = run.schema.minimized(run.estimates.y[:_FIRST_DESIGNS])
        if len(f := f[~np.isnan(f[:, 0])]):
            return replace(scale, typical=np.median(np.abs(f - scale.ideal), axis=0))
    return scale


def compare_fronts(
    front: Floats,
    target: Floats,
    objectives: Sequence[ObjectiveColumn],
    scale: Scale,
    estimate: bool = False,
) -> Comparison:
    """Compare two non-dominated sets of minimised values. `estimate` forces an estimate."""
    values, note = dict.fromkeys(INDICATORS, math.nan), ""
    if not len(target):
        return Comparison(values, note="The reference holds no design to compare with.")
    ours, theirs = scale(front), scale(target)
    estimate = estimate or needs_estimate(max(len(ours), len(theirs)), len(objectives))
    if len(theirs) > 1:
        values["hypervolume_ratio"] = hypervolume(ours, estimate) / hypervolume(theirs, estimate)
    else:
        estimate = False
        note = (
            f"{NO_CONFLICT if len(objectives) > 1 else 'The reference is one design.'} It has no "
            "range to measure a hypervolume in. Distances are fractions of its values or, where "
            "those are zero, of a typical design's."
        )
    if len(ours):
        values |= _distances(ours, theirs)
    else:
        note = "The result has no feasible design, so it has no distance to the reference."
    names, signs = [column.name for column in objectives], signs_of(objectives)
    ideal, nadir, corner = (
        dict(zip(names, (point * signs + 0.0).tolist(), strict=True))
        for point in (scale.ideal, scale.nadir, scale.reference_point)
    )
    return Comparison(values, ideal, nadir, corner, estimate, note)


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
