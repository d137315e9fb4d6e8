"""A model as a gradient method sees it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.designs import Designs
from ..data.scaling import ResponseScaling
from ..errors import InputError
from ..problem.encoding import UnitCube
from ..problem.region import Region
from ..problem.schema import Schema

_RULE_STEP = 1e-7
#: With no more variables than this, a solver soon learns their scales by itself.
_FEW_VARIABLES = 10


class SeenRuns(Protocol):
    """The runs that a solver has come to. `x` and `y` are indexed by id."""

    n_runs: int

    @property
    def x(self) -> Floats: ...

    @property
    def y(self) -> Floats: ...

    @property
    def size(self) -> int: ...

    def done_ids(self, since: int = 0) -> Indices: ...


class Runs(Protocol):
    """Whatever runs designs, in the user's terms."""

    schema: Schema
    region: Region
    jacobian_error: str

    @property
    def log(self) -> SeenRuns: ...

    @property
    def has_declared_steps(self) -> bool: ...

    def evaluate(self, x: Floats, for_gradient: bool = False) -> Indices: ...

    def responses(self, ids: Indices) -> Floats: ...

    def look_up(self, ids: Indices, scaling: ResponseScaling) -> Designs: ...

    def jacobian(self, id_: int) -> Floats | None: ...


@dataclass(frozen=True, eq=False)
class Frame:
    """The scaling that takes a front to about the unit cube."""

    ideal: Floats
    span: Floats

    def scaled(self, f: Floats) -> Floats:
        return (f - self.ideal) / self.span


def stacked(designs: Designs) -> Floats:
    """The responses: objectives, inequalities and equalities side by side."""
    return np.hstack([designs.f, designs.g, designs.h])


def least(designs: Designs, scores: Floats) -> Designs:
    """The one design with the lowest score."""
    row = int(scores.argmin())
    return designs[row : row + 1]


def moving_axes(region: Region) -> Indices:
    """The axes of the unit cube that a gradient method can move along."""
    moving = np.flatnonzero(region.cube.levels == 0)
    if not len(moving):
        raise InputError(
            "SLSQP needs a continuous variable, and this problem has none. Search it with "
            "optimize, and leave out the gradient method."
        )
    return moving


def variable_scales(cube: UnitCube, x: Floats) -> Floats:
    """What counts as a large move along each axis: all of it, or a positive variable's own value.

    Sizes enter most models as powers, so their slopes change on the scale of their values.
    """
    return np.where(cube.lower > 0, np.fmin(x[cube.free] / cube.derivative(x), 1), 1.0)


