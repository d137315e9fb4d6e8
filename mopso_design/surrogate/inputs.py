"""The one encoding of designs as the inputs of a Gaussian process."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..problem.encoding import UnitCube
from ..problem.schema import Schema


class Inputs:
    """Positions in the unit cube as a kernel takes them: with an indicator for each category.

    The arguments are the attributes of a `UnitCube` or a `SearchSpace`.

    Attributes:
        ordered: The axes of the cube that pass unchanged. They are the first inputs.
        growth: For each input, as `Kernel.growth`.
    """

    def __init__(self, levels: Indices, categorical: Mask, growth: Floats | None) -> None:
        self._levels = levels
        self._categories = np.flatnonzero(categorical & (levels > 2))
        self.ordered = np.setdiff1d(np.arange(len(levels)), self._categories)
        growth = np.zeros(len(levels)) if growth is None else growth
        self.growth = np.pad(growth[self.ordered], (0, levels[self._categories].sum()))

    def __call__(self, unit: Floats) -> Floats:
        if not len(self._categories):
            return unit
        flags = [
            np.floor(unit[:, [i]] * self._levels[i]) == np.arange(self._levels[i])
            for i in self._categories
        ]
        return np.hstack([unit[:, self.ordered], np.hstack(flags) / 2])


class DesignInputs:
    """`Inputs` for designs in the user's units, on the cube that the designs `x` span.

    A variable that is constant in `x` is left out. A variable with steps counts as continuous,
    because a part may be built between two steps.
    """

    def __init__(self, schema: Schema, x: Floats) -> None:
        columns = []
        for column, values in zip(schema.variables, x.T, strict=True):
            values = values[np.isfinite(values)]
            lower, upper = (values.min(), values.max()) if len(values) else (0.0, 0.0)
            if column.kind != "choice" or column.ordered or lower == upper:
                log = column.log and lower > 0
                column = replace(column, lower=lower, upper=upper, kind="real", step=None, log=log)
            columns.append(column)
        self._cube = cube = UnitCube(replace(schema, variables=tuple(columns)))
        self._inputs = Inputs(cube.levels, cube.categorical, cube.growth)
        self.growth = self._inputs.growth

    def __call__(self, x: Floats) -> Floats:
        return self._inputs(self._cube.encode(x))
