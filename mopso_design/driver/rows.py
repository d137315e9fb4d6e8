"""Setting a row of any table in an OpenMDAO model."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import openmdao.api as om
import pandas as pd
from openmdao.utils.units import convert_units

from ..errors import InputError
from ..problem.columns import INFINITE
from ..problem.ports import Port
from ..tables.labels import split_label
from .adapter import describe_problem, finish_setup
from .declared import Additions, named_port, ports_of
from .releases import source_of
from .state import Snapshot
from .systems import is_given
from .wiring import Wiring

_ENTRY = re.compile(r"(.+)\[(\d+)\]")
_MISSING = "The row has no value for the design variable {!r}. Give it one."


class _Cell(NamedTuple):
    port: Port
    value: Any
    units: str | None


def apply(problem: Any, row: Any) -> None:
    """Set the variables of one design in an OpenMDAO problem. The model is not run.

    Parameters
    ----------
    problem : om.Problem
        It needs no driver, and is set up if that has not been done.
    row : pandas.Series, one-row DataFrame or dict
        A row of any table, which must have every design variable of `problem`. Columns that name
        other inputs are set too. A value is in the unit of its table or of its header, as in
        ``t [mm]``, and else in the variable's declared unit. An empty cell is an inactive
        variable, which is given its lower bound.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), max_evaluations=30, seed=1)
    >>> prob = two_bar_truss()
    >>> md.apply(prob, md.pick(result))
    >>> prob.run_model()
    >>> md.apply(prob, {"long_bar_area": 0.004, "short_bar_area": 0.005, "depth [cm]": 250})
    >>> prob.get_val("depth")
    array([2.5])
    """
    if not isinstance(problem, om.Problem):
        raise InputError(f"apply needs an om.Problem and then a row, not {problem!r:.80}.")
    finish_setup(problem)
    model, ports = problem.model, ports_of(problem, additions := Additions.of(problem.driver))
    cells, empty = _cells_by_entry(model, ports, row), set[str]()
    for port in (port for port in ports if port.role == "variable"):
        for name, entry, lower in zip(port.names, port.entries, _lowest(port), strict=True):
            cell = cells.get(key := (port.source, entry))
            # Without the driver's declarations, an empty cell is taken to be inactive on trust.
            if cell is None and not additions.variables:
                raise InputError(_MISSING.format(name))
            if cell is None or _is_empty(cell):
                cells[key] = _Cell(port, lower, None)
                empty.add(name)
    writes = [_converted(model, entry, c) for (_, entry), c in cells.items() if not _is_empty(c)]
    if not writes:
        raise InputError("No column of the row names an input of the model. Use promoted names.")
    before = Snapshot(model)
    Wiring(model, [port for port, _ in writes]).write(np.array([value for _, value in writes]))
    if empty and additions.variables:
        held: Any = describe_problem(problem)
        x = held.region.deactivated(held.model.start[None])[0]
        for column in (c for c, v in zip(held.schema.variables, x, strict=True) if not np.isnan(v)):
            if column.name in empty:
                before.rewind()
                raise InputError(_MISSING.format(column.name))


def _cells_by_entry(model: Any, ports: list[Port], row: Any) -> dict[tuple[str, int], _Cell]:
    """The cells that name an input, by its source and flat index. Design variables come first."""
    variables = {port.key: port for port in ports if port.role == "variable"}
    declared, input_port = {port.key for port in ports}, cache(partial(named_port, model))
    cells = {}
    for name, units, value in _columns(row):
        parts = None if name in declared else _ENTRY.fullmatch(name)
        key, index = (parts[1], int(parts[2])) if parts else (name, None)
        if key in variables or (key not in declared and is_given(model, source_of(model, key))):
            port = variables.get(key) or input_port(key)
            for entry, each in _entries(model, port, index, value):
                if key in variables or (port.source, entry) not in cells:
                    cells[port.source, entry] = _Cell(port, each, units)
    return cells


def _columns(row: Any) -> Iterator[tuple[str, str | None, Any]]:
    """Each column's name, unit and value."""
    if isinstance(row, pd.DataFrame) and len(row) == 1:
        row = row.astype(object).iloc[0]
    if isinstance(row, pd.DataFrame) or not hasattr(row, "items"):
        raise InputError(f"Give one row, such as table.loc[17] or a dict, not {row!r:.80}.")
    units = getattr(row, "attrs", {}).get("units", {})
    labels = [str(label).strip() for label, _ in row.items()]
    # A history ends with columns of its own, such as "seconds", which name nothing in the model.
    stop = labels.index("feasible") if {"feasible", "on_front"} <= {*labels} else None
    for label, (_, value) in zip(labels[:stop], row.items(), strict=False):
        name = (column := split_label(label)).name.removesuffix(" (model)")
        yield name, column.units or units.get(name), value


