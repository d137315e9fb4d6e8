"""Translation between the user's variables and what the algorithms see."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..arrays import Floats, Mask
from .columns import VariableColumn
from .schema import Schema


class UnitCube:
    """The variables that can move, each mapped to [0, 1].

    A discrete variable divides its axis into `levels` equal cells, one for each value. On a
    logarithmic scale the small values have several cells each.

    Attributes:
        counts: How many values each variable can take; zero if it is continuous.
        size: How many designs exist.
        limits: Where each axis ends. One without bounds goes on, with its typical size as 1.
    """

    def __init__(self, schema: Schema) -> None:
        self._fixed = np.array([column.lower for column in schema.variables])
        self.free = np.flatnonzero([column.lower < column.upper for column in schema.variables])
        columns = [schema.variables[i] for i in self.free]
        self.lower = np.array([column.lower for column in columns])
        self.upper = np.array([column.upper for column in columns])
        self.span = self.upper - self.lower
        is_open = np.isinf(self.span)
        self.span[is_open] = [columns[i].typical for i in np.flatnonzero(is_open)]
        self._origin = np.where(np.isinf(self.lower), 0.0, self.lower)
        self.limits = (
            (self.lower - self._origin) / self.span,
            (self.upper - self._origin) / self.span,
        )
        self.is_bounded = not is_open.any()
        self.categorical = np.array([c.kind == "choice" and not c.ordered for c in columns], bool)
        self._discrete = np.flatnonzero([not column.is_continuous for column in columns])
        self._grid = Grid([columns[i] for i in self._discrete])
        self.counts = np.zeros(len(columns), dtype=np.int64)
        self.counts[self._discrete] = self._grid.counts
        self.size = math.prod(self.counts.tolist()) if self.counts.all() else math.inf
        self.levels = self.counts.copy()
        self._formats = [(i, spec) for i, c in enumerate(columns) for spec in c.formats.split()]

        self._log = np.flatnonzero([column.log for column in columns])
        half_step = np.zeros(len(columns))
        half_step[self._discrete] = self._grid.step / 2
        # A discrete variable's axis reaches half a step further, to give its ends a whole share.
        start = np.maximum(self.lower - half_step, self.lower / 2)
        self._log_start = np.where(self.counts, start, self.lower)[self._log]
        stop = self.upper.copy()
        stop[self._discrete] = self._grid.value(self._grid.counts - 1) + self._grid.step / 2
        self._log_span = np.log(stop[self._log]) - np.log(self._log_start)
        for i, log_span in zip(self._log, self._log_span, strict=True):
            if self.counts[i]:  # Enough cells that even the greatest value has some to itself.
                self.levels[i] = min(math.ceil(2 * log_span * stop[i] / half_step[i]), 2**52)

    @property
    def growth(self) -> Floats:
        """For each positive variable on a linear axis, its range over its least value, else 0."""
        positive = (self.lower > 0) & ~self.categorical
        positive[self._log] = False
        return np.where(positive, self.span / np.maximum(self.lower, 1e-4 * self.span), 0.0)

    @property
    def log_ranges(self) -> Floats:
        """For each variable on a logarithmic axis, the logarithm of that axis's ratio, else 0."""
        ranges = np.zeros(len(self.free))
        ranges[self._log] = self._log_span
        return ranges

    def shifted(self, unit: Floats, count: int) -> Floats:
        """Positions with each discrete variable `count` values further, within its bounds."""
        x, columns = self.decode(unit), self.free[self._discrete]
        x[:, columns] = self._grid.value(self._grid.index(x[:, columns]) + count)
        return np.where(self.levels, self.encode(x), unit)

    def decode(self, unit: Floats) -> Floats:
        values = self._origin + unit * self.span
        if len(self._log):
            along = unit[:, self._log]
            grown = self._log_start * np.exp(along * self._log_span)
            values[:, self._log] = np.where(along < 1, grown, self.upper[self._log])
        np.minimum(np.maximum(values, self.lower, out=values), self.upper, out=values)
        if len(self._discrete):
            cells = np.floor(unit[:, self._discrete] * self._grid.counts)
            if len(self._log):
                is_log = np.isin(self._discrete, self._log)
                cells = np.where(is_log, self._grid.index(values[:, self._discrete]), cells)
            values[:, self._discrete] = self._grid.value(np.clip(cells, 0, self._grid.counts - 1))
        for axis, spec in self._formats:
            values[:, axis] = _written(values[:, axis], spec)
        if len(self.free) == len(self._fixed):
            return values
        x = np.tile(self._fixed, (len(unit), 1))
        x[:, self.free] = values
        return x

    def written(self, x: Floats) -> Floats:
        """Designs with only the digits that a solver's deck holds."""
        x = x.copy()
        for axis, spec in self._formats:
            x[:, self.free[axis]] = _written(x[:, self.free[axis]], spec)
        return x

    def encode(self, x: Floats) -> Floats:
        """Positions, at the centres of their cells. An inactive variable is at mid-axis."""
        values = x[:, self.free]
        unit = (values - self._origin) / self.span
        cells = self._grid.index(values[:, self._discrete])
        unit[:, self._discrete] = (cells + 0.5) / self._grid.counts
        if len(self._log):
            unit[:, self._log] = np.log(values[:, self._log] / self._log_start) / self._log_span
        inactive = np.isnan(unit)
        if len(self._log) or inactive.any():
            return self.centered(np.where(inactive, 0.5, unit))
        return unit

    def centered(self, unit: Floats) -> Floats:
        """Positions with each discrete variable at the centre of its cell."""
        levels = np.maximum(self.levels, 1)
        cells = np.minimum(np.floor(unit * levels), levels - 1)
        return np.where(self.levels, (cells + 0.5) / levels, unit)

    def derivative(self, x: Floats) -> Floats:
        """How fast each free variable changes along its axis, at one design or at each of many."""
        values = x[..., self.free]
        rates = np.broadcast_to(self.span, values.shape).copy()
        rates[..., self._discrete] = self._grid.step * self._grid.counts
        at = np.fmax(values[..., self._log], self.lower[self._log])
        rates[..., self._log] = at * self._log_span
        return rates


