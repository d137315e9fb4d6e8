"""The small problems of Schaffer (1985), Fonseca and Fleming (1995) and Kursawe (1990)."""

from __future__ import annotations

from functools import partial

import numpy as np

import mopso_design as md

from . import spacing
from .benchmark import Array, Benchmark, box, check_size, columns


def _schaffer(x: Array) -> Array:
    return columns(x[:, 0] ** 2, (x[:, 0] - 2) ** 2)


def _fonseca(x: Array) -> Array:
    offset = x.shape[1] ** -0.5
    distances = columns(((x - offset) ** 2).sum(axis=1), ((x + offset) ** 2).sum(axis=1))
    return 1 - np.exp(-distances)


def _kursawe(x: Array) -> Array:
    squares = x * x
    pairs = -10 * np.exp(-0.2 * np.sqrt(squares[:, :-1] + squares[:, 1:]))
    ripples = np.abs(x) ** 0.8 + 5 * np.sin(squares * x)
    return columns(pairs.sum(axis=1), ripples.sum(axis=1))


def _schaffer_front() -> Array:
    return spacing.curve_front(_schaffer(np.linspace([0.0], [2.0], spacing.DENSE_SAMPLES)))


def _fonseca_front() -> Array:
    # The front is the same for any number of variables.
    return spacing.curve_front(_fonseca(np.linspace([-1.0], [1.0], spacing.DENSE_SAMPLES)))


def _kursawe_front(n_variables: int) -> Array:
    """Refine a grid around its non-dominated points, as the front has no closed form."""
    if n_variables != 3:
        raise md.InputError(f"Kursawe's front is known only for n_variables=3, not {n_variables}")

    def cube(ticks: Array) -> Array:
        return np.stack(np.meshgrid(ticks, ticks, ticks), axis=-1).reshape(-1, 3)

    # Every Pareto-optimal design lies in [-1.6, 0] in each variable.
    step = 0.025
    designs = cube(np.linspace(-1.6, 0.0, 65))
    for _ in range(9):
        objectives = _kursawe(designs)
        best = spacing.non_dominated_order(objectives)
        best = best[spacing.along_curve(objectives[best], 3 * spacing.CURVE_POINTS)]
        step /= 1.7
        designs = (designs[best, None] + cube(np.array([-step, 0.0, step]))).reshape(-1, 3)
    return spacing.curve_front(_kursawe(designs))


def schaffer(*, n_variables: int = 1, n_objectives: int = 2) -> Benchmark:
    """Return Schaffer's problem, whose optimum is a thousandth of its one variable's range."""
    check_size("n_variables", n_variables, 1, 1)
    check_size("n_objectives", n_objectives, 2, 2)
    return Benchmark(_schaffer, *box(1, 0, -1000, 1000), _schaffer_front)


def fonseca(*, n_variables: int = 3, n_objectives: int = 2) -> Benchmark:
    """Return Fonseca and Fleming's problem."""
    check_size("n_variables", n_variables, 1)
    check_size("n_objectives", n_objectives, 2, 2)
    return Benchmark(_fonseca, *box(n_variables, 0, -4, 4), _fonseca_front)


def kursawe(*, n_variables: int = 3, n_objectives: int = 2) -> Benchmark:
    """Return Kursawe's problem."""
    check_size("n_variables", n_variables, 2)
    check_size("n_objectives", n_objectives, 2, 2)
    return Benchmark(_kursawe, *box(n_variables, 0, -5, 5), partial(_kursawe_front, n_variables))
