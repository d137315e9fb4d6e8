"""The ``om.Problem``s that components hold and run on their own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import islice
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
import openmdao.api as om

from ..arrays import Floats
from .state import Snapshot
from .systems import (
    addresses,
    computed_outputs,
    continuous_outputs,
    is_set_up,
    local_values,
    output_vector,
    overridden,
    systems,
)

#: How many references lie between a component and a Problem that is still found.
_SEARCH_DEPTH = 4
#: A longer list or dict holds data, and is searched no further.
_SEARCH_WIDTH = 200


class NestedProblem:
    """Turns a component's Problem back to its first state, just before it is run.

    Any sooner would be wrong: the component may run it only when its inputs change, and else
    read the old results. What the component has set since the latest run is kept.
    """

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self._first: Snapshot | None = None
        self._as_left: Floats = np.empty(0)
        self._is_due = self._has_failed = False

    @contextmanager
    def starting_afresh(self) -> Iterator[None]:
        """Rewind the Problem when it is first run within this block."""
        problem, model = self.problem, self.problem.model
        self._is_due = True
        drive = partial(self._run, problem.run_driver, True)
        solve = partial(self._run, model.run_solve_nonlinear, False)
        with (
            overridden(problem, "run_driver", drive),
            overridden(model, "run_solve_nonlinear", solve),
        ):
            yield

    def clear_failure(self) -> None:
        """Leave nothing behind that would break the user's own next run."""
        if self._has_failed:
            self._rewind(optimizing=False)

    def reset_to_declared(self) -> None:
        """For a Problem that was built and failed within one run: its first state is unknown."""
        if is_set_up(self.problem, final=True):
            model = self.problem.model
            for name in computed_outputs(model):
                local_values(model, name)[:] = np.ravel(continuous_outputs(model)[name]["val"])
            self._rewind(optimizing=False)

    def _run(self, run: Callable[..., Any], optimizing: bool, *args: Any, **keywords: Any) -> Any:
        if not is_set_up(self.problem, final=True):
            self.problem.final_setup()
        if self._is_due:
            self._is_due = False
            self._rewind(optimizing)
        self._has_failed = True
        try:
            outcome = run(*args, **keywords)
        finally:
            self._as_left = output_vector(self.problem.model).asarray().copy()
        self._has_failed = not np.isfinite(self._as_left).all()
        return outcome

    def _rewind(self, optimizing: bool) -> None:
        model = self.problem.model
        data = output_vector(model).asarray()
        if self._first is None or not self._first.is_of(model):
            self._first, self._as_left = Snapshot(model), data.copy()
        moved = self.problem.driver._designvars.values() if optimizing else ()
        results = addresses(model, [*computed_outputs(model), *(meta["source"] for meta in moved)])
        is_untouched = (data[results] == self._as_left[results]) | np.isnan(data[results])
        self._first.rewind_results(results[is_untouched])


def nested_problems(problem: Any) -> dict[str, Any]:
    """The Problems that a model's systems refer to, at any depth, by the path to each."""
    found: dict[str, Any] = {}
    seen: dict[int, Any] = {id(problem): problem}
    waiting = [("", problem)]
    while waiting:
        prefix, outer = waiting.pop()
        for path, system in systems(outer.model, prefix):
            inner = dict(_search(path, _own_references(system), _SEARCH_DEPTH, seen))
            waiting += [(f"{name}/", each) for name, each in inner.items() if is_set_up(each)]
            found |= inner
    return found


def all_systems(problem: Any) -> Iterator[tuple[str, Any]]:
    """The systems of a model and of the set-up Problems within it, with their paths."""
    yield from systems(problem.model)
    for path, inner in nested_problems(problem).items():
        if is_set_up(inner):
            yield from systems(inner.model, f"{path}/")


def _search(
    path: str, references: dict[Any, Any], depth: int, seen: dict[int, Any]
) -> Iterator[tuple[str, Any]]:
    for name, value in islice(references.items(), _SEARCH_WIDTH):
        if id(value) in seen:
            continue
        seen[id(value)] = value
        if isinstance(value, om.Problem):
            yield f"{path}.{name}", value
        elif depth > 1 and (further := _references(value)):
            yield from _search(f"{path}.{name}", further, depth - 1, seen)


def _own_references(system: Any) -> dict[str, Any]:
    """A system's options, and the attributes and methods that its author has added."""
    added = {name: v for name, v in vars(system).items() if name not in _openmdao_attributes()}
    for class_ in type(system).__mro__:
        if not class_.__module__.startswith(("openmdao.", "builtins")):
            added = dict(vars(class_)) | added
    return dict(system.options.items()) | added


def _references(value: Any) -> dict[Any, Any]:
    if isinstance(value, dict):
        return value
    if isinstance(value, list | tuple):
        return dict(enumerate(value[:_SEARCH_WIDTH]))
    if isinstance(value, FunctionType):
        code, module = value.__code__, value.__globals__
        used = {name: module[name] for name in code.co_names if name in module}
        cells = zip(code.co_freevars, value.__closure__ or (), strict=True)
        return used | {name: _contents(cell) for name, cell in cells}
    if isinstance(value, ModuleType | type) or type(value).__module__.startswith("openmdao."):
        return {}
    return getattr(value, "__dict__", {})


def _contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # The variable has no value yet.
        return None


@cache
def _openmdao_attributes() -> set[str]:
    blanks = (om.Group(), om.ExplicitComponent(), om.ImplicitComponent())
    return {"_subprob", *(name for blank in blanks for name in vars(blank))}
