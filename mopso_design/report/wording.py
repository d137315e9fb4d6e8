"""Numbers and short phrases as a report writes them."""

import math
import re
from typing import Any

from ..problem.columns import Column, ConstraintColumn, ObjectiveColumn, VariableColumn
from ..tables.vocabulary import is_unit

_WITH_UNITS = re.compile(r"(?P<name>.*?\S)\s*\((?!\d+\))(?P<units>.+)\)")
_CAPITALISED = re.compile(r"[A-Z][a-z]{3,}( [a-z]+)*")
_UNIT_IN_WORDS = re.compile(r"(second|minute|hour|day|week|month|year|tonne)s?|k[$\u20ac]|kEUR|CHF")


def number(value: float, span: float = 0.0, digits: int = 4) -> str:
    """`digits` significant digits, or more if it takes more to tell values within `span` apart."""
    if not math.isfinite(value) or value == 0:
        return "\u2013" if math.isnan(value) else f"{value + 0.0:g}".replace("inf", "\u221e")
    if 0 < span < math.inf:
        digits = min(max(digits, math.ceil(math.log10(abs(value) / span)) + 2), 10)
    rounded = float(f"{value:.{digits}g}")
    decimals = digits - 1 - math.floor(math.log10(abs(rounded)))
    if not 1e-4 <= abs(rounded) < 1e9:
        text = f"{value:.{digits}g}"
    elif decimals <= 0 or value == round(value):
        text = f"{rounded if digits < 4 else value:,.0f}"
    else:
        text = f"{value:,.{decimals}f}"
        # Values that stand in one column keep their zeros.
        text = text if span > 0 else text.rstrip("0").rstrip(".")
    return text.replace("-", "\u2212")


def bare_value(value: float | str, column: Column, span: float = 0.0, digits: int = 4) -> str:
    """A value without its unit. A choice is given by its position, or as text."""
    if isinstance(value, str):
        return value
    if isinstance(column, VariableColumn) and math.isnan(value):
        return "inactive"
    if isinstance(column, VariableColumn) and column.kind == "choice":
        return str(column.choices[int(value)])
    return number(value, span, digits)


def quantity(value: float | str, column: Column, span: float = 0.0, digits: int = 4) -> str:
    """A value with its unit."""
    text, units = bare_value(value, column, span, digits), _name_and_units(column)[1]
    return f"{text}\u00a0{units}" if units and value == value else text


def value_range(low: float, high: float, column: Column, digits: int = 4) -> str:
    """Such as "1.5 to 3 mm", or one value if the ends differ by no more than round-off."""
    span = high - low if high - low > 1e-9 * abs(high) else 0.0
    start = f"{bare_value(low, column, span, digits)} to " if span else ""
    return start + quantity(high, column, span, digits)


def in_prose(column: Column) -> str:
    """A column's name within a sentence. A table's ``Mass (kg)`` is "mass"."""
    name = _name_and_units(column)[0]
    return name.lower() if _CAPITALISED.fullmatch(name) else name


def _name_and_units(column: Column) -> tuple[str, str | None]:
    parts = None if column.units else _WITH_UNITS.fullmatch(column.name)
    if parts and (is_unit(parts["units"]) or _UNIT_IN_WORDS.fullmatch(parts["units"])):
        return parts["name"], parts["units"]
    return column.name, column.units


def margin(value: float, column: ConstraintColumn) -> str:
    """How far a value is inside its nearer limit; of an equality, inside its tolerance."""
    rooms = {} if column.lower is None else {value - column.lower: column.lower}
    rooms |= {} if column.upper is None else {column.upper - value: column.upper}
    room = min(rooms, default=math.inf)
    if column.is_equality:
        return quantity(room + column.tolerance, column, digits=3)
    text = quantity(room, column, digits=3)
    has_scale = math.isfinite(room) and room < 10 * abs(rooms[room])
    return f"{text} ({number(100 * room / abs(rooms[room]), digits=2)}%)" if has_scale else text


def percent(share: float) -> str:
    """Never rounded to none or all unless it is."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: list[str], most: int = 6) -> str:
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def shortened(text: str, most: int = 400) -> str:
    """Without the middle of a long text: a solver's message often ends in its exit code."""
    return text if len(text) <= most else f"{text[: most // 2]} \u2026 {text[-most // 2 :]}"


def change(before: float, after: float, column: ObjectiveColumn) -> dict[str, Any]:
    """A step in an objective, and whether it is for the better."""
    if after == before:
        return {"text": "no change", "verdict": ""}
    sign = "+" if after > before else "\u2212"
    text = sign + quantity(abs(after - before), column, digits=3)
    if before * after > 0:
        text += f" ({sign}{number(100 * abs(after / before - 1), digits=2)}%)"
    return {"text": text, "verdict": "better" if (after > before) == column.maximize else "worse"}
