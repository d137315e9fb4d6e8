"""Finding one number in what a solver has written, with little memory however long that is."""

import codecs
import csv
import json
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import partial
from itertools import chain, islice
from pathlib import Path, PureWindowsPath
from typing import Any, TextIO

from ..errors import InputError, check_name

#: A file is searched a block at a time. A match or a row may be as long as the overlap.
_BLOCK, _OVERLAP = 2**22, 2**20
#: A larger JSON file is read as a stream, by a parser that is stricter: it refuses NaN.
_SMALL_JSON_BYTES = 2**23
#: Fortran writes 1.0D+03, and leaves out the letter before an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([-+]?\d+))?|([-+]?\d*\.\d+)([-+]\d{3})")
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE)
_EXPONENT = re.compile(r"[eEdD][-+]?\d+")
_DELIMITERS = (",", ";", "\t", " ")


class Unreadable(Exception):
    """The value is not there, or is no number."""


@dataclass(frozen=True)
class Reader:
    """Where one output is: at a `pattern`, in a table's `column`, or under a JSON `key`.

    Attributes:
        file: Relative to the design's folder. Without one, the command's output is searched.
        take: Which value counts if there are several.
    """

    file: str | None = None
    pattern: str | None = None
    column: str | None = None
    key: str | None = None
    take: str = "last"

    @classmethod
    def declared(cls, keywords: object) -> "Reader":
        if not isinstance(keywords, Mapping):
            raise InputError("Say where it is, as in { pattern = 'MASS = (\\S+)' }.")
        for key, value in keywords.items():
            check_name("key", key, [field.name for field in fields(cls)])
            if not isinstance(value, str):
                raise InputError(f"{key} must be a text in quotes, not {value!r}.")
        file = keywords.get("file")
        return cls(**{**keywords, "file": file and PureWindowsPath(file).as_posix()})

    def __post_init__(self) -> None:
        check_name("value of take", self.take, ("last", "first", "max", "min"))
        if [self.pattern, self.column, self.key].count(None) != 2:
            raise InputError("Give one of pattern, column (for CSV) and key (for JSON).")
        if self.file is not None:
            path = PureWindowsPath(self.file)
            if path.anchor or ".." in path.parts or not path.parts:
                raise InputError(
                    f"The file {self.file!r} is outside the design's folder, where another "
                    "design could have written it. Let the solver write to its working directory."
                )
        if self.pattern is not None:
            try:
                n_groups = re.compile(self.pattern).groups
            except re.error as error:
                raise InputError(
                    f"The pattern is not a valid regular expression: {error}."
                ) from None
            if n_groups != 1:
                raise InputError(
                    f"The pattern has {n_groups} groups in parentheses. Put one around the "
                    "number, as in 'MASS = (\\S+)'. Write \\( and \\) for parentheses in the text."
                )

    def __str__(self) -> str:
        kind = next(k for k in ("pattern", "column", "key") if getattr(self, k) is not None)
        return f"the {kind} '{getattr(self, kind)}' in {self.file or 'the output'}"

    def read(self, *paths: Path) -> float:
        """The number in the first of the files that has any."""
        for path in paths:
            if not path.is_file():
                raise Unreadable(f"the solver wrote no {self.file}")
            if (value := self._taken(self._candidates(path))) is not None:
                return value
        raise Unreadable(f"nothing was found for {self}")

    def _candidates(self, path: Path) -> Iterator[Any]:
        if self.key is not None:
            yield from _json_values(path, self.key)
            return
        with open_text(path) as file:
            if self.column is not None:
                yield from _column_cells(file, self.column)
            else:
                assert self.pattern is not None
                yield from _captures(file, re.compile(self.pattern, re.MULTILINE))

    def _taken(self, candidates: Iterator[Any]) -> float | None:
        if self.take in ("first", "last"):
            chosen = list(islice(candidates, 1) if self.take == "first" else deque(candidates, 1))
            return self._number(chosen[0]) if chosen else None
        best, choose = None, max if self.take == "max" else min
        for number in map(self._number, candidates):
            if math.isnan(number):
                return number
            best = number if best is None else choose(best, number)
        return best

    def _number(self, found: Any) -> float:
        if isinstance(found, int | float):
            return float(found)
        text = str(found).strip()
        if parts := _NUMBER.fullmatch(text):
            return float(f"{parts[1] or parts[3]}e{parts[2] or parts[4] or 0}")
        if _NOT_FINITE.fullmatch(text):
            return float(text)
        raise Unreadable(f"{self} gives {found!r:.60}, which is not a number")


