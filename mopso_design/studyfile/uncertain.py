"""The section ``[uncertain]`` of a study file."""

from typing import Any

from ..errors import InputError, check_name
from ..problem.uncertain import Uncertain
from .document import Document


def uncertain_inputs(document: Document) -> list[Uncertain]:
    declared = []
    for name in document.table("uncertain"):
        is_named = "distribution" in document.table("uncertain", name)
        allowed = None if is_named else ("std", "relative_std", "distribution")
        keywords = dict(document.table("uncertain", name, allowed=allowed))
        with document.at("uncertain", name):
            if is_named:
                declared.append(Uncertain(name, _distribution(keywords)))
            else:
                declared.append(Uncertain(name, **keywords))
    return declared


def _distribution(keywords: dict[str, Any]) -> Any:
    """One of SciPy's by name. The other keys are its parameters."""
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    known = {name: each for name, each in vars(stats).items() if isinstance(each, kinds)}
    check_name("distribution", name := str(keywords.pop("distribution")), known)
    try:
        (frozen := known[name](**keywords)).median()
    except (TypeError, ValueError):
        scale = ["scale"] * isinstance(known[name], stats.rv_continuous)
        parameters = ", ".join(filter(None, [known[name].shapes, "loc", *scale]))
        raise InputError(f"{name} takes numbers for {parameters}, as in SciPy.") from None
    return frozen
