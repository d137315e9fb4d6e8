"""The local search: several descents at once, each to its own point of the front."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from ...arrays import Floats, Indices
from ...data.designs import Designs
from ..protocol import Request, SearchSpace
from .coordinates import Coordinates, Point
from .descent import Descent, Planned, Stepper
from .front import Front
from .goals import Agenda, Goal, Scale
from .moves import NO_ID, Kind, Move, Opens, Proposal, is_local
from .slopes import LEAST_STEPS, Slopes

#: With derivatives, improving a design of the front is worth so many times filling a gap.
_CARE = 2.0
#: After so many steps the search ends. That bounds its time, and the Jacobians that are stored.
_MOST_STEPS = 1500


class LocalSearch:
    """Proposes runs that measure slopes, and steps that use them.

    `observe` only keeps the books, and all models are made when a step is asked for. So it is
    quick to show it a long history.

    Args:
        may_difference: Whether to take finite differences if the model has no right derivatives.
    """

    def __init__(self, space: SearchSpace, may_difference: bool) -> None:
        self._space, self._may_difference = space, may_difference
        self._coordinates = Coordinates(space)
        m, are_sizes = space.n_objectives, self._coordinates.are_sizes
        self._front, self._given, self._agenda = Front(m, are_sizes), Front(m, are_sizes), Agenda(m)
        #: The designs that a move may name, and those that descents have led to.
        self._points: dict[int, Point] = {}
        self._runs: list[Point] = []
        self._slopes = Slopes(space, self._coordinates, self._points)
        #: The open descents by their latest designs.
        self._descents: dict[int, Descent] = {}
        self._n_seen = self._latest_id = 0

    @property
    def has_derivatives(self) -> bool | None:
        """Whether the model's derivatives are in use. None until they have been checked."""
        return self._slopes.derivatives.are_right

    @property
    def has_ended(self) -> bool:
        has_no_slopes = self.has_derivatives is False and not self._may_difference
        return has_no_slopes or len(self._runs) >= _MOST_STEPS or self._latest_id >= NO_ID - 1

    def is_ending(self, request: Request) -> bool:
        """Whether the budget is nearly spent."""
        return self._runs_left(request) < 2 * LEAST_STEPS

    def observe(self, design: Designs, code: Indices, is_given: bool) -> float:
        """Take in one finished design. Returns what it adds to the front."""
        self._n_seen, self._latest_id = self._n_seen + 1, max(self._latest_id, int(design.id[0]))
        f, violation = design.f[0], design.violation[0]
        move, joins = next(iter(self._known_moves(code)), None), self._front.admits(f, violation)
        is_given = is_given and self._given.admits(f, violation)
        if not (move or joins or is_given):
            return 0.0
        point = self._coordinates.point(design)
        if move and point and move.wants_jacobian:
            self._slopes.derivatives.points.append(point)
        if move and move.kind in (Kind.DIFFERENCE, Kind.CHECK):
            if move.kind is Kind.DIFFERENCE and move.center not in self._slopes.differences:
                self._agenda.clear()
                self._descents.clear()
            self._slopes.record(move, point)
            return 0.0
        if move:
            self._record_step(int(design.id[0]), move, point)
        if point is None:
            return 0.0
        self._points[point.id] = point
        if is_given:
            self._given.add(point)
        return self._front.add(point) if joins else 0.0

    def measurements(self, request: Request, may_renew: bool) -> list[Proposal] | None:
        """The runs that must finish before the next step. None if there are none.

        Args:
            may_renew: Whether to take new differences, though there are some already.
        """
        if not self._front.members:
            return []
        # A design that is never told must not hold up the search for good.
        is_awaited = request.pending_ids > self._latest_id - 2 * self._space.n_variables - 20
        pending = self._known_moves(request.pending_moves[is_awaited])
        slopes, starts = self._slopes, self._starts()
        if (wanted := slopes.unfinished(starts[0], pending, request.is_new)) is not None:
            return wanted
        if self.has_derivatives:
            return None
        if slopes.differences:
            starts = [
                p for p in self._front.members if p.id not in slopes.differences and may_renew
            ]
        if self._may_difference and starts:
            scaled = self._scale()(np.array([p.y[: self._space.n_objectives] for p in starts]))
            runs_left = self._runs_left(request)
            if wanted := slopes.new_differences(starts, scaled, runs_left, request.is_new):
                return wanted
        return None if slopes.differences else []

    def steps(self, request: Request, rng: Generator) -> Iterator[Proposal]:
        """The next step of each open descent, and then the first steps of new ones."""
        pending, coordinates = self._known_moves(request.pending_moves), self._coordinates
        is_late = self._runs_left(request) <= 3 * max(len(self._descents), len(pending), 1)
        scale, has_derivatives = self._scale(), bool(self.has_derivatives)
        stepper = Stepper(
            coordinates, self._slopes.near, self._runs, scale, has_derivatives, is_late
        )
        descents = self._descents.values()
        goals = self._agenda.goals(
            self._front.members if self._runs else self._starts(),
            scale,
            under_way=[*filter(None, map(self._goal_of, pending)), *(d.goal for d in descents)],
            busy={*self._descents, *(d.center.id for d in descents)},
            care=_CARE if has_derivatives else 1.0,
        )

        def proposal(center: Point, step: Floats, move: Move) -> Proposal:
            if np.abs(step).max() > 1e-7:  # It is NaN if the responses overflowed.
                x = self._space.allowed(coordinates.to_cube(center.u + step)[None])
                if request.is_new(x)[0]:
                    return x[0], move
            # Some design must carry the move into the history, or it would be planned again.
            step = 0.1 * rng.standard_normal(len(step)) * (rng.permutation(len(step)) < 3)
            x = coordinates.to_cube(1 - np.abs(1 - np.abs(center.u + step)))
            return x, move._replace(kind=Kind.SPARE, wants_jacobian=False)

        yield from self._slopes.other_options(request.is_new)
        followed = {move.follows for move in pending if move.kind is not Kind.DIFFERENCE}
        for id_, descent in self._descents.items():
            if id_ not in followed:
                center = descent.center
                idle = Planned(center, 0 * center.u, Move(Kind.SPARE, center.id))
                planned = stepper.next(descent) or next(map(stepper.first, goals), idle)
                yield proposal(*planned._replace(move=planned.move._replace(follows=id_)))
        for goal in goals:
            yield proposal(*stepper.first(goal))

    def _known_moves(self, codes: Indices) -> list[Move]:
        """The local moves among these, but for any whose center has been withdrawn."""
        moves = map(Move.of, codes[is_local(codes)].tolist())
        return [move for move in moves if move.center in self._points]

    def _runs_left(self, request: Request) -> int:
        return self._space.budget - self._n_seen - len(request.pending)

    def _starts(self) -> list[Point]:
        """A user's own designs make a better start than random ones, even if they break limits."""
        return self._given.members or self._front.members

    def _record_step(self, id_: int, move: Move, outcome: Point | None) -> None:
        descent, center = self._descents.pop(move.follows, None), self._points[move.center]
        if outcome is not None:
            self._runs.append(outcome)
        has_ended = move.opens or move.kind is Kind.SPARE
        if descent and has_ended and not descent.is_spent(bool(self.has_derivatives)):
            self._agenda.reached(descent.goal, descent.center, descent.outcome)
        if goal := self._goal_of(move):
            self._agenda.opened(goal)
            descent = Descent(goal, center, move)
        if descent is None or move.kind is Kind.SPARE:
            return
        descent = descent.after(center, move, outcome)
        if descent.goal.end is not None:
            self._agenda.ends[descent.goal.end] = center
            self._agenda.charge(descent.goal, 0.5 * (outcome is None))
        if not descent.is_over:
            self._descents[id_] = descent
        elif descent.has_converged:
            self._agenda.reached(descent.goal, center, outcome)

    def _goal_of(self, move: Move) -> Goal | None:
        center = self._points[move.center]
        if move.opens is Opens.GAP:
            return Goal(move.opens, center, self._points.get(move.index, center))
        return Goal(move.opens, center, center, move.index) if move.opens else None

    def _scale(self) -> Scale:
        """The ends count even while they are infeasible, or the first rows would set the span."""
        m, members = self._space.n_objectives, self._front.members
        reach = np.zeros(m)
        for known in self._slopes.near(members[-1], 1):
            reach = np.abs(known.slopes[:m]).sum(axis=1)
        f = np.array([point.y[:m] for point in [*members, *self._agenda.ends.values()]])
        return Scale(f, reach, self._coordinates.are_sizes)
