"""Ending a pool's workers, and the programs that they started, if the pool's own process dies.

Run as a script, it reads process ids until its input closes, and then ends those still alive.
"""

import signal
import sys
from contextlib import suppress

import psutil


def kill_tree(process: psutil.Process) -> None:
    """Each is frozen before its children are listed, so that none can start another."""
    with suppress(psutil.Error):
        process.suspend()
        for child in process.children():
            kill_tree(child)
        process.kill()


def _guard() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    workers = []
    for line in sys.stdin:
        with suppress(psutil.Error):
            workers.append(psutil.Process(int(line)))  # It notices if its id is used again.
    for worker in workers:
        kill_tree(worker)


if __name__ == "__main__":
    _guard()
