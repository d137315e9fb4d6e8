"""Named models, found through the ``mopso_design.models`` entry points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any

from .errors import InputError, check_name

if TYPE_CHECKING:
    from .arrays import Floats
    from .problem.design_problem import DesignProblem


@dataclass(frozen=True)
class CatalogEntry:
    """A model that the command line knows by name.

    To offer models, a package declares an entry point in the group ``mopso_design.models``. That
    names a dict of these entries. The functions of one entry all take the same keywords.

    Parameters
    ----------
    summary : str
        One line for ``mopso-design list``.
    build : callable
        Returns the ``om.Problem`` or `DesignProblem` to optimise.
    vectorized : callable, optional
        Returns the same problem as a vectorised `DesignProblem`, for benchmarks.
    true_front : callable, optional
        Returns points of the true front, one in each row.
    options : callable, optional
        Returns the options of `optimize` that ``mopso-design run`` starts from. It takes nothing.

    Examples
    --------
    >>> from mopso_models import welded_beam
    >>> CATALOG = {"my-beam": md.CatalogEntry("A beam: cost against deflection", welded_beam)}
    """

    summary: str
    build: Callable[..., Any]
    vectorized: Callable[..., DesignProblem] | None = None
    true_front: Callable[..., Floats] | None = None
    options: Callable[[], dict[str, Any]] = dict


@cache
def catalog() -> dict[str, CatalogEntry]:
    """Every installed model, by name."""
    groups = entry_points(group="mopso_design.models")
    return {name: entry for group in groups for name, entry in group.load().items()}


def look_up(spec: str) -> tuple[CatalogEntry, dict[str, int]]:
    """The entry and the keywords that a text such as ``dtlz2:n_objectives=5`` stands for."""
    name, _, listed = spec.partition(":")
    check_name("model", name, catalog())
    keywords = {}
    for setting in filter(None, listed.split(",")):
        key, _, value = setting.partition("=")
        if not (key.isidentifier() and value.isdecimal()):
            raise InputError(f"Write {setting!r} in {spec!r} as keyword=whole number.")
        keywords[key] = int(value)
    return catalog()[name], keywords
