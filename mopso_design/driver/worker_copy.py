"""Making a worker's own build of a model compute what the driver's model would."""

import os
import pickle
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from openmdao.recorders.recording_manager import RecordingManager

from ..arrays import Floats
from ..errors import InputError
from .nested import is_set_up, nested_problems
from .systems import overridden, roots, solvers, systems

_building = threading.RLock()
_LIKE_A_FILE = re.compile(r"[/\\]|\w\.[A-Za-z]")


class Settings(NamedTuple):
    """All that a user can have set in a model since it was built, by path."""

    outputs: dict[str, Floats]
    discrete: dict[str, bytes]
    options: dict[tuple[str, str], Any]


def read_settings(problem: Any) -> Settings:
    import cloudpickle

    settings = Settings({}, {}, {})
    for name, values in _outputs(problem):
        settings.outputs[name] = values.copy()
    for name, meta in _discrete_outputs(problem):
        with suppress(Exception):  # Such as an open connection, of which each worker has its own.
            settings.discrete[name] = cloudpickle.dumps(meta["val"])
    for owner, options in _options(problem):
        settings.options.update({(owner, k): v for k, v in options.items() if _is_plain(v)})
    return settings


def apply_settings(problem: Any, settings: Settings) -> None:
    """Give a model the values and options of another build of it."""
    own, root = dict(_outputs(problem)), problem.model._var_abs2meta["output"]
    wanted = {name for name in settings.outputs if name in own or "/" not in name}
    for name in sorted(wanted | root.keys()):
        sizes = [len(values.get(name, ())) for values in (settings.outputs, own)]
        if sizes[0] != sizes[1]:
            raise InputError(
                f"The factory builds another model: {name!r} has {sizes[1]} entries there, and "
                f"{sizes[0]} in the driver's. Make it build the same components."
            )
        own[name][:] = settings.outputs[name]
    for name, meta in _discrete_outputs(problem):
        if name in settings.discrete:
            meta["val"] = _updated(meta["val"], pickle.loads(settings.discrete[name]))
    for owner, options in _options(problem):
        for name, value in list(options.items()):
            other = settings.options.get((owner, name), value)
            if other is not value and not _same(other, value) and not _is_workers_own(value):
                options[name] = other


def recording_managers(problem: Any) -> Iterator[Any]:
    for each in [problem, *nested_problems(problem).values()]:
        yield from (each._rec_mgr, each.driver._rec_mgr)
    for model in _models(problem).values():
        for _, system in systems(model):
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


def _models(problem: Any) -> dict[str, Any]:
    models = {"": problem.model}
    for way, inner in nested_problems(problem).items():
        if is_set_up(inner):
            models[f"{way}/"] = inner.model
            if inner.model._outputs is None:
                inner.final_setup()
    return models


def _roots(problem: Any) -> Iterator[tuple[str, Any]]:
    for prefix, model in _models(problem).items():
        yield from ((prefix + path, root) for path, root in roots(model).items())


def _outputs(problem: Any) -> Iterator[tuple[str, Floats]]:
    """Views of the outputs. These include the source of each input that can be set."""
    for path, root in _roots(problem):
        for name in root._var_abs2meta["output"]:
            yield path + name, root._outputs._abs_get_val(name)


def _discrete_outputs(problem: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    for path, root in _roots(problem):
        yield from ((path + name, meta) for name, meta in root._var_discrete["output"].items())


def _options(problem: Any) -> Iterator[tuple[str, Any]]:
    for prefix, model in _models(problem).items():
        for path, system in systems(model, prefix):
            yield path, system.options
            yield from ((f"{path}:{role}", s.options) for role, s in solvers(system).items())


def _updated(own: Any, other: Any) -> Any:
    """Keep an equal value, to which a component may hold a reference, and a worker's files."""
    import cloudpickle

    with suppress(Exception):
        if _is_workers_own(own) or cloudpickle.dumps(own) == cloudpickle.dumps(other):
            return own
    return other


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


def _same(a: Any, b: Any) -> bool:
    ours, theirs = list(_leaves(a)), list(_leaves(b))
    return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))


def _is_workers_own(value: Any) -> bool:
    """Whether a value names a file or this process: a factory may give each worker its own."""
    process = str(os.getpid())
    return any(
        isinstance(leaf, os.PathLike)
        or (isinstance(leaf, str) and (process in leaf or _LIKE_A_FILE.search(leaf)))
        or (isinstance(leaf, int) and str(leaf) == process)
        for leaf in _leaves(value)
    )
