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
    """A design problem whose model is a Python function.

    Parameters
    ----------
    function : callable or None
        Takes a dict of variables and returns a dict of outputs. To mark a design as failed, it
        raises `EvaluationError`, or gives NaN, infinity or None for an output. Pass None if the
        results come from outside, through a `Study`.
    variables : list of Real, Integer or Choice
        What the search may change.
    objectives : list of Minimize or Maximize
        The goals. `sample` and `evaluate` need none.
    constraints : list of Constraint, optional
        The limits that a feasible design meets.
    outputs : list of Output or str, optional
        Further outputs to keep as columns.
    vectorized : bool, default False
        Whether `function` takes and returns arrays, with one row for each design.

    Examples
    --------
    >>> problem = md.DesignProblem(
    ...     lambda design: {"mass": 7.8 * design["t"], "sag": 1 / design["t"] ** 3},
    ...     variables=[md.Real("t", 0.1, 2.0, units="mm")],
    ...     objectives=[md.Minimize("mass", units="kg"), md.Minimize("sag", units="mm")],
    ... )
    >>> list(md.optimize(problem, max_evaluations=10).table)
    ['t', 'mass', 'sag']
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
        objectives: Sequence[Minimize | Maximize] = (),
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
        """Make a problem from a function of an array.

        The tables name its columns ``x[i]``, ``f[i]`` and ``g[i]``.

        Parameters
        ----------
        fun : callable
            ``fun(x)`` returns the objectives ``f``, which are all minimised. With constraints it
            returns ``(f, g)``, and a design is feasible where ``g <= 0``.
        lower, upper : array_like
            The bounds of ``x``.
        n_objectives, n_constraints : int
            The lengths of ``f`` and ``g``.
        vectorized : bool, default False
            Whether ``x``, ``f`` and ``g`` have one row for each design of a batch.

        Examples
        --------
        >>> problem = md.DesignProblem.from_arrays(lambda x: [x[0], 1 - x[0]], [0], [1])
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
        """Run the model on each row of `x`, outside any study.

        Returns
        -------
        numpy.ndarray
            A row for each design, with its objectives, then its constraints, then its outputs.

        Examples
        --------
        >>> problem = md.DesignProblem.from_arrays(lambda x: [x[0], 1 - x[0]], [0], [1])
        >>> problem.evaluate([[0.25]])
        array([[0.25, 0.75]])
        """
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
        if conditions is None:
            y = model.run(filled)
        else:
            built, rest = self._as_built(filled, conditions)
            y = model.run_under(built, rest) if any(rest) else model.run(built)
        return y if is_whole else self.region.completed(x, y)

    def _as_built(
        self, x: Floats, conditions: list[dict[str, Any]]
    ) -> tuple[Floats, list[dict[str, Any]]]:
        """The designs with their conditions' ``variables``, and the rest of the conditions."""
        built, index = x.copy(), {c.name: i for i, c in enumerate(self.schema.variables)}
        for row, each in zip(built, conditions, strict=True):
            for name, value in each.get("variables", {}).items():
                row[index[name]] = value
        rest = [{k: v for k, v in c.items() if k != "variables" and v != {}} for c in conditions]
        return built, rest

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