class ScaledModel:
    """Scaled responses as functions of the continuous axes of the unit cube.

    Unlike a swarm, a gradient method sees the rules among the constraints. The scales are those
    of the designs that have been run when it is made.

    Attributes:
        variables: The index of each moving axis's variable in the schema.
        lower, upper: The bounds of each moving axis: 0 and 1, or infinite.
        inequalities, equalities: Which of the responses are constraints of either kind.
        is_rule: Which of them are known without a run.
        tolerances: How far each equality may miss.
    """

    def __init__(self, runs: Runs) -> None:
        self.runs, self.schema, self._region = runs, runs.schema, runs.region
        self.cube, self.moving = runs.region.cube, moving_axes(runs.region)
        self.lower, self.upper = (limit[self.moving] for limit in self.cube.limits)
        self.variables = self.cube.free[self.moving]
        m, log = len(self.schema.objectives), runs.log
        self._rule_columns = m + self._region.rules.places
        self.scaling = self._fixed_scaling(log.done_ids())
        self.tolerances = self.scaling.tolerances
        columns = self.scaling.rows[0]
        rows = np.arange(len(columns))
        self.equalities = rows >= m + self.scaling.n_inequalities
        self.inequalities = (rows >= m) & ~self.equalities
        self.is_rule: Mask = np.isin(columns, self._rule_columns)
        self.has_rules = bool(self.is_rule.any())

    def sizes(self, frame: Frame) -> Floats:
        """What counts as a large change in each response."""
        ones = np.ones(self.scaling.n_inequalities)
        return np.concatenate([frame.span, ones, np.maximum(self.tolerances, 1)])

    def known(self, since: int = 0) -> Designs:
        return self.runs.look_up(self.runs.log.done_ids(since), self.scaling)

    def broken(self, designs: Designs) -> Mask:
        """For each design that did not fail, which of its responses are beyond their limits."""
        broken = self.inequalities & (stacked(designs) > 0)
        broken[:, self.equalities] = np.abs(designs.h) > self.tolerances
        return broken

    def position(self, design: Designs) -> Floats:
        return design.x[0, self.moving]

    def rates(self, design: Designs) -> Floats:
        """How fast each variable changes along its axis."""
        return self.cube.derivative(self.runs.log.x[design.id[0]])[self.moving]

    def variable_scales(self, design: Designs) -> Floats:
        return variable_scales(self.cube, self.runs.log.x[design.id[0]])[self.moving]

    def size_scales(self, design: Designs) -> Floats:
        """The same if there are many variables, and else ones."""
        is_few = len(self.moving) <= _FEW_VARIABLES
        return np.ones(len(self.moving)) if is_few else self.variable_scales(design)

    def run(self, design: Designs, moves: Floats, for_gradient: bool = False) -> Designs:
        """Evaluate the allowed designs nearest to `design` plus each move."""
        return self._evaluated(self._moved(design, moves), for_gradient)

    def neighbours(self, design: Designs) -> Designs:
        """Evaluate the designs that are one value further or back in one discrete variable."""
        axes = np.flatnonzero(self.cube.counts)
        steps = (axes[:, None] == np.arange(len(self.cube.counts))) / self.cube.counts[axes, None]
        unit = design.x + np.vstack([steps, -steps])
        unit = unit[((unit[:, axes] > 0) & (unit[:, axes] < 1)).all(axis=1)]
        return self._evaluated(self.cube.centered(unit)).distinct() if len(unit) else design[:0]

    def feasible_moves(self, design: Designs, moves: Floats) -> Floats:
        """What the bounds and the rules leave of each move. It takes no run."""
        allowed = self._region.allowed(self._moved(design, moves))[0]
        return allowed[:, self.moving] - self.position(design)

    def own_jacobian(self, design: Designs) -> Floats | None:
        """The derivatives that the model gives, if it gives any."""
        id_ = int(design.id[0])
        if (raw := self.runs.jacobian(id_)) is None:
            return None
        is_inactive = np.isnan(self.runs.log.x[id_, self.variables])
        raw = np.where(is_inactive, 0.0, raw[:, self.variables] * self.rates(design))
        if len(explicit := self.schema.explicit):
            raw = np.insert(raw, explicit - np.arange(len(explicit)), 0.0, axis=0)
        columns, factors = self.scaling.rows
        return self.with_rules(design, raw[columns] * factors[:, None])

    def with_rules(self, design: Designs, jacobian: Floats) -> Floats:
        """A Jacobian with the rules' rows, which differences inside the region cannot give."""
        if self.has_rules:
            steps = np.where(self.position(design) > 0.5, -_RULE_STEP, _RULE_STEP)
            values = self.rule_values(design, np.vstack([0 * steps, np.diag(steps)]))
            with np.errstate(invalid="ignore"):
                slopes = (values[1:] - values[0]).T / steps
            jacobian[self.is_rule] = np.nan_to_num(slopes, posinf=0, neginf=0)
        return jacobian

    def rule_values(self, design: Designs, moves: Floats) -> Floats:
        """The rules' responses at `design` plus each move, allowed or not."""
        unit, ids = self._moved(design, moves), design.id.repeat(len(moves))
        y = self.runs.log.y[ids]
        y[:, self._rule_columns] = self._region.values(self._region.decode(unit))
        return stacked(self.scaling.designs(ids, unit, y))[:, self.is_rule]

    def _moved(self, design: Designs, moves: Floats) -> Floats:
        unit = design.x.repeat(len(moves), axis=0)
        unit[:, self.moving] = np.clip(self.position(design) + moves, self.lower, self.upper)
        return unit

    def _evaluated(self, unit: Floats, for_gradient: bool = False) -> Designs:
        unit, x = self._region.allowed(unit)
        ids = self.runs.evaluate(x, for_gradient)
        return self.scaling.designs(ids, unit, self.runs.responses(ids))

    def _fixed_scaling(self, ids: Indices) -> ResponseScaling:
        scaling, y = ResponseScaling(self.schema, ids[:0]), np.array(self.runs.responses(ids))
        if len(self._rule_columns):  # The designs that were run say nothing of a rule's range.
            anywhere = np.random.default_rng(0).random((len(y), len(self.cube.free)))
            y[:, self._rule_columns] = self._region.values(self._region.decode(anywhere))
        scaling.designs(ids, np.empty((len(y), 0)), np.where(np.isnan(y[:, :1]), np.nan, y))
        return scaling.frozen()
