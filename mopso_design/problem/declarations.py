"""How a user declares variables, objectives, constraints and extra outputs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import MAX_VARIABLES, InputError, check_count, check_flag
from .columns import INFINITE, Column, ConstraintColumn, ObjectiveColumn, VariableColumn

#: A cheap function of a dict that holds one design's variables.
DesignFunction = Callable[[dict[str, Any]], Any]


@dataclass(frozen=True)
class Declaration:
    """A named scalar, or a vector if it has a `size` or any of its limits is a sequence."""

    name: str
    _: KW_ONLY
    units: str | None = None
    size: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A {type(self).__name__} needs a text as name, not {self.name!r}.")
        if self.units is not None and not isinstance(self.units, str):
            raise InputError(f"The units of {self.name!r} must be a text, not {self.units!r}.")
        if self.size is not None:
            check_count(f"The size of {self.name!r}", self.size, 1)
        self.columns()

    def columns(self) -> Sequence[Column]:
        return [Column(name, self.units) for name, *_ in self._entries()]

    @property
    def is_vector(self) -> bool:
        return self.columns()[0].name != self.name

    def _entries(self, *limits: ArrayLike | None) -> list[tuple[Any, ...]]:
        """Each entry's name, followed by its share of each of `limits`."""
        try:
            arrays: list[Floats] = [np.asarray(limit, dtype=float) for limit in limits]
            shape = np.broadcast_shapes(*(a.shape for a in arrays), self.size or ())
        except (TypeError, ValueError):
            raise InputError(
                f"The limits of {self.name!r} must be numbers, or sequences of numbers that "
                "agree in length with each other and with size=."
            ) from None
        if len(shape) > 1 or shape == (0,):
            raise InputError(f"The limits of {self.name!r} have shape {shape}. Give a flat list.")
        names = [f"{self.name}[{i}]" for i in range(shape[0])] if shape else [self.name]
        return list(zip(names, *(np.resize(a, len(names)).tolist() for a in arrays), strict=True))


@dataclass(frozen=True, kw_only=True)
class _Variable(Declaration):
    active_if: DesignFunction | None = None

    def _column(self, name: str, *settings: Any, **more: Any) -> VariableColumn:
        _check_function("active_if", self.name, self.active_if)
        more["conditional"] = self.active_if is not None
        return VariableColumn(name, self.units, *settings, **more)


@dataclass(frozen=True)
class _Bounded(_Variable):
    lower: ArrayLike
    upper: ArrayLike
    _: KW_ONLY
    log: bool | None = None
    kind: ClassVar[Literal["real", "integer"]]

    def columns(self) -> list[VariableColumn]:
        log, step = self.log or False, getattr(self, "step", None)
        check_flag(f"log of {self.name!r}", log)
        if self.size is not None:
            check_count(f"The size of {self.name!r}", self.size, 1, MAX_VARIABLES)
        return [
            self._column(
                name, *bounds, self.kind, log=bool(log), step=None if step is None else own
            )
            for name, *bounds, own in self._entries(self.lower, self.upper, step)
        ]


@dataclass(frozen=True, kw_only=True)
class Real(_Bounded):
    """A variable that takes real values between two bounds.

    Parameters
    ----------
    name : str
        Its key in the dict that the model gets.
    lower, upper : float or list of float
        The bounds. Lists make it a vector, and equal bounds fix it.
    log : bool, optional
        Whether to search on a logarithmic scale, which gives each decade the same attention.
    step : float, optional
        Allow only `lower` and the values that lie a whole number of steps above it.
    active_if : callable, optional
        Takes a dict of the other variables, and says whether this one matters. Where it does not,
        the model is given `lower`, and tables have an empty cell.
    units : str, optional
        The unit that tables and reports show.
    size : int, optional
        The number of entries, if this is a vector.

    Examples
    --------
    >>> thickness = md.Real("t", 0.5, 6.0, step=0.25, units="mm")
    >>> resistance = md.Real("r", 1e2, 1e7, log=True)
    >>> rib = md.Real("rib_height", 5, 40, active_if=lambda design: design["ribs"] > 0)
    """

    step: ArrayLike | None = None
    kind = "real"


class Integer(_Bounded):
    """A variable that takes whole numbers.

    Parameters
    ----------
    name : str
        Its key in the dict that the model gets.
    lower, upper : int or list of int
        The least and the greatest value. Both can be reached. Lists make it a vector.
    log, active_if : optional
        As for `Real`.
    units : str, optional
        The unit that tables and reports show.
    size : int, optional
        The number of entries, if this is a vector.

    Examples
    --------
    >>> ribs = md.Integer("ribs", 2, 9)
    """

    kind = "integer"


