"""The options of a run, shared by `optimize`, the driver and the command line."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ..errors import InputError, check_count, check_flag, check_name, check_number

if TYPE_CHECKING:
    from ..algorithms.protocol import Algorithm
    from .progress import Progress


def _option(default: Any, description: str) -> Any:
    return field(default=default, metadata={"description": description})


@dataclass(frozen=True, kw_only=True)
class Options:
    algorithm: str | Algorithm = _option("auto", "An algorithm's name, or a settings object.")
    max_evaluations: int = _option(5000, "The most model runs to spend.")
    seed: int | None = _option(None, "Fixes the result. Drawn, and reported, if not given.")
    swarm_size: int | None = _option(None, "The number of particles.")
    front_size: int = _option(100, "The most designs that auto returns.")
    max_time: float | None = _option(None, "Start no model run after this many seconds.")
    patience: int | None = _option(None, "Stop after this many runs without a better front.")
    initial: Any = _option(None, "Designs to start from: a Result, table, file, dicts or array.")
    callback: Callable[[Progress], object] | None = _option(
        None, "Called with a Progress after each batch. Return True to stop."
    )
    progress: bool | None = _option(None, "Show a bar. By default, in terminals and notebooks.")
    surrogate: bool | None = _option(None, "Screen designs with a surrogate. Auto decides if None.")
    batch_size: int | None = _option(None, "Model runs between two fits of the surrogate.")
    gradients: bool = _option(False, "Push designs onto the front with SLSQP.")
    workers: int = _option(1, "The number of local processes that run the model.")
    executor: Any = _option(None, "A concurrent.futures executor, or a dask Client.")
    retries: int = _option(0, "How often to run a failed design again.")
    timeout: float | None = _option(None, "Fail a design after this many seconds.")
    run_dir: str | os.PathLike[str] | None = _option(None, "Keep every evaluation here.")
    resume: bool | Literal["unchecked"] = _option(
        False, "Continue the run in run_dir. 'unchecked' skips the test for a changed model."
    )

    known: Any = _option(None, "Designs with their results: a table, Result or stored run.")
    asynchronous: bool = _option(False, "Give a free worker a new design at once.")
    fail_on: Any = _option((), "Further exception classes that fail a design, not the run.")
    warm_start: bool = _option(False, "Start solvers from the nearest finished design's state.")
    case_dir: Any = _option(None, "Run each evaluation in a folder of its own, in this directory.")
    case_template: Any = _option(None, "A directory that each case's folder starts as a copy of.")
    keep_cases: str = _option("all", "Which folders to keep: 'all', 'failed' or 'none'.")

    def __post_init__(self) -> None:
        least = {"max_evaluations": 1, "front_size": 1, "workers": 1, "retries": 0}
        optional = {"seed": 0, "patience": 1}
        for name, bound in (least | optional).items():
            value = getattr(self, name)
            if isinstance(value, float) and value.is_integer():  # Such as 1e4.
                value = int(value)
            if value is not None or name in least:
                check_count(name, value, bound)
                object.__setattr__(self, name, int(value))
        for name in ("max_time", "timeout"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), 1e-3, 1e9)
                object.__setattr__(self, name, float(getattr(self, name)))
        for name in ("gradients", "asynchronous", "warm_start"):
            check_flag(name, getattr(self, name))
        check_flag("progress", self.progress or False)
        check_flag("resume", self.resume == "unchecked" or self.resume)
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback must be a function, not {self.callback!r}.")
        self._check_places()
        self._check_fail_on()
        if self.resume and self.run_dir is None:
            raise InputError("resume needs run_dir, the directory of the run to continue.")
        if self.executor is not None:
            self._check_executor()

    def _check_places(self) -> None:
        for name in ("run_dir", "case_dir", "case_template"):
            if (path := getattr(self, name)) is not None:
                if not isinstance(path, str | os.PathLike):
                    raise InputError(f"{name} must be a path, not {path!r}.")
                # Fixed now, as a model may change the working directory.
                object.__setattr__(self, name, Path(path).absolute())
        check_name("value of keep_cases", self.keep_cases, ("all", "failed", "none"))
        if self.case_dir is None and (self.case_template is not None or self.keep_cases != "all"):
            raise InputError("case_template and keep_cases need case_dir, the cases' directory.")

    def _check_fail_on(self) -> None:
        given = self.fail_on or ()
        kinds = tuple(given) if isinstance(given, list | tuple | set) else (given,)
        for kind in kinds:
            if not (isinstance(kind, type) and issubclass(kind, BaseException)):
                raise InputError(f"fail_on takes classes such as ValueError, not {kind!r}.")
        object.__setattr__(self, "fail_on", kinds)

    def _check_executor(self) -> None:
        if not hasattr(self.executor, "submit"):
            raise InputError(f"executor must have a submit method; {self.executor!r} has none.")
        if self.workers > 1:
            raise InputError("Give workers or executor, not both.")
        if self.timeout is not None:
            raise InputError("An executor cannot end a hung evaluation. Use timeout with workers.")
