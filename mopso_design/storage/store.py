"""Writing a run to disk as it goes."""

import os
import sqlite3
import threading
import warnings
from pathlib import Path
from typing import Any
from zlib import crc32

from ..arrays import Floats
from ..data.estimates import NONE
from ..data.log import RunLog
from ..errors import StorageError
from ..problem.schema import Schema
from .changes import Change, Changes, meta_changes, overflow_path, read_overflow, write_overflow
from .lock import WriterLock
from .run_file import DOUBLES, FILE_NAME, REFERENCE_NAME, StoredRun, connect, read_run

#: Jobs that finish together each open a study for a moment, and take turns.
WAIT_SECONDS = 30.0
_FLUSH_SECONDS = 0.5
#: How long a write waits for a reader, before it goes to the overflow file.
_READER_SECONDS = 2.0
#: Held while writing. A fork waits for it, so that no child inherits SQLite in mid-call.
_writing = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_writing.acquire, after_in_parent=_writing.release, after_in_child=_writing.release
    )


class RunStore:
    """The one writer of a run's file. Nothing changes on disk until `begin`.

    It keeps SQLite's rollback journal, as write-ahead logging fails on network file systems.

    Args:
        schema: The problem. None takes whichever is stored.
        wait: How many seconds to wait for another writer to finish.
    """

    def __init__(
        self,
        run_dir: str | os.PathLike[str],
        schema: Schema | None,
        resume: bool,
        wait: float = 0.0,
    ) -> None:
        place = Path(run_dir).absolute()
        self.path = place if place.name == REFERENCE_NAME else place / FILE_NAME
        self._schema = schema
        self._lock = WriterLock(self.path, wait)
        self._database: sqlite3.Connection | None = None
        self._queue: list[Change] = []
        #: What the overflow file holds. It goes into the run's file with the next write.
        self._overflow: list[Change] = []
        self._closing = threading.Event()
        try:
            self.stored = self._earlier_run(resume)
        except BaseException:
            self._lock.release()
            raise

    def begin(self, **meta: Any) -> None:
        if self.stored is None and self._schema is not None:
            meta["problem"] = self._schema.to_json()
            overflow_path(self.path).unlink(missing_ok=True)  # That of a run since deleted.
        self._overflow = list(read_overflow(self.path))
        try:
            self._database = connect(self.path, _READER_SECONDS)
            # Only then is a commit sure to outlast a power cut, with this kind of journal.
            self._database.execute("PRAGMA synchronous = EXTRA")
        except sqlite3.Error as error:
            raise self._unwritable(error) from error
        self.note(**meta)

    def flush_regularly(self) -> None:
        """From now on, what is queued is on disk within a second."""
        threading.Thread(target=self._keep_flushing, name=__package__, daemon=True).start()

    def note(self, **meta: Any) -> None:
        self.queue_note(**meta)
        self.flush()

    def queue_note(self, **meta: Any) -> None:
        self._queue += meta_changes(meta)

    def queue_designs(self, history: RunLog, ids: list[int]) -> None:
        """Queue these rows as they now stand, pending or finished."""
        changes: list[Change] = []
        for id_ in ids:
            x, y = _blob(history.x[id_]), _blob(history.y[id_])
            crc = crc32(y, crc32(x))
            batch, seconds, move, known = history.details.item(id_)
            batch, move = None if batch == NONE else batch, None if move == NONE else move
            if history.pending[id_]:
                changes.append(("pending", (id_, x, y, crc, batch, move)))
                continue
            asked = history.asked.get(id_)
            outcome = (id_, x, y, history.failures.get(id_), crc)
            origin = (history.folders.get(id_), None if asked is None else _blob(asked))
            changes.append(("evaluations", (*outcome, batch, seconds, move, known, *origin)))
        self._queue += changes
        if self._closing.is_set():
            self.flush()

    def queue_jacobian(self, id_: int, jacobian: Floats | None) -> None:
        matrix = b"" if jacobian is None else _blob(jacobian)
        self._queue.append(("jacobians", (id_, matrix, crc32(matrix))))

    def flush(self) -> None:
        """Put what is queued on disk, all or none."""
        with _writing:
            queued = self._queue[:]
            if self._database is None or not queued:
                return
            try:
                self._commit(self._database, queued)
            except (sqlite3.Error, OSError) as error:
                raise self._unwritable(error) from error
            del self._queue[: len(queued)]

    def close(self) -> None:
        self._closing.set()
        with _writing:
            if self._database is not None:
                self._database.close()
                self._database = None
        self._lock.release()

    def _commit(self, database: sqlite3.Connection, queued: list[Change]) -> None:
        try:
            Changes(self._overflow + queued).commit(database)
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise
            write_overflow(self.path, queued)
            was_free, self._overflow = not self._overflow, self._overflow + queued
            database.execute("PRAGMA busy_timeout = 0")
            if was_free:
                warnings.warn(
                    f"Another program keeps {self.path} locked for reading. Until it lets go, "
                    f"the run is kept in {overflow_path(self.path).name} beside it.",
                    stacklevel=2,
                )
        else:
            if self._overflow:
                overflow_path(self.path).unlink()
                database.execute(f"PRAGMA busy_timeout = {_READER_SECONDS * 1000:.0f}")
                self._overflow = []

    def _earlier_run(self, resume: bool) -> StoredRun | None:
        stored = read_run(self.path)
        if stored is not None and not resume:
            raise StorageError(
                f"{self.path} already holds a run. Continue it with resume=True (--resume), "
                "or choose another directory."
            )
        if stored is not None and self._schema is not None and stored.schema != self._schema:
            raise StorageError(
                f"{self.path} holds a run of another problem: "
                f"{stored.schema.difference(self._schema)}. Choose another directory, and pass "
                "the stored run as known= if its results still hold, or else as initial=."
            )
        return stored

    def _keep_flushing(self) -> None:
        while not self._closing.wait(_FLUSH_SECONDS):
            try:
                self.flush()
            except StorageError:
                self._closing.set()  # The run's next design tries again, and gets the error.

    def _unwritable(self, error: Exception) -> StorageError:
        code = getattr(error, "sqlite_errorname", "")
        mend = (
            "The file or its directory is read-only. What was stored is intact: copy it elsewhere"
            if code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN"))
            or isinstance(error, PermissionError)
            else "Is the disk or your quota full? What was stored before is intact: make room"
        )
        return StorageError(
            f"Cannot write to {self.path}: {error}. {mend}, then continue with resume=True "
            "(--resume)."
        )


def leave_note(run_dir: str | os.PathLike[str], **meta: Any) -> None:
    """Leave a word for the next resume, from a process that is not the run's writer."""
    write_overflow(Path(run_dir) / FILE_NAME, meta_changes(meta))


def _blob(values: Floats) -> bytes:
    return values.astype(DOUBLES, copy=False).tobytes()
