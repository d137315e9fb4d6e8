"""Whether this process can be forked, and telling when a fork has gone wrong."""

import multiprocessing
import sys
import threading
from contextlib import suppress
from pathlib import Path

_OMP_PAUSE_HARD = 2
_FUTEX_PRIVATE = 128


def fork_barrier() -> str | None:
    """Why a forked model could not be trusted, if so."""
    if sys.platform == "darwin" or "fork" not in multiprocessing.get_all_start_methods():
        return "this system cannot fork a process safely"
    numba = sys.modules.get("numba.np.ufunc.parallel")
    if getattr(numba, "_threading_layer", None) == "omp":
        return "numba's OpenMP threads have run in this process, and do not survive a fork"
    if not _end_openmp_threads():
        return "this process has OpenMP threads, which do not survive a fork"
    return None


def has_other_threads() -> bool:
    """Whether a thread may hold a lock at the moment of a fork, which the child never gets."""
    ours = (threading.current_thread(), getattr(sys.modules.get("tqdm"), "tqdm", None))
    bar_monitor = getattr(ours[1], "monitor", None)
    return any(
        thread not in (ours[0], bar_monitor) and not thread.name.startswith("mopso_design")
        for thread in threading.enumerate()
    )


def is_deadlocked(pid: int) -> bool:
    """Whether a process of one thread waits, with no time limit, for a lock of its own."""
    with suppress(OSError, ValueError):
        process = Path("/proc", str(pid))
        if (
            len(list((process / "task").iterdir())) == 1
            and "futex" in (process / "wchan").read_text()
        ):
            _, _, operation, _, time_limit, *_ = (process / "syscall").read_text().split()
            return bool(int(operation, 16) & _FUTEX_PRIVATE) and not int(time_limit, 16)
    return False


def _end_openmp_threads() -> bool:
    """GNU's runtime would wait in the child for threads that are not there. It restarts them."""
    from threadpoolctl import ThreadpoolController

    for runtime in ThreadpoolController().select(prefix="libgomp").lib_controllers:
        pause = getattr(runtime.dynlib, "omp_pause_resource_all", None)
        if pause is None or pause(_OMP_PAUSE_HARD) != 0:
            return False
    return True
