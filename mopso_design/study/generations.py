"""An algorithm that is written as a generator, as a source of designs.

A generator has no state that could be stored. But with the same seed and the same results it
proposes the same designs, so it is resumed by replay: it starts again and is answered from the log.
"""

from copy import copy

import numpy as np

from ..algorithms.archives.archive import Archive
from ..algorithms.papers.published import PublishedAlgorithm
from ..algorithms.protocol import Algorithm, Search
from ..arrays import Floats, Indices
from ..data.designs import Designs
from ..errors import InputError
from ..fronts.table import front_ids
from .ledger import Ledger
from .view import SearchView

#: A generator that proposes only logged designs this many times in a row has nothing left to try.
_IDLE_GENERATIONS = 200


class Generations:
    """Hands out a generation, and sends it back to the generator once all of it has finished.

    Args:
        start: The generator begins with the runs below this id. If the later runs are not the ones
            that it proposes, as after a change of settings, it begins with all of them.
    """

    #: The current generation, and the ids of those of its designs that are handed out.
    _unit: Floats
    _x: Floats
    _ids: Indices

    def __init__(self, ledger: Ledger, algorithm: Algorithm, start: int) -> None:
        self._ledger, self._log, self._algorithm = ledger, ledger.log, algorithm
        self._search: Search | None = None
        self._archive: Archive | None = None
        self._start = start
        self.ending: str | None = None

    def ask(self, count: int | None) -> Indices:
        ledger, first = self._ledger, self._log.size
        while self._has_begun() and self._advance() and not ledger.ending:
            claimed = ledger.claim(self._x[len(self._ids) :], count)
            self._ids = np.concatenate([self._ids, claimed]) if len(self._ids) else claimed
            if self._log.size > first:
                if ledger.meta["search_start"] != self._start:
                    ledger.note(search_start=self._start)
                break
        return np.arange(first, self._log.size)

    def front(self) -> Indices | None:
        if not self._has_begun() or self._archive is None:
            return None
        unsent, estimates = self._log.done_ids(self._n_sent), self._ledger.estimates()
        view = SearchView(self._ledger)
        view.see(self._log.done_ids())
        archive = self._archive.copy()
        self._evict_penalties(archive, view, self._log.size)
        archive.add(view.look_up(unsent, copy(self._scaling)))  # Looking must not change a scale.
        # What was kept from the algorithm as a penalty value may yet be a true end of the front.
        withheld = estimates.ids[np.isnan(view.responses(estimates.ids)[:, 0])]
        among = np.append(archive.designs.id, withheld)
        return front_ids(self._ledger.schema, estimates, archive.capacity, among)

    def _has_begun(self) -> bool:
        """Begin, unless a design that the generator starts from is still pending."""
        log = self._log
        while self._search is None and not log.is_pending(slice(self._start)).any():
            if not self._replay():
                self._search, self._start = None, log.size
        return self._search is not None

    def _replay(self) -> bool:
        """Start the generator, and answer it from the log. Returns whether that covered the log."""
        ledger, algorithm, meta = self._ledger, self._algorithm, self._ledger.meta
        self._view = view = SearchView(ledger)
        self._scaling, self._n_idle, self.ending = view.new_scaling(), 0, None
        view.see(known := self._log.done_ids(before=self._start))
        space = view.space(view.look_up(known, self._scaling))
        rng = np.random.default_rng([meta["seed"], 2] if meta.get("stage") else meta["seed"])
        if isinstance(algorithm, PublishedAlgorithm):
            self._archive = algorithm.new_archive(space)
            self._search = algorithm.steer(space, self._archive, rng)
        else:
            self._search = algorithm.search(space, rng)
        #: The runs below this id have been sent to the generator.
        self._n_sent = reached = self._start
        self._send(None)
        while reached < self._log.size and self._advance():
            found = ledger.index.find(self._x)
            self._ids = found[np.minimum.accumulate(found) >= 0]
            reached = ledger.index.deciding_runs(found[found >= 0]).max(initial=reached - 1) + 1
            if len(self._ids) < len(found):
                break
        return reached >= self._log.size

    def _advance(self) -> bool:
        """Move on if the generation has finished. Returns whether there are designs to hand out."""
        ledger, log = self._ledger, self._log
        if self.ending is None and len(self._ids) == len(self._x):
            ids = ledger.index.deciding_runs(self._ids)
            if log.n_pending and log.is_pending(ids).any():
                return False
            reached = max(int(ids.max()) + 1, self._n_sent)
            self._n_idle = self._n_idle + 1 if reached == self._n_sent else 0
            self._view.see(log.nominal(np.arange(self._n_sent, reached)))
            self._n_sent = reached
            if log.asked:  # Some designs were built differently from how they were proposed.
                built = np.isin(ids, list(log.asked))
                self._unit[built] = ledger.region.cube.encode(log.x[ids[built]]).clip(0, 1)
            if self._archive is not None:
                self._evict_penalties(self._archive, self._view, reached)
            if self._n_idle == _IDLE_GENERATIONS:
                self.ending = "stalled"
            else:
                self._send(self._scaling.designs(ids, self._unit, self._view.responses(ids)))
        return self.ending is None

    def _evict_penalties(self, archive: Archive, view: SearchView, n_seen: int) -> None:
        """A penalty value that joined the archive unrecognised would set its scale for good."""
        if min(view.watch.findings.thresholds) == np.inf:
            return
        is_real = ~np.isnan(view.responses(archive.designs.id)[:, 0])
        if not is_real.all():
            archive.designs = archive.designs[is_real]
            if not is_real.any():
                seen = view.look_up(self._log.done_ids(before=n_seen), self._scaling)
                archive.add(seen.distinct()[-archive.capacity :])

    def _send(self, designs: Designs | None) -> None:
        assert self._search is not None
        self._ids = np.empty(0, dtype=int)
        try:
            proposal = next(self._search) if designs is None else self._search.send(designs)
        except StopIteration:
            self.ending = "completed"
            return
        self._unit, self._x = self._ledger.region.allowed(self._checked(proposal))

    def _checked(self, proposal: Floats) -> Floats:
        unit, width = np.array(proposal, dtype=float), len(self._ledger.region.cube.free)
        if unit.shape[1:] != (width,) or not len(unit) or not (unit.min() >= 0 and unit.max() <= 1):
            raise InputError(
                f"{type(self._algorithm).__name__}.search must yield matrices with {width} columns "
                f"and values from 0 to 1. It yielded {unit!r:.200}."
            )
        return unit