@dataclass(frozen=True)
class Choice(_Variable):
    """A variable that is one of several texts or numbers.

    Parameters
    ----------
    name : str
        Its key in the dict that the model gets.
    choices : list
        The values that it may take.
    ordered : bool, default False
        Whether neighbours in the list are alike, as the sizes in a catalogue are.
    active_if : callable, optional
        As for `Real`. Where the variable is inactive, the model is given the first choice.
    units : str, optional
        The unit that tables and reports show.
    size : int, optional
        The number of entries, if this is a vector.

    Examples
    --------
    >>> alloy = md.Choice("alloy", ["2024", "7075"])
    >>> bolt = md.Choice("bolt", ["M6", "M8", "M10"], ordered=True)
    """

    choices: Sequence[Any]
    _: KW_ONLY
    ordered: bool = False

    def columns(self) -> list[VariableColumn]:
        check_flag(f"ordered of {self.name!r}", self.ordered)
        listed = isinstance(self.choices, Sequence | np.ndarray) and len(self.choices) > 0
        if not listed or isinstance(self.choices, str):
            raise InputError(f"Choice {self.name!r} needs a list with at least one option.")
        choices = tuple(c.item() if isinstance(c, np.generic) else c for c in self.choices)
        if not all(c is None or isinstance(c, str | int | float) for c in choices):
            raise InputError(
                f"The options of {self.name!r} must be texts or numbers, so that a table can "
                "hold them. Look other objects up by name inside the model."
            )
        if len(set(choices)) < len(choices):
            raise InputError(f"Choice {self.name!r} lists an option twice. Remove the repeat.")
        settings = 0.0, len(choices) - 1.0, "choice", choices
        return [
            self._column(name, *settings, ordered=bool(self.ordered)) for (name,) in self._entries()
        ]


class _Objective(Declaration):
    maximize: ClassVar[bool]

    def columns(self) -> list[ObjectiveColumn]:
        return [ObjectiveColumn(name, self.units, self.maximize) for (name,) in self._entries()]


class Minimize(_Objective):
    """An objective: an output to make as small as possible.

    Parameters
    ----------
    name : str
        Its key in the dict that the model returns, or the name of a variable.
    units : str, optional
        The unit that tables and reports show.
    size : int, optional
        The number of entries, if this is a vector. Each entry is then an objective.

    Examples
    --------
    >>> mass = md.Minimize("mass", units="kg")
    """

    maximize = False


class Maximize(_Objective):
    """An objective: an output to make as large as possible.

    Parameters
    ----------
    name : str
        Its key in the dict that the model returns, or the name of a variable.
    units : str, optional
        The unit that tables and reports show.
    size : int, optional
        The number of entries, if this is a vector. Each entry is then an objective.

    Examples
    --------
    >>> life = md.Maximize("life", units="h")
    """

    maximize = True


@dataclass(frozen=True, kw_only=True)
class Constraint(Declaration):
    """A limit that a feasible design must meet.

    Parameters
    ----------
    name : str
        The name of an output, an objective or a variable. With `function`, a new name.
    lower, upper : float or list of float, optional
        The least and the greatest value allowed. Give one or both.
    equals : float or list of float, optional
        The value that an equality must have.
    tolerance : float, optional
        How far the value may miss, in its own units. For an inequality the default is zero. For an
        equality it is 1e-4 times the target, or 1e-4 if the target is zero.
    function : callable, optional
        Computes the value from a dict of one design's variables, in place of the model. The model
        is then never run on a design that breaks this constraint.
    linear : bool, default False
        Whether `function` is linear in the variables, so that it can be met exactly.
    units : str, optional
        The unit that tables and reports show.
    size : int, optional
        The number of entries, if this is a vector.

    Examples
    --------
    >>> stress = md.Constraint("stress", upper=250.0, units="MPa")
    >>> wall = md.Constraint("wall", lower=2, function=lambda d: d["outer"] - d["inner"])
    """

    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    equals: ArrayLike | None = None
    tolerance: ArrayLike | None = None
    function: DesignFunction | None = None
    linear: bool = False

    def columns(self) -> list[ConstraintColumn]:
        _check_function("function", self.name, self.function)
        check_flag(f"linear of {self.name!r}", self.linear)
        if self.linear and self.function is None:
            raise InputError(
                f"Constraint {self.name!r} has linear=True but no function=. Give it one that "
                "computes its value from the variables."
            )
        if self.equals is not None and not (self.lower is None and self.upper is None):
            raise InputError(f"Constraint {self.name!r} has equals= and a bound. Keep one.")
        lower = next(limit for limit in (self.equals, self.lower, -INFINITE) if limit is not None)
        upper = next(limit for limit in (self.equals, self.upper, INFINITE) if limit is not None)
        columns = [
            ConstraintColumn.between(
                name, self.units, low, high, None if self.tolerance is None else own
            )
            for name, low, high, own in self._entries(lower, upper, self.tolerance)
        ]
        if all(column.lower is None and column.upper is None for column in columns):
            raise InputError(
                f"Constraint {self.name!r} limits nothing. Give it lower=, upper= or equals=."
            )
        return [replace(column, explicit=self.function is not None) for column in columns]


class Output(Declaration):
    """A further result of the model, which is kept as a column but not optimised.

    Parameters
    ----------
    name : str
        Its key in the dict that the model returns. The value may be a number or a text.
    units : str, optional
        The unit that tables and reports show.
    size : int, optional
        The number of entries, if this is a vector.

    Examples
    --------
    >>> frequency = md.Output("frequency", units="Hz")
    """


def listed(role: str, declared: Any, *kinds: type) -> list[Any]:
    """`declared` as a list, which holds only those `kinds` of declaration."""
    wanted = " or ".join(kind.__name__ for kind in kinds)
    if isinstance(declared, str) or not isinstance(declared, Iterable):
        raise InputError(f"{role} must be a list of {wanted}, not {declared!r}.")
    items = list(declared)
    for item in items:
        if not isinstance(item, kinds):
            raise InputError(f"{role} holds {item!r}. Declare each one with {wanted}.")
    return items


def _check_function(keyword: str, name: str, function: object) -> None:
    if function is not None and not callable(function):
        raise InputError(
            f"{keyword} of {name!r} must be a function of a design, such as "
            f"lambda design: ..., not {function!r:.80}."
        )


Variable = Real | Integer | Choice
Response = Minimize | Maximize | Constraint | Output
