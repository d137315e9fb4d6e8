"""A folder for each evaluation, and letting the model know which one it is in."""

import ctypes
import os
import shutil
import stat
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TypeVar

from ..errors import InputError, StorageError, warn

Answer = TypeVar("Answer")
_CLONE_FS = 0x200
_N_SEEDS = 2**31
#: The threads of a process share one working directory, unless they can be given their own.
_one_directory = threading.RLock()


class _Running(threading.local):
    id: int | None = None
    folder: Path | None = None
    #: Counts up with the ids, from a start that the study's seed fixes.
    seed_count: int | None = None
    has_conditions = False


running = _Running()


@dataclass(frozen=True)
class Case:
    """The evaluation that a model is making.

    Attributes:
        id: Its id in the history.
        seed: For a stochastic simulation's random numbers. The study's seed and the id fix it, and
            no two runs of a study share one. It lies between 0 and 2**31 - 1.
    """

    id: int | None
    folder: Path
    seed: int | None = None


def current_case() -> Case:
    """Inside your model, get the id, the folder and the seed of the run that is under way.

    Returns
    -------
    Case
        Its ``id`` is the run's id in the history. That is None outside a study, and in a vectorised
        call on several designs. Its ``folder`` is the run's folder in ``case_dir``, or else the
        working directory. Its ``seed`` is for a stochastic simulation's random numbers. A
        vectorised call gets the seed of its first design.

    Examples
    --------
    >>> import numpy as np
    >>> def simulation(design):
    ...     case = md.current_case()
    ...     (case.folder / f"input-{case.id}.txt").write_text(str(design))
    ...     rng = np.random.default_rng(case.seed)
    ...     return {"cost": design["buffers"], "waiting": rng.exponential(1 / design["buffers"])}
    """
    seed = None if running.seed_count is None else _scrambled(running.seed_count)
    return Case(running.id, running.folder or Path.cwd(), seed)


def first_seed_count(study_seed: int, is_confirmation: bool = False) -> int:
    """A confirmation starts half way round, so it never meets a seed of the search."""
    return _scrambled(study_seed % (_N_SEEDS - 1)) + is_confirmation * _N_SEEDS // 2


def _scrambled(count: int) -> int:
    """One-to-one, and with no pattern: simple generators give like streams for like seeds."""
    count += 0x2545F491
    for factor in (0x45D9F3B, 0x119DE1F3, 1):
        count %= _N_SEEDS
        count = (count ^ count >> 15) * factor
    return count


class CaseFolders:
    """Makes the folders of one run, and deletes none but those.

    Until a folder's outcome is recorded, a marker beside it holds the run's `key`. That is how a
    resumed run tells its own half-written folder, which it replaces, from anyone else's.
    """

    def __init__(self, root: Path, template: Path | None, keep: str, key: str) -> None:
        self.template, self._root, self._keep, self._key = template, root, keep, key
        self._has_warned = False
        if template is not None and not template.is_dir():
            raise InputError(
                f"case_template must be a directory, but {template} is not one. Check the path."
            )
        if template is not None and root.resolve().is_relative_to(template.resolve()):
            raise InputError(
                "case_dir lies inside case_template, so the template would be copied into "
                "itself. Choose a case_dir outside it."
            )
        try:
            root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use {root} as case_dir: {error.strerror}.") from error

    def open(self, name: int | str) -> Path:
        """A new, empty folder: ``name``, or ``name-2`` and so on if that is someone else's."""
        for number in count(1):
            folder = self._root / (f"{name}" if number == 1 else f"{name}-{number}")
            try:
                if self._is_unfinished(folder):
                    shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                _marker(folder).write_text(self._key)
            except FileExistsError:
                continue
            except OSError as error:
                raise StorageError(f"Cannot make {folder}: {error.strerror}.") from error
            break
        if number > 1 and isinstance(name, int) and not self._has_warned:
            self._has_warned = True
            warn(
                f"{self._root / str(name)} is from an earlier run and is left alone, so this run "
                f"uses names such as {folder.name}. The history's column 'folder' names each "
                "design's folder."
            )
        return folder

    def keeps(self, failed: bool) -> bool:
        return self._keep == "all" or (failed and self._keep == "failed")

    def close(self, folder: Path, keep: bool) -> None:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)
        with suppress(PermissionError):  # On Windows, a backup program may hold it open.
            _marker(folder).unlink(missing_ok=True)

    def abandon(self, folder: Path) -> None:
        """Leave a folder whose run was broken off, marked as such, unless it is empty."""
        with suppress(OSError):
            folder.rmdir()
            _marker(folder).unlink()

    def reclaim(self, folder: Path) -> None:
        """Mark one of the run's own folders as unfinished again, as its outcome was discarded."""
        if folder.parent == self._root and folder.is_dir():
            _marker(folder).write_text(self._key)

    def _is_unfinished(self, folder: Path) -> bool:
        marker = _marker(folder)
        return marker.is_file() and marker.read_bytes() == self._key.encode()


def _marker(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.unfinished")


def fill(folder: Path, template: Path | None) -> None:
    """Copy a template, links' targets too. The copy can be written even if the template cannot."""
    try:
        folder.mkdir(parents=True, exist_ok=True)  # On a node that shares no disk with the run.
        if template is not None:
            shutil.copytree(template, folder, dirs_exist_ok=True)
        for path in (folder, *folder.rglob("*")):
            path.chmod(path.stat().st_mode | stat.S_IWUSR)
    except OSError as error:
        raise StorageError(f"Cannot prepare {folder}: {error}.") from error


def call_in(folder: Path, call: Callable[[], Answer]) -> Answer:
    """Call with `folder` as the working directory, and without moving other threads' runs."""
    if threading.current_thread() is threading.main_thread() or sys.platform != "linux":
        return _in_turn(folder, call)

    def in_own_directory() -> Answer:
        if ctypes.CDLL(None).unshare(_CLONE_FS) == 0:
            os.chdir(folder)
            return call()
        return _in_turn(folder, call)  # Some containers forbid it.

    with ThreadPoolExecutor(1) as thread:  # One to throw away, as it can never rejoin the others.
        return thread.submit(in_own_directory).result()


def _in_turn(folder: Path, call: Callable[[], Answer]) -> Answer:
    if not _one_directory.acquire(blocking=False):
        warn(
            "On this system all threads share one working directory, so with case_dir they run "
            "one at a time. To run in parallel, use workers in place of a thread pool."
        )
        _one_directory.acquire()
    try:
        with chdir(folder):
            return call()
    finally:
        _one_directory.release()
