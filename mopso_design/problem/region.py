"""The allowed region: the designs that are worth a model run."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial
from zlib import crc32

import numpy as np
from numpy.random import Generator

from ..arrays import Floats, Indices, Mask
from ..errors import InputError, warn
from .anchors import find_anchors, wander
from .arguments import Arguments
from .declarations import Choice, Constraint, Variable
from .encoding import UnitCube, on_steps
from .formulas import check_conditions, deactivated, rule_values
from .repair import Repair
from .rules import Rule, Rules
from .schema import Schema

_SWITCHES, _BISECTIONS = 6, 10
#: Each design of a sample is the most isolated of this many, which have each walked so far.
_CANDIDATES, _SAMPLING_STEPS = 4, 12
#: The most combinations that are listed, and the most of them that a user's function is asked of.
_MOST_LISTED, _MOST_JUDGED = 2_000_000, 100_000


class Region:
    """The part of the unit cube that meets the rules, with one position for each design.

    All that it returns depends on its arguments alone, so a run can be repeated and resumed.

    Args:
        deactivate: Puts NaN for the inactive variables of designs, if any can be inactive.
        scaled: The columns for which the user has said whether they are logarithmic.
    """

    def __init__(
        self,
        schema: Schema,
        deactivate: Callable[[Floats], Floats] | None = None,
        rules: Sequence[Rule] = (),
        scaled: Collection[str] = (),
    ) -> None:
        self._schema, self._deactivate, self._rules = schema, deactivate, rules
        self._scaled = scaled
        self._anchors: Floats | None = None
        self._listings: dict[int, Floats | None] = {}
        #: Whether every position is allowed, and needs no more than decoding.
        self.is_whole = not (deactivate or rules)
        self.cube = UnitCube(schema)
        self.rules = Rules(schema, self.cube, rules)
        if rules:  # Faults in the user's functions show now, not during a run.
            self.rules.measure(schema.filled(self.deactivated(_probes(self.cube))))

    @classmethod
    def declared(
        cls,
        schema: Schema,
        arguments: Arguments,
        variables: Sequence[Variable],
        constraints: Sequence[Constraint],
    ) -> "Region":
        """The region that declarations describe, whose columns are among those of `schema`."""
        index_of = {column.name: index for index, column in enumerate(schema.constraints)}
        rules = []
        for name, function, declared in (
            (c.name, c.function, c) for c in constraints if c.function
        ):
            if name in arguments.spans:
                raise InputError(f"{name!r} is a variable and a constraint's function. Rename one.")
            indices = np.array([index_of[column.name] for column in declared.columns()])
            values = partial(rule_values, name, function, arguments, len(indices))
            rules.append(Rule(indices, values, declared.linear))
        told = [v for v in variables if not isinstance(v, Choice) and v.log is not None]
        scaled = {c.name for v in told for c in schema.variables[arguments.spans[v.name]]}
        conditions = {v.name: v.active_if for v in variables if v.active_if}
        if not conditions:
            return cls(schema, None, rules, scaled)
        check_conditions(schema, arguments, conditions, _probes(UnitCube(schema)))
        return cls(schema, partial(deactivated, schema, arguments, conditions), rules, scaled)

    def with_rules(self, rules: Sequence[Rule]) -> "Region":
        return Region(self._schema, self._deactivate, [*self._rules, *rules], self._scaled)

    def advise_on_scales(self) -> None:
        """Warn of variables that span so many decades that a linear search would miss most."""
        wide = [
            column.name
            for column in self._schema.variables
            if 0 < column.lower * 1e4 <= column.upper * (1 + 1e-9)
            and not (column.log or column.name in self._scaled)
        ]
        if wide:
            self._scaled = {*self._scaled, *wide}  # Once is enough.
            names = ", ".join(map(repr, wide[:5])) + (" and others" if len(wide) > 5 else "")
            warn(
                f"The bounds of {names} span four decades or more, and a search on a linear scale "
                "will rarely try the small values. Declare Real(..., log=True), or log=False to "
                "keep the linear scale. The driver takes that in variables=."
            )

    @cached_property
    def repair(self) -> Repair:
        return Repair(self._schema, self.cube, self.rules, self.deactivated)

    def deactivated(self, x: Floats) -> Floats:
        """Designs with NaN for exactly their inactive variables."""
        return self._deactivate(x) if self._deactivate and len(x) else x

    def decode(self, unit: Floats) -> Floats:
        """The designs at some positions, whether they are allowed or not."""
        return self.deactivated(self.cube.decode(unit))

    def tidied(self, x: Floats) -> Floats:
        """A user's designs as the search would write them, so that repeats are recognised."""
        return self.deactivated(on_steps(self._schema, x)[0])

    def admitted(self, x: Floats) -> Floats:
        """Tidy designs within the bounds, each replaced by an allowed one near it if need be."""
        x = self.cube.written(x)
        moved = ~(self.permits(x) & on_steps(self._schema, x)[1].all(axis=1))
        if moved.any():
            x[moved] = self.allowed(self.cube.encode(self._schema.filled(x[moved])).clip(0, 1))[1]
        return x

    def values(self, x: Floats) -> Floats:
        """The value of each rule at each design. A miss by round-off alone is no miss."""
        return self.rules.forgiven(self.rules.values(self._schema.filled(x)))

    def completed(self, x: Floats, outputs: Floats) -> Floats:
        """Whole responses, from the model's `outputs` and the explicit constraints."""
        explicit = self._schema.explicit
        if not len(explicit):
            return outputs
        y = np.insert(outputs, explicit - np.arange(len(explicit)), 0.0, axis=1)
        y[:, explicit] = self.explicit_values(x)
        return y

    def explicit_values(self, x: Floats) -> Floats:
        """The columns `schema.explicit` of the designs' responses."""
        if not len(self._schema.explicit):
            return x[:, :0]
        return self.values(x)[:, [column.explicit for column in self.rules.columns]]

    def permits(self, x: Floats) -> Mask:
        """Which designs meet every rule."""
        return np.asarray(self.rules.met(self.values(x)).all(axis=1))

    def explore(self, hints: Floats | None = None) -> Floats:
        """Positions all over the region. Raises an `InputError` if none is found.

        Args:
            hints: Designs that may be allowed, for a region too small to be found otherwise.
        """
        if self._anchors is None:
            given = np.empty((0, len(self._schema.variables))) if hints is None else hints
            self._anchors = find_anchors(self.repair, np.clip(self.cube.encode(given), 0, 1))
        return self._anchors

    def allowed(self, unit: Floats) -> tuple[Floats, Floats]:
        """For each position an allowed one near it, and the design there.

        An allowed position stays where it is, but for its inactive variables, which go to the
        middle of their axes.
        """
        if self.is_whole:
            return unit, self.cube.decode(unit)
        if self._rules:
            rng = np.random.default_rng(crc32(np.ascontiguousarray(unit).tobytes()))
            moved, allowed = self.repair(unit, rng)
            if not allowed.all():
                moved[~allowed] = self._by_trial(unit[~allowed], rng)
            unit = moved
        x = self.decode(unit)
        settled = np.isnan(x[:, self.cube.free]) | (self.cube.levels > 0)
        return np.where(settled, self.cube.encode(x), unit), x

    def spread(self, unit: Floats, rng: Generator) -> Floats:
        """As many allowed positions as `unit` has, which is a sample of the whole cube."""
        if not self._rules or not len(unit):
            return unit if self.is_whole else self.allowed(unit)[0]
        anchors = self.explore()
        pool = np.vstack([unit, rng.random(((_CANDIDATES - 1) * len(unit), unit.shape[1]))])
        refused = ~self.repair.judge(pool)[2].all(axis=1)
        walkers = np.resize(rng.permutation(anchors), pool[refused].shape)
        for _ in range(_SAMPLING_STEPS if refused.any() else 0):
            walkers = wander(self.repair, walkers, anchors, rng)
        pool[refused] = walkers
        candidates = self.allowed(pool)[0].reshape(_CANDIDATES, *unit.shape)
        chosen = candidates[0].copy()
        for row in range(1, len(unit)):  # Mitchell's best-candidate sampling
            gaps = np.square(candidates[:, row, None] - chosen[max(row - 500, 0) : row]).sum(axis=2)
            chosen[row] = candidates[gaps.min(axis=1).argmax(), row]
        return chosen

    def listing(self, most: int) -> Floats | None:
        """Every allowed design once, or None if there are over `most` or too many to try."""
        if most not in self._listings:
            self._listings[most] = self._listed(most)
        return self._listings[most]

    def _listed(self, most: int) -> Floats | None:
        if self.cube.size > (min(most, _MOST_LISTED) if self.is_whole else _MOST_LISTED):
            return None
        cube, rules = self.repair.even, self.rules

        def numbered(numbers: Indices) -> Floats:
            cells = np.column_stack(np.unravel_index(numbers, cube.levels))
            return cube.decode((cells + 0.5) / cube.levels)

        if self.is_whole:
            return numbered(np.arange(int(cube.size)))
        found: dict[bytes, Floats] = {}
        order, judged = np.random.default_rng(0).permutation(int(cube.size)), 0
        for start in range(0, len(order), 4096):
            x = numbered(order[start : start + 4096])
            if not self._deactivate:
                sums, slack = rules.offset + x @ rules.coefficients.T, rules.slack(x, 1e-8)
                near = (sums >= rules.lower - slack) & (sums <= rules.upper + slack)
                x = x[(near | ~rules.linear).all(axis=1)]
            judged += len(x)
            x = self.deactivated(x)
            found |= {design.tobytes(): design for design in x[self.permits(x)]}
            if len(found) > most or judged > _MOST_JUDGED:
                return None
        return np.array(list(found.values())).reshape(-1, len(self._schema.variables))

    def _by_trial(self, unit: Floats, rng: Generator) -> Floats:
        """Allowed positions for those that Newton's method could not repair."""
        found, lost = unit.copy(), np.arange(len(unit))
        discrete = np.flatnonzero(self.cube.levels)
        for _ in range(_SWITCHES if len(discrete) else 0):  # Another option may be all it takes.
            trial = unit[lost]
            trial[np.arange(len(lost)), rng.choice(discrete, len(lost))] = rng.random(len(lost))
            found[lost], allowed = self.repair(trial, rng, equalities_only=True)
            if not len(lost := lost[~allowed]):
                return found
        found[lost] = self._from_anchors(unit[lost], rng)
        return found

    def _from_anchors(self, unit: Floats, rng: Generator) -> Floats:
        """Go from the nearest anchor towards each position, for as long as that is allowed."""
        anchors = self.explore()
        start = anchors[(np.square(anchors).sum(axis=1) - 2 * unit @ anchors.T).argmin(axis=1)]
        found, reached = start.copy(), np.zeros((len(unit), 1))
        switch_at = rng.random(unit.shape)
        for halving in range(1, _BISECTIONS + 1):
            share = reached + 0.5**halving
            shares = np.where(self.cube.categorical, share > switch_at, share)
            trial = np.clip(start + shares * (unit - start), 0, 1)
            trial, allowed = self.repair(trial, rng, equalities_only=True)
            found[allowed], reached[allowed] = trial[allowed], share[allowed]
        return found


def _probes(cube: UnitCube) -> Floats:
    """A few designs on which to try the user's functions."""
    return cube.decode(np.random.default_rng(0).random((16, len(cube.free))))
