"""The chance that a design's builds fail: to first order, by sampling, or by count."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import betaincinv, log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp
from scipy.stats.qmc import Sobol

from ..arrays import Floats, Indices
from ..data.reliability import Reliability
from .inputs import Tolerances
from .model import BuildModel, Margins, limits_of

#: A surrogate is no evidence for a smaller chance of failure: as its estimate, and as its bound.
_LEAST_FAILURE, _LEAST_BOUND = 1e-5, 1e-4
#: This share of the samples is spread widely, to find the failures that no gradient points to.
_WIDE_SHARE = 0.25
#: So many of those show which limits are too far away to matter.
_PILOT = 48
#: The builds that judge a row of a search, and those that give the objectives' moments.
N_SAMPLES, _N_FOR_MOMENTS = 1024, 128


class FirstOrder(NamedTuple):
    """By design and limit, as in the first-order reliability method (Hasofer and Lind, 1974).

    Attributes:
        distances: The reliability index: the deviations from the design to the limit.
        errors: The surrogate's error in that.
        directions: The unit vector of scores that leads to the limit.
    """

    distances: Floats
    errors: Floats
    directions: Floats

    @property
    def indices(self) -> Floats:
        """The distances, with the surrogate's error as a further uncertainty."""
        return np.asarray(self.distances / np.hypot(1, self.errors))


def first_order(model: BuildModel, x: Floats, radius: float = 2.5) -> FirstOrder:
    """Each margin is taken again `radius` deviations down its slope, to catch its curvature."""
    distances, errors = np.empty((2, len(x), len(model.limits)))
    directions = np.empty((*distances.shape, len(model.tolerances)))
    for j, (margin, slopes) in enumerate(model.margins_and_slopes(x)):
        steepness = np.linalg.norm(slopes, axis=1) + 1e-30
        directions[:, j] = -slopes / steepness[:, None]
        there = model.margins(model.limits[j], model.at(x, radius * directions[:, j]))
        steepness = np.maximum((margin - there.mean) / radius, steepness / 3)
        distances[:, j], errors[:, j] = radius + there.mean / steepness, there.std / steepness
    return FirstOrder(distances, errors, directions)


def joint_index(indices: Floats) -> Floats:
    """The reliability index of limits that fail independently, from a column for each."""
    holds = log_ndtr(np.clip(indices, -1e3, 8)).sum(axis=1)
    return np.asarray(ndtri_exp(np.minimum(holds, -1e-16)))


class Sample(NamedTuple):
    """Builds of one design on the surrogate, by importance sampling.

    Attributes:
        columns: For each of `margins`, its column of `Reliability.breaks`.
    """

    scores: Floats
    weights: Floats
    margins: Margins
    columns: list[int]

    def chance(self, of_builds: Floats) -> Floats:
        """The mean of each column. Large ones are corrected for the error in the weights' sum."""
        raw = self.weights @ of_builds / len(self.weights)
        return np.asarray(np.clip(raw / (1 + (self.weights.mean() - 1) * np.minimum(raw, 1)), 0, 1))

    def fails(self) -> Floats:
        """For each build, the chance that it breaks a limit."""
        return np.asarray(1 - ndtr(self.margins.mean / self.margins.std).prod(axis=1))


@cache
def normal_scores(count: int, width: int, seed: int = 0) -> Floats:
    """Evenly spread standard normal scores. They are the same on every call."""
    unit = Sobol(width, seed=seed).random_base2(max(count - 1, 1).bit_length())[:count]
    return np.asarray(ndtri(np.clip(unit, 1e-9, 1 - 1e-9)))


def samples(model: BuildModel, x: Floats, count: int) -> list[Sample]:
    """For each design. Most builds lie around the likeliest failure of each limit that is near."""
    found, width, schema = first_order(model, x), len(model.tolerances), model.schema
    normal, n_wide = normal_scores(count, width), int(_WIDE_SHARE * count)
    spread, results = 1 + 1.2 / np.sqrt(width), []
    for design, indices, errors, directions in zip(x, found.indices, *found[1:], strict=True):
        centers = (np.clip(indices, 0, 4.5) / np.hypot(1, errors))[:, None] * directions
        shares = np.sqrt(ndtr(-np.clip(indices, -8, 8)))
        if not len(shares):
            centers, shares = np.zeros((1, width)), np.ones(1)
        stops = np.rint(np.cumsum(shares) / shares.sum() * (count - n_wide)).astype(int)
        counts = np.diff(stops, prepend=0)
        scores = np.vstack(
            [spread * normal[:n_wide], normal[n_wide:] + centers.repeat(counts, axis=0)]
        )
        # The density of each part of the mixture, over that of the true scores.
        wide = np.square(scores).sum(axis=1) * (1 - spread**-2) / 2 - width * np.log(spread)
        shifted = scores @ centers.T - np.square(centers).sum(axis=1) / 2
        parts = np.append(n_wide, counts) / count
        weights = np.exp(-logsumexp(np.column_stack([wide, shifted]), axis=1, b=parts))
        z, margins, columns = model.at(design, scores), [], []
        for limit, index in zip(model.limits, indices, strict=True):
            if index > 5:
                mean, std = model.margins(limit, z[:_PILOT])
                if (mean - 4 * std).min() > np.ptp(mean) and index > indices.min():
                    continue
            margins.append(model.margins(limit, z))
            columns.append(limit.column - model.n_objectives)
        if model.has_failures:
            margins.append(model.margins_to_failure(z))
            columns.append(len(schema.constraints))
        both: Floats = np.reshape(margins, (-1, 2, count)).transpose(1, 2, 0)
        results.append(Sample(scores, weights, Margins(*both), columns))
    return results


