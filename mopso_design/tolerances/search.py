"""What a search for reliable designs asks of the surrogate: builds to learn from, and rows."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from ..arrays import Floats, Indices, Mask
from ..fronts.dominance import nondominated
from ..problem.region import Region
from .estimation import N_SAMPLES, failure_chances, first_order, joint_index, least_sure_builds
from .front import Population, Shortfall, best_additions, evolved
from .model import BuildModel

#: A row aims at this share of the failures that are allowed, so that it stays in the table when
#: later runs move the surrogate a little.
_AIM = 0.8
_N_GENERATIONS, _ROW_GENERATIONS, _FEWEST_SAMPLED = 30, (45, 20, 10), 12


class ReliableFront:
    """Searches one surrogate, from the positions `start`, for designs that reach `target`."""

    def __init__(
        self, model: BuildModel, region: Region, target: float, start: Floats, rng: Generator
    ) -> None:
        self._model, self._region, self._start, self._rng = model, region, start, rng
        self._allowed = 1 - target
        self._index = float(-ndtri(_AIM * self._allowed))

    def builds(self, count: int) -> tuple[Floats, Floats]:
        """Designs that may lie on the reliable front, and the scores at which to run them."""
        found = self._evolved(lambda x: self._index - self._indices(x, hopeful=True), optimism=1.0)
        x = found.x[self._ranked(found, found.f[:0], 2 * count)]
        rows, scores = least_sure_builds(self._model, x, count, self._rng)
        return x[rows], scores

    def rows(self, count: int, held: Floats, is_new: Callable[[Floats], Mask]) -> Floats:
        """New designs that reach the target and add the most to the designs `held`.

        The first-order index is quick enough to search with. Sampling then shows by how much it is
        off along the front, and the search goes on with that correction until its choices hold.
        """
        cube = self._region.cube
        anchors, offsets = np.empty((0, len(cube.free))), np.empty(0)

        def shortfall(x: Floats) -> Floats:
            weights = (cdist(cube.encode(x), anchors) + 1e-3) ** -3
            offset = weights @ offsets / (weights.sum(axis=1) + 1e-300)
            return np.asarray(self._index - self._indices(x) - offset)

        for n_generations in _ROW_GENERATIONS:
            found = self._evolved(shortfall, n_generations=n_generations)
            self._start = np.vstack([found.unit, self._start[-len(found.unit) :]])
            if not len((found := found.of(np.flatnonzero(is_new(found.x)))).x):
                return found.x
            held_f = self._objectives(held[shortfall(held) < 0.05] if len(held) else held)
            chosen = found.of(self._ranked(found, held_f, max(count, _FEWEST_SAMPLED)))
            chances = failure_chances(self._model, chosen.x, N_SAMPLES)
            if (is_reliable := chances <= (1 + _AIM) / 2 * self._allowed).all():
                break
            sampled = -ndtri(chances)
            misses = sampled - np.minimum(self._indices(chosen.x), sampled.max())
            anchors, offsets = (
                np.vstack([anchors, chosen.unit]),
                np.append(offsets, misses.clip(max=0.5)),
            )
        return chosen.x[is_reliable if is_reliable.any() else slice(None)][:count]

    def nominal(self) -> Floats:
        """The front that the surrogate predicts with no tolerances, in the user's signs."""

        def shortfall(x: Floats) -> Floats:
            z = self._model.encoded(self._model.tolerances.nominal(x))
            margins = [self._model.margins(limit, z) for limit in self._model.limits]
            margins += [self._model.margins_to_failure(z)] if self._model.has_failures else []
            return np.max([np.full(len(x), -1.0), *(std - mean for mean, std in margins)], axis=0)

        found = self._evolved(shortfall, n_generations=2 * _N_GENERATIONS)
        f = found.f[found.shortfall <= 0]
        return np.asarray(f[nondominated(f)] * self._model.schema.signs)

    def _evolved(
        self, shortfall: Shortfall, optimism: float = 0.0, n_generations: int = _N_GENERATIONS
    ) -> Population:
        def with_equalities(x: Floats) -> Floats:
            return np.maximum(shortfall(x), self._equality_misses(x))

        model, region = self._model, self._region
        return evolved(
            model, region, self._start, with_equalities, n_generations, self._rng, optimism
        )

    def _indices(self, x: Floats, hopeful: bool = False) -> Floats:
        model = self._model
        found = first_order(model, x, max(self._index, 1.0))
        indices = found.distances + found.errors / 2 if hopeful else found.indices
        if model.has_failures:
            mean, std = model.margins_to_failure(model.encoded(model.tolerances.nominal(x)))
            indices = np.column_stack([indices, mean / std])
        return joint_index(indices)

    def _equality_misses(self, x: Floats) -> Floats:
        """In tolerances, by how much the nominal designs are predicted to miss an equality."""
        model, misses = self._model, np.full(len(x), -np.inf)
        for j, column in enumerate(model.schema.constraints, model.n_objectives):
            if column.is_equality and not column.explicit:
                values = model.values(j, model.encoded(model.tolerances.nominal(x)))
                misses = np.maximum(misses, np.abs(values - column.lower) / column.tolerance - 0.5)
        return misses

    def _objectives(self, x: Floats) -> Floats:
        model = self._model
        z = model.encoded(model.tolerances.nominal(x))
        if not len(z):
            return np.empty((0, model.n_objectives))
        return (
            np.column_stack([model.values(j, z) for j in range(model.n_objectives)])
            * model.schema.signs
        )

    def _ranked(self, found: Population, held: Floats, count: int) -> Indices:
        """The best additions to a front or, if no design is acceptable, the nearest misses."""
        if (found.shortfall > 0).any():
            return np.argsort(found.shortfall)[:count]
        return best_additions(found.f, held, count)
