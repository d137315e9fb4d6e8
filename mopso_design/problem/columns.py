"""The scalar columns of a problem. An array declaration becomes one column per entry."""

import math
from dataclasses import dataclass, field
from typing import Literal

from ..errors import InputError

#: OpenMDAO models write "no bound" as this number.
INFINITE = 1e30
#: An equality holds within this fraction of its target, or this amount if the target is zero.
EQUALITY_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Column:
    """A named quantity."""

    name: str
    units: str | None

    @property
    def label(self) -> str:
        """The name with its unit, as in a table's header."""
        return f"{self.name} [{self.units}]" if self.units else self.name


@dataclass(frozen=True)
class VariableColumn(Column):
    """A design variable. A choice is stored as its position among `choices`.

    Attributes:
        log: Whether it is searched and drawn on a logarithmic scale.
        step: The spacing, from `lower` on, of the values that a real variable may take.
        ordered: Whether neighbours among `choices` are alike.
        conditional: Whether it is inactive in some designs. It is NaN in those, and the model
            is given `lower`.
        typical: The size that stands in for the range of one with an infinite bound, which only
            a gradient method takes.
        formats: The formats in which a solver's deck writes a continuous one, with spaces
            between, such as ``.3f``. The search proposes only values that they keep whole.
    """

    lower: float
    upper: float
    kind: Literal["real", "integer", "choice"] = "real"
    choices: tuple[str | float | bool | None, ...] = ()
    log: bool = False
    step: float | None = None
    ordered: bool = False
    conditional: bool = False
    typical: float | None = field(default=None, compare=False)
    formats: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        for side, bound in (("lower", self.lower), ("upper", self.upper)):
            if not abs(bound) < INFINITE and self.typical is None:
                raise InputError(
                    f"Variable {self.name!r} has no finite {side} bound. The search needs bounds: "
                    f"give it {side}=. For an OpenMDAO model that has many such variables, as a "
                    "trajectory does, use reference_front, which needs no bounds."
                )
            if self.kind == "integer" and (bound != round(bound) or abs(bound) > 2**52):
                raise InputError(
                    f"Integer variable {self.name!r} has the {side} bound {bound:g}. "
                    "Give a whole number below 2**52."
                )
        _check_order("Variable", self.name, self.lower, self.upper)
        if self.log and self.lower <= 0:
            raise InputError(
                f"Variable {self.name!r} has log=True and lower={self.lower:g}. "
                "A logarithmic scale needs bounds above zero."
            )
        if self.step is not None:
            finest = max(abs(self.lower), abs(self.upper)) / 2**48
            if not finest < self.step < INFINITE or 0 < self.upper - self.lower < 0.999 * self.step:
                raise InputError(
                    f"Variable {self.name!r} has step={self.step:g}. Give one that is above "
                    f"{finest:.2g} and fits between its bounds."
                )

    @property
    def is_continuous(self) -> bool:
        return self.kind == "real" and self.step is None


@dataclass(frozen=True)
class ObjectiveColumn(Column):
    """A goal."""

    maximize: bool = False


@dataclass(frozen=True)
class ConstraintColumn(Column):
    """A quantity that must lie between two limits, give or take `tolerance`.

    An absent limit is None. Equal limits make an equality. An `explicit` constraint is worked
    out from the variables, and is no output of the model.
    """

    lower: float | None
    upper: float | None
    tolerance: float = 0.0
    explicit: bool = False

    def __post_init__(self) -> None:
        if self.lower is not None and self.upper is not None:
            _check_order("Constraint", self.name, self.lower, self.upper)
        if not 0 <= self.tolerance < INFINITE or (self.is_equality and self.tolerance == 0):
            raise InputError(
                f"Constraint {self.name!r} has the tolerance {self.tolerance:g}. "
                "Give a positive, finite one."
            )

    @classmethod
    def between(
        cls, name: str, units: str | None, lower: float, upper: float, tolerance: float | None
    ) -> "ConstraintColumn":
        """Read infinite limits as absent, and give an equality its default tolerance."""
        if math.isnan(lower) or math.isnan(upper) or lower >= INFINITE or upper <= -INFINITE:
            raise InputError(
                f"Constraint {name!r} has the limits {lower:g} and {upper:g}, which nothing "
                "can meet. Give finite numbers."
            )
        if tolerance is None:
            tolerance = EQUALITY_TOLERANCE * (abs(lower) or 1.0) if lower == upper else 0.0
        return cls(
            name,
            units,
            lower if lower > -INFINITE else None,
            upper if upper < INFINITE else None,
            tolerance,
        )

    @property
    def is_equality(self) -> bool:
        return self.lower is not None and self.lower == self.upper

    @property
    def rule(self) -> str:
        """The requirement as a person would write it, such as ``stress <= 250 MPa``."""
        if self.is_equality:
            text = f"{self.name} = {self.lower:g} +/- {self.tolerance:g}"
        elif self.lower is None:
            text = f"{self.name} <= {math.inf if self.upper is None else self.upper:g}"
        elif self.upper is None:
            text = f"{self.name} >= {self.lower:g}"
        else:
            text = f"{self.lower:g} <= {self.name} <= {self.upper:g}"
        return f"{text} {self.units}" if self.units else text


def _check_order(kind: str, name: str, lower: float, upper: float) -> None:
    if lower > upper:
        raise InputError(f"{kind} {name!r} has lower={lower:g} above upper={upper:g}. Swap them.")
