"""Noticing parallel runs that use the same file, and so may read each other's numbers."""

import os
import re
import stat
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

#: Caches, locks, and the file in which OpenMDAO collects every external program's errors.
_HARMLESS_ENDINGS = (".pyc", ".nbi", ".nbc", ".lock", "external_code_comp_error.out")
#: The kernel's files, which always look new, and the caches of libraries.
_HARMLESS_FOLDERS = ("/proc", "/sys", "~/.cache", "~/.matplotlib")
#: A word of a command line, unless the shell is told to append to it.
_WORD = re.compile(r""">>\s*\S+|([^\s;|&<>()='"]+)""")
#: The name of a log, such as "run.log" or "logfile", but not "topology.inp" or "log_mass.dat".
_LOG = re.compile(r"(^|[._-])log(file)?(\.txt)?$", re.IGNORECASE)
_COARSE_CLOCK = 5
_watching = threading.local()
Run = TypeVar("Run")


def _file_clock() -> int:
    """The time that a file written now would bear, which on Linux lags the true one by a tick."""
    return time.clock_gettime_ns(_COARSE_CLOCK) if sys.platform == "linux" else time.time_ns()


def _prefix(folder: str | Path) -> str:
    return os.path.join(os.path.realpath(folder), "")


@dataclass
class FileUse:
    """The files that one run opens, as Python's audit events show them."""

    began: int = field(default_factory=_file_clock)
    changed: set[str] = field(default_factory=set)
    read: set[str] = field(default_factory=set)
    appended: set[str] = field(default_factory=set)

    def outside(self, folder: Path | None) -> frozenset[str]:
        """The files whose content the run may have both changed and relied on."""
        paths = self.changed | {path for path in self.read - self.appended if self.is_fresh(path)}
        harmless = [_prefix(os.path.expanduser(each)) for each in _HARMLESS_FOLDERS]
        ignored = [each for each in harmless if not _prefix(os.curdir).startswith(each)]
        own = (*ignored, _prefix(folder)) if folder else tuple(ignored)
        return frozenset(path for path in map(os.path.realpath, paths) if not path.startswith(own))

    def is_fresh(self, path: str) -> bool:
        """Whether a file was written during the run, as by a program that the run started."""
        try:
            status = os.stat(path)
        except (OSError, ValueError):
            return False
        return stat.S_ISREG(status.st_mode) and self.began <= status.st_mtime_ns <= time.time_ns()

    def note_command(self, command: Any, directory: Any = None) -> None:
        """What a program does with files cannot be seen, so it may read any that it is given."""
        parts = [command] if isinstance(command, str | bytes | os.PathLike) else command
        for word in _WORD.findall(" ".join(map(os.fsdecode, parts))):
            if word and not _LOG.search(os.path.basename(word)):
                self.note(os.path.join(os.fsdecode(directory or ""), word), os.O_RDONLY)

    def note(self, name: Any, flags: int) -> None:
        if isinstance(name, int) or os.fsdecode(name).endswith(_HARMLESS_ENDINGS):
            return
        path = os.path.abspath(os.fsdecode(name))
        if flags & os.O_APPEND:
            self.appended.add(path)
        elif not flags & (os.O_WRONLY | os.O_RDWR):
            self.read.add(path)
        elif os.path.isfile(path) or not os.path.exists(path):  # No device, pipe or directory.
            self.changed.add(path)


@contextmanager
def watching_files() -> Iterator[FileUse]:
    _install_hook()
    _watching.use = use = FileUse()
    try:
        yield use
    finally:
        _watching.use = None


@cache
def _install_hook() -> None:
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "os.rename", "os.remove", "os.system", "subprocess.Popen"):
        return
    if (use := getattr(_watching, "use", None)) is None:
        return
    if event == "open":
        use.note(arguments[0], arguments[2])
    elif event == "os.system":
        use.note_command(arguments[0])
    elif event == "subprocess.Popen":
        use.note_command(*arguments[1:3])
    elif arguments[-1] in (-1, None):  # Otherwise the name is relative to some open directory.
        for name in arguments[: len(arguments) // 2]:
            use.note(name, os.O_WRONLY)


class FilesTouched(NamedTuple):
    """Where a run was made, and the files that it changed outside its own folder."""

    worker: str = ""
    files: frozenset[str] = frozenset()


class _Finished(NamedTuple, Generic[Run]):
    run: Run
    ended: int
    touched: FilesTouched


class FileConflicts(Generic[Run]):
    """Compares each finished run with those that overlapped it on other workers.

    Attributes:
        clock: Counts the runs that wrote files. A run's start is its reading then.
        shared: The files found to be shared. From then on, runs must start one at a time.
        is_cleared: Whether two runs have been seen to keep out of each other's files.
    """

    def __init__(self) -> None:
        self.clock, self.is_cleared = 0, False
        self.shared: set[str] = set()
        self._recent: list[_Finished[Run]] = []
        self._found_at = 0

    def invalidated(self, run: Run, started: int, touched: FilesTouched) -> list[Run]:
        """Take in a finished run. Returns it and the earlier runs that shared a file with it."""
        self.clock += 1
        clashing, others = [], []
        for earlier in self._recent:
            common = earlier.touched.files & touched.files
            self.is_cleared |= not common
            if common and earlier.ended > started and earlier.touched.worker != touched.worker:
                self.shared |= common
                self._found_at = self._found_at or self.clock
                clashing.append(earlier.run)
            else:
                others.append(earlier)
        self._recent = others
        if clashing or (started < self._found_at and self.shared & touched.files):
            return [run, *clashing]
        self._recent.append(_Finished(run, self.clock, touched))
        return []

    def forget(self, oldest_start: int) -> None:
        """Drop the runs that ended before any of those now under way began."""
        self._recent = [run for run in self._recent if run.ended > oldest_start]
