"""What an OpenMDAO case file says of its problem: names, units, signs and limits."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Indices
from ...problem.columns import EQUALITY_TOLERANCE, ConstraintColumn
from ...problem.ports import Port, column_names, distinctly_named, unscaled
from ...problem.schema import Schema

#: The key under which the driver keeps its `description` beside the data of the N2 diagram.
OWN_KEY = "mopso_design"
_ROLES = {None: "variable", "obj": "objective", "con": "constraint"}
#: Earlier releases record limits after scaling.
_UNSCALED_SINCE = (3, 44)


@dataclass(frozen=True)
class Metadata:
    release: tuple[int, ...]
    promoted: dict[str, dict[str, str]]
    arrays: dict[str, dict[str, Any]]
    settings: dict[str, Any]
    connections: dict[str, str]
    #: What the recorder kept for the N2 diagram, if anything.
    viewer: dict[str, Any]
    #: What a `MOPSODriver` recorded of its problem, which its options may have changed.
    own: dict[str, Any]

    def declared(self) -> list[Port]:
        """The variables and responses, named as a run of this package names them."""
        if self.own:
            return [Port(**p | {"entries": np.array(p["entries"])}) for p in self.own["ports"]]
        settings = [(k, v) for k, v in self.settings.items() if isinstance(v, dict)]
        return distinctly_named(
            self._port(_ROLES[meta.get("type")], key, meta)
            for key, meta in [*self._hidden_variables(), *settings]
        )

    def other(self, source: str) -> Port:
        """A further input or output that was recorded."""
        return self._port("output", self._name_of(source), {"source": source})

    def senses(self, ports: list[Port]) -> dict[str, bool]:
        """Whether each objective is maximised."""
        objectives = (port for port in ports if port.role == "objective")
        senses = {name: scaler < 0 for port in objectives for name, *_, scaler in port.limits()}
        return self.own.get("senses", senses)

    def limits(self, ports: list[Port], slack: float) -> Iterator[ConstraintColumn]:
        """An inequality holds within `slack`, in scaled units."""
        yield from (ConstraintColumn(**column) for column in self.own.get("constraints", ()))
        for port in (port for port in ports if port.role == "constraint" and not self.own):
            for name, lower, upper, scaler in port.limits():
                tolerance = (EQUALITY_TOLERANCE if lower == upper else slack) / abs(scaler)
                yield ConstraintColumn.between(name, port.units, lower, upper, tolerance)

    def first_values(self) -> dict[str, Any]:
        """What the outputs held before the first case."""
        values, branches = {}, [("", self.viewer.get("tree", {}))]
        while branches:
            path, node = branches.pop()
            values[path[1:]] = node.get("val")
            branches += [(f"{path}.{child['name']}", child) for child in node.get("children", [])]
        return values

    def _hidden_variables(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """A variable that is also a response has had its settings overwritten by the response's."""
        declared = [meta for meta in self.settings.values() if isinstance(meta, dict)]
        sources = {_source(meta) for meta in declared if meta.get("type") is None}
        for source, meta in self.arrays.items():
            if "desvar" in meta.get("type", ()) and source not in sources:
                viewed = self.viewer.get("design_vars", {}).get(source, {})
                if viewed.get("indices") is not None:  # The diagram has only their type.
                    viewed = viewed | {"indices": None, "size": None, "global_size": None}
                yield viewed.get("name") or self._name_of(source), viewed | {"source": source}

    def _name_of(self, source: str) -> str:
        for target, origin in self.connections.items():
            if origin == source and source.startswith("_auto_ivc."):
                return self.promoted["input"][target]
        return self.promoted["output"].get(source) or self.promoted["input"][source]

    def _port(self, role: str, key: str, meta: dict[str, Any]) -> Port:
        source = _source(meta) or key
        array = self.arrays[source]
        entries = _entries(array.get("global_shape") or array.get("shape") or [1], meta)
        names = column_names(key, entries, array.get("size", 1), meta.get("alias"))
        units, conversion = array.get("units"), (1.0, 0.0)
        if meta.get("units") not in (None, units):
            units, conversion = meta["units"], _conversion(meta)
        if self.release < _UNSCALED_SINCE and role != "variable":
            meta = unscaled(meta)
        return Port(role, key, source, entries, names, units, *conversion, meta)


def description(ports: list[Port], schema: Schema) -> dict[str, Any]:
    """What the driver records for `Metadata.own`."""
    kept = ("role", "key", "source", "names", "units", "factor", "offset")
    listed = [{k: getattr(p, k) for k in kept} | {"entries": p.entries.tolist()} for p in ports]
    senses = {column.name: column.maximize for column in schema.objectives}
    limits = schema.of_model.to_json()["constraints"]
    return {OWN_KEY: {"ports": listed, "senses": senses, "constraints": limits}}


def _source(meta: dict[str, Any]) -> str | None:
    return meta.get("source") or meta.get("ivc_source")


def _entries(shape: list[int], meta: dict[str, Any]) -> Indices:
    every = np.arange(int(np.prod(shape))).reshape(shape)
    indices = meta.get("indices")
    if indices is None:
        return every.ravel()
    if meta.get("flat_indices") or every.ndim == 1:
        return np.ravel(every.ravel()[indices])
    # JSON does not tell a list of rows from a list for each axis, or from flat indices.
    size = meta.get("global_size") or meta.get("size")
    by_axis = tuple(indices) if isinstance(indices, list) else indices
    for array, index in ((every, by_axis), (every, indices), (every.ravel(), indices)):
        with suppress(IndexError, ValueError):
            if (entries := np.ravel(array[index])).size == size:
                return entries
    raise ValueError(f"the indices of {meta.get('name')!r} are not understood")


def _conversion(meta: dict[str, Any]) -> tuple[float, float]:
    """From the recorded factors. OpenMDAO's own conversion would `eval` the text of a unit."""
    if "unit_scaler" in meta:
        return meta["unit_scaler"] or 1.0, meta["unit_adder"] or 0.0
    scaler, adder, total_scaler, total_adder = (
        float(np.ravel(absent if meta[name] is None else meta[name])[0])
        for name, absent in (("scaler", 1), ("adder", 0), ("total_scaler", 1), ("total_adder", 0))
    )
    factor = _tidy(total_scaler / scaler)
    return factor, _tidy(total_adder - adder / factor)


def _tidy(value: float) -> float:
    """Without the round-off that undoing a scaling leaves."""
    return float(f"{value:.15g}")
