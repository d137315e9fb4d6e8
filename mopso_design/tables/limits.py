"""Limits that a user puts on the columns of a table, such as ``stress<=250``."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem.columns import Column, ConstraintColumn, ObjectiveColumn
from .labels import check_units, name_key
from .numerals import Notation
from .vocabulary import truth

Limits = str | Sequence[str] | Mapping[str, Any] | None

#: An angle bracket that encloses a name, as in <ERROR>, compares nothing.
_OPERATOR = re.compile(r"(<[^\W\d][\w ]*>(?!=[^=])|[^<>=!≤≥]|!(?!=))+|<=|>=|==|!=|=<|=>|[<>=≤≥]")
_SPELLINGS = {"≤": "<=", "=<": "<=", "≥": ">=", "=>": ">=", "=": "=="}
_MIRRORED = {"<=": ">=", "<": ">", ">=": "<=", ">": "<", "==": "==", "!=": "!="}
_QUANTITY = re.compile(r"([-+\u2212]?[\d.,]+(?:[eE][-+]?\d+)?)\s*\[?(.*?)\]?")


@dataclass(frozen=True)
class Limit:
    """A range, or else the `options` that a cell must be, or with `is_negated` must not be."""

    name: str
    lower: float | None = None
    upper: float | None = None
    units: str | None = None
    options: tuple[Any, ...] | None = None
    is_negated: bool = False

    @property
    def rule(self) -> str:
        if self.options is None:
            return self.constraint(Column(self.name, self.units), None).rule
        return f"{self.name} {'!=' if self.is_negated else '=='} {'|'.join(map(str, self.options))}"

    def admits(self, notation: Notation, cell: Any) -> bool:
        """Whether a cell is in the range, or is one of the options in any spelling."""
        text, number = name_key("" if cell is None else str(cell)), notation.read(cell)
        if self.options is None:
            is_above = self.lower is None or number >= self.lower
            return is_above and (self.upper is None or number <= self.upper)
        return self.is_negated != any(
            name_key(str(option)) == text
            or math.isclose(Notation().read(option), number, rel_tol=4e-16)
            or (truth(option) is not None and truth(option) == truth(cell))
            for option in self.options
        )

    def constraint(self, column: Column, earlier: ConstraintColumn | None) -> ConstraintColumn:
        """A side that is not given stays as it was `earlier`."""
        check_units(self.units, column, "its limit")
        kept = earlier if earlier and not earlier.is_equality else None
        lower = kept.lower if kept and self.lower is None else self.lower
        upper = kept.upper if kept and self.upper is None else self.upper
        ends = -math.inf if lower is None else lower, math.inf if upper is None else upper
        return ConstraintColumn.between(column.name, column.units, *ends, None)


def parse_limits(limits: Limits, objectives: Sequence[ObjectiveColumn]) -> list[Limit]:
    """From rules such as ``"stress<=250"``, or from a dict as `pick` takes."""
    if isinstance(limits, Mapping):
        return [_of_entry(str(name), limit, objectives) for name, limit in limits.items()]
    rules = [limits] if isinstance(limits, str) else limits or []
    if not isinstance(rules, list | tuple) or not all(isinstance(rule, str) for rule in rules):
        raise InputError(
            "limits must be a rule such as 'stress<=250', a list of them, or a dict such as "
            f"{{'stress': (None, 250)}}, not {limits!r:.60}."
        )
    return [limit for rule in rules for limit in _of_rule(rule)]


def _of_entry(name: str, limit: Any, objectives: Sequence[ObjectiveColumn]) -> Limit:
    maximize = {name_key(column.name): column.maximize for column in objectives}
    if isinstance(limit, Real) and name_key(name) in maximize:
        limit = (limit, None) if maximize[name_key(name)] else (None, limit)
    if isinstance(limit, str | bool):
        return Limit(name, options=(limit,))
    if not isinstance(limit, list | tuple | set | np.ndarray):
        raise InputError(
            f"The limit on {name!r} must be (lower, upper), with None for an open end, or a list "
            f"of the acceptable values, not {limit!r}."
        )
    are_ends = all(end is None or isinstance(end, Real) for end in limit)
    if are_ends and len(limit) == 2 and not isinstance(limit, set):
        lower, upper = (None if end is None else float(end) for end in limit)
        return Limit(name, lower, upper)
    return Limit(name, options=tuple(limit))


def _of_rule(rule: str) -> Iterator[Limit]:
    parts = [found[0].strip() for found in _OPERATOR.finditer(rule)]
    parts = [_SPELLINGS.get(part, part) for part in parts]
    parts += [""] * (len(parts) == 2)  # Against an empty cell
    if len(parts) not in (3, 5) or not all(operator in _MIRRORED for operator in parts[1::2]):
        raise _unclear(rule)
    if len(parts) == 5:
        yield _of_comparison(rule, parts[2], _MIRRORED[parts[1]], parts[0])
        yield _of_comparison(rule, *parts[2:])
    elif _QUANTITY.fullmatch(parts[2]) or parts[1] in ("==", "!="):
        yield _of_comparison(rule, *parts)
    else:
        yield _of_comparison(rule, parts[2], _MIRRORED[parts[1]], parts[0])


def _of_comparison(rule: str, name: str, operator: str, text: str) -> Limit:
    if operator in ("==", "!="):
        options = tuple(option.strip().strip("'\"") for option in text.split("|"))
        return Limit(name, options=options, is_negated=operator == "!=")
    if not (found := _QUANTITY.fullmatch(text)):
        raise _unclear(rule)
    value = Notation.detect([[found[1]]], None).read(found[1])
    if not math.isfinite(value):
        raise InputError(f"The number in the limit {rule!r} is not clear. Write it as in 1250.5.")
    is_upper = operator.startswith("<")
    if len(operator) == 1:
        value = math.nextafter(value, -math.inf if is_upper else math.inf)
    limit = Limit(name, units=found[2] or None)
    return replace(limit, upper=value) if is_upper else replace(limit, lower=value)


def _unclear(rule: str) -> InputError:
    return InputError(
        f'The limit {rule!r} is not understood. Write it as in "stress<=250", "1<=t<=3" or '
        '"status==ok", and on a command line keep the quotation marks.'
    )
