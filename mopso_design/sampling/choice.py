"""Which sampling plan a study has."""

from collections.abc import Mapping
from typing import Any

from ..problem.schema import Schema
from .plan import SamplingPlan
from .scatter import ConfirmationPlan, ScatterPlan


def sampling_plan(schema: Schema, meta: Mapping[str, Any]) -> SamplingPlan:
    """The plan that a study's stored notes call for."""
    options = meta["options"]
    retries, confidence = options.get("retries", 0), options.get("confidence", 0.95)
    if meta.get("kind") == "confirmation":
        return ConfirmationPlan(schema, retries, confidence)
    if options.get("noisy"):
        return ScatterPlan(schema, retries, confidence)
    return SamplingPlan(schema, retries, had_repeats=meta.get("had_repeats", False))
