"""Newton's method on the rules: small moves that make designs meet them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ..arrays import Floats, Mask
from .columns import VariableColumn
from .encoding import UnitCube
from .projection import Limits, nearest
from .rules import Rules
from .schema import Schema

_NEWTON_ROUNDS = 12
_DIFFERENCE_STEP = 1e-7
#: A curved rule is overshot by this part of its violation, or the steps would never quite arrive.
_OVERSHOOT = 0.02
#: The entries of all the Jacobians that are held at once.
_MOST_ENTRIES = 2**21
#: With more steps than this, rounding moves a design too little to matter to a rule.
_MOST_STEPS = 10**7


def _evened(column: VariableColumn, is_in_linear_rule: bool) -> VariableColumn:
    """A deck's fixed decimals count as steps here, or rounding would undo each repair."""
    decimals = [int(spec[1:-1]) for spec in column.formats.split() if spec.endswith("f")]
    if decimals and 0 < (column.upper - column.lower) * 10 ** min(decimals) <= _MOST_STEPS:
        column = replace(column, step=1 / 10 ** min(decimals))
    is_log = column.log and column.is_continuous and not is_in_linear_rule
    return replace(column, log=is_log, formats="")


class Repair:
    """Judges positions in the unit cube by the rules, and moves them to where the rules hold.

    Args:
        deactivated: Puts NaN for the inactive variables of designs.
    """

    def __init__(
        self, schema: Schema, cube: UnitCube, rules: Rules, deactivated: Callable[[Floats], Floats]
    ) -> None:
        self._schema, self.cube, self.rules, self._deactivated = schema, cube, rules, deactivated
        in_linear = np.count_nonzero(rules.coefficients, axis=0)
        columns = tuple(
            _evened(column, is_term)
            for column, is_term in zip(schema.variables, in_linear, strict=True)
        )
        is_even = columns == schema.variables and not any(c.formats for c in schema.variables)
        #: The cube in which linear rules are linear, and each discrete value has one cell.
        self.even = cube if is_even else UnitCube(replace(schema, variables=columns))

    def judge(self, unit: Floats) -> tuple[Floats, Floats, Mask]:
        """The designs at some positions, their rules' values, and which of the rules they meet."""
        x = self._deactivated(self.cube.decode(unit))
        filled = self._schema.filled(x)
        values = self.rules.values(filled)
        return x, values, self.rules.met_exactly(filled, self.rules.forgiven(values))

    def __call__(
        self, unit: Floats, rng: Generator, equalities_only: bool = False
    ) -> tuple[Floats, Mask]:
        """The moved positions, and which of them now meet every rule."""
        unit, allowed = unit.copy(), np.zeros(len(unit), dtype=bool)
        aimed_at = self.rules.is_equality | (not equalities_only)
        stride = max(_MOST_ENTRIES // (len(self.rules) * max(unit.shape[1], 256)), 1)
        for first in range(0, len(unit), stride):
            rows = np.arange(first, min(first + stride, len(unit)))
            for rounds_left in range(_NEWTON_ROUNDS, -1, -1):
                x, values, met = self.judge(unit[rows])
                allowed[rows] = met.all(axis=1)
                met &= self.rules.met(values)  # A continuous variable can undo round-off too.
                to_move = ~met[:, aimed_at].all(axis=1) & ~np.isnan(values).any(axis=1)
                if not (rounds_left and to_move.any()):
                    break
                rows, before = rows[to_move], unit[rows[to_move]]
                unit[rows] = self._step(before, x[to_move], values[to_move], aimed_at, rng)
                rows = rows[(unit[rows] != before).any(axis=1)]
        return unit, allowed

    def jacobian(self, x: Floats, values: Floats) -> Floats:
        """The rules' derivatives by the `even` cube: one matrix for each design."""
        even, rules, filled = self.even, self.rules, self._schema.filled(x)
        jacobian = rules.coefficients[:, even.free] * even.derivative(filled)[:, None]
        if rules.linear.all():
            return jacobian
        z = even.encode(filled)
        lengths = np.where(even.levels, 1 / np.maximum(even.levels, 1), _DIFFERENCE_STEP)
        steps = np.where(z > 0.5, -lengths, lengths)
        stepped = even.decode(z + steps)
        # Far from zero, a short step is rounded to another length.
        steps = even.encode(stepped) - z
        for axis in np.flatnonzero(~even.categorical):
            column = even.free[axis]
            rows = np.flatnonzero(~np.isnan(x[:, column]) & (steps[:, axis] != 0))
            neighbors = filled[rows]
            neighbors[:, column] = stepped[rows, column]
            with np.errstate(invalid="ignore"):
                rise = rules.values(neighbors, linear_too=False) - values[rows]
            slope = np.where(np.isfinite(rise) & ~rules.linear, rise, 0) / steps[rows, axis, None]
            jacobian[rows, :, axis] += slope
        return jacobian

    def _step(
        self, unit: Floats, x: Floats, values: Floats, aimed_at: Mask, rng: Generator
    ) -> Floats:
        even, filled = self.even, self._schema.filled(x)
        mobility = self.cube.derivative(filled) / even.derivative(filled)
        mobility *= ~np.isnan(x[:, even.free]) & ~even.categorical
        jacobian = self.jacobian(x, values) * (mobility > 0)[:, None]
        smooth = np.count_nonzero(jacobian[:, :, even.levels == 0], axis=2) > 0
        lower, upper = self._aims(filled, values, smooth)
        usable = aimed_at & np.isfinite(values)
        with np.errstate(invalid="ignore"):
            lower = np.where(usable, lower - values, -np.inf)
            upper = np.where(usable, upper - values, np.inf)
        start = even.centered(unit) if even is self.cube else even.encode(filled)
        z = nearest(Limits(start, jacobian, lower, upper), mobility, even.levels, rng)
        moved = z if even is self.cube else np.clip(self.cube.encode(even.decode(z)), 0, 1)
        return np.where(
            np.abs(z - start) > 0.25 / np.where(even.levels, even.levels, np.inf), moved, unit
        )

    def _aims(self, x: Floats, values: Floats, smooth: Mask) -> tuple[Floats, Floats]:
        """The limits to aim at: a little inside, wherever a continuous variable can get there."""
        rules = self.rules
        finite = np.where(np.isfinite(values), values, 0)
        violation = np.abs(finite - np.clip(finite, rules.lower, rules.upper))
        curved = _OVERSHOOT * violation + 1e-12 * np.maximum(np.abs(finite), rules.typical)
        margin = np.where(rules.linear, rules.slack(x, 1e-11), curved)
        margin = smooth * np.minimum(margin, (rules.upper - rules.lower) / 4)
        on_target = smooth & rules.is_equality
        return (
            np.where(on_target, rules.targets, rules.lower + margin),
            np.where(on_target, rules.targets, rules.upper - margin),
        )
