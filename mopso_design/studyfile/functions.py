"""A study file's solver and formulas, as the functions that a `DesignProblem` takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..problem.expressions import Expression, Formulas
from ..problem.functions import ExternalFunction
from ..solver.external import ExternalSolver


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
        return {} if self.solver is None else self.solver.fingerprint()

    def formula_texts(self) -> dict[str, str]:
        return {name: " ".join(e.text.split()) for name, e in self.formulas.expressions.items()}
