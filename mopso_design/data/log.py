"""Every run of a study. The log is the only lasting state: all else is derived from it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from .estimates import DETAILS, NONE, Runs, Source, State

#: The most cells that are reserved in advance. They use no memory until they are written.
_CELLS_AHEAD = 2**24
#: NumPy takes microseconds to convert an enum, which would show in the loop over runs.
_PENDING, _DONE = State.PENDING.value, State.DONE.value
#: Sums of fractional costs are taken to this many decimals, so that 20 times 0.05 is one run.
COST_DECIMALS = 6


class Entry(NamedTuple):
    """A line of the journal: a model run that has no id of its own, or a change to a result.

    Attributes:
        purpose: Why the model ran, such as ``"check"``, or the change, such as ``"corrected"``.
        id: The run that it concerns, if any.
        cost: The runs of the budget that it spends, or gives back.
        before: For a change, the ``x``, ``y``, ``failure`` and ``texts`` that the run held.
    """

    purpose: str
    id: int | None = None
    cost: int = 0
    before: dict[str, Any] | None = None


class RunLog:
    """Columns of runs, indexed by id. Others may read the columns; only the log writes them.

    Attributes:
        x, y, details: A row for each id below `size`.
        failures, folders, notes, texts: Those columns that most runs leave empty, by id.
        asked: The design that was given out, where another one was built.
        conditions: How a run differed from a nominal one, such as its perturbed inputs. Its `x` is
            still the nominal design. `done_ids`, `since` and `runs` leave such runs out.
        costs: What a run counts against the budget, where that is not one run.
        jacobians: The packed derivatives at a run, or None if the model could give none.
        revision: Goes up when a result is changed, so that what was derived from it is rebuilt.
        unsaved: The ids that have changed since the log was last stored.
    """

    def __init__(self, n_variables: int, n_responses: int) -> None:
        self.x, self.y = np.empty((0, n_variables)), np.empty((0, n_responses))
        self.details = np.empty(0, dtype=DETAILS)
        self.failures: dict[int, str] = {}
        self.folders: dict[int, str] = {}
        self.notes: dict[int, str] = {}
        self.texts: dict[int, dict[str, str]] = {}
        self.asked: dict[int, Floats] = {}
        self.conditions: dict[int, dict[str, Any]] = {}
        self.costs: dict[int, float] = {}
        self.jacobians: dict[int, Floats | None] = {}
        self.journal: list[Entry] = []
        self.unsaved: list[int] = []
        self.size = self.n_done = self.n_pending = self.n_free = self.n_batches = self.revision = 0
        #: The runs of the budget that are spent, rounded up. Pending designs are not among them.
        self.n_runs = 0
        self._finish_order = np.empty(0, dtype=np.int32)
        self._reallocate(0)

    @classmethod
    def of(cls, runs: Runs, journal: list[Entry], costs: dict[int, float] | None = None) -> RunLog:
        """A log that holds these runs under their ids, in whatever state each is."""
        log = cls(runs.x.shape[1], runs.y.shape[1])
        log._reallocate(size := int(runs.ids.max(initial=-1)) + 1)
        log.x[runs.ids], log.y[runs.ids], log.details[runs.ids] = runs.x, runs.y, runs.details
        log.failures, log.folders = dict(runs.failures), dict(runs.folders)
        log.notes, log.texts = dict(runs.notes), dict(runs.texts)
        log.size, log.journal, log.costs = size, journal, costs or {}
        log.n_batches = int(runs.details["batch"].max(initial=NONE)) + 1
        log._recount()
        return log

    @property
    def none_succeeded(self) -> bool:
        return len(self.failures) == self.n_done

    def is_pending(self, ids: Any) -> Mask:
        return self.state[ids] == _PENDING

    def is_done(self, ids: Any) -> Mask:
        return self.state[ids] == _DONE

    def nominal(self, ids: Indices) -> Indices:
        """Those of these runs that have no conditions."""
        return ids[~np.isin(ids, list(self.conditions))] if self.conditions else ids

    def done_ids(self, since: int = 0, before: int | None = None) -> Indices:
        """The nominal runs that have finished, in a range of ids."""
        rows = slice(since, self.size if before is None else before)
        return self.nominal(since + np.flatnonzero(self.is_done(rows)))

    def done_with_conditions(self) -> Indices:
        ids = np.array(sorted(self.conditions), dtype=int)
        return ids[self.is_done(ids)]

    def conditions_of(self, ids: list[int]) -> list[dict[str, Any]] | None:
        """A dict for each run, which is empty for a nominal one. None if all are nominal."""
        if not self.conditions or self.conditions.keys().isdisjoint(ids):
            return None
        return [self.conditions.get(id_, {}) for id_ in ids]

    def pending_ids(self) -> Indices:
        return np.flatnonzero(self.is_pending(slice(self.size if self.n_pending else 0)))

    def since(self, cursor: int) -> Indices:
        """The nominal runs that finished since `n_done` was `cursor`, within one `revision`."""
        return self.nominal(np.sort(self._finish_order[cursor : self.n_done]).astype(int))

    def spent(self, pending: bool = False) -> float:
        """The exact cost of the runs that have ended, and if asked of the pending ones too."""
        counts = self.state[: self.size] >= (_PENDING if pending else _DONE)
        saved = (1 - np.array([*self.costs.values()])) @ counts[list(self.costs)]
        side_runs = sum(entry.cost for entry in self.journal)
        return round(float(counts.sum() - saved) - self.n_free + side_runs, COST_DECIMALS)

    def cost_of(self, purpose: str) -> int:
        return sum(entry.cost for entry in self.journal if entry.purpose == purpose)

    def add(
        self, x: Floats, y: Floats | float = np.nan, moves: Any = NONE, source: int = Source.MODEL
    ) -> Indices:
        """Log designs as pending, in one batch. `y` has the responses that need no run."""
        first, is_free = self.size, source >= Source.KNOWN
        if first + len(x) > len(self.x):
            self._reallocate(max(first + len(x), 2 * len(self.x), 1024))
        new = slice(first, first + len(x))
        np.add(x, 0.0, out=self.x[new])  # Adding turns -0.0 into 0.0.
        self.y[new] = y
        self.details[new] = _PENDING, source, NONE if is_free else self.n_batches, NONE, np.nan
        self.details["move"][new] = moves
        self.size += len(x)
        self.n_pending += len(x)
        self.n_free += len(x) * is_free
        self.n_runs -= len(x) * is_free  # `finish` counts every run.
        self.n_batches += bool(len(x)) and not is_free
        self.unsaved += range(first, self.size)
        return np.arange(first, self.size)

    def set_conditions(
        self, ids: Indices, conditions: Sequence[dict[str, Any]], cost: float = 1.0
    ) -> None:
        """Say how runs are made. Each dict must suit JSON."""
        self.conditions.update(zip(ids.tolist(), conditions, strict=True))
        self.unsaved += ids.tolist()
        if cost != 1:
            self.costs.update(dict.fromkeys(ids.tolist(), float(cost)))

    def finish(
        self, ids: list[int], y: Floats, failures: dict[int, str], seconds: float = np.nan
    ) -> None:
        """Give pending runs their outcomes. `failures` has the cause of each failure, by row."""
        if len(ids) == 1:  # Most models run one design at a time, and this is much quicker.
            rows: Any = ids[0]
            self._finish_order[self.n_done] = rows
        else:
            rows = self._finish_order[self.n_done : self.n_done + len(ids)] = np.array(ids, int)
        self.y[rows], self.state[rows], self._seconds[rows] = y, _DONE, seconds
        for row, cause in failures.items():
            self.failures[ids[row]] = _printable(cause)
        self.n_done += len(ids)
        self.n_runs = math.ceil(self.spent()) if self.costs else self.n_runs + len(ids)
        self.n_pending -= len(ids)
        self.unsaved += ids

    def fill(self, id_: int, x: Floats, y: Floats) -> None:
        """Keep what was told of a pending run: the design as built, and its results so far."""
        if not np.array_equal(x, self.x[id_], equal_nan=True):
            self.asked.setdefault(id_, self.x[id_].copy())
        self.x[id_], self.y[id_] = x + 0.0, y
        self.source[id_] = max(self.source[id_], Source.TOLD)
        self.unsaved.append(id_)

    def annotate(
        self, id_: int, note: str = "", folder: object = None, texts: dict[str, str] | None = None
    ) -> None:
        """Keep text with a run. A new note is added to the earlier ones."""
        earlier = self.notes.get(id_, "")
        if (note := _printable(note)) and f"\n{note}\n" not in f"\n{earlier}\n":
            self.notes[id_] = note if note.startswith(earlier) else f"{earlier}\n{note}"
        if folder is not None:
            self.folders[id_] = str(folder)
        if texts:
            self.texts[id_] = self.texts.get(id_, {}) | {k: _printable(texts[k]) for k in texts}
        self.unsaved.append(id_)

    def keep_jacobian(self, id_: int, packed: Floats | None) -> None:
        self.jacobians[id_] = packed
        self.unsaved.append(id_)

    def spend(self, purpose: str, id_: int | None = None, cost: int = 1) -> None:
        """Log model runs that get no id, such as a check. A negative cost gives runs back."""
        self.journal.append(Entry(purpose, id_, cost))
        self.n_runs += cost

    def take_back(self, ids: list[int], purpose: str, state: State = State.PENDING) -> None:
        """Move the results of these runs to the journal. The runs are then in `state`."""
        if not ids:
            return
        self._reallocate(len(self.x))  # Results that were handed out share the old arrays.
        for id_ in ids:
            before: dict[str, Any] = {"x": self.x[id_].tolist(), "y": self.y[id_].tolist()}
            before |= {"failure": self.failures.pop(id_, None), "texts": self.texts.pop(id_, {})}
            self.journal.append(Entry(purpose, id_, 0, before))
        self.y[ids], self.state[ids] = np.nan, state
        self.unsaved += ids
        self._recount()

    def reserve(self, n_runs: int) -> None:
        """Make room for runs to come, which saves copying the columns as they grow."""
        rows = self.size + min(n_runs, _CELLS_AHEAD // (self.x.shape[1] + self.y.shape[1]))
        if rows > len(self.x):
            self._reallocate(rows)

    def checkpoint(self) -> Callable[[], None]:
        """A function that puts the log back as it is now."""
        # Finished rows need no copy, because `take_back` changes them only in new arrays.
        saved = {k: v if isinstance(v, np.ndarray) else copy(v) for k, v in vars(self).items()}
        ids = self.pending_ids()
        pending = self.x[ids], self.y[ids], self.details[ids]

        def restore() -> None:
            vars(self).update(saved, revision=self.revision + 1)
            self.x[ids], self.y[ids], self.details[ids] = pending
            self.state[self.size :] = State.ABSENT

        return restore

    def runs(self) -> Runs:
        """The nominal runs that have ended, as they are now."""
        ids = self.nominal(np.flatnonzero(self.state[: self.size] >= State.DONE))
        rows = slice(len(ids)) if len(ids) == self.size else ids  # A slice shares the memory.

        def of_nominal(column: dict[int, Any]) -> dict[int, Any]:
            return {id_: value for id_, value in column.items() if id_ not in self.conditions}

        columns = of_nominal(self.failures), self.details[rows], of_nominal(self.folders)
        texts = of_nominal(self.texts), of_nominal(self.notes)
        return Runs(ids, self.x[rows], self.y[rows], *columns, *texts)

    def _recount(self) -> None:
        state, done = self.state[: self.size], np.flatnonzero(self.is_done(slice(self.size)))
        self._finish_order[: len(done)] = done
        self.n_done, self.n_pending = len(done), int((state == State.PENDING).sum())
        self.n_free = int((self.source[: self.size] >= Source.KNOWN).sum())
        self.n_runs = math.ceil(self.spent())
        self.revision += 1

    def _reallocate(self, capacity: int) -> None:
        for name in ("x", "y", "details", "_finish_order"):
            old = getattr(self, name)
            new = np.zeros((capacity, *old.shape[1:]), dtype=old.dtype)
            new[: self.size] = old[: self.size]
            setattr(self, name, new)
        self.state, self.source = self.details["state"], self.details["source"]
        self._seconds = self.details["seconds"]


def _printable(text: str) -> str:
    """Text that any file can hold: a solver's output may contain NUL, or bytes that are no text."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")
