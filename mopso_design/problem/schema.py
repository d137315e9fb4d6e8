"""A problem's description without its model, and the meaning that it gives to arrays."""

import math
from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..errors import MAX_OBJECTIVES, MAX_VARIABLES, InputError
from .columns import Column, ConstraintColumn, ObjectiveColumn, VariableColumn

#: An excess is counted up to this, so that sums and ratios of them cannot overflow.
_LARGEST = 1e100


def is_failed(y: Floats) -> Mask:
    """Which rows hold no result. Without objectives, a good row's first output may be NaN too."""
    failed = np.isnan(y[:, 0])
    if np.count_nonzero(failed):
        failed[failed] = np.isnan(y[failed]).all(axis=1)
    return failed


@dataclass(frozen=True)
class Schema:
    """The columns of a problem.

    Throughout the package, `x` is a matrix of variables and `y` a matrix of `responses`, one
    design to a row, in the user's units and signs. The `y` of a failed design is all NaN, and
    so is a variable in `x` where it is inactive.
    Columns of different roles that share a name are the same quantity.
    """

    variables: tuple[VariableColumn, ...]
    objectives: tuple[ObjectiveColumn, ...]
    constraints: tuple[ConstraintColumn, ...] = ()
    outputs: tuple[Column, ...] = ()
    #: The responses whose huge values the user has said to be real, and not penalty values.
    trusted: tuple[str, ...] = field(default=(), compare=False)
    #: The name and text of each formula of a study file. They complete the results that are told.
    formulas: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        if len(self.variables) > MAX_VARIABLES:
            raise InputError(
                f"The problem has {len(self.variables):,} variables; the limit is "
                f"{MAX_VARIABLES:,}. Describe the design with fewer."
            )
        if len(self.objectives) > MAX_OBJECTIVES or not self.responses:
            raise InputError(
                f"The problem has {len(self.objectives):,} objectives. "
                f"Declare from 1 to {MAX_OBJECTIVES}."
            )
        for role in ("variables", "objectives", "constraints", "outputs"):
            for name, count in Counter(column.name for column in getattr(self, role)).items():
                if count > 1:
                    raise InputError(f"{name!r} is among the {role} twice. Declare it once.")
        for column in (*self.variables, *self.responses):
            if column.units and column.units != self.units[column.name]:
                raise InputError(
                    f"{column.name!r} is declared in {column.units} and in "
                    f"{self.units[column.name]}. Use one unit."
                )

    @cached_property
    def responses(self) -> tuple[Column, ...]:
        return (*self.objectives, *self.constraints, *self.outputs)

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.variables, *self.responses)

    @cached_property
    def n_judged(self) -> int:
        """How many of the responses are objectives or constraints."""
        return len(self.objectives) + len(self.constraints)

    @cached_property
    def is_trusted(self) -> Mask:
        return np.array([c.name in self.trusted for c in self.responses[: self.n_judged]], bool)

    @cached_property
    def units(self) -> dict[str, str]:
        """The unit of each column that has one."""
        return {c.name: c.units for c in (*self.variables, *self.responses) if c.units}

    @cached_property
    def signs(self) -> Floats:
        """-1 for each maximised objective, else 1."""
        return np.array([-1.0 if column.maximize else 1.0 for column in self.objectives])

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """The least and greatest feasible value of each constraint, tolerance included."""
        lower = [-math.inf if c.lower is None else c.lower - c.tolerance for c in self.constraints]
        upper = [math.inf if c.upper is None else c.upper + c.tolerance for c in self.constraints]
        return np.array(lower), np.array(upper)

    @cached_property
    def conditional(self) -> Indices:
        """The places in `x` of the variables that can be inactive."""
        return np.flatnonzero([column.conditional for column in self.variables])

    @cached_property
    def explicit(self) -> Indices:
        """The places in `y` of the constraints that are worked out from the variables."""
        return len(self.objectives) + np.flatnonzero([c.explicit for c in self.constraints])

    @cached_property
    def of_model(self) -> "Schema":
        """The columns without the explicit constraints: what a model is given, and gives."""
        return replace(self, constraints=tuple(c for c in self.constraints if not c.explicit))

    def filled(self, x: Floats) -> Floats:
        """Designs as the model is given them: an inactive variable is at its lower bound."""
        if not len(self.conditional):
            return x
        return np.where(np.isnan(x), [column.lower for column in self.variables], x)

    def minimized(self, y: Floats) -> Floats:
        """The objectives, turned so that less is better."""
        return y[:, : len(self.objectives)] * self.signs

    def constraint_values(self, y: Floats) -> Floats:
        return y[:, len(self.objectives) : self.n_judged]

    def excess(self, y: Floats) -> Floats:
        """How far each constraint lies outside its limits, in its own units; zero if inside."""
        values, (lower, upper) = self.constraint_values(y), self.limits
        values = np.clip(values, -_LARGEST, _LARGEST)
        return np.maximum(np.maximum(lower - values, values - upper), 0.0)

    def feasible(self, y: Floats) -> Mask:
        return ~is_failed(y) & (self.excess(y) == 0).all(axis=1)

    def describe(self, x: Floats) -> str:
        """One design's values, with every digit, as in ``t=0.25, alloy='2024'``."""
        shown = [
            f"{c.name}={c.choices[int(v)] if c.choices else int(v) if c.kind == 'integer' else v!r}"
            for c, v in zip(self.variables, x.tolist(), strict=True)
            if not math.isnan(v)
        ]
        more = f" and {len(shown) - 100:,} more" if len(shown) > 100 else ""
        return ", ".join(shown[:100]) + more

    def difference(self, other: "Schema") -> str:
        """The first way in which `other` differs, in words."""
        for role in ("variables", "objectives", "constraints", "outputs"):
            for ours, theirs in zip_longest(getattr(self, role), getattr(other, role)):
                if ours is None or theirs is None:
                    return f"only one has {(ours or theirs).name!r} among its {role}"
                for key, value in asdict(ours).items():
                    if value != getattr(theirs, key):
                        return f"{ours.name!r} has {key} {value!r}, not {getattr(theirs, key)!r}"
        for name, _ in sorted({*self.formulas} ^ {*other.formulas}):
            return f"the formula of {name!r} has changed"
        return "none"

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Schema":
        return cls(
            tuple(
                VariableColumn(**c | {"choices": tuple(c["choices"])}) for c in data["variables"]
            ),
            tuple(ObjectiveColumn(**column) for column in data["objectives"]),
            tuple(ConstraintColumn(**column) for column in data["constraints"]),
            tuple(Column(**column) for column in data["outputs"]),
            tuple(data.get("trusted", ())),
            tuple((name, text) for name, text in data.get("formulas", ())),
        )
