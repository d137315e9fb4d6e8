"""A model together with what may vary, what is wanted and what is allowed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import MAX_OBJECTIVES, InputError, check_count, check_flag
from .arguments import Arguments
from .declarations import (
    Choice,
    Constraint,
    Integer,
    Maximize,
    Minimize,
    Output,
    Real,
    Variable,
    listed,
)
from .functions import ArrayFunction, ExternalFunction, NamedFunction
from .model import Model
from .region import Region
from .schema import Schema


class DesignProblem:
    """A design problem around a Python function.

    Args:
        function: Takes a dict of variables and returns a dict of outputs. It marks a design
            as failed by raising `EvaluationError`, or by returning NaN, infinity or None.
            Without a function, the results come from outside, through a `Study`.
        variables: `Real`, `Integer` and `Choice` declarations.
        objectives: `Minimize` and `Maximize` declarations.
        constraints: `Constraint` declarations.
        outputs: Further outputs to keep as columns, as `Output` declarations or names.
        vectorized: Whether `function` takes and returns arrays with one row per design.

    Example:
        >>> problem = DesignProblem(
        ...     lambda v: {"mass": 7.8 * v["t"], "sag": 1 / v["t"] ** 3},
        ...     variables=[Real("t", 0.1, 2.0, units="mm")],
        ...     objectives=[Minimize("mass", units="kg"), Minimize("sag", units="mm")],
        ... )
    """

    schema: Schema
    model: Model
    region: Region
    #: The design that the model came with, if any. Reports measure change against it.
    baseline: Floats | None = None

    def __init__(
        self,
        function: Callable[[dict[str, Any]], Mapping[str, Any]] | None,
        variables: Sequence[Variable],
        objectives: Sequence[Minimize | Maximize],
        constraints: Sequence[Constraint] = (),
        *,
        outputs: Sequence[Output | str] = (),
        vectorized: bool = False,
    ) -> None:
        function = _no_function if function is None else function
        _check_function(function, vectorized)
        variables = listed("variables", variables, Real, Integer, Choice)
        objectives = listed("objectives", objectives, Minimize, Maximize)
        constraints = listed("constraints", constraints, Constraint)
        kept = [
            Output(output) if isinstance(output, str) else output
            for output in listed("outputs", outputs, Output, str)
        ]
        if len({variable.name for variable in variables}) < len(variables):
            names = [variable.name for variable in variables]
            raise InputError(f"Variable {max(names, key=names.count)!r} is declared twice.")
        responses = [*objectives, *(c for c in constraints if c.function is None), *kept]
        formulas: dict[str, str] = {}
        if isinstance(function, ExternalFunction):
            formulas = function.formula_texts()
            variables = function.fitted(variables, [response.name for response in responses])
        self.schema = _schema(variables, objectives, constraints, kept, formulas=formulas)
        arguments = Arguments(self.schema.variables, {v.name: v.columns() for v in variables})
        self.region = Region.declared(self.schema, arguments, variables, constraints)
        self.model = NamedFunction(function, arguments, responses, vectorized)

    @classmethod
    def from_arrays(
        cls,
        fun: Callable[..., Any],
        lower: ArrayLike,
        upper: ArrayLike,
        n_objectives: int = 2,
        n_constraints: int = 0,
        vectorized: bool = False,
    ) -> "DesignProblem":
        """A problem whose columns are named ``x[i]``, ``f[i]`` and ``g[i]``.

        ``fun(x)`` returns the objectives ``f``, all minimised, or ``(f, g)`` when there are
        constraints, which hold where ``g <= 0``. If `vectorized`, each has one row per design.
        """
        _check_function(fun, vectorized)
        check_count("n_objectives", n_objectives, 1, MAX_OBJECTIVES)
        check_count("n_constraints", n_constraints, 0)
        schema = _schema(
            [Real("x", np.atleast_1d(lower), upper)],
            [Minimize("f", size=n_objectives)],
            [Constraint("g", upper=0.0, size=n_constraints)] if n_constraints else [],
            [],
        )
        return cls._of(schema, ArrayFunction(fun, n_objectives, n_constraints, vectorized))

    @classmethod
    def _of(
        cls,
        schema: Schema,
        model: Model,
        baseline: Floats | None = None,
        region: Region | None = None,
    ) -> "DesignProblem":
        problem = cls.__new__(cls)
        problem.schema, problem.model, problem.baseline = schema, model, baseline
        problem.region = region or Region(schema)
        return problem

    def evaluate(self, x: ArrayLike) -> Floats:
        """The objectives, constraints and outputs of each row of `x`, side by side."""
        rows = np.atleast_2d(np.asarray(x, dtype=float))
        if rows.shape[1:] != (len(self.schema.variables),):
            raise InputError(f"x has shape {rows.shape}; give one column to each variable.")
        rows = self.region.deactivated(rows)
        if self.model.vectorized:
            return self._run(rows)
        return np.vstack([self._run(row[None]) for row in rows])

    def _run(self, x: Floats, conditions: list[dict[str, Any]] | None = None) -> Floats:
        """One call of the model, with the explicit constraints put among its outputs."""
        model, is_whole = self.model, self.region.is_whole
        filled = x if is_whole else self.schema.filled(x)
        y = model.run(filled) if conditions is None else model.run_under(filled, conditions)
        return y if is_whole else self.region.completed(x, y)

    def __repr__(self) -> str:
        schema = self.schema
        return (
            f"<DesignProblem: {len(schema.variables)} variables, "
            f"{len(schema.objectives)} objectives, {len(schema.constraints)} constraints>"
        )


def _no_function(_: object) -> NoReturn:
    raise InputError("This problem has no function to run. Tell its results to a Study.")


def _check_function(function: object, vectorized: object) -> None:
    check_flag("vectorized", vectorized)
    if not callable(function):
        raise InputError(f"The model must be a function, not {type(function).__name__}.")


def _schema(*roles: Sequence[Any], formulas: Mapping[str, str] = {}) -> Schema:
    if not roles[0]:
        raise InputError("The problem has no variables. Declare at least one.")
    schema = Schema(*(tuple(c for item in role for c in item.columns()) for role in roles))
    return replace(schema, formulas=tuple(sorted(formulas.items())))
