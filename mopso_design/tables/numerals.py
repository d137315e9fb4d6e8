"""Numbers as people write them: with a decimal point or comma, and with grouped thousands."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from statistics import mode
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats

#: Joins cells into one text. No text table holds it.
SEPARATOR = "\0"
#: Typographic minus signs and spaces, and Fortran's exponent letter.
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019dD", "--   'ee")
#: Fortran leaves out the letter before an exponent of three digits.
_BARE_EXPONENT = re.compile(r"(?<=\.\d{3})(\d*)(?=[-+]\d{3}$)")
#: JSON and workbooks have no infinite numbers, so there they are text.
_INFINITE = re.compile(r"([-+]?)(inf(inity)?|∞|1[.,]#inf\d*)", re.IGNORECASE)
_IN_NUMBERS = b"0123456789+-.,eEdD \0"
_CELLS_SAMPLED = 100_000


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{grouping} ']\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _read(text: str, decimal: str) -> float:
    plain = _BARE_EXPONENT.sub(r"\1e", text.strip().translate(_PLAIN))
    if not _PATTERNS[decimal].fullmatch(plain):
        return math.nan
    return float(re.sub(rf"[^-+\deE{decimal}]", "", plain).replace(",", "."))


def is_plain(text: str) -> bool:
    """Whether a text has only characters that numbers are written with."""
    return text.isascii() and not text.encode().translate(None, _IN_NUMBERS)


def is_number(cell: object) -> bool:
    """Whether a cell is a number in any notation."""
    if isinstance(cell, str):
        return not (math.isnan(_read(cell, ".")) and math.isnan(_read(cell, ",")))
    return isinstance(cell, Real)


@dataclass(frozen=True)
class Notation:
    """How a table writes numbers."""

    #: The decimal mark, or None if nothing in the table tells whether "1,234" is above 2.
    decimal: str | None = "."

    @classmethod
    def detect(cls, columns: Iterable[Iterable[object]], delimiter: str | None) -> "Notation":
        """Each column has one vote: that of its first number that can be read in one way only."""
        votes, saw_comma = [], False
        for column in columns:
            for cell in islice(column, _CELLS_SAMPLED):
                if isinstance(cell, str) and ("," in cell or "." in cell):
                    marks = [mark for mark in ".," if not math.isnan(_read(cell, mark))]
                    if len(marks) == 1:
                        votes += marks
                        break
                    saw_comma |= bool(marks) and "," in cell
        return cls(mode(votes) if votes else None if saw_comma or delimiter == ";" else ".")

    def read(self, cell: object) -> float:
        """NaN for anything that is not clearly a number."""
        if not isinstance(cell, str):
            with suppress(OverflowError):
                return float(cell) if isinstance(cell, Real | np.bool_) else math.nan
            return math.nan
        if infinite := _INFINITE.fullmatch(cell.strip()):
            return -math.inf if infinite[1] == "-" else math.inf
        if self.decimal is None and ("," in cell or "." in cell):
            return math.nan
        return _read(cell, self.decimal or ".")

    def read_column(self, cells: list[str] | NDArray[Any]) -> Floats:
        """Python's own conversion is many times faster than `read`, where it means the same."""
        if not isinstance(cells, list):
            is_numeric = cells.dtype.kind in "iufb"
            return cells.astype(float) if is_numeric else np.array([*map(self.read, cells)], float)
        joined = SEPARATOR.join(cells)
        if any(mark in joined for mark in "_" + {".": "", ",": ".", None: ".,"}[self.decimal]):
            return np.array([*map(self.read, cells)], float)
        plain = joined.replace("D", "e").replace(self.decimal or ".", ".")
        converted = cells if plain == joined else plain.split(SEPARATOR)
        with suppress(ValueError):
            return np.array(converted, dtype=float)
        return np.array([*map(self._read_either, converted, cells)], float)

    def _read_either(self, converted: str, text: str) -> float:
        try:
            return float(converted)
        except ValueError:
            return self.read(text) if text else math.nan

    def advice(self, cell: object) -> str:
        """What to do about a cell that was not read as a finite number."""
        if not (isinstance(cell, str) and is_number(cell) and math.isnan(self.read(cell))):
            return "Write a finite number there, or remove the row."
        if self.decimal is None:
            return (
                "That is ambiguous: the mark may be a decimal mark or group thousands. Save the "
                "table without thousands separators and with one more decimal, or as xlsx."
            )
        return f"The table's other numbers have the decimal mark {self.decimal!r}. Use only that."
