"""Making a worker's own build of a model compute what the driver's model would."""

import os
import pickle
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from numbers import Number
from operator import setitem
from typing import Any

import cloudpickle
import numpy as np
from openmdao.recorders.recording_manager import RecordingManager

from ..errors import InputError
from .nested import all_systems, nested_problems
from .systems import (
    continuous_outputs,
    discrete_outputs,
    is_set_up,
    local_values,
    overridden,
    solvers,
)

_building = threading.RLock()
_LIKE_A_FILE = re.compile(r"[/\\]|\w\.[A-Za-z]")
#: All that a user can have set in a model since it was built: the outputs as arrays, and the
#: discrete values and plain options pickled. Each is keyed by its kind and its path.
Settings = dict[tuple[str, str], Any]


def read_settings(problem: Any) -> Settings:
    settings: Settings = {}
    for key, value, _ in _settable(problem):
        if key[0] != "option" or _is_plain(value):
            with suppress(Exception):  # Such as an open connection: each worker has its own.
                settings[key] = value.copy() if key[0] == "output" else cloudpickle.dumps(value)
    return settings


def apply_settings(problem: Any, settings: Settings) -> None:
    """Give a model the values and options of another build of it."""
    settable = list(_settable(problem))
    own = {key: value for key, value, _ in settable}
    for key in sorted(key for key in own.keys() | settings.keys() if key[0] == "output"):
        sizes = len(own.get(key, ())), len(settings.get(key, ()))
        is_built_later = "/" in key[1] and not all(sizes)  # As a component's Problem may be.
        if sizes[0] != sizes[1] and not is_built_later:
            raise InputError(
                f"The factory builds another model: {key[1]!r} has {sizes[0]} entries there, and "
                f"{sizes[1]} in the driver's. Make it build the same components."
            )
    for key, value, change in (each for each in settable if each[0] in settings):
        if key[0] == "output":
            change(settings[key])
        elif not (_is_workers_own(value) or _same(value, other := pickle.loads(settings[key]))):
            change(other)


def recording_managers(problem: Any) -> Iterator[Any]:
    for each in [problem, *nested_problems(problem).values()]:
        yield from (each._rec_mgr, each.driver._rec_mgr)
    for _, system in all_systems(problem):
        yield from (owner._rec_mgr for owner in [system, *solvers(system).values()])


@contextmanager
def writing_no_files() -> Iterator[None]:
    """Build a Problem without its recorders and reports, whose files are the driver's.

    Taking them away afterwards is too late: a recorder empties its file in the final setup.
    """
    from openmdao.core import problem

    with (
        _building,
        overridden(RecordingManager, "append", lambda *_: None),
        overridden(problem, "get_reports_to_activate", lambda *_: []),
    ):
        yield


def _settable(problem: Any) -> Iterator[tuple[tuple[str, str], Any, Callable[[Any], None]]]:
    """Each setting's key, its value, and a function that changes it."""
    for inner in nested_problems(problem).values():
        if is_set_up(inner) and not is_set_up(inner, final=True):
            inner.final_setup()
    for path, system in all_systems(problem):
        if not system.pathname:  # A model's outputs include the source of every input.
            for name in continuous_outputs(system):
                view = local_values(system, name)
                yield ("output", path + name), view, partial(np.copyto, view)
            for name, meta in discrete_outputs(system).items():
                yield ("discrete", path + name), meta["val"], partial(setitem, meta, "val")
        for role, owner in ({"": system} | solvers(system)).items():
            for name, value in list(owner.options.items()):
                yield (
                    ("option", f"{path}:{role}:{name}"),
                    value,
                    partial(setitem, owner.options, name),
                )


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple | set | dict):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value


def _is_plain(value: Any) -> bool:
    return all(
        isinstance(leaf, Number | str | np.generic | None)
        or (isinstance(leaf, np.ndarray) and leaf.dtype != object)
        for leaf in _leaves(value)
    )


def _same(own: Any, other: Any) -> bool:
    """An equal value is kept, as a component may hold a reference to it."""
    with suppress(Exception):
        return bool(cloudpickle.dumps(own) == cloudpickle.dumps(other))
    return False


def _is_workers_own(value: Any) -> bool:
    """Whether a value names a file or this process: a factory may give each worker its own."""
    process = str(os.getpid())
    return any(
        isinstance(leaf, os.PathLike)
        or (isinstance(leaf, str) and (process in leaf or _LIKE_A_FILE.search(leaf)))
        or (isinstance(leaf, int) and str(leaf) == process)
        for leaf in _leaves(value)
    )
