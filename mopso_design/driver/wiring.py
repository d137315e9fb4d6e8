"""Reading and writing the ports of an OpenMDAO model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from ..problem.model import text_outputs
from ..problem.ports import Port
from .systems import discrete_outputs, local_values, numbered


def per_entry(ports: Sequence[Port], attribute: str) -> Any:
    return np.repeat([getattr(p, attribute) for p in ports], [len(p.entries) for p in ports])


class Wiring:
    """Reads or writes many ports as one vector, in their declared units.

    Continuous outputs of this process are reached in one step through the model's own array.
    """

    def __init__(self, model: Any, ports: Sequence[Port]) -> None:
        self._model = model
        self._factor, self._offset = per_entry(ports, "factor"), per_entry(ports, "offset")
        stops = np.cumsum([len(port.entries) for port in ports])
        spans = [(p, slice(n - len(p.entries), n)) for p, n in zip(ports, stops, strict=True)]
        self._by_name = [(p, span) for p, span in spans if p.discrete or model.comm.size > 1]
        self._chosen = [(np.array(p.choices), s) for p, s in spans if p.choices and not p.discrete]
        addresses = np.full(len(self._factor), -1)
        with numbered(model) as self._data:
            for port, span in spans:
                if not port.discrete and (own := local_values(model, port.source)) is not None:
                    # A rank holds only its part of a distributed output, which is read by name.
                    addresses[span] = own[port.entries] if port.entries.max() < len(own) else -1
        self._columns, self._addresses = np.flatnonzero(addresses >= 0), addresses[addresses >= 0]
        self._converts = (self._factor != 1).any() or self._offset.any()
        self._is_direct = not (self._by_name or self._converts or self._chosen)

    def read(self) -> Floats:
        if self._is_direct:
            return self._data.take(self._addresses)
        values = np.empty(len(self._factor))
        values[self._columns] = self._data[self._addresses]
        for port, span in self._by_name:
            value = self._model.get_val(port.source, get_remote=True)
            if port.discrete and port.choices:
                known = {choice: position for position, choice in enumerate(port.choices)}
                value = [known.get(each, np.nan) for each in np.array(value, dtype=object).flat]
            elif isinstance(value, str):
                text_outputs.by_row.setdefault(0, {})[port.names[0]], value = value, np.nan
            values[span] = np.ravel(value)[port.entries]
        if self._converts:
            values = (values + self._offset) * self._factor
        for choices, span in self._chosen:
            values[span] = np.abs(values[span, None] - choices).argmin(axis=1)
        return values

    def write(self, values: Floats) -> None:
        if self._is_direct:
            self._data[self._addresses] = values
            return
        values = values.copy()
        for choices, span in self._chosen:
            values[span] = choices[values[span].astype(int)]
        if self._converts:
            values = values / self._factor - self._offset
        self._data[self._addresses] = values[self._columns]
        for port, span in self._by_name:
            held = discrete_outputs(self._model).get(port.source)
            if held is not None and not np.isnan(values[span]).any():
                held["val"] = _with_entries(held["val"], port, values[span])


def _with_entries(value: Any, port: Port, entries: Floats) -> Any:
    """A copy of a discrete variable's value, with the port's entries changed."""
    held = np.array(value, dtype=object if port.choices else None)
    if held.dtype.kind == "i" and not isinstance(value, np.ndarray):
        held = held.astype(np.int64)  # On Windows, NumPy 1 would choose 32 bits.
    held.flat[port.entries] = [port.choices[int(e)] for e in entries] if port.choices else entries
    if port.choices and held.ndim:
        return np.array(held.tolist()) if isinstance(value, np.ndarray) else held.tolist()
    return held if held.ndim else held.item()