def open_text(path: Path) -> TextIO:
    """Reads any line endings, a byte order mark, and bytes that are not UTF-8."""
    with path.open("rb") as file:
        is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return path.open(encoding="utf-16" if is_wide else "utf-8-sig", errors="replace")


def _captures(file: TextIO, pattern: re.Pattern[str]) -> Iterator[str]:
    """What the pattern's group holds in each match."""
    text, start, is_last = "", 0, False
    while not is_last:
        block = file.read(_BLOCK)
        text, is_last = text + block, len(block) < _BLOCK
        # A match that begins in the overlap may be cut off. It is found with the next block.
        limit = len(text) if is_last else len(text) - _OVERLAP
        for match in pattern.finditer(text, start):
            if match.start() >= limit:
                break
            start = match.end()
            if match[1] is not None:
                # A group such as ([\d.]+) stops before the exponent, which belongs to the number.
                exponent = _EXPONENT.match(text, match.end(1))
                yield match[1] + (exponent[0] if exponent else "")
        start = max(start, limit)
        context = min(start, _OVERLAP)  # For ^ and for look-behind.
        text, start = text[start - context :], context


def _column_cells(file: TextIO, column: str) -> Iterator[str]:
    """The header is the first line that has `column`, and as many cells as the row below it."""
    lines = filter(str.strip, iter(partial(file.readline, _OVERLAP), ""))
    headers: dict[str, list[str]] = {}
    try:
        for line in lines:
            if not line.startswith("#"):
                for delimiter, header in headers.items():
                    if _fits(next(_rows([line], delimiter)), header):
                        yield from _cells_below(chain([line], lines), delimiter, header, column)
                        return
                headers = {}
            for delimiter in _DELIMITERS if column in line else ():
                header = [cell.strip() for cell in next(_rows([line.lstrip("#")], delimiter))]
                if column in header:
                    headers[delimiter] = header
    except csv.Error as error:
        raise Unreadable(f"its table cannot be read: {error}") from None


def _fits(row: list[str], header: list[str]) -> bool:
    """Either may end in a delimiter."""
    return len(row) >= len(header) - (not header[-1]) and not "".join(row[len(header) :]).strip()


def _cells_below(
    lines: Iterator[str], delimiter: str, header: list[str], column: str
) -> Iterator[str]:
    if header.count(column) > 1:
        raise Unreadable(f"its table has two columns called {column!r}")
    index = header.index(column)
    for row in _rows((line for line in lines if not line.startswith("#")), delimiter):
        if not _fits(row, header):
            raise Unreadable(f"its table has {len(header)} columns, but this row: {row!r:.80}")
        if (cell := row[index].strip()) not in ("", column):  # Some solvers repeat the header.
            yield cell.replace(",", ".") if delimiter == ";" else cell


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _json_values(path: Path, key: str) -> Iterator[Any]:
    """The values at a key such as ``modes.0.f`` or ``modes.*.f``, or those of a list there."""
    import ijson

    try:
        if path.stat().st_size <= _SMALL_JSON_BYTES:
            with open_text(path) as text:
                yield from _values_at(_events(json.load(text)), key)
        else:
            with path.open("rb") as file:
                file.seek(3 if file.read(3) == codecs.BOM_UTF8 else 0)
                yield from _values_at(ijson.basic_parse(file, use_float=True), key)
    except (ValueError, ijson.JSONError) as error:
        raise Unreadable(f"{path.name} is not valid JSON: {str(error).splitlines()[0]}") from None


def _events(value: Any) -> Iterator[tuple[str, Any]]:
    """A parsed document in the form in which ijson streams one."""
    if isinstance(value, dict):
        yield "start_map", None
        for name, entry in value.items():
            yield "map_key", name
            yield from _events(entry)
        yield "end_map", None
    elif isinstance(value, list):
        yield "start_array", None
        for entry in value:
            yield from _events(entry)
        yield "end_array", None
    else:
        yield "value", value


def _values_at(events: Iterator[tuple[str, Any]], key: str) -> Iterator[Any]:
    def within(event: str, value: Any, rest: str | None) -> Iterator[Any]:
        """Consumes the value that `event` begins. `rest` is what is left of the key, or None."""
        if not event.startswith("start"):
            if rest == "":
                yield value
            return
        for index, (inner, entry) in enumerate(events):
            if inner.startswith("end"):
                return
            if inner == "map_key":
                yield from within(*next(events), _after(entry, rest))
            elif rest is not None or inner.startswith("start"):
                yield from within(inner, entry, rest and _after(str(index), rest))

    return within(*next(events), f"{key}.")


def _after(name: str, rest: str | None) -> str | None:
    for part in (f"{name}.", "*."):
        if rest and rest.startswith(part):
            return rest.removeprefix(part)
    return None
