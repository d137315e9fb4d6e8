"""The options of a study. Each is declared once, here, with its scope and its resume rule.

The signatures of the public functions, the driver's options and the commands' flags all come from
these declarations. The module imports nothing heavy, because ``--help`` needs it.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from enum import Enum, Flag, auto
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError, check_count, check_flag, check_name, check_number

if TYPE_CHECKING:
    from ..algorithms.protocol import Algorithm
    from .running.progress import Progress


class Scope(Flag):
    """The entry points that take an option. The driver and ``run`` take those of `OPTIMIZE`."""

    OPTIMIZE = auto()
    STUDY = auto()
    REFERENCE = auto()
    REFINE = auto()
    CONFIRM = auto()
    EXPERIMENT = auto()
    SEARCHES = OPTIMIZE | STUDY
    SOLVES = REFERENCE | REFINE
    MODEL_RUNS = OPTIMIZE | SOLVES | CONFIRM | EXPERIMENT
    ALL = SEARCHES | MODEL_RUNS


class Resume(Enum):
    """What becomes of an option when a stored run is resumed without it."""

    KEPT = auto()  # The stored value holds.
    REPORTED = auto()  # The same, and `Result.settings` lists it even at its default.
    MISSED = auto()  # It cannot be stored, so its absence draws a warning.
    NOT_KEPT = auto()  # It concerns one call, or what it gave is stored with the runs.


class Kind(NamedTuple):
    """A type of value.

    Attributes:
        check: Takes an option's name and a value, and returns the value in its standard form.
        flag: The keywords of argparse's ``add_argument``, or None if it has no flag.
    """

    check: Callable[[str, Any], Any] = lambda _, value: value
    flag: Mapping[str, Any] | None = None


class Option(NamedTuple):
    default: Any
    kind: Kind
    scope: Scope
    resume: Resume
    description: str


def _count(name: str, value: Any, least: int) -> int:
    value = int(value) if isinstance(value, float) and value.is_integer() else value  # As in 1e4.
    check_count(name, value, least)
    return int(value)


def _seconds(name: str, value: Any) -> float:
    check_number(name, value, 1e-3, 1e9)
    return float(value)


def _chance(name: str, value: Any) -> float:
    check_number(name, value, 0.5, 0.999999)
    return float(value)


def _reliability(name: str, value: Any) -> float:
    check_number(name, value, 0.5, 0.9999)  # A surrogate is no evidence for more.
    return float(value)


def _is_uncertain(item: Any) -> bool:
    from ..problem.uncertain import Uncertain

    return isinstance(item, Uncertain)


def _share(name: str, value: Any) -> float:
    check_number(name, value, 1e-9, 1)
    return float(value)


def _switch(name: str, value: Any) -> Any:
    if isinstance(value, str) and (name, value) in (("resume", "unchecked"), ("progress", "lines")):
        return value
    check_flag(name, value)
    return bool(value)


def _path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {value!r}.")
    return Path(value).expanduser().absolute()  # The model may change the working directory.


def _several(name: str, value: Any, is_valid: Callable[[Any], bool], what: str) -> tuple[Any, ...]:
    items = tuple(value) if isinstance(value, list | tuple | set) else (value,)
    for item in items:
        if not is_valid(item):
            raise InputError(f"{name} takes {what}, not {item!r}.")
    return items


def _having(name: str, value: Any, method: str, what: str) -> Any:
    if not hasattr(value, method):
        raise InputError(f"{name} must be {what}, not {value!r}.")
    return value


def _is_exception(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseException)


def _whole(least: int) -> Kind:
    return Kind(partial(_count, least=least), {"type": int, "metavar": "N"})


def _one_of(*choices: str) -> Kind:
    def check(name: str, value: Any) -> Any:
        check_name(f"value of {name}", value, choices)
        return value

    return Kind(check, {"choices": choices})


_SECONDS = Kind(_seconds, {"type": float, "metavar": "SECONDS"})
_CHANCE = Kind(_chance, {"type": float, "metavar": "P"})
_RELIABILITY = Kind(_reliability, {"type": float, "metavar": "P"})
_UNCERTAIN = Kind(partial(_several, is_valid=_is_uncertain, what="a list of Uncertain"))
_SHARE = Kind(_share, {"type": float, "metavar": "SHARE"})
_MODEL = Kind(flag={"type": Path, "metavar": "MODEL"})
_SWITCH = Kind(_switch, {})
_FOLDER = Kind(_path, {"type": Path, "metavar": "DIR"})
_TABLE = Kind(flag={"type": Path, "metavar": "FILE"})
_FUNCTION = Kind(partial(_having, method="__call__", what="a function"))
_EXECUTOR = Kind(partial(_having, method="submit", what="an object with a submit method"))
_NAMES = Kind(
    partial(_several, is_valid=lambda name: isinstance(name, str), what="names of outputs"),
    {"action": "append", "metavar": "NAME"},
)
_EXCEPTIONS = Kind(
    partial(_several, is_valid=_is_exception, what="classes such as ValueError"),
    {"action": "append", "metavar": "ERROR"},
)


def _option(default: Any, kind: Kind, scope: Scope, resume: Resume, description: str) -> Any:
    option = Option(default, kind, scope, resume, description)
    return field(default=default, metadata={"option": option})


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Options:
    """The value of every option, checked. `given` has those that the caller gave."""

    algorithm: str | Algorithm = _option(
        "auto", Kind(flag={"metavar": "NAME"}), Scope.SEARCHES, Resume.REPORTED,
        "An algorithm's name, such as c-agmopso, or in Python an object such as AgMOPSO().")
    max_evaluations: int | None = _option(
        5000, _whole(1), Scope.SEARCHES | Scope.SOLVES, Resume.REPORTED,
        "The most model runs to spend. An exact design is not run twice.")
    seed: int | None = _option(
        None, _whole(0), Scope.ALL & ~Scope.REFINE, Resume.NOT_KEPT,
        "Fixes the result, whatever the number of workers. If it is not given, one is drawn.")
    swarm_size: int | None = _option(
        None, _whole(2), Scope.SEARCHES, Resume.KEPT,
        "The number of particles. Each algorithm has its own default.")
    front_size: int = _option(
        100, _whole(1), Scope.SEARCHES, Resume.REPORTED,
        "The most designs that auto returns.")
    n_points: int = _option(
        100, _whole(1), Scope.REFERENCE, Resume.KEPT,
        "The most designs that the reference front returns.")
    max_time: float | None = _option(
        None, _SECONDS, Scope.MODEL_RUNS, Resume.REPORTED,
        "Start no model run after this many seconds.")
    patience: int | None = _option(
        None, _whole(1), Scope.OPTIMIZE, Resume.REPORTED,
        "Stop when this many model runs in a row have not improved a feasible front.")
    initial: Any = _option(
        None, _TABLE, Scope.SEARCHES | Scope.REFERENCE, Resume.NOT_KEPT,
        "Designs to run first: a table, a stored run, a Result, dicts, or rows of an array.")
    known: Any = _option(
        None, _TABLE, Scope.SEARCHES, Resume.NOT_KEPT,
        "Designs with their results: a table, a stored run or a Result. They cost no budget.")
    trust_outputs: tuple[str, ...] = _option(
        (), _NAMES, Scope.ALL, Resume.KEPT,
        "Outputs whose huge values are real, and must not be taken for a failure's penalty value.")
    callback: Callable[[Progress], object] | None = _option(
        None, _FUNCTION, Scope.OPTIMIZE, Resume.MISSED,
        "Called with a Progress after each batch. Return True to stop.")
    progress: bool | str | None = _option(
        None, _SWITCH, Scope.MODEL_RUNS, Resume.NOT_KEPT,
        "Whether to show a bar, as terminals and notebooks do by default. 'lines' suits a log.")
    surrogate: bool | None = _option(
        None, _SWITCH, Scope.SEARCHES, Resume.KEPT,
        "Whether auto screens designs with a surrogate. By default, the budget decides.")
    batch_size: int | None = _option(
        None, _whole(1), Scope.SEARCHES, Resume.KEPT,
        "How many designs auto gives out at a time. By default, the budget decides.")
    gradients: bool | None = _option(
        None, _SWITCH, Scope.OPTIMIZE, Resume.REPORTED,
        "Whether to use the model's derivatives. By default auto does, from 20 variables.")
    step: Any = _option(
        None, Kind(), Scope.SOLVES, Resume.KEPT,
        "The step of finite differences: a fraction of each range, or a dict of steps by name.")
    solver: str = _option(
        "auto", Kind(), Scope.SOLVES, Resume.KEPT,
        "slsqp or ipopt. auto takes IPOPT beyond 300 variables, if cyipopt is installed.")
    noisy: bool = _option(
        False, _SWITCH, Scope.SEARCHES, Resume.KEPT,
        "The results scatter, as on a test rig. The table then holds estimates of the true means.")
    confidence: float = _option(
        0.95, _CHANCE, Scope.SEARCHES | Scope.CONFIRM, Resume.KEPT,
        "With noisy results, the least chance that a row's true means meet all limits together.")
    uncertain: Any = _option(
        None, _UNCERTAIN, Scope.SEARCHES, Resume.NOT_KEPT,
        "A list of Uncertain: the tolerances, and the distributions of other inputs.")
    reliability: float | None = _option(
        None, _RELIABILITY, Scope.SEARCHES, Resume.KEPT,
        "With uncertain inputs, the least chance that a build of a row meets all its limits.")
    coarse: Any = _option(
        None, _MODEL, Scope.OPTIMIZE, Resume.MISSED,
        "A cheaper model with the same variables and objectives, or its results. It saves runs.")
    coarse_cost: float | None = _option(
        None, _SHARE, Scope.OPTIMIZE, Resume.KEPT,
        "What a run of the coarse model costs, as a share of a fine run, such as 0.05.")
    workers: int = _option(
        1, _whole(1), Scope.MODEL_RUNS, Resume.REPORTED,
        "The number of local processes that run the model.")
    executor: Any = _option(
        None, _EXECUTOR, Scope.MODEL_RUNS, Resume.MISSED,
        "A concurrent.futures executor or a dask Client to run the model on.")
    asynchronous: bool = _option(
        False, _SWITCH, Scope.OPTIMIZE, Resume.KEPT,
        "Give a free worker a new design at once. The result then depends on timing.")
    retries: int = _option(
        0, _whole(0), Scope.MODEL_RUNS, Resume.REPORTED,
        "How often to run a failed design again. Each try counts as a model run.")
    timeout: float | None = _option(
        None, _SECONDS, Scope.MODEL_RUNS, Resume.REPORTED,
        "End a model run after this many seconds, and count its design as failed.")
    fail_on: tuple[type[BaseException], ...] = _option(
        (), _EXCEPTIONS, Scope.MODEL_RUNS, Resume.KEPT,
        "Exception classes that fail one design, where they would end the whole run.")
    warm_start: bool = _option(
        False, _SWITCH, Scope.OPTIMIZE, Resume.KEPT,
        "Start an OpenMDAO model's solvers from the state of the nearest finished design.")
    case_dir: Path | None = _option(
        None, _FOLDER, Scope.MODEL_RUNS, Resume.KEPT,
        "Run each design in a folder of its own, in this directory.")
    case_template: Path | None = _option(
        None, _FOLDER, Scope.MODEL_RUNS, Resume.KEPT,
        "A directory that is copied into each design's folder first.")
    keep_cases: str = _option(
        "all", _one_of("all", "failed", "none"), Scope.MODEL_RUNS, Resume.KEPT,
        "Which designs' folders to keep: all, failed or none.")
    run_dir: Path | None = _option(
        None, Kind(_path), Scope.ALL, Resume.NOT_KEPT,
        "A directory in which to store every run.")
    resume: bool | str = _option(
        False, Kind(_switch), Scope.ALL, Resume.NOT_KEPT,
        "Continue the run in run_dir, with its settings. 'unchecked' skips the test of the model.")
    # fmt: on

    scope: Scope = Scope.OPTIMIZE
    given: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, option.kind.check(name, value))
        if self.case_dir is None and (self.case_template is not None or self.keep_cases != "all"):
            raise InputError("case_template and keep_cases need case_dir, the cases' directory.")
        if self.noisy and (self.gradients or self.patience):
            raise InputError(
                f"{'gradients' if self.gradients else 'patience'} needs exact results, and scatter "
                "would mislead it. Leave it out, or leave out noisy."
            )
        is_auto = self.algorithm == "auto" or type(self.algorithm).__name__ == "Auto"
        if self.reliability and (self.gradients or self.patience or not is_auto):
            other = "gradients" if self.gradients else "patience" if self.patience else "algorithm"
            raise InputError(f"reliability has a search of its own. Leave out {other}.")
        if self.given.get("confidence") and not (self.noisy or self.scope is Scope.CONFIRM):
            raise InputError("confidence is for results that scatter. Give noisy=True too.")
        for other in ("noisy", "reliability", "gradients", "asynchronous"):
            if self.coarse is not None and getattr(self, other):
                raise InputError(f"coarse cannot be used with {other}. Leave one of them out.")
        if self.given.get("coarse_cost") and self.coarse is None:
            raise InputError("coarse_cost is the cost of a coarse model. Give coarse too.")
        skips_a_check = self.scope is Scope.REFINE and self.resume == "unchecked"
        if self.resume and self.run_dir is None and not skips_a_check:
            raise InputError("resume needs run_dir, the directory of the run to continue.")
        if self.executor is not None and self.workers > 1:
            raise InputError("Give workers or executor, not both.")
        if self.executor is not None and self.timeout is not None:
            raise InputError("An executor cannot end a hung evaluation. Use timeout with workers.")


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in fields(Options) if f.metadata}


def options_of(scope: Scope) -> dict[str, Option]:
    """The options that an entry point takes, each with the default that it has there."""
    own: dict[str, Any] = {"max_evaluations": None, "seed": 0} if scope in Scope.SOLVES else {}
    return {
        name: option._replace(default=own.get(name, option.default))
        for name, option in OPTIONS.items()
        if scope in option.scope
    }
