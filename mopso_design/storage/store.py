"""Writing a run to disk as it goes."""

import os
import sqlite3
import threading
from pathlib import Path
from typing import Any

from ..data.log import RunLog
from ..errors import StorageError, warn
from .format import Change, commit
from .lock import WriterLock
from .overflow import overflow_path, read_overflow, write_overflow
from .rows import journal_changes, meta_changes, run_changes
from .run_file import connect, read_run, run_path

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
    """The one writer of a run's file. Nothing changes on disk until the first `flush`.

    It keeps SQLite's rollback journal, because write-ahead logging fails on network file systems.

    Args:
        wait: How many seconds to wait for another writer to finish.

    Attributes:
        stored: What the file held when it was opened, if it held a run.
    """

    def __init__(self, run_dir: str | os.PathLike[str], wait: float = 0.0) -> None:
        self.path = run_path(run_dir)
        self._lock = WriterLock(self.path, wait)
        try:
            self.stored = stored = read_run(self.path)
        except BaseException:
            self._lock.release()
            raise
        self._database: sqlite3.Connection | None = None
        self._queue: list[Change] = []
        #: The notes and the length of the journal, as far as they are stored or queued.
        self._meta = {} if stored is None else stored.meta
        self._n_entries = 0 if stored is None else len(stored.log.journal)
        self._closed, self._has_failed = threading.Event(), False

    def queue(self, log: RunLog, meta: dict[str, Any]) -> None:
        """Queue what has changed. `meta` must be a new dict whenever a note has changed."""
        changes = list(run_changes(log, dict.fromkeys(log.unsaved)))
        if len(log.journal) != self._n_entries:
            changes += journal_changes(log, self._n_entries)
        if meta is not self._meta:
            changes += meta_changes(meta, self._meta)
        self._queue += changes
        self._meta, self._n_entries = meta, len(log.journal)
        if self._has_failed:  # In the background, where the error could reach nobody.
            self.flush()

    def discard_queue(self) -> None:
        self._queue = []

    def flush(self) -> None:
        """Put all that is queued on disk, or none of it."""
        with _writing:
            queued = self._queue[:]
            if not queued or self._closed.is_set():
                return
            try:
                self._write(self._database or self._connect(), queued)
            except (sqlite3.Error, OSError) as error:
                raise self._unwritable(error) from error
            del self._queue[: len(queued)]

    def flush_regularly(self) -> None:
        """From now on, what is queued is on disk within a second."""
        threading.Thread(target=self._keep_flushing, name=__package__, daemon=True).start()

    def close(self) -> None:
        with _writing:
            self._closed.set()
            if self._database is not None:
                self._database.close()
        self._lock.release()

    def _connect(self) -> sqlite3.Connection:
        if self.stored is None:
            overflow_path(self.path).unlink(missing_ok=True)  # That of a run since deleted.
        database = connect(self.path, _READER_SECONDS)
        # A commit needs these to outlast a power cut. The second one matters only on macOS.
        database.execute("PRAGMA synchronous = EXTRA")
        database.execute("PRAGMA fullfsync = ON")
        self._database = database
        return database

    def _write(self, database: sqlite3.Connection, changes: list[Change]) -> None:
        overflow = overflow_path(self.path)
        if overflow.exists():
            # It takes these too, so that it holds nothing stale if a kill leaves it behind.
            write_overflow(self.path, changes)
            if _is_committed(database, 0.0, *read_overflow(self.path)):
                overflow.unlink()
        elif not _is_committed(database, _READER_SECONDS, changes):
            write_overflow(self.path, changes)
            warn(
                f"Another program keeps {self.path} locked for reading. Until that ends, new runs "
                f"are stored in {overflow.name} beside it."
            )

    def _keep_flushing(self) -> None:
        while not (self._closed.wait(_FLUSH_SECONDS) or self._has_failed):
            try:
                self.flush()
            except StorageError:
                self._has_failed = True

    def _unwritable(self, error: Exception) -> StorageError:
        code = getattr(error, "sqlite_errorname", "")
        advice = (
            "The file or its directory is read-only. What was stored is intact: copy it elsewhere"
            if code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN"))
            or isinstance(error, PermissionError)
            else "Is the disk or your quota full? What was stored before is intact: make room"
        )
        return StorageError(
            f"Cannot write to {self.path}: {error}. {advice}, then continue with resume=True "
            "(--resume)."
        )


def leave_note(run_dir: str | os.PathLike[str], **meta: Any) -> None:
    """Leave a note for the next resume, from a process that is not the run's writer."""
    write_overflow(run_path(Path(run_dir)), list(meta_changes(meta, {})))


def _is_committed(database: sqlite3.Connection, seconds: float, *changes: Any) -> bool:
    """Commit, unless a reader keeps the file locked for longer than `seconds`."""
    database.execute(f"PRAGMA busy_timeout = {seconds * 1000:.0f}")
    try:
        commit(database, *changes)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            return False
        raise
    return True
