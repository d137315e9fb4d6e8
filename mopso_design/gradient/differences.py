"""Finite differences whose steps suit the model's noise."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..arrays import Floats, Mask
from ..data.designs import Designs
from .model import Frame, ScaledModel, stacked
from .noise import measure_noise

#: As parts of a variable's range: the least step, the longest, and the longest forward one.
_SHORTEST, _LONGEST, _LONGEST_FORWARD = 1e-6, 0.2, 1e-4
_NOISE_REACH = 1e-4
#: A constraint that scatters by this part of its size has jumped, as from pass to fail.
_JUMP = 0.02
#: Scaled constraints further inside their limits than this do not affect the steps.
_NEAR = 0.1


class Jacobian(NamedTuple):
    """The derivatives of the responses. Entry (i, j) errs by about ``noise[i] * gain[j]``."""

    matrix: Floats
    noise: Floats
    gain: Floats
    is_differenced: bool = False
    is_central: bool = False


class Slopes(NamedTuple):
    """How much the responses change for each of some moves, to first order.

    Attributes:
        gain: By how much each row multiplies the noise.
        bends: The second differences over a move, where they were taken.
    """

    moves: Floats
    changes: Floats
    gain: Floats
    bends: Floats


class Differences:
    """Forward differences while the noise is negligible, and central ones otherwise.

    A central step is adapted until the second difference stands a set factor above the noise.
    It is then as long as the curvature allows, for each variable and wherever the design is.

    Args:
        accuracy: The error, on the front's scale, that is negligible.
        given: The user's step for each axis, NaN where there is none.

    Attributes:
        noise: Each response's standard deviation, where it was last measured.
        is_flat: Which responses did not change at all there.
        level: The largest noise that matters, as a part of its response's size.
    """

    def __init__(self, model: ScaledModel, rng: Generator, accuracy: float, given: Floats) -> None:
        self._model, self._rng, self.accuracy, self._given = model, rng, accuracy, given
        self.noise = np.zeros(len(model.is_rule))
        self.is_flat: Mask = np.zeros(len(self.noise), dtype=bool)
        self._flat_at = np.full(len(self.noise), np.nan)
        self._sizes = np.ones(len(self.noise))
        self._central_steps = np.full(len(given), np.nan)
        self._measured_at: Designs | None = None
        self.level = 0.0

    @property
    def is_noisy(self) -> bool:
        return self.level > self.accuracy / 10

    @property
    def is_central(self) -> bool:
        return self.is_noisy or bool((self._given > _LONGEST_FORWARD).any())

    @property
    def steps(self) -> Floats:
        chosen = np.full(len(self._given), max(np.sqrt(self.level) / 2, _SHORTEST))
        if self.is_noisy:
            usual = self.level ** (1 / 3)
            adapted = np.where(np.isnan(self._central_steps), usual, self._central_steps)
            chosen = np.clip(adapted, self.level, min(4 * usual, _LONGEST))
        return np.where(np.isnan(self._given), chosen, self._given)

    def calibrate(self, design: Designs, frame: Frame, afresh: bool = False) -> None:
        """Get ready for differences near a design. A model without noise is measured only once."""
        self._sizes = self._model.sizes(frame)
        self._set_level(design)
        last = self._measured_at
        if last is None or ((afresh or self.is_noisy) and last.id[0] != design.id[0]):
            was_noisy = self.is_noisy
            self._measure(design)
            if self.is_noisy and not was_noisy:  # What counts is the noise on the steps' scale.
                self._measure(design)

    def is_stale_at(self, design: Designs) -> bool:
        """Whether the noise was measured at values so different that they may round otherwise."""
        if not self.is_noisy or self._measured_at is None:
            return False
        then, now = self._measured_at.f, design.f
        return bool((np.abs(now - then) > np.minimum(np.abs(now), np.abs(then))).any())

    def jacobian(self, design: Designs) -> Jacobian | None:
        """None if the runs beside the design fail."""
        steps = self.steps
        found = self.slopes(design, np.diag(steps), self.is_central)
        if self.is_noisy and np.isfinite(found.changes).all():
            self._adapt(design, steps, found.bends)
            if (again := self.steps < steps / 3).any():
                redone = self.slopes(design, np.diag(self.steps)[again], central=True)
                for whole, part in zip(found, redone, strict=True):
                    whole[again] = part
        if not np.isfinite(found.changes).all():
            return None
        if self._model.has_rules:  # The moves may be slanted, and need not span the space.
            lengths = np.linalg.norm(found.moves, axis=1)
            weights = np.divide(1, lengths, out=0 * lengths, where=lengths > 1e-3 * steps)
            inverse = np.linalg.pinv(found.moves * weights[:, None], rcond=1e-2) * weights
            matrix, gain = inverse @ found.changes, np.linalg.norm(inverse * found.gain, axis=1)
        else:  # An inactive variable does not move.
            lengths = np.diag(found.moves)
            inverse = np.divide(1, lengths, out=0 * lengths, where=lengths != 0)
            matrix, gain = found.changes * inverse[:, None], np.abs(found.gain * inverse)
        # Truncation adds about as much again, since the steps balance the two.
        return Jacobian(
            self._model.with_rules(design, matrix.T), 1.4 * self.noise, gain, True, self.is_central
        )

    def slopes(self, design: Designs, steps: Floats, central: bool) -> Slopes:
        """Differences along each row of `steps`, to whichever side is open. NaN if none is."""
        model = self._model
        steps = steps * np.where(model.position(design) > 0.5, -1, 1)
        ahead, behind = np.split(model.feasible_moves(design, np.vstack([steps, -steps])), 2)
        is_turned = -(behind * steps).sum(axis=1) > 1.001 * (ahead * steps).sum(axis=1)
        steps[is_turned] *= -1
        is_even = np.abs(ahead + behind).max(axis=1) <= 1e-3 * np.abs(steps).max(axis=1)
        found = self._differenced(design, steps, central, is_even)
        sides = [1, -1, 0.1, -0.1] if central else [-1]
        for side in sides:
            if (failed := np.isnan(found.changes.sum(axis=1))).any():
                other = self._differenced(design, side * steps[failed], central, ~failed[failed])
                other.changes[~other.moves.any(axis=1)] = np.nan
                for whole, part in zip(found, other, strict=True):
                    whole[failed] = part
        return found

    def _differenced(self, design: Designs, steps: Floats, central: bool, even: Mask) -> Slopes:
        if not central:
            moves, changes = self._changes(design, steps)
            return Slopes(moves, changes, np.full(len(steps), np.sqrt(2)), 0 * changes)
        # Either one step back and one ahead, or one and two ahead.
        both = even[:, None]
        far = self._model.feasible_moves(design, np.where(both, -steps, 2 * steps))
        moves, changes = self._changes(design, np.vstack([np.where(both, steps, far / 2), far]))
        weights = np.where(both, 0.5, 2.0)

        def combined(pairs: Floats, first: Floats | float, second: Floats | float) -> Floats:
            return first * pairs[: len(steps)] + second * pairs[len(steps) :]

        return Slopes(
            combined(moves, weights, -0.5),
            combined(changes, weights, -0.5),
            np.sqrt(np.where(even, 0.5, 6.5)),
            np.abs(combined(changes, np.where(both, 1.0, -2.0), 1.0)),
        )

    def _changes(self, design: Designs, moves: Floats) -> tuple[Floats, Floats]:
        model = self._model
        ran = model.run(design, moves)
        changes = np.where(ran.failed[:, None], np.nan, stacked(ran) - stacked(design))
        return ran.x[:, model.moving] - model.position(design), changes

    def _measure(self, design: Designs) -> None:
        reach = np.maximum(self.steps / 2 if self.is_noisy else 0 * self.steps, _NOISE_REACH)
        reach = reach * self._model.size_scales(design)
        found = measure_noise(self._model, design, reach, self._rng, self._flat_at)
        self.is_flat = np.isnan(found)
        self._flat_at = np.where(self.is_flat, stacked(design)[0], self._flat_at)
        is_constraint = self._model.inequalities | self._model.equalities
        found[self.is_flat | (is_constraint & (found > _JUMP * self._sizes))] = 0
        # So few points can understate the noise by chance.
        self.noise = np.maximum(found, np.minimum(self.noise / 2, 3 * found))
        self._measured_at = design
        self._set_level(design)

    def _set_level(self, design: Designs) -> None:
        relative = self.noise / self._sizes
        # Any noise calls for longer steps, but how long is up to the responses that matter here.
        self.level = max(relative[self.relevant(design)].max(initial=0), min(relative.max(), 1e-6))

    def relevant(self, design: Designs) -> Mask:
        """The responses whose differences have a bearing on a solve at this design."""
        is_far = self._model.inequalities & (stacked(design)[0] < -_NEAR)
        return ~(is_far | self._model.is_rule | self.is_flat)

    def _adapt(self, design: Designs, steps: Floats, bends: Floats) -> None:
        """The aim is where the errors from noise and truncation are equal for a power law."""
        bend = (bends / self._sizes)[:, self.relevant(design)].max(axis=1, initial=0) / self.level
        aim = np.clip(1.5 * self.level ** (-1 / 3), 15, 300)
        self._central_steps = steps * np.clip(np.sqrt(aim / np.maximum(bend, 1)), 0.05, 2)
