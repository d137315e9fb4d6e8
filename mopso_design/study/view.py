"""The runs as an algorithm sees them."""

from functools import partial

import numpy as np

from ..algorithms.protocol import SearchSpace
from ..arrays import Floats, Indices
from ..data.designs import Designs
from ..data.estimates import within_bounds
from ..data.scaling import ResponseScaling
from ..fronts.watch import ResponseWatch
from ..storage.rows import unpacked
from .ledger import Ledger


class SearchView:
    """Shows designs in the unit cube, with scaled responses and with penalty values as failures.

    It judges only by the runs that it was given to `see`. So an algorithm that is replayed from the
    log is shown exactly what it was shown the first time.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.watch = ledger, ResponseWatch(ledger.schema)

    def see(self, ids: Indices) -> None:
        self.watch.see(ids, self.ledger.log.y)

    def new_scaling(self) -> ResponseScaling:
        return ResponseScaling(self.ledger.schema, self.ledger.region.rules.places)

    def responses(self, ids: Indices) -> Floats:
        """The estimates of finished designs, in the user's units."""
        return self.watch.corrected(self.ledger.sampling.responses(self.ledger.index, ids))

    def look_up(self, ids: Indices, scaling: ResponseScaling) -> Designs:
        """Finished designs, without any that lie outside the bounds."""
        ledger, log = self.ledger, self.ledger.log
        if log.n_free or log.asked:
            ids = ids[within_bounds(ledger.schema, log.x[ids])]
        return scaling.designs(ids, ledger.region.cube.encode(log.x[ids]), self.responses(ids))

    def _scaled_jacobian(self, scaling: ResponseScaling, id_: int) -> Floats | None:
        """The logged derivatives of a design's scaled responses along the cube's axes."""
        log, schema, cube = self.ledger.log, self.ledger.schema, self.ledger.region.cube
        if (values := log.jacobians.get(id_)) is None:
            return None
        x, explicit, (rows, factors) = log.x[id_], schema.explicit, scaling.rows
        slopes = unpacked(values, schema)[:, cube.free] * cube.derivative(x)
        slopes = np.insert(slopes, explicit - np.arange(len(explicit)), 0.0, axis=0)
        return np.where(np.isnan(x[cube.free]), 0.0, slopes[rows] * factors[:, None])

    def rule_margins(self, unit: Floats) -> tuple[Floats, Floats]:
        """How far positions lie beyond each limit of a rule, and from each target."""
        region, rules = self.ledger.region, self.ledger.region.rules
        if not len(rules):
            return unit[:, :0], unit[:, :0]
        values, is_equality = region.values(region.decode(unit)), rules.is_equality
        has_limit = np.isfinite(np.append(rules.upper, rules.lower)) & ~np.tile(is_equality, 2)
        beyond = np.hstack([values - rules.upper, rules.lower - values])[:, has_limit]
        return beyond, (values - rules.targets)[:, is_equality]

    def space(
        self, known: Designs | None = None, derivatives_by: ResponseScaling | None = None
    ) -> SearchSpace:
        """With `derivatives_by`, the algorithm may ask for Jacobians, and gets them so scaled."""
        ledger, region, cube = self.ledger, self.ledger.region, self.ledger.region.cube
        listing = ledger.listing
        return SearchSpace(
            cube.levels,
            cube.categorical,
            ledger.budget + ledger.log.n_free,
            ledger.options.front_size,
            self.look_up(np.empty(0, dtype=int), self.new_scaling()) if known is None else known,
            n_free=ledger.log.n_free,
            allowed=lambda unit: unit if region.is_whole else region.allowed(unit)[0],
            spread=region.spread,
            listed=None if listing is None else cube.encode(listing),
            origin=np.clip(-cube.lower / cube.span, 0, 1),
            growth=cube.growth,
            log_ranges=cube.log_ranges,
            n_rules=len(region.rules),
            has_start=bool(ledger.meta["baseline"] or ledger.meta["initial"]),
            is_noisy=ledger.options.noisy,
            shifted=cube.shifted,
            rule_margins=self.rule_margins,
            jacobian=partial(self._scaled_jacobian, derivatives_by) if derivatives_by else None,
        )
