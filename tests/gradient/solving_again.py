"""What a moved limit really costs, by plain SLSQP. It shares no code with the package's solver."""

import numpy as np
from scipy.optimize import minimize


def least(problem, start, held, objective, moved=None, value=None, step=0.0):
    """The best `objective` near `start`, with the others no worse than `held`. NaN if infeasible.

    The limit that `moved` has at `value` is shifted by `step`. Discrete variables stay as they are.
    """
    schema, start = problem.schema, np.array(start, dtype=float)
    signs, m = schema.signs, len(schema.objectives)
    columns = [*schema.objectives, *schema.constraints, *schema.variables]
    limits = [
        (f, np.inf) if sign < 0 else (-np.inf, f) for f, sign in zip(held, signs, strict=True)
    ]
    limits = np.array(limits + [(column.lower, column.upper) for column in columns[m:]], float)
    limits = np.where(np.isnan(limits), [-np.inf, np.inf], limits)
    names = [column.name for column in columns]
    own = names.index(objective)
    limits[own] = -np.inf, np.inf
    limits[np.equal(names, moved)[:, None] & np.isclose(limits, value or 0, 1e-9, 0)] += step
    free = np.flatnonzero([column.is_continuous for column in schema.variables])
    bounds, limits = limits[schema.n_judged :][free], limits[: schema.n_judged]
    unit = np.array([schema.variables[i].upper - schema.variables[i].lower for i in free])
    unit = np.where(
        [schema.variables[i].lower > 0 for i in free], np.minimum(unit, start[free]), unit
    )

    def responses(z):
        x = np.tile(start, (len(z), 1))
        x[:, free] += z * unit
        return problem.model.run(x)[:, : schema.n_judged]

    def slopes(z):
        steps = 1e-6 * np.eye(len(z))
        return (responses(z + steps) - responses(z - steps)).T / 2e-6

    z = np.zeros(len(free))
    sizes = np.linalg.norm(slopes(z), axis=1) + 1e-12
    rows, sides = np.nonzero(np.isfinite(limits))
    factors = np.where(sides, -1, 1) / sizes[rows]

    def margins(z):
        return (responses(z[None])[0, rows] - limits[rows, sides]) * factors + 1e-10

    found = []
    for nudge in (0, 0.01, -0.01):
        end = minimize(
            lambda z: responses(z[None])[0, own] * signs[own] / sizes[own],
            z + nudge,
            jac=lambda z: slopes(z)[own] * signs[own] / sizes[own],
            method="SLSQP",
            bounds=(bounds - start[free, None]) / unit[:, None],
            constraints={
                "type": "ineq",
                "fun": margins,
                "jac": lambda z: slopes(z)[rows] * factors[:, None],
            },
            options={"ftol": 1e-12, "maxiter": 100},
        )
        if margins(end.x).min(initial=0) > -1e-8:
            found.append(responses(end.x[None])[0, own] * signs[own])
            if end.success:
                break
    return min(found, default=np.nan) * signs[own]


def change(problem, start, objective, moved, value, step):
    """By how much the best `objective` at the design `start` changes."""
    held = problem.model.run(np.array([start], float))[0, : len(problem.schema.objectives)]
    before = least(problem, start, held, objective)
    return least(problem, start, held, objective, moved, value, step) - before