def _entries(model: Any, port: Port, index: int | None, value: Any) -> list[tuple[int, Any]]:
    """Where a cell goes. An array may be whole, or hold only the entries that vary."""
    whole = np.arange(np.size(model.get_val(port.source, get_remote=True)))
    named = whole if port.role == "variable" else port.entries
    options = [port.entries, named] if index is None else [named[index : index + 1]]
    values = np.array(value, dtype=object).ravel()
    for entries in (each for each in options if len(each) == len(values)):
        return list(zip(entries.tolist(), values, strict=True))
    given = f"{len(values)} value(s)" if index is None else f"the entry {index}"
    raise InputError(f"The row has {given} for {port.key!r}, whose size is {len(named)}.")


def _is_empty(cell: _Cell) -> bool:
    return _is_blank(cell.value) and None not in cell.port.choices


def _is_blank(value: Any) -> bool:
    return pd.isna(value) or (isinstance(value, str) and not value.strip())


def _lowest(port: Port) -> list[Any]:
    """What the search gives the model for inactive variables. NaN where there is no bound."""
    if port.declaration is not None:
        return [c.choices[0] if c.choices else c.lower for c in port.declaration.columns()]
    return [lower if lower > -INFINITE else np.nan for lower in port.setting("lower", -INFINITE)]


def _converted(model: Any, entry: int, cell: _Cell) -> tuple[Port, float]:
    """A port for one entry, and the number to write to it."""
    port, value, units = cell
    one = replace(port, entries=np.array([entry]), choices=())
    try:
        if port.discrete:
            held = np.array(model.get_val(port.source, get_remote=True), dtype=object).flat[entry]
            return replace(one, choices=(_discrete_value(port, held, value),)), 0.0
        if units == port.units:
            return one, float(value)
        if units and "__" in units:  # OpenMDAO evaluates a unit's text.
            raise ValueError("that is no unit")
        return one, convert_units(float(value), units, port.units)
    except (TypeError, ValueError) as error:
        given = f"{value!r:.60} {units or ''}".strip()
        raise InputError(f"The row's {given} does not fit {port.key!r}: {error}.") from None


def _discrete_value(port: Port, held: Any, cell: Any) -> Any:
    """A file loses types: the alloy "2024" comes back as a number, and 3 ribs as 3.0 or "3"."""
    value = {"true": True, "false": False}.get(str(cell).lower(), cell)
    with suppress(TypeError, ValueError):
        value = int(number) if (number := float(value)).is_integer() else number
    text = cell if isinstance(cell, str) else str(value)
    for option in (cell, value, text, None if _is_blank(cell) else text):
        if option in port.choices:
            return port.choices[port.choices.index(option)]
    if port.choices:
        raise ValueError(f"its choices are {list(port.choices)}")
    if port.role == "variable" and not isinstance(held, float) and not isinstance(value, int):
        raise ValueError("it takes whole numbers")
    if isinstance(held, str):
        return text
    return type(held)(value) if isinstance(held, bool | float) and isinstance(value, int) else value
