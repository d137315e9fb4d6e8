"""Noticing that a model starts other programs, whose runs may cost licences or a queue's time."""

import sys
from functools import cache
from typing import Any

_EVENTS = frozenset(["subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn"])
#: How many programs this process has started since `count_programs` was first called.
n_started = 0


@cache
def count_programs() -> None:
    """An audit hook cannot be removed, so only the command line and the workers add it."""
    sys.addaudithook(_audit)


def _audit(event: str, _: tuple[Any, ...]) -> None:
    global n_started
    if event in _EVENTS:
        n_started += 1
