"""Keeping a second writer out of a run's directory, and asking the first one to stop."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from weakref import WeakSet

from ..errors import StorageError

_held: "WeakSet[WriterLock]" = WeakSet()
#: Long enough for `is_locked` in another process to let go.
_LEAST_WAIT_SECONDS = 0.25
#: Windows lets nobody read a locked byte, so it lies where a backup of the empty file never reads.
_LOCKED_BYTE = 2**30


class WriterLock:
    """A lock that ends with the process.

    It is `flock`, because a POSIX lock is dropped when the process closes any handle of the file,
    as it does when it copies the directory.
    """

    def __init__(self, run_file: Path, wait: float) -> None:
        try:
            run_file.parent.mkdir(parents=True, exist_ok=True)
            self._file = run_file.with_suffix(".lock").open("ab")
        except OSError as error:
            raise StorageError(
                f"Cannot keep a run in {run_file.parent}: {error.strerror}. If the directory is "
                "read-only, continue from a copy of it."
            ) from error
        _held.add(self)
        deadline = time.monotonic() + max(wait, _LEAST_WAIT_SECONDS)
        while (error_ := _try_to_lock(self._file)) is not None:
            is_taken = _is_taken(error_)
            if not is_taken or time.monotonic() >= deadline:
                self.release()
                raise StorageError(
                    f"Another run is writing to {run_file}. Wait for it to end, or choose "
                    "another directory."
                    if is_taken
                    else f"Cannot lock {run_file}: {error_.strerror}. Choose a file system "
                    "with working locks."
                )
            time.sleep(0.05)
        with suppress(OSError):  # It was meant for an earlier writer.
            stop_request(run_file).unlink(missing_ok=True)

    def release(self) -> None:
        self._file.close()


def is_locked(run_file: Path) -> bool:
    """Whether a process is writing this run. The test holds the lock for a moment."""
    try:
        with run_file.with_suffix(".lock").open("rb") as file:
            return _is_taken(_try_to_lock(file, shared=True))
    except OSError:
        return False


def stop_request(run_file: Path) -> Path:
    """The file whose presence asks the run's writer to stop."""
    return run_file.with_suffix(".stop")


def _try_to_lock(file: BinaryIO, shared: bool = False) -> OSError | None:
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError as error:
        return error
    return None


def _is_taken(error: OSError | None) -> bool:
    return isinstance(error, BlockingIOError | PermissionError)


def _leave_to_parent() -> None:
    """A forked process shares the lock, and would keep it after its parent has gone."""
    for lock in _held:
        lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)
