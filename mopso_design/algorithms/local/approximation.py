"""Convex, separable approximations of the responses, as in CONLIN and MMA."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Indices, Mask

#: A rate this small stands for zero, where a term is linear in the step.
FLAT = 1e-9


@dataclass(frozen=True, eq=False)
class Approximation:
    """For a step d, ``values + sum(slopes * (exp(rates * d) - 1) / rates + curvature * d**2 / 2)``.

    A step is the change in a size's logarithm, so the first term is a power of the size. A rate
    has its slope's sign, which makes the term convex. With exponents of 1 and -1 this is CONLIN
    (Fleury and Braibant, 1986). The second term is that of Svanberg's CCSA (2002).
    """

    values: Floats
    slopes: Floats
    rates: Floats
    curvature: Floats

    def __getitem__(self, rows: Indices | Mask) -> Approximation:
        return Approximation(*(array[rows] for array in vars(self).values()))

    def __add__(self, other: Approximation) -> Approximation:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Approximation(*map(np.concatenate, pairs))

    def __call__(self, step: Floats) -> Floats:
        return np.asarray(self.values + self.terms(step).sum(axis=1))

    def terms(self, step: Floats) -> Floats:
        """What each variable's step adds to each response."""
        powers = self.slopes * np.expm1(self.rates * step) / self.rates
        return np.asarray(powers + self.curvature * (step**2 / 2))

    def gradients(self, step: Floats) -> Floats:
        return np.asarray(self.slopes * np.exp(self.rates * step) + self.curvature * step)

    def scaled(self, offsets: Floats, factors: Floats) -> Approximation:
        """That of ``(responses - offsets) * factors``."""
        column = factors[:, None]
        values = (self.values - offsets) * factors
        return Approximation(values, self.slopes * column, self.rates, self.curvature * column)

    def without_curvature(self) -> Approximation:
        return replace(self, curvature=np.zeros_like(self.curvature))


def reciprocal(log_ranges: Floats, values: Floats, slopes: Floats) -> Approximation:
    """CONLIN's: linear in each size that raises a response, and else in its reciprocal."""
    rates = np.where(slopes > 0, 1, -1) * np.maximum(log_ranges, FLAT)
    return Approximation(values, slopes, rates, np.zeros_like(slopes))
