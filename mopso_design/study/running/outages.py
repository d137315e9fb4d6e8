"""Telling a model that is out of order from a run of bad designs."""

import math

from ...data.estimates import Source
from ...data.log import RunLog

#: A streak is suspect once the failures so far make it this unlikely, within these lengths.
_CHANCE, _SHORTEST, _LONGEST = 1e-6, 12, 60


class FailureStreak:
    """Counts failures in a row.

    Attributes:
        is_suspect: Whether it is time to run a design that has worked, and see if it still does.
    """

    def __init__(self, tries_per_design: int) -> None:
        self.ids: list[int] = []
        self.is_suspect = False
        self._tries = tries_per_design
        self._n_seen = self._n_failed = self._n_checks = self._next_id = 0

    def read(self, log: RunLog) -> None:
        """Follow the outcomes in order of id, which no timing affects."""
        while log.failures and not self.is_suspect and (id_ := self._next_id) < log.size:
            if log.is_pending(id_):
                return
            if log.is_done(id_) and log.source[id_] == Source.MODEL.value:
                self.see(id_, id_ in log.failures)
            self._next_id += 1

    def read_past(self, log: RunLog) -> None:
        """Follow a stored run. It went on after each streak, so the model was found to work."""
        self.read(log)
        while self.is_suspect:
            self.clear_suspicion()
            self.read(log)

    def see(self, id_: int, failed: bool) -> None:
        if not failed:
            self._n_seen += len(self.ids) + 1
            self._n_failed += len(self.ids)
            self.ids, self._n_checks, self.is_suspect = [], 0, False
            return
        self.ids.append(id_)
        rate = (self._n_failed + 1) / (self._n_seen + 2)
        length = min(max(math.log(_CHANCE) / math.log(rate), _SHORTEST), _LONGEST)
        self.is_suspect = len(self.ids) >= length * self._tries * 2**self._n_checks

    def clear_suspicion(self) -> None:
        """The model works, so wait for a streak twice as long."""
        self.is_suspect = False
        self._n_checks += 1
