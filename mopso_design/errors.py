"""The package's exceptions, and the checks of single values that raise them."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real

MAX_VARIABLES = 10_000
MAX_OBJECTIVES = 30
MAX_SWARM_SIZE = 5_000


class InputError(ValueError):
    """A problem, option or file cannot be used. The message names it, and says what to do.

    It is a ``ValueError``.

    Examples
    --------
    >>> try:
    ...     md.Real("t", lower=2, upper=1)
    ... except md.InputError:
    ...     print("The bounds are reversed.")
    The bounds are reversed.
    """


class StorageError(RuntimeError):
    """A stored study cannot be read, written or continued. What it holds is left as it was.

    Examples
    --------
    >>> try:
    ...     result = md.load("runs/not-started")
    ... except md.StorageError:
    ...     print("There is no study yet.")
    There is no study yet.
    """


class EvaluationError(Exception):
    """Raise this in your model to mark one design as failed. The search then goes on.

    Its message is kept in the history, and the report groups failures by it.

    Examples
    --------
    >>> def plate(design):
    ...     if design["t"] < 0.2:
    ...         raise md.EvaluationError("too thin to mesh")
    ...     return {"mass": 7.8 * design["t"], "sag": design["t"] ** -3}
    """


class MissingOutput(EvaluationError, InputError):
    """The model gave no value for an output. That fails a design, unless it never gives one."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Give a warning that points to the user's own line of code."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        (__package__, "contextlib")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, level)


def check_count(name: str, value: object, least: int, most: int | None = None) -> None:
    """Refuse anything but a whole number from `least` to `most`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return
    allowed = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number {allowed}, not {value!r}.")


def check_number(name: str, value: object, least: float, most: float = float("inf")) -> None:
    """Refuse anything but a number from `least` to `most`."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most:
        return
    allowed = f"of at least {least:g}" if most == float("inf") else f"from {least:g} to {most:g}"
    raise InputError(f"{name} must be a number {allowed}, not {value!r}.")


def check_flag(name: str, value: object) -> None:
    """Refuse values such as the text "no", which would count as true."""
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")


def check_name(kind: str, name: object, known: Iterable[str]) -> None:
    """Refuse an unknown name, suggesting the nearest known one."""
    names = list(known)
    if name in names:
        return
    by_lower_case = {known_name.lower(): known_name for known_name in names}
    nearest = [by_lower_case[n] for n in get_close_matches(str(name).lower(), by_lower_case, n=1)]
    hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(names)}."
    raise InputError(f"Unknown {kind} {name!r}. {hint}")
