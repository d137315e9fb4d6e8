"""Ctrl-C and SIGTERM as a request to end the run."""

import signal
import sys
import threading
from collections.abc import Callable
from math import inf
from types import FrameType
from typing import Any, Self, TypeVar

Answer = TypeVar("Answer")


class StopSignals:
    """While entered, counts the signals `received`.

    Only within `interruptibly` does one raise KeyboardInterrupt, so as not to wait for a long
    evaluation. Elsewhere it does not, so the log is never left half updated.
    """

    def __init__(self) -> None:
        self.received = 0
        self._needed: float = inf
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not None:
                    self._previous[number] = signal.signal(number, self._receive)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def interruptibly(self, wait: Callable[[], Answer], needed: float) -> Answer:
        """Call `wait`, and break it off once `needed` signals have come."""
        self._needed = needed
        try:
            if self.received >= needed:
                raise KeyboardInterrupt
            return wait()
        finally:
            self._needed = inf

    def _receive(self, number: int, frame: FrameType | None) -> None:
        self.received += 1
        if self.received >= self._needed:
            self._needed = inf
            raise KeyboardInterrupt
        if self._needed < inf:
            print("Waiting for the runs under way. Ctrl-C again gives them up.", file=sys.stderr)
