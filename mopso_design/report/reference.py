"""What the report says of a front, going by the reference and by the solves behind either."""

import numpy as np

from ..analysis.comparison import NO_CONFLICT, Comparison, reference_scale
from ..arrays import Floats
from ..data.result import Result
from ..data.solves import failure_tally
from ..fronts.coverage import stretches, uncovered
from .wording import counted, percent

#: A design is clearly beaten if it is dominated by more than this part of a range.
_CLEARLY = 0.01


def against_reference(comparison: Comparison, run: Result, reference: Floats) -> list[str]:
    if not run.success or not len(reference):
        return [comparison.note]
    f, scale = run.f * run.schema.signs, reference_scale(reference, [run])
    missed = uncovered(f, reference, scale if len(reference) == 1 else None)
    if missed.any():
        coverage = (
            f"The reference does not cover {counted(int(missed.sum()), 'design')}, so it says "
            f"nothing of them: {stretches(f, missed, run.schema.objectives)}."
        )
    else:
        coverage = "The reference covers the whole front."
    if len(reference) == 1:
        gap = percent(comparison["igd_plus"]) if comparison["igd_plus"] else "nothing"
        agree = f.shape[1] > 1 and not missed.any()
        verdict = NO_CONFLICT if agree else "The reference is one design."
        return [f"{verdict} The nearest one found falls short of it by {gap}."] + [coverage] * bool(
            missed.any()
        )
    is_beaten, margin = np.zeros(len(f), dtype=bool), _CLEARLY * scale.span
    for rival in reference:
        is_beaten |= (rival <= f).all(axis=1) & (rival < f - margin).any(axis=1)
    about = "an estimated " if comparison.estimated else ""
    return [
        f"The front has {about}{comparison['hypervolume_ratio']:.1%} of the reference front's "
        f"hypervolume. Of its {counted(len(f), 'design')}, the reference beats "
        f"{is_beaten.sum() or 'none'} by more than {_CLEARLY:.0%} of an objective's range.",
        coverage,
    ]


def of_solves(run: Result, reference: Result | None) -> list[str]:
    verdicts = [f"A gradient method made this front. {' '.join(run.remarks)}"] * bool(run.remarks)
    if reference is not None and reference.solve_records:
        verdicts.append(f"In making the reference: {failure_tally(reference.solve_records)}")
    return verdicts
