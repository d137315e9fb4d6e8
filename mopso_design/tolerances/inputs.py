"""The uncertain inputs of a problem, as functions of independent standard normal scores."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Floats, Indices
from ..errors import InputError, check_name
from ..problem.design_problem import DesignProblem
from ..problem.schema import Schema
from ..problem.uncertain import Uncertain

#: A distribution is kept as its quantiles at these scores, so that a stored run needs no code.
_SCORES = np.linspace(-6, 6, 241)
_NORMAL = np.array([-8.0, 8.0])


class UncertainColumn(NamedTuple):
    """One scalar input. Between `scores`, its `values` are interpolated.

    Attributes:
        kind: For a design variable, whether `values` are errors that are ``"added"`` to it, or are
            ``"relative"`` to it. For another ``"input"``, they are its values.
    """

    name: str
    kind: str
    scores: list[float]
    values: list[float]
    nominal: float = 0.0


@dataclass(frozen=True, eq=False)
class Tolerances:
    """Turns designs and scores into builds. A build has the variables, then the other inputs."""

    schema: Schema
    columns: list[UncertainColumn]

    @classmethod
    def declared(cls, problem: DesignProblem, uncertain: Sequence[Uncertain]) -> "Tolerances":
        columns = [column for each in uncertain for column in _columns(problem, each)]
        names = [column.name for column in columns]
        if len(set(names)) < len(names):
            raise InputError(f"uncertain names {max(names, key=names.count)!r} twice.")
        columns = [c for c in columns if c.kind == "input" or any(c.values)]
        if not columns:
            raise InputError("Nothing in uncertain scatters. Give a deviation above zero.")
        return cls(problem.schema, columns)

    @classmethod
    def stored(cls, schema: Schema, meta: Mapping[str, Any]) -> "Tolerances":
        return cls(schema, [UncertainColumn(*column) for column in meta["uncertain"]])

    def notes(self) -> dict[str, Any]:
        """What a study stores of them."""
        return {"uncertain": list(map(list, self.columns)), "nominal_inputs": self.other_inputs}

    def __len__(self) -> int:
        return len(self.columns)

    @cached_property
    def other_inputs(self) -> dict[str, float]:
        """The nominal value of each uncertain input that is no design variable."""
        return {column.name: column.nominal for column in self.columns if column.kind == "input"}

    @property
    def uncertain_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def names(self) -> list[str]:
        """The columns of a build."""
        return [*(variable.name for variable in self.schema.variables), *self.other_inputs]

    @cached_property
    def indices(self) -> Indices:
        """The column of a build that each score moves."""
        return np.array([self.names.index(column.name) for column in self.columns])

    @cached_property
    def _tables(self) -> list[tuple[Floats, Floats]]:
        return [(np.array(column.scores), np.array(column.values)) for column in self.columns]

    def nominal(self, x: Floats) -> Floats:
        return np.hstack([x, np.tile([*self.other_inputs.values()], (len(x), 1))])

    def builds(self, x: Floats, scores: Floats) -> Floats:
        """A build for each row of `scores`: of one design, or of a design each."""
        builds = self.nominal(np.broadcast_to(x, (len(scores), x.shape[-1])))
        for i, (column, index) in enumerate(zip(self.columns, self.indices, strict=True)):
            values = np.interp(scores[:, i], *self._tables[i])
            if column.kind == "input":
                builds[:, index] = values
            else:
                builds[:, index] += values * (builds[:, index] if column.kind == "relative" else 1)
        return builds

    def conditions(self, builds: Floats) -> list[dict[str, Any]]:
        """The builds as the conditions of runs. An inactive variable has no tolerance."""
        of_design = [c.name for c in self.columns if c.kind != "input"]
        rows = (dict(zip(self.names, row, strict=True)) for row in builds.tolist())
        return [
            {
                "variables": {name: row[name] for name in of_design if row[name] == row[name]},
                "inputs": {name: row[name] for name in self.other_inputs},
            }
            for row in rows
        ]

    def as_run(self, x: Floats, conditions: Sequence[Mapping[str, Any]]) -> Floats:
        """The builds that runs were made of."""
        builds, index = self.nominal(x), {name: i for i, name in enumerate(self.names)}
        for build, each in zip(builds, conditions, strict=True):
            for name, value in (each.get("variables", {}) | each.get("inputs", {})).items():
                build[index[name]] = value
        return builds

    def explains(self, conditions: Mapping[str, Any]) -> bool:
        """Whether a run differed from a nominal one in nothing but these inputs."""
        is_build = conditions.keys() <= {"variables", "inputs"}
        return is_build and conditions.get("inputs", {}).keys() <= self.other_inputs.keys()


def _columns(problem: DesignProblem, uncertain: Uncertain) -> Iterator[UncertainColumn]:
    name, schema = uncertain.name, problem.schema
    variables = [c for c in schema.variables if name in (c.name, c.name.rpartition("[")[0])]
    if variables:
        names, nominal, units = [c.name for c in variables], None, variables[0].units
        if variables[0].kind != "real":
            raise InputError(
                f"{name!r} is an Integer or a Choice, which cannot scatter. For a size that comes "
                "in steps, use Real with step=."
            )
    else:
        names, nominal, units = _other_input(problem, uncertain)
    factor, offset = 1.0, 0.0
    if uncertain.units not in (None, units):
        factor, offset = problem.model.unit_conversion(name, str(uncertain.units), units)
    if uncertain.distribution is not None:
        scores, values = _quantiles(uncertain)
        values = (values if variables else values + offset) * factor
    elif uncertain.std is not None:
        scores, values = _NORMAL, np.outer(_NORMAL, np.asarray(uncertain.std)) * factor
    else:
        scores, values = _NORMAL, np.outer(_NORMAL, np.asarray(uncertain.relative_std))
    if not names:  # A function's input has the size of its distribution.
        size = values.shape[1]
        names = [name] if size == 1 else [f"{name}[{i}]" for i in range(size)]
    if values.shape[1] not in (1, len(names)):
        raise InputError(
            f"{name!r} has {len(names)} entries, and its uncertainty {values.shape[1]}. Give one "
            "value, or one for each entry."
        )
    is_relative = uncertain.relative_std is not None
    for i, (entry, own) in enumerate(
        zip(names, np.resize(values.T, (len(names), len(scores))), strict=True)
    ):
        if variables:
            low, high = np.interp([-3, 3], scores, own)
            if not low <= 0 <= high and min(abs(low), abs(high)) > (high - low) / 10:
                raise InputError(
                    f"{name!r} is a design variable, so its distribution is that of an error that "
                    "is added to it. Give one around zero, such as scipy.stats.uniform(-0.05, 0.1)."
                )
            yield UncertainColumn(
                entry, "relative" if is_relative else "added", scores.tolist(), own.tolist()
            )
            continue
        center = float(np.interp(0, scores, own) if nominal is None else nominal[i])
        if uncertain.distribution is None:
            own = center + own * (center if is_relative else 1)
        yield UncertainColumn(entry, "input", scores.tolist(), own.tolist(), center)


def _other_input(
    problem: DesignProblem, uncertain: Uncertain
) -> tuple[list[str], Floats | None, str | None]:
    """The entries, nominal values and units of an input that is no design variable."""
    name, schema = uncertain.name, problem.schema
    if (found := problem.model.other_input(name)) is not None:
        return found
    if name in (column.name.partition("[")[0] for column in schema.responses):
        raise InputError(f"{name!r} is an output. Only an input can be uncertain.")
    if uncertain.distribution is None or not problem.model.takes_any_input or "[" in name:
        try:
            arrays = [column.name.partition("[")[0] for column in schema.variables]
            check_name("variable", name, dict.fromkeys(arrays))
        except InputError as error:
            advice = " Any other input needs a distribution." * problem.model.takes_any_input
            raise InputError(f"In uncertain: {error}{advice}") from None
    return [], None, uncertain.units


def _quantiles(uncertain: Uncertain) -> tuple[Floats, Floats]:
    """Scores, and the distribution's values at them: a column for each entry."""
    distribution = uncertain.distribution
    quantile = getattr(distribution, "ppf", None) or distribution.icdf
    try:
        values = np.array(quantile(ndtr(_SCORES)[:, None]), dtype=float)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise InputError(
            f"The distribution of {uncertain.name!r} has no finite quantiles. Check its "
            "parameters: a scale must be above zero."
        )
    steps = np.unique(values)
    if values.shape[1] > 1 or len(steps) == 1 or (steps % 1).any():
        return _SCORES, values
    # A discrete distribution jumps from one whole number to the next.
    jumps = np.repeat(ndtri(distribution.cdf(steps[:-1])), 2)
    return jumps + np.resize([0, 1e-12], len(jumps)), np.repeat(steps, 2)[1:-1, None]
