"""What a model's outputs show to be wrong with the model."""

import numpy as np

from ..data.estimates import Estimates
from ..errors import warn
from ..problem.schema import Schema
from .penalties import as_failures, penalties
from .round_off import is_constant
from .scatter import scattering_outputs

#: Fewer designs than this may agree in an objective by chance.
_ENOUGH_DESIGNS = 10
_MOST_NAMES = 5


class DiagnosticWarning(UserWarning):
    """The category of the warnings that `diagnostics` words."""


def diagnostics(schema: Schema, estimates: Estimates) -> dict[str, str]:
    """By topic, the messages on penalty values, on constant objectives and on scatter."""
    y, messages = estimates.y, {}
    marked = penalties(y[:, : schema.n_judged], schema.is_trusted)
    if marked.any():
        found = [
            f"{schema.responses[place].name!r} is exactly "
            + " or ".join(f"{value:g}" for value in np.unique(y[marked[:, place], place]))
            for place in np.flatnonzero(marked.any(axis=0))
        ]
        y = as_failures(schema, y, marked)
        failed = np.isnan(y[marked.any(axis=1), 0])
        effects = ""
        if failed.any():
            effects += f"The search, pick and the report count {failed.sum():,} as failed. "
        if not failed.all():
            effects += "Where such a value meets a constraint, it counts as infinity. "
        messages["penalty"] = (
            f"For {len(failed):,} of {len(y):,} designs, {_listed(found)}, far beyond the other "
            f"values. {effects}If the value marks a failure, raise "
            "mopso_design.EvaluationError there instead (AnalysisError in OpenMDAO). If it is "
            f"real, give trust_outputs=[{schema.responses[marked.any(axis=0).argmax()].name!r}]."
        )
    f = y[~np.isnan(y[:, 0]), : len(schema.objectives)]
    flat = [
        f"{column.name!r} does not vary (it is {values[0]:.6g})"
        for column, values in zip(schema.objectives, f.T, strict=True)
        if len(f) >= _ENOUGH_DESIGNS and is_constant(values)
    ]
    if flat:
        messages["constant"] = (
            f"Over {len(f):,} designs, the objective {_listed(flat)}, round-off aside. Such an "
            "objective plays no part in the front: check that it depends on the variables, or "
            "leave it out."
        )
    if names := scattering_outputs(schema, estimates):
        is_pooled = estimates.scatter is not None and estimates.scatter.any()
        evidence = "Repeats, which were averaged," if is_pooled else "Nearly equal designs"
        messages["scatter"] = (
            f"{evidence} differ in {_listed([repr(name) for name in names])}, so the results seem "
            "to scatter. The front then favours lucky readings, and its rows may break their "
            "limits. Give noisy=True (--noisy) to get estimates with error bars."
        )
    return messages


def warn_of_diagnostics(schema: Schema, estimates: Estimates, said: set[str]) -> None:
    """Warn of each topic that is not yet among those `said`, and add it to them."""
    for topic, message in diagnostics(schema, estimates).items():
        if topic not in said:
            said.add(topic)
            warn(message, DiagnosticWarning)


def _listed(phrases: list[str]) -> str:
    distinct = list(dict.fromkeys(phrases))  # An objective may be constrained too.
    n_more = len(distinct) - _MOST_NAMES
    return " and ".join(distinct[:_MOST_NAMES]) + (f" ({n_more:,} more)" if n_more > 0 else "")
