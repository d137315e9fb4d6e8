"""IGD and hypervolume of one run's front, as the papers measure them."""

from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from ...algorithms.operators.scaling import spans
from ...api import reference_front
from ...arrays import Floats
from ...catalog import look_up
from ...errors import InputError
from ...fronts.hypervolume import REFERENCE_POINT, hypervolume
from .plan import Case, problem_of

#: Beyond this many objectives, the hypervolume is estimated.
MOST_EXACT_OBJECTIVES = 5
_SAMPLES = 100_000


def score(f: Floats, case: Case) -> dict[str, object]:
    """The indicators of objectives to minimise. With no rows, IGD is infinite."""
    target = _target(case.problem)
    unit = spans(target) if case.scaled_igd else 1.0
    if case.reference is None:
        in_box = (f - target.min(axis=0)) / (REFERENCE_POINT * spans(target))
    else:
        in_box = f / case.reference
    estimate = f.shape[1] > MOST_EXACT_OBJECTIVES
    volume = hypervolume(REFERENCE_POINT * in_box, estimate, _SAMPLES)
    return {
        "igd": float(cdist(target / unit, f / unit).min(axis=1, initial=np.inf).mean()),
        "hypervolume": volume / REFERENCE_POINT ** f.shape[1],
        "hypervolume_estimated": estimate,
    }


@cache
def _target(spec: str) -> Floats:
    """The true front. Where that is unknown, SLSQP's reference front stands in for it."""
    (entry, sizes), problem = look_up(spec), problem_of(spec)
    if entry.true_front is not None:
        return problem.schema.minimized(entry.true_front(**sizes))
    reference = reference_front(problem, progress=False)
    if not reference.success:
        raise InputError(f"{spec} has no known front to score against, and SLSQP found none.")
    return problem.schema.minimized(reference.f)
