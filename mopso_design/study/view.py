"""The runs as an algorithm sees them."""

import numpy as np

from ..algorithms.protocol import SearchSpace
from ..arrays import Floats, Indices
from ..data.designs import Designs
from ..data.estimates import within_bounds
from ..data.scaling import ResponseScaling
from ..fronts.watch import ResponseWatch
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

    def space(self, known: Designs | None = None) -> SearchSpace:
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
        )
