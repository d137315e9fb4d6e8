"""Telling the user how a run is going."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..data.result import Result


@dataclass(frozen=True)
class Progress:
    """What a callback is told after each batch. `elapsed` is in seconds."""

    n_evaluations: int
    max_evaluations: int
    n_feasible: int
    n_failed: int
    elapsed: float
    _snapshot: Callable[[], Result] = field(repr=False)

    @cached_property
    def result(self) -> Result:
        """The front so far. It is worked out when first read, so read it in the callback."""
        return self._snapshot()


def progress_bar(show: bool | None, total: int | None) -> Any:
    """A bar on standard error, or None. Unless asked for, there is none when piped."""
    if show is None:
        show = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not show:
        return None
    # The text bar works in notebooks too, and needs no widget extension.
    from tqdm import tqdm

    return tqdm(total=total, unit=" runs", leave=False, dynamic_ncols=True)
