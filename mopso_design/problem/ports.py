"""What an OpenMDAO declaration means. The driver and the reader of case files share this."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Indices
from ..errors import InputError
from .columns import INFINITE

ROLES = ("variable", "objective", "constraint", "output")


@dataclass(frozen=True, eq=False)
class Port:
    """Some entries of one output of a model. A value in `units` is ``(model's + offset) * factor``.

    Attributes:
        role: One of `ROLES`.
        key: The name under which it is declared.
        source: The output's absolute name.
        entries: Flat indices into that output. Each has a column, whose name is in `names`.
        meta: OpenMDAO's record of the declaration, with unscaled limits.
        declaration: What the driver's ``variables=`` or ``constraints=`` say of it, if anything.
        choices: For a choice, the values that its positions stand for.
    """

    role: str
    key: str
    source: str
    entries: Indices
    names: list[str]
    units: str | None
    factor: float = 1.0
    offset: float = 0.0
    meta: dict[str, Any] = field(default_factory=dict)
    discrete: bool = False
    declaration: Any = None
    choices: tuple[Any, ...] = ()

    def setting(self, name: str, absent: float) -> Floats:
        """One number for each entry, from a setting that may be None, a scalar or an array."""
        values = np.ravel(absent if self.meta.get(name) is None else self.meta[name]).astype(float)
        if len(values) not in (1, len(self.entries)):
            raise InputError(
                f"{self.key!r} has {len(self.entries)} entries but {len(values)} values for "
                f"{name}. Give one value, or one for each entry."
            )
        return np.resize(values, len(self.entries))

    def limits(self) -> Iterator[tuple[str, float, float, float]]:
        """Each column's name, lower limit, upper limit and scaler."""
        lower, upper = self.setting("lower", -INFINITE), self.setting("upper", INFINITE)
        if self.meta.get("equals") is not None:
            lower = upper = self.setting("equals", 0.0)
        scalers = self.setting("total_scaler", 1.0)
        return zip(self.names, lower.tolist(), upper.tolist(), scalers.tolist(), strict=True)


def column_names(key: str, entries: Indices, size: int, alias: str | None = None) -> list[str]:
    """A column is named by its flat index, unless it is the only one that `key` can mean."""
    is_whole = len(entries) == 1 and (size == 1 or alias)
    return [key] if is_whole else [f"{key}[{entry}]" for entry in entries]


def distinctly_named(ports: Iterable[Port]) -> list[Port]:
    """In order of role. A column whose name is taken by another quantity gets its role added."""
    meanings: dict[str, tuple[Any, ...]] = {}
    named = []
    for port in sorted(ports, key=lambda port: ROLES.index(port.role)):
        origins = ((port.source, entry, port.units) for entry in port.entries.tolist())
        names = [
            name if meanings.setdefault(name, origin) == origin else f"{name} ({port.role})"
            for name, origin in zip(port.names, origins, strict=True)
        ]
        named.append(replace(port, names=names))
    return named


def unscaled(meta: dict[str, Any]) -> dict[str, Any]:
    """A record of OpenMDAO 3.43 or older, with its limits as the user wrote them.

    Those releases keep only the scaled limits, and have the units in ``total_scaler``.
    """
    adder = np.ravel(0.0 if meta.get("adder") is None else meta["adder"])
    scaler = np.ravel(1.0 if meta.get("scaler") is None else meta["scaler"])
    declared = meta | {"total_scaler": scaler}
    for side, absent in (("lower", -INFINITE), ("upper", INFINITE), ("equals", np.nan)):
        if meta.get(side) is not None:
            entries = np.broadcast(np.ravel(meta[side]), adder, scaler)
            declared[side] = [absent if e[0] == absent else _unscaled(*e) for e in entries]
    return declared


def _unscaled(scaled: float, adder: float, scaler: float) -> float:
    """The shortest decimal that scales to `scaled`. Plain division can miss a bound by a bit."""
    rough = scaled / scaler - adder
    candidates = (0.0, *(float(f"{rough:.{digits}e}") for digits in range(16)))
    return next((value for value in candidates if (value + adder) * scaler == scaled), rough)
