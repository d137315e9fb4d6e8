"""Rules: the constraints that are known without a model run, and the check that one is linear."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..errors import InputError
from .encoding import UnitCube
from .schema import Schema

#: What a few sums and products can lose, as a part of the size of their terms.
ROUNDING = 8 * np.finfo(float).eps
#: The terms of a rule that is not linear are unknown. They may be 10,000 times its limit, as in
#: 2000.3 - 2000.1 >= 0.2, and then it can miss the limit by this part of it.
_ROUND_OFF = 1e-11
_LINEARITY_CHECKS = 64


@dataclass(frozen=True, eq=False)
class Rule:
    """The constraints at `indices` among a schema's, as a function of designs `x`."""

    indices: Indices
    function: Callable[[Floats], Floats]
    linear: bool = False


class Rules:
    """A problem's rules side by side, one constraint to a column. No `x` here holds NaN.

    Attributes:
        places: Where each stands among the schema's constraints.
        lower, upper: The limits of each, tolerance included.
        linear: Which are ``offset + coefficients @ x``. Both are zero for the others.
    """

    def __init__(self, schema: Schema, cube: UnitCube, rules: Sequence[Rule]) -> None:
        self._schema, self._rules = schema, rules
        self.places = np.array([index for rule in rules for index in rule.indices], dtype=int)
        self.columns = [schema.constraints[index] for index in self.places]
        self.lower, self.upper = (limit[self.places] for limit in schema.limits)
        self.is_equality = np.array([column.is_equality for column in self.columns], dtype=bool)
        self._declared = np.array([(c.lower, c.upper) for c in self.columns], dtype=float).T
        stops = np.cumsum([len(rule.indices) for rule in rules])
        self._spans = [slice(n - len(r.indices), n) for r, n in zip(rules, stops, strict=True)]
        self.linear = np.zeros(len(self), dtype=bool)
        self.coefficients = np.zeros((len(self), len(schema.variables)))
        self.offset, self._range = np.zeros(len(self)), np.zeros(len(self))
        self._extent = np.array([max(abs(c.lower), abs(c.upper)) for c in schema.variables])
        for rule, span in zip(rules, self._spans, strict=True):
            if rule.linear:
                self._fit(rule, span, cube)
        #: Where a limit is zero, the rule's typical size, which then sets the scale of round-off.
        self.typical = np.zeros(len(self))
        continuous = [
            c.is_continuous and c.lower < c.upper and not c.formats for c in schema.variables
        ]
        #: The equalities that a continuous variable can meet to rounding.
        self.is_exact = self.is_equality & (self.coefficients[:, continuous] != 0).any(axis=1)

    def __len__(self) -> int:
        return len(self.places)

    @property
    def targets(self) -> Floats:
        """The value that each equality asks for."""
        return self._declared[0]

    def values(self, x: Floats, linear_too: bool = True) -> Floats:
        """Each rule's own answer. A linear one that is at its limit but for rounding is at it."""
        values = np.zeros((len(x), len(self)))
        for rule, span in zip(self._rules, self._spans, strict=True):
            if len(x) and (linear_too or not self.linear[span.start]):
                values[:, span] = rule.function(x)
        if linear_too and self.linear.any():
            self._check_linear(x, values)
            rounding = ROUNDING * self._magnitude(x)
            for limit in self._declared:
                values = np.where(self.linear & (np.abs(values - limit) <= rounding), limit, values)
        return values

    def measure(self, x: Floats) -> None:
        """Learn each rule's typical size from some designs."""
        sizes = np.ma.masked_equal(np.ma.masked_invalid(np.abs(self.values(x))), 0)
        self.typical = np.ma.filled(np.ma.median(sizes, axis=0), 0) * (self._declared == 0).any(0)

    def forgiven(self, values: Floats) -> Floats:
        """The values, with each that breaks its limit by round-off alone put on that limit."""
        nearest = np.clip(values, self.lower, self.upper)
        slack = _ROUND_OFF * np.where(nearest == 0, self.typical, np.abs(nearest))
        with np.errstate(invalid="ignore"):
            return np.where(~self.linear & (np.abs(values - nearest) <= slack), nearest, values)

    def met(self, values: Floats) -> Mask:
        return (values >= self.lower) & (values <= self.upper)

    def met_exactly(self, x: Floats, values: Floats) -> Mask:
        """Like `met`, but a linear equality makes no use of its tolerance."""
        if not self.is_exact.any():
            return self.met(values)
        close = np.abs(values - self.targets) <= self.slack(x, 1e-13)
        return self.met(values) & (close | ~self.is_exact)

    def slack(self, x: Floats, share: float) -> Floats:
        """A `share` of how much each linear rule varies, and no less than its rounding."""
        magnitude = self._magnitude(x)
        return share * np.minimum(self._range, magnitude) + ROUNDING * magnitude

    def _magnitude(self, x: Floats) -> Floats:
        return np.abs(x) @ np.abs(self.coefficients).T + np.abs(self.offset)

    def _fit(self, rule: Rule, span: slice, cube: UnitCube) -> None:
        """Read the coefficients off the bounds, and try them on other designs."""
        rng = np.random.default_rng(0)
        unit = rng.random((_LINEARITY_CHECKS, len(cube.free)))
        unit[1::4] = unit[1::4].round()  # A kink is most likely to show in a corner.
        x = cube.decode(unit)
        ends = cube.decode(np.repeat([[0.0], [1.0]], len(cube.free), axis=1))
        is_choice = np.array([column.kind == "choice" for column in self._schema.variables])
        for index in cube.free[~is_choice[cube.free]]:
            pair = x[[0, 0]]
            pair[:, index] = ends[:, index]
            low, high = rule.function(pair)
            with np.errstate(invalid="ignore"):
                rise = np.where(np.abs(high - low) <= ROUNDING * np.abs(low), 0, high - low)
            self.coefficients[span, index] = rise / (ends[1, index] - ends[0, index])
        self.coefficients[~np.isfinite(self.coefficients)] = 0  # The check below then fails.
        self.offset[span] = np.nan_to_num(rule.function(x[:1])[0] - self.coefficients[span] @ x[0])
        self._range[span] = np.abs(self.coefficients[span]) @ (ends[1] - ends[0])
        self.linear[span] = True
        one_choice, values = np.where(is_choice, x[0], x), np.zeros((len(x), len(self)))
        values[:, span] = rule.function(one_choice)
        self._check_linear(one_choice, values, span)
        values[:, span] = rule.function(x)
        if self._deviates(x, values)[:, span].any():
            # The coefficients depend on a choice, so they are measured at each design instead.
            self.linear[span], self.coefficients[span], self.offset[span] = False, 0, 0

    def _deviates(self, x: Floats, values: Floats) -> Mask:
        allowed = 1e-9 * self._range + 100 * ROUNDING * self._magnitude(self._extent)
        return self.linear & ~(np.abs(self.offset + x @ self.coefficients.T - values) <= allowed)

    def _check_linear(self, x: Floats, values: Floats, span: slice = slice(0, None)) -> None:
        for row, entry in np.argwhere(self._deviates(x, values)[:, span])[:1]:
            index = span.start + entry
            expected = self.offset[index] + x[row] @ self.coefficients[index]
            raise InputError(
                f"Constraint {self.columns[index].name!r} has linear=True, but is not linear in "
                f"the variables: it is {values[row, index]:.12g} at a design where a linear one "
                f"would be {expected:.12g}. Leave out linear=True."
            )
