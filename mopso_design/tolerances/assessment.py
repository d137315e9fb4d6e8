"""Which of a search's nominal designs reach the reliability that it asked for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..data.estimates import Estimates
from ..data.log import RunLog
from ..data.reliability import Reliability
from ..fronts.dominance import pareto_ranks
from ..problem.schema import Schema
from ..surrogate.gaussian_process import one_thread
from .estimation import N_SAMPLES, first_order, from_surrogate, joint_index
from .inputs import Tolerances
from .model import BuildModel, Builds

#: Only designs whose first-order index comes this near to the target are sampled, and only so many.
_NEAR, _MOST_SAMPLED, _N_NEAREST_MISSES = 0.7, 300, 10


def assessed(
    schema: Schema,
    log: RunLog,
    meta: Mapping[str, Any],
    estimates: Estimates,
    kernels: dict[Any, Any] | None = None,
) -> tuple[Reliability, BuildModel | None]:
    """The reliability of the feasible designs that may reach the target, and the surrogate."""
    tolerances, options = Tolerances.stored(schema, meta), meta["options"]
    builds, target = Builds.of(log, tolerances), options["reliability"]
    counts = {
        "n_builds": int(builds.is_perturbed.sum()),
        "n_failed": int((builds.is_perturbed & builds.failed).sum()),
        "target": target,
    }
    rows = np.flatnonzero(estimates.feasible(schema))
    if not (len(rows) and builds.can_show(tolerances)):
        nothing = Reliability.gathered(tolerances.uncertain_names, rows[:0], [])
        return replace(nothing, **counts), None
    with one_thread():
        model = BuildModel(tolerances, builds, options.get("noisy", False), kernels=kernels)
        indices = joint_index(first_order(model, estimates.x[rows]).indices)
        near = rows[indices > ndtri(target) - _NEAR]
        ranks = pareto_ranks(schema.minimized(estimates.y[near]))
        near = near[np.argsort(ranks, kind="stable")[:_MOST_SAMPLED]]
        rows = np.union1d(near, rows[np.argsort(-indices)[:_N_NEAREST_MISSES]])
        found = from_surrogate(model, estimates.ids[rows], estimates.x[rows], 0.95, N_SAMPLES)
    return replace(found, **counts), model


def only_reliable(estimates: Estimates, reliability: Reliability) -> Estimates:
    """The same estimates, in which a design is feasible only if it reaches the target."""
    return replace(estimates, unreliable=np.setdiff1d(estimates.ids, reliability.reliable_ids))
