"""The names by which algorithms are asked for."""

import ast
from dataclasses import fields, is_dataclass, replace
from typing import Any

from ..errors import InputError, check_name
from .auto.settings import Auto
from .papers.agmopso import AgMOPSO
from .papers.htl_mopso import HTLMOPSO
from .papers.maopso import MaOPSO
from .papers.mmopso import MMOPSO
from .protocol import Algorithm

ALGORITHMS: dict[str, tuple[Algorithm, str]] = {
    "auto": (Auto(), "The default: C-AgMOPSO, improved, with a surrogate on small budgets"),
    "agmopso": (AgMOPSO(), "Archive-guided swarm with immune search"),
    "c-agmopso": (AgMOPSO(), "The same: with constraints, agmopso is C-AgMOPSO"),
    "agmopso-niche": (AgMOPSO(density="niche"), "AgMOPSO, always with the niche density"),
    "agmopso-i": (AgMOPSO(immune=False), "AgMOPSO's flight alone"),
    "agmopso-ii": (AgMOPSO(flight=False), "AgMOPSO's immune search alone"),
    "mmopso": (MMOPSO(), "Two velocity strategies and evolutionary search on the archive"),
    "mmopso-i": (MMOPSO(two_strategies=False), "MMOPSO with the classical velocity"),
    "mmopso-ii": (MMOPSO(evolve_archive=False), "MMOPSO without the evolutionary search"),
    "htl-mopso": (HTLMOPSO(), "Time-varying swarm with teacher and learner phases"),
    "htl-mopso-cs": (HTLMOPSO(sorting="crowded"), "HTL-MOPSO with NSGA-II's crowded sorting"),
    "htl-mopso-pso": (HTLMOPSO(teaching=False), "HTL-MOPSO without the teaching phases"),
    "maopso": (MaOPSO(), "Many-objective swarm with extreme points and parallel cells"),
}


def resolve(algorithm: str | Algorithm, **overrides: object) -> Algorithm:
    """The settings object for a name, with those `overrides` applied that are not None."""
    chosen: Any = algorithm
    if isinstance(algorithm, str):
        check_name("algorithm", algorithm.lower(), ALGORITHMS)
        chosen = ALGORITHMS[algorithm.lower()][0]
    if isinstance(chosen, type) or not isinstance(chosen, Algorithm):
        raise InputError(
            f"algorithm must be a name or an object with a search method, such as AgMOPSO(), "
            f"not {algorithm!r}."
        )
    return _overridden(chosen, {k: value for k, value in overrides.items() if value is not None})


def settable(algorithm: Any) -> list[str]:
    return [field.name for field in fields(algorithm)] if is_dataclass(algorithm) else []


def _overridden(algorithm: Any, overrides: dict[str, object]) -> Any:
    for option in overrides:
        if option not in settable(algorithm):
            raise InputError(f"{type(algorithm).__name__} has no {option} setting. Leave it out.")
    return replace(algorithm, **overrides) if overrides else algorithm


def describe(algorithm: Any) -> str:
    """The class and its settings, as they would be typed."""
    settings = {name: getattr(algorithm, name) for name in settable(algorithm)}
    listed = ", ".join(f"{name}={value!r}" for name, value in settings.items() if value is not None)
    return f"{type(algorithm).__name__}({listed})"


def described(text: str) -> Algorithm | None:
    """The built-in algorithm that `describe` gave this text for. None for a user's own class."""
    classes: dict[str, Any] = {type(a).__name__: type(a) for a, _ in ALGORITHMS.values()}
    try:
        call: Any = ast.parse(text, mode="eval").body
        settings = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
        algorithm: Algorithm = classes[call.func.id](**settings)
    except (SyntaxError, AttributeError, KeyError, TypeError, ValueError):
        return None
    return algorithm
