"""Why model runs failed, and where in the design space."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..data.result import Result
from ..problem.columns import VariableColumn

_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")
#: A whole number in a message is a code, such as an exit code, if it has no more values.
_MOST_CODES = 8
#: A region is reported if chance alone would give one as clear in less than this share of studies.
_SIGNIFICANCE = 0.01
_MOST_REGIONS, _MOST_OPTIONS = 3, 50


@dataclass(frozen=True)
class Cause:
    """Failures with one message. A number that differs between them is written as an ellipsis."""

    message: str
    first_id: int
    count: int


@dataclass(frozen=True)
class Region:
    """The designs whose `column` is from `low` to `high`, or is inactive if those are NaN.

    An infinite end is open. The counts leave out the designs in the regions found before it.
    """

    variable: int
    column: VariableColumn
    low: float
    high: float
    n_inside: int
    n_failed_inside: int
    n_outside: int
    n_failed_outside: int


@dataclass(frozen=True)
class Failures:
    #: The commonest first.
    causes: list[Cause]
    regions: list[Region]
    #: How many of the last designs failed in a row.
    n_last: int


def failures(result: Result) -> Failures:
    estimates = result.estimates
    n_last = int(np.logical_and.accumulate(estimates.failed[::-1]).sum())
    return Failures(_causes(estimates.failures), _regions(result), n_last)


def _causes(messages: dict[int, str]) -> list[Cause]:
    # Splitting leaves the text at the even indices, and the numbers at the odd ones.
    alike: dict[str, dict[int, list[str]]] = defaultdict(dict)
    for id_ in sorted(messages):
        parts = _NUMBER.split(messages[id_])
        alike["\0".join(parts[::2])][id_] = parts
    ids: dict[str, list[int]] = defaultdict(list)
    for group in alike.values():
        columns = map(_unless_varying, zip(*group.values(), strict=True))
        for id_, message in zip(group, map("".join, zip(*columns, strict=True)), strict=True):
            ids[message].append(id_)
    causes = [Cause(message, group[0], len(group)) for message, group in ids.items()]
    return sorted(causes, key=lambda cause: -cause.count)


def _unless_varying(parts: Sequence[str]) -> Sequence[str]:
    seen = set(parts)
    is_code = len(seen) <= _MOST_CODES and "." not in "".join(seen)
    return parts if len(seen) == 1 or is_code else ["\u2026"] * len(parts)


def _regions(result: Result) -> list[Region]:
    """The clearest region, then the clearest among the designs outside it, and so on."""
    from scipy.stats import hypergeom

    x, failed, variables = result.estimates.x, result.estimates.failed, result.schema.variables
    found: list[Region] = []
    while len(found) < _MOST_REGIONS and 0 < (n_failed := int(failed.sum())) < len(failed):
        candidates = [
            _region(variable, variables[variable], *ends, values, failed)
            for variable, values in enumerate(map(np.ascontiguousarray, x.T))
            for ends in _ranges(variables[variable], values, failed)
        ]
        if not candidates:
            break
        inside, hits = np.array([(c.n_inside, c.n_failed_inside) for c in candidates]).T
        best = candidates[int(_surplus(inside, hits, failed).argmax())]
        # Fisher's exact test, with Bonferroni's correction for the ranges that could have won.
        chance = hypergeom.sf(best.n_failed_inside - 1, len(failed), n_failed, best.n_inside)
        is_clean = best.n_inside == best.n_failed_inside == n_failed
        is_band = np.isfinite([best.low, best.high]).all() and best.column.kind != "choice"
        n_ends = len(failed) if is_band else 1 if is_clean else min(n_failed, (~failed).sum())
        n_ends = min(n_ends, len(np.unique(x[:, best.variable])))
        if chance * 2 * x.shape[1] * n_ends > _SIGNIFICANCE:
            break
        found.append(best)
        outside = ~_within(x[:, best.variable], best.low, best.high)
        x, failed = x[outside], failed[outside]
    return found


def _ranges(column: VariableColumn, values: Floats, failed: Mask) -> Iterator[tuple[float, float]]:
    """The ranges of one variable that might hold the failures."""
    is_active = ~np.isnan(values)
    if not is_active.all():
        yield from [(np.nan, np.nan), (-np.inf, np.inf)]
    if not len(failing := values[failed & is_active]):
        return
    if column.kind == "choice" and not column.ordered:
        yield from ((option, option) for option in np.unique(failing)[:_MOST_OPTIONS])
        return
    ends, ordered = np.sort(failing), np.sort(values[is_active])
    below = _surplus(ordered.searchsorted(ends, "right"), ends.searchsorted(ends, "right"), failed)
    above = _surplus(
        len(ordered) - ordered.searchsorted(ends), len(ends) - ends.searchsorted(ends), failed
    )
    yield from [
        (-np.inf, ends[below.argmax()]),
        (ends[above.argmax()], np.inf),
        tuple(ends[[0, -1]]),
    ]


def _within(values: Floats, low: float, high: float) -> Mask:
    return np.isnan(values) if np.isnan(low) else (values >= low) & (values <= high)


def _region(
    variable: int, column: VariableColumn, low: float, high: float, values: Floats, failed: Mask
) -> Region:
    inside = _within(values, low, high)
    counts = map(np.count_nonzero, (inside, inside & failed, ~inside, ~inside & failed))
    return Region(variable, column, float(low), float(high), *map(int, counts))


def _surplus(n_inside: Floats, n_failed_inside: Floats, failed: Mask) -> Floats:
    """The failures in a range beyond its fair share, in proportion to their standard deviation."""
    variance = np.maximum(n_inside * (len(failed) - n_inside), 1)
    return np.asarray((n_failed_inside - failed.mean() * n_inside) / np.sqrt(variance))
