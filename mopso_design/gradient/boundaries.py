"""The boundaries of constraints that have no slope, such as a pass-or-fail check, and of
the designs that fail.

A boundary is found by bisection, and enters a subproblem as its tangent plane.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Mask
from ..data.designs import Designs
from .model import ScaledModel, least

#: In the unit cube: how far a plane's bisections reach to each side, and how near they close in.
_REACH, _PRECISION = 0.01, 5e-6
#: The plane is measured over this part of that reach.
_WIDTH = 0.2
_MARGIN = 3e-4
#: Designs this many reaches behind a failed one must fail too, or it failed by chance.
_BEYOND = np.linspace(0.1, 1, 5)


@dataclass(frozen=True, eq=False)
class Cut:
    """Allows positions with ``normal @ (x - point) <= 0``.

    `design` passes, and is at `point`. It was found on the way to `outside`, which does not.
    """

    design: Designs
    outside: Designs
    point: Floats
    normal: Floats
    #: How far inside it a solver must keep, as it learns nothing from a run that fails.
    margin: float = 0.0

    def clearance(self, position: Floats) -> float:
        return float(self.normal @ (self.point - position)) - self.margin


class Boundary:
    """Where designs stop meeting the constraints `rows`."""

    def __init__(self, model: ScaledModel, rows: Mask) -> None:
        self._model, self._rows = model, rows

    def passes(self, designs: Designs) -> Mask:
        return ~designs.failed & ~(self._model.broken(designs) & self._rows).any(axis=1)

    def wall(self, inside: Designs, failed: Designs, cuts: list[Cut]) -> list[Cut]:
        """The tangent plane on the way to a design that failed, unless it failed by chance."""
        model, runs = self._model, Boundary(self._model, self._rows & False)
        for cut in (cut for cut in cuts if cut.margin):  # That way may only graze the boundary.
            if cut.clearance(model.position(failed)) < _REACH:
                pair = model.run(failed, np.outer([-_REACH, _REACH], cut.normal))
                if pair.failed.tolist() == [False, True]:
                    inside, failed = pair[:1], pair[1:]
                    break
        way = model.position(failed) - model.position(inside)
        beyond = model.run(failed, np.outer(_BEYOND * _REACH, way / np.linalg.norm(way)))
        return [replace(runs.cut(inside, failed), margin=_MARGIN)] if beyond.failed.all() else []

    def followed(self, cut: Cut, design: Designs) -> Cut:
        """A loose cut, measured again beside the design that it holds back."""
        beyond = self._model.run(design, 5 * _REACH * cut.normal[None]) if cut.margin else design
        outside = cut.outside if self.passes(beyond)[0] else beyond
        return replace(self.cut(design, outside), margin=cut.margin)

    def cut(self, inside: Designs, outside: Designs) -> Cut:
        """The tangent plane on the way from a design that passes to one that does not."""
        model = self._model
        way = model.position(outside) - model.position(inside)
        edge = self._bisect(inside, np.zeros((1, len(way))), way)[1]
        # The same crossing from one step aside along each axis shows how the boundary slants.
        point, across = model.position(edge), _REACH * way / np.linalg.norm(way)
        before = np.clip(point - across, model.lower, model.upper) - point
        after = np.clip(point + across, model.lower, model.upper) - point
        aside = _WIDTH * _REACH * np.where(point > 0.5, -1, 1)
        starts = before + np.vstack([0 * aside, np.diag(aside)])
        shares = self._bisect(edge, starts, after - before)[0]
        normal = (shares[0] - shares[1:]) / aside
        normal = normal if normal.any() else way
        return Cut(edge, outside, point, normal / np.linalg.norm(normal))

    def is_loose(self, cut: Cut, design: Designs) -> bool:
        """Whether a cut holds a design back, although there is room beyond it."""
        model, room = self._model, _WIDTH * _REACH
        if cut.clearance(model.position(design)) > room / 10:
            return False
        move = room * cut.normal[None]
        is_open = (model.feasible_moves(design, move) @ cut.normal)[0] > room / 2
        return bool(is_open and self.passes(model.run(design, move))[0])

    def anchor(self, outside: Designs, cuts: list[Cut]) -> Designs | None:
        """A design that passes: if possible, one from which the way out is short and square."""
        model, target = self._model, self._model.position(outside)
        for cut in cuts[::-1][:1]:
            depth = max(-cut.clearance(target), 0) + np.array([1, 5, 25])[:, None] * _REACH
            for move in -depth * cut.normal:
                if self.passes(tried := model.run(outside, move[None]))[0]:
                    return tried
        known = model.known()
        fixed = np.delete(known.x == outside.x, model.moving, axis=1).all(axis=1)
        known = known[fixed & self.passes(known)]
        if not len(known):
            return None
        # Most known designs lie along earlier solves' boundaries. Their mean is well inside.
        positions = known.x[:, model.moving]
        middle = model.run(outside, (positions.mean(axis=0) - target)[None])
        nearest = least(known, np.linalg.norm(positions - target, axis=1))
        return middle if self.passes(middle)[0] else nearest

    def _bisect(self, base: Designs, starts: Floats, way: Floats) -> tuple[Floats, Designs]:
        """How much of `way` passes from each start, and the last design of the first that did."""
        shares, share, last = np.zeros(len(starts)), 1.0, base
        while share * np.linalg.norm(way) > _PRECISION:
            share /= 2
            tried = self._model.run(base, starts + (shares[:, None] + share) * way)
            passes = self.passes(tried)
            shares += share * passes
            last = tried[:1] if passes[0] else last
        return shares, last
