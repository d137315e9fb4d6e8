"""What one run of an OpenMDAO model leaves behind for the next, and how to undo it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Floats, Indices
from .systems import (
    addresses,
    discrete_outputs,
    is_given,
    iterated_outputs,
    iterates,
    output_vector,
    roots,
    systems,
)

#: What a solver remembers of earlier solves, as it is in a new one. The first two make
#: ``restart_from_successful`` bring back another design's outputs, design variables and all.
_FRESH_SOLVER = {
    "_prev_fail": False,
    "_output_cache": None,
    "_restarted": False,
    "_recompute_jacobian": True,  # Broyden
}
#: A discrete variable's record, its value, and each container in that value with its contents.
_Discrete = tuple[dict[str, Any], Any, list[tuple[Any, Any]]]


class Snapshot:
    """A model's vectors and discrete variables at one moment, with its solvers as new."""

    def __init__(self, model: Any) -> None:
        self._outputs = output_vector(model)
        self._solvers = [s.nonlinear_solver for _, s in systems(model) if iterates(s)]
        self._arrays = [
            (vector._data, vector._data.copy())
            for root in roots(model)
            for kind in root._vectors.values()
            for name, vector in kind.items()
            if self._solvers or name == "nonlinear"  # Only a solver reads the linear ones.
        ]
        self._given: list[_Discrete] = []
        self._computed: list[_Discrete] = []
        for root in roots(model):
            self._given += [(m, m["val"], []) for m in root._var_discrete["input"].values()]
            for name, meta in discrete_outputs(root).items():
                value, given = meta["val"], is_given(root, name)
                # An object that is given may be a connection or a log, which must be left alone.
                held = _containers_in([value, given or getattr(value, "__dict__", None)], set())
                saved = meta, value, [(each, each.copy()) for each in held]
                (self._given if given else self._computed).append(saved)

    def is_of(self, model: Any) -> bool:
        """False if the model has been set up anew."""
        return output_vector(model) is self._outputs

    def rewind(self, discrete_inputs: bool = True) -> None:
        for array, values in self._arrays:
            array[:] = values
        for attributes in (vars(solver) for solver in self._solvers):
            attributes.update({k: new for k, new in _FRESH_SOLVER.items() if k in attributes})
        for meta, value, containers in self._given * discrete_inputs + self._computed:
            meta["val"] = value
            # In place, since a component may fill its output through a reference of its own.
            for container, contents in containers:
                if isinstance(container, dict | set):
                    container.clear()
                    container.update(contents)
                else:
                    container[... if isinstance(container, np.ndarray) else slice(None)] = contents

    def rewind_results(self, results: Indices) -> None:
        """Keep what the model has been given since. `results` are addresses among its outputs."""
        data = self._outputs.asarray()
        values = data.copy()
        self.rewind(discrete_inputs=False)
        values[results] = data[results]
        data[:] = values


def _containers_in(values: Any, seen: set[int]) -> Iterator[Any]:
    """The lists, dicts, sets and arrays among some values, at any depth."""
    for value in values:
        if isinstance(value, np.ndarray):
            if value.flags.writeable:
                yield value
        elif isinstance(value, list | tuple | dict | set) and id(value) not in seen:
            seen.add(id(value))
            if not isinstance(value, tuple):
                yield value
            yield from _containers_in(value.values() if isinstance(value, dict) else value, seen)


class Unknowns:
    """The iterated outputs of a model and its submodels, as one vector."""

    def __init__(self, model: Any) -> None:
        self._parts = [
            (output_vector(root).asarray(), addresses(root, iterated_outputs(root)))
            for root in roots(model)
        ]
        self._solvers = [s.nonlinear_solver for _, s in systems(model) if iterates(s)]

    def read(self) -> Floats:
        return np.concatenate([data[indices] for data, indices in self._parts])

    def write(self, values: Floats) -> None:
        start = 0
        for data, indices in self._parts:
            guess = values[start : start + len(indices)]
            data[indices] = np.where(np.isfinite(guess), guess, data[indices])
            start += len(indices)
        for solver in self._solvers:
            solver._restarted = True  # Or guess_nonlinear would overwrite the values.