def failure_chances(model: BuildModel, x: Floats, count: int) -> Floats:
    chances = [sample.chance(sample.fails()) for sample in samples(model, x, count)]
    return np.clip(chances, _LEAST_FAILURE, 1 - _LEAST_FAILURE)


def from_surrogate(
    model: BuildModel, ids: Indices, x: Floats, confidence: float, count: int
) -> Reliability:
    """The interval takes the surrogate to be off in one direction for all limits and all builds."""
    reach, rows = ndtri((1 + confidence) / 2), []
    n_columns = len(model.schema.constraints) + 1
    for design, sample in zip(x, samples(model, x, count), strict=True):
        (mean, std), fails = sample.margins, sample.fails()
        failure = float(sample.chance(fails))
        least, most = (sample.chance((mean < side * reach * std).any(axis=1)) for side in (-1, 1))
        by_chance = reach * np.std(sample.weights * (fails - failure**2)) / np.sqrt(count)
        least = failure - np.hypot(np.maximum(failure - least, 0), by_chance)
        most = failure + np.hypot(np.maximum(most - failure, 0), by_chance)
        each = ndtr(-mean / std)
        z = model.at(design, _matched_scores(len(model.tolerances)))
        f = np.column_stack([model.values(j, z) for j in range(model.n_objectives)])
        rows.append(
            (
                1 - max(failure, _LEAST_FAILURE),
                1 - np.clip(most, _LEAST_BOUND, 1),
                1 - np.maximum(least, 0),
                np.bincount(np.array(sample.columns, int), sample.chance(each), n_columns),
                _shares(sample.scores, sample.weights, each),
                f.mean(axis=0),
                f.std(axis=0),
            )
        )
    return Reliability.gathered(model.tolerances.uncertain_names, ids, rows)


def from_counts(
    tolerances: Tolerances, ids: Indices, scores: Floats, y: Sequence[Floats], confidence: float
) -> Reliability:
    """From each design's runs `y` at the first `scores`, with Clopper and Pearson's interval."""
    schema, tail, rows = tolerances.schema, (1 - confidence) / 2, []
    counted = [limit.column - len(schema.objectives) for limit in limits_of(tolerances)]
    for own in y:
        n, failed = len(own), np.isnan(own[:, 0])
        is_broken = (schema.excess(own) > 0) & np.isin(range(len(schema.constraints)), counted)
        each = np.column_stack([is_broken, failed])
        n_good = int((~each.any(axis=1)).sum())
        f = own[~failed if not failed.all() else failed, : len(schema.objectives)]
        rows.append(
            (
                (n_good + 0.5) / (n + 1),  # Jeffreys' estimate: no count proves 100%.
                betaincinv(n_good, n - n_good + 1, tail) if n_good else 0.0,
                betaincinv(n_good + 1, n - n_good, 1 - tail) if n_good < n else 1.0,
                each.mean(axis=0),
                _shares(scores[:n], np.ones(n), each.astype(float)),
                f.mean(axis=0),
                f.std(axis=0),
            )
        )
    return Reliability.gathered(tolerances.uncertain_names, ids, rows)


def least_sure_builds(
    model: BuildModel, x: Floats, count: int, rng: Generator
) -> tuple[Indices, Floats]:
    """The rows of `x` and the scores of the `count` builds that the surrogate is least sure of.

    A build is drawn by how likely it is, by the chance that the surrogate misjudges it, and by the
    surrogate's error there. One design is taken again only at falling odds.
    """
    odds, found = [], samples(model, x, max(128, 4 * count // len(x)))
    for sample in found:
        mean, std = sample.margins
        relative = std / (mean.std(axis=0) + std.mean(axis=0))
        each = np.maximum(log_ndtr(-np.abs(mean) / (2 * std)), -12) + np.log(relative)
        failure = max(float(sample.chance(sample.fails())), 0.01)
        # The root of the weight favours the tails, which teach more than they weigh.
        odds.append(each.max(axis=1, initial=-40) + np.log(sample.weights / failure + 1e-30) / 2)
    drawn, picks = 2 * np.array(odds) + rng.gumbel(size=np.shape(odds)), []
    for _ in range(count):
        row, build = np.unravel_index(drawn.argmax(), drawn.shape)
        picks.append((row, found[row].scores[build]))
        drawn[row] -= 3
        drawn[row, build] = -np.inf
    rows, scores = map(np.array, zip(*picks, strict=True))
    # The samples are the same on every call, and no build should be run twice.
    return rows, np.clip(scores + 0.1 * rng.standard_normal(scores.shape), -4.5, 4.5)


def _matched_scores(width: int) -> Floats:
    """Few scores, whose means and covariances are exactly the normal ones."""
    half = normal_scores(max(_N_FOR_MOMENTS // 2, 2 * width), width)
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
    return np.vstack([half, -half])


def _shares(scores: Floats, weights: Floats, breaks: Floats) -> Floats:
    """Each input's share of the failures, from the chance that each build breaks each limit.

    Within a limit it is the input's first-order Sobol index of breaking it, up to the second
    Hermite term. The limits count by how often they break.
    """
    weights = weights / weights.sum()
    chances = weights @ breaks
    centered = weights[:, None] * (breaks - chances)
    effects = np.square(scores.T @ centered) + np.square((scores**2 - 1).T @ centered) / 2
    shares = effects / (effects.sum(axis=0) + 1e-300) @ (chances * (1 - chances))
    return shares / shares.sum() if shares.sum() > _LEAST_FAILURE else 0 * shares
