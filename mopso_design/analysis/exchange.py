"""Exchange rates and the prices of limits at the compromise, each for a step at which it holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..arrays import Floats
from ..data.estimates import Estimates
from ..data.result import Result
from ..data.solves import Solve
from ..fronts.hypervolume import Scale
from ..problem.schema import Schema
from .parametric import USELESS, Curve, Optimum
from .prices import column_at, limit_at, why_not_optimal

#: A change that is known to within this part of it is given as one figure, and else as a range.
_SHARP = 0.1
#: A rate that changes by this part within the step has a kink worth naming.
_KINK = 0.2
#: The longest steps: as parts of the first objective's range, from a solve and from the front's
#: designs, and as a part of a limit's size.
_SOLVED_STEP, _FRONT_STEP, _LIMIT_STEP = 1 / 10, 1 / 5, 1 / 40
#: A solved design speaks for the compromise if it lies this near the diagonal through it.
_NEAR = 0.01
#: A search's designs lie a little behind the true front, so a change between them is this unsure.
_UNSOLVED = 0.25
_MOST_PRICES = 12

#: For some steps, the least and the greatest change in an objective to minimise.
Bounds = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Change:
    """What a step does to an objective, in the user's units and signs.

    Attributes:
        low, high: Equal where one figure is right to within 20%. None if no design can follow.
        kink_step, kink_limit: The step after which the rate changes, and the limit that becomes
            active there. The name is None for the edge of a region in which the model fails.
    """

    low: float | None
    high: float | None
    kink_step: float | None = None
    kink_limit: str | None = None


@dataclass(frozen=True)
class Price:
    """What `objective` does if `name` moves by `step` from `value`, the other objectives held.

    Attributes:
        kind: "constraint" or "bound"; or "objective" for an exchange rate.
        step: Signed so that it eases the limit, or gives up some of the objective `name`.
        eased, tightened: The change for that step and for its opposite. None if it is not known.
        at_compromise: The compromise's own value of `name`, if it is not at this limit.
    """

    name: str
    kind: str
    value: float
    step: float
    objective: str
    eased: Change | None
    tightened: Change | None
    at_compromise: float | None = None


@dataclass(frozen=True)
class Sensitivities:
    """The exchange rates and the prices, or the reason that there are no prices.

    Attributes:
        design: The id of the solved design that they hold at. Without one, any exchange rate is
            read from the front's designs.
        source: Whose id that is: "result" or "reference".
        objectives: That design's values, by name.
        n_more: Active limits that are left out of `prices`.
    """

    exchange_rates: list[Price] = field(default_factory=list)
    prices: list[Price] = field(default_factory=list)
    design: int | None = None
    source: str | None = None
    objectives: dict[str, float] = field(default_factory=dict)
    n_more: int = 0
    reason: str | None = None


def sensitivities(
    result: Result, compromise: int, front: Floats, reference: Result | None = None
) -> Sensitivities:
    """At the design of `result` with the id `compromise`, on a front of objectives to minimise."""
    schema, (x, y) = result.schema, _values(result.estimates, compromise)
    if result.estimates.confidence is not None:
        return Sensitivities(reason="The results scatter, so their slopes are not known.")
    runs = {"result": result}
    if reference is not None and reference.schema == schema:
        runs["reference"] = reference
    solved = _solves_for(runs, x, y, Scale.of(front).span)
    if not (priced := [pair for pair in solved if pair[1].local_model is not None]):
        reason = _reason(result, reference, compromise, [solve for _, solve in solved])
        return Sensitivities(_rates_of_designs(schema, front, y), reason=reason)
    source, solve = priced[0]
    assert solve.design is not None
    f = _values(runs[source].runs, solve.design)[1][: len(schema.objectives)]
    prices, n_more = _prices(schema, solve, np.concatenate([y[: schema.n_judged], x]))
    rates = _rates_of_solve(schema, solve, f, float(np.ptp(front[:, 0])))
    objectives = {c.name: value for c, value in zip(schema.objectives, f.tolist(), strict=True)}
    return Sensitivities(rates, prices, solve.design, source, objectives, n_more)


def _values(designs: Estimates, id_: int) -> tuple[Floats, Floats]:
    (row,) = designs.rows(np.array([id_]))
    return designs.x[row], designs.y[row]


def _solves_for(
    runs: dict[str, Result], x: Floats, y: Floats, span: Floats
) -> list[tuple[str, Solve]]:
    """The solves that ended at a design, started from it or lie straight ahead, nearest first."""
    found = []
    for source, run in runs.items():
        is_discrete = np.array([not column.is_continuous for column in run.schema.variables])
        own = set()  # A solve may go on from where another ended.
        for solve in (s for s in run.solve_records if s.design is not None):
            start_x, (end_x, end_y) = (
                _values(run.runs, solve.start)[0],
                _values(run.runs, solve.design or 0),
            )
            if solve.start in own or np.allclose(start_x, x, 1e-12, 0, equal_nan=True):
                own.add(solve.design)
            offset = run.schema.minimized((end_y - y)[None])[0] / span
            is_ahead = offset.max() < _NEAR and (solve.design in own or np.ptp(offset) < _NEAR)
            if is_ahead and np.array_equal(end_x[is_discrete], x[is_discrete], equal_nan=True):
                found.append((np.ptp(offset), source, solve))
    return [entry[1:] for entry in sorted(found, key=lambda entry: entry[0])]


def _reason(result: Result, reference: Result | None, id_: int, solves: list[Solve]) -> str:
    remedy = f"Pass reference=md.refine(problem, result, rows=[{id_}]) to get them."
    solved = [r for r in (result, reference) if r and {"n_points", "refined"} & r.settings.keys()]
    if not any(column.is_continuous for column in result.schema.variables):
        return "Prices come from a gradient method, and no variable is continuous."
    if any(solve.multipliers for solve in solves):
        return f"The solve at the compromise does not say for how long a step prices hold. {remedy}"
    if solves:
        return f"Only an optimal design has prices, and {why_not_optimal(solves[0])}."
    # A run loses its solves when it is put under further limits.
    if any(not run.solve_records or run.schema != result.schema for run in solved):
        return (
            "The limits in this report differ from those that the model was solved with. To get "
            "prices, declare these limits in the model and solve it again."
        )
    if solved:
        return f"No solve ended at the compromise or just ahead of it. {remedy}"
    return f"Prices come from a gradient-based solve at the compromise. {remedy}"


def _prices(schema: Schema, solve: Solve, compromise: Floats) -> tuple[list[Price], int]:
    """The active limits that gain most first, and how many more there are."""
    assert solve.multipliers is not None
    optimum = Optimum(schema, solve.multipliers, solve.local_model, 0)
    indices, factors, _ = solve.multipliers
    limits = []
    for row in optimum.rows[indices[optimum.rows] >= len(schema.objectives)]:
        column, kind, value = limit_at(schema, indices[row], factors[row])
        # An equality with zero is nearly always a residual, which nobody is free to move.
        is_residual = kind == "constraint" and column.is_equality and not value
        if not is_residual:
            # A limit of zero has no size, so it takes what a move across the design space gives.
            width = column.upper - column.lower if kind == "bound" else np.inf
            size = min(abs(value) or 1 / abs(factors[row]), width)
            worth = np.nan_to_num(abs(optimum.rate(row, -1)) * size)
            limits.append((-worth, row, column, kind, value, size))
    prices = []
    for _, row, column, kind, value, size in sorted(limits)[:_MOST_PRICES]:
        curves = [optimum.curve(row, way) for way in (1, -1)]
        step, changes = _changes(schema, curves, [0, 0], _LIMIT_STEP * size)
        step, own = step * float(np.sign(factors[row])), float(compromise[indices[row]])
        price = Price(
            column.name, kind, value, step, schema.objectives[0].name, changes[0], changes[1]
        )
        if any(change and change.low != 0 for change in changes):
            is_apart = abs(own - value) > _NEAR * size
            prices.append(replace(price, at_compromise=own) if is_apart else price)
    prices.sort(key=lambda price: -abs((price.eased and price.eased.low) or 0))
    return prices, len(limits) - len(prices)


def _rates_of_solve(schema: Schema, solve: Solve, f: Floats, span: float) -> list[Price]:
    assert solve.multipliers is not None
    curves: list[Curve | None] = []
    for objective in range(1, len(f)):
        optimum = Optimum(schema, solve.multipliers, solve.local_model, objective)
        first = optimum.rows[solve.multipliers.columns[optimum.rows] == 0]
        curves += [optimum.curve(first[0], way) if len(first) else None for way in (1, -1)]
    return _rates(schema, f[0], curves, _SOLVED_STEP * (span or abs(f[0]) / 3 or 1))


def _rates_of_designs(schema: Schema, front: Floats, y: Floats) -> list[Price]:
    """Only for two objectives. With more, no two designs are equal in all the others."""
    if front.shape[1] != 2 or len(front) < 3:
        return []
    offsets = front - schema.minimized(y[None])
    curves = [partial(_between_designs, offsets[offsets[:, 0].argsort()], way) for way in (1, -1)]
    return _rates(schema, y[0], curves, _FRONT_STEP * float(np.ptp(front[:, 0])))


def _between_designs(offsets: Floats, way: int, steps: Floats) -> Floats:
    """A front falls all the way, so at any step it lies between the designs on either side."""
    second, round_off = np.pad(offsets[:, 1], 1, constant_values=np.nan), 1e-9 * steps
    after = np.searchsorted(offsets[:, 0], way * steps - round_off) + 1
    before = np.searchsorted(offsets[:, 0], way * steps + round_off)
    ends = second[[after, before],]
    is_between = ends[0] != ends[1]  # Or else a design lies right at the step.
    return ends + _UNSOLVED * is_between * np.abs(ends) * [[-1], [1]]


def _rates(
    schema: Schema, value: float, curves: Sequence[Bounds | None], longest: float
) -> list[Price]:
    """`curves` has both ways for each objective after the first."""
    first, *others = schema.objectives
    if not others:
        return []
    step, changes = _changes(schema, curves, [1 + i // 2 for i in range(len(curves))], longest)
    step *= float(schema.signs[0])
    return [
        Price(first.name, "objective", float(value), step, column.name, eased, tightened)
        for column, eased, tightened in zip(others, changes[::2], changes[1::2], strict=True)
        if eased or tightened
    ]


def _changes(
    schema: Schema, curves: Sequence[Bounds | None], objectives: list[int], longest: float
) -> tuple[float, list[Change | None]]:
    """The longest round step at which the curves are about as sharp as at any, and the changes."""
    decade = int(np.floor(np.log10(longest)))
    steps = np.array([float(f"{d}e{decade - less}") for less in range(4) for d in (5, 2, 1)])
    steps = steps[steps <= longest * (1 + 1e-9)]
    unknown = np.full((2, len(steps)), np.nan)
    low, high = np.stack([curve(steps) if curve else unknown for curve in curves], axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = np.where(low == high, 0, (high - low) / np.abs(high + low))
    total = np.where(errors < USELESS, np.maximum(errors, _SHARP), 1).sum(axis=0)
    best = int(np.argmax(total <= total.min() + _SHARP / 4))
    step, changes = float(steps[best]), []
    for i, (curve, objective) in enumerate(zip(curves, objectives, strict=True)):
        ends = np.sort(schema.signs[objective] * np.array([low[i, best], high[i, best]])) + 0.0
        if errors[i, best] <= _SHARP:
            ends[:] = ends.mean()
        change = Change(*ends.tolist()) if np.isfinite(ends).all() else Change(None, None)
        if isinstance(curve, Curve) and (kink := curve.kink(step, _KINK)):
            name = None if kink[1] < 0 else column_at(schema, kink[1]).name
            change = replace(change, kink_step=float(kink[0]), kink_limit=name)
        changes.append(change if errors[i, best] < USELESS else None)
    return step, changes
