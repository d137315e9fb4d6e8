"""What further runs are expected to show of a design: its objectives, and whether it will count."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from ...arrays import Floats, Indices, Mask
from ...data.confidence import EQUALITY_ERRORS
from ...data.designs import Designs
from ...problem.schema import Schema

#: An estimate may move by at least this share of its error, because kernels are tuned again.
LEAST_SHIFT = 0.5


@dataclass(frozen=True, eq=False)
class Prospects:
    """Designs as they are estimated now.

    Attributes:
        f, error: The objectives, all to be minimised, and their standard errors.
        scatter: The deviation of one reading of each.
        log_chance: The logarithm of the probability that further runs show a design to be feasible.
        violation: Zero if they are expected to, and otherwise by how much it falls short.
    """

    x: Floats
    f: Floats
    error: Floats
    scatter: Floats
    log_chance: Floats
    violation: Floats

    def __add__(self, other: "Prospects") -> "Prospects":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Prospects(*map(np.concatenate, pairs))

    def __getitem__(self, rows: Indices | Mask) -> "Prospects":
        return Prospects(*(array[rows] for array in vars(self).values()))

    @property
    def designs(self) -> Designs:
        none = self.x[:, :0]
        return Designs(np.arange(len(self.x)), self.x, self.f, self.violation, none, none)


def after_runs(std: Floats, scatter: Floats, n_runs: float) -> tuple[Floats, Floats]:
    """How far `n_runs` more runs may move an estimate, and the standard error that is then left."""
    noise = scatter / np.sqrt(n_runs)
    share = std / np.maximum(np.hypot(std, noise), 1e-300)
    return share * std, share * noise


def prospects(
    schema: Schema,
    confidence: float,
    x: Floats,
    mean: Floats,
    scatter: Floats,
    left: Floats,
    shift: Floats,
) -> Prospects:
    """From estimates that further runs will move by `shift`, and leave with the error `left`.

    A design must then clear each limit by the margin that `confidence` needs. So the search keeps
    that margin from the start, and does not fill the limits with designs that cannot be shown.
    """
    values, margin, moves = map(schema.constraint_values, (mean, left, shift))
    is_equality = np.array([column.is_equality for column in schema.constraints], dtype=bool)
    margin = margin * np.where(is_equality, -EQUALITY_ERRORS, ndtri(confidence))
    (lower, upper), values = schema.limits, np.clip(values, -1e100, 1e100)
    slack = np.minimum(upper - values, values - lower) - margin
    sigmas = slack / np.maximum(moves, 1e-6 * np.abs(slack) + 1e-300)
    sigmas[(slack == 0) & (moves == 0)] = np.inf
    m = len(schema.objectives)
    errors = np.hypot(left, shift)[:, :m], scatter[:, :m]
    violation = np.log1p(np.maximum(-sigmas, 0)).sum(axis=1)
    return Prospects(x, schema.minimized(mean), *errors, log_ndtr(sigmas).sum(axis=1), violation)
