"""The values that a study file derives from its variables and from the solver's outputs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

from ..errors import InputError
from ..problem.functions import ExternalFunction
from ..solver.expressions import Expression, with_entries
from ..solver.external import ExternalSolver


class Formulas:
    """Named expressions, which may use each other.

    Args:
        variables: The names whose values are known before a run.

    Attributes:
        before_run: The formulas that need only the variables.
    """

    def __init__(self, expressions: Mapping[str, Expression], variables: Collection[str]) -> None:
        try:
            order = list(
                TopologicalSorter({n: e.names for n, e in expressions.items()}).static_order()
            )
        except CycleError as error:
            circle = " -> ".join(reversed(error.args[1]))
            raise InputError(f"These formulas need their own result: {circle}.") from None
        self.expressions = {name: expressions[name] for name in order if name in expressions}
        self.before_run: list[str] = []
        for name, expression in self.expressions.items():
            if all(used in variables or used in self.before_run for used in expression.names):
                self.before_run.append(name)

    def completed(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The `given` values, and that of each formula for which they are enough."""
        values = with_entries(given)
        for name, expression in self.expressions.items():
            if all(used in values for used in expression.names):
                values[name] = expression(values)
        return values


@dataclass(frozen=True)
class OfDesign:
    """An expression of the variables, as the function of a rule or of ``active_if``."""

    expression: Expression
    formulas: Formulas

    def __call__(self, design: Mapping[str, Any]) -> Any:
        is_direct = all(name in design for name in self.expression.names)
        return self.expression(design if is_direct else self.formulas.completed(design))


@dataclass(frozen=True)
class StudyFunction(ExternalFunction):
    """A study file's model: the formulas of the variables, the solver, and then the rest."""

    solver: ExternalSolver | None
    formulas: Formulas

    def __call__(self, design: Mapping[str, Any]) -> dict[str, Any]:
        values = self.formulas.completed(design)
        if self.solver is not None:
            values = self.formulas.completed({**design, **self.solver(values)})
        return values

    def fingerprint(self) -> dict[str, str]:
        texts = {f"the formula of {n!r}": e.text for n, e in self.formulas.expressions.items()}
        return texts | ({} if self.solver is None else self.solver.fingerprint())