class Grid:
    """The evenly spaced values of some discrete variables, one variable to a column.

    A value is a quotient of whole numbers, so that the third step of 0.1 is exactly 0.3.
    """

    def __init__(self, columns: Sequence[VariableColumn]) -> None:
        self._first, self._stride, self._divisor, counts = (
            np.array([_whole_numbers(column) for column in columns], dtype=float).reshape(-1, 4).T
        )
        self._lower = np.array([column.lower for column in columns])
        self._upper = np.array([column.upper for column in columns])
        self.step, self.counts = self._stride / self._divisor, counts.astype(np.int64)

    def value(self, index: Floats) -> Floats:
        values = (self._first + index * self._stride) / self._divisor
        return np.clip(values, self._lower, self._upper)

    def index(self, values: Floats) -> Floats:
        """The index of the nearest value."""
        return np.clip(np.rint((values - self._lower) / self.step), 0, self.counts - 1)


def on_steps(schema: Schema, x: Floats) -> tuple[Floats, Mask]:
    """Designs with each value that misses a step only by rounding on it, and which are on one."""
    stepped = [index for index, column in enumerate(schema.variables) if column.step is not None]
    is_on = np.ones(x.shape, dtype=bool)
    if stepped:
        grid, given, x = Grid([schema.variables[p] for p in stepped]), x[:, stepped], x.copy()
        nearest = grid.value(grid.index(given))
        is_on[:, stepped] = ~(np.abs(given - nearest) > 1e-6 * grid.step + 1e-14 * np.abs(given))
        x[:, stepped] = np.where(is_on[:, stepped], nearest, given)
    return x, is_on


def _written(values: Floats, spec: str) -> list[float]:
    return [float(format(value, spec)) for value in values.tolist()]


def _whole_numbers(column: VariableColumn) -> tuple[float, float, float, float]:
    """The first value and the step as multiples of one part, that part's inverse, and the count."""
    if column.step is None:
        return column.lower, 1, 1, column.upper - column.lower + 1
    lower, step = _as_meant(column.lower), _as_meant(column.step)
    divisor = math.lcm(lower.denominator, step.denominator)
    count = math.floor((_as_meant(column.upper) - lower) / step + 1e-9) + 1
    return float(lower * divisor), float(step * divisor), divisor, count


def _as_meant(number: float) -> Fraction:
    """The fraction that a person had in mind, such as a third or a tenth."""
    simple = Fraction(number).limit_denominator(1000)
    return simple if float(simple) == number else Fraction(f"{number:.15g}")
