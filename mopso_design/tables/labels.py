"""Column headers: their names and units, and which column a wanted name refers to."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from ..errors import InputError
from ..problem.columns import Column

#: Digits in brackets straight after a name are an index, as in ``x[0]``, not a unit.
_LABEL = re.compile(r"(?P<name>.*\S)(\s+|(?!\[[\d,\s]*\]$))\[(?P<units>[^\[\]]*)\]", re.DOTALL)
_IN_PARENTHESES = re.compile(r"(?P<name>.*?\S)\s*\((?P<units>.+)\)")
_PUNCTUATION = re.compile(r"[\s._\[\]()]+")
#: What tools put before their users' names: Optuna's prefixes, or the column's number.
PREFIX = re.compile(r"^((params|values|user_attrs|system_attrs)[_ ]|\d+[:.] ?(?=\D))")
#: The ways in which a header can spell a name, the most certain first.
_RENAMED, _NAME, _BEFORE_PARENTHESES, _LOOSE = range(4)


class Match(NamedTuple):
    """A column that a name may refer to. The lowest `rank` is the best match."""

    rank: tuple[int, ...]
    column: int
    units: str | None


class HeaderIndex:
    """The columns of a table, by every spelling that they answer to.

    Each of the `wanted` names is assigned its best matches, and no column is assigned to a name
    if it matches another one better.

    Attributes:
        served: The wanted names that each column was assigned to.
    """

    def __init__(
        self, columns: Sequence[Column], aliases: Mapping[int, list[str]], wanted: Sequence[Column]
    ) -> None:
        self._columns = columns
        self._spellings: dict[str, list[tuple[str, int, int, str | None]]] = defaultdict(list)
        for index, column in enumerate(columns):
            spellings = [(column.name, _NAME, column.units)]
            if column.name.endswith(" (model)"):  # A history has a column of its own by that name.
                spellings.append((column.name.removesuffix(" (model)"), _RENAMED, column.units))
            elif column.units:
                spellings.append((column.label, _NAME, None))
            elif parts := _IN_PARENTHESES.fullmatch(column.name):
                spellings.append((parts["name"], _BEFORE_PARENTHESES, parts["units"]))
            others = {column.name, PREFIX.sub("", column.name), *aliases.get(index, [])}
            for text, level, units in spellings + [(text, _LOOSE, column.units) for text in others]:
                key = _loose_key(text) if level == _LOOSE else name_key(text)
                self._spellings[key].append((text, level, index, units))
        distinct = {c.name: c for c in sorted(wanted, key=lambda column: bool(column.units))}
        self._assigned: dict[str, list[Match]] = {name: [] for name in distinct}
        self.served: dict[int, list[str]] = {}
        pairs = sorted((match, c.name) for c in distinct.values() for match in self._matches(c))
        for _, group in groupby(pairs, key=lambda pair: pair[0].rank):
            free = [(m, n) for m, n in group if not (self._assigned[n] or m.column in self.served)]
            for match, name in free:
                self._assigned[name].append(match)
                self.served.setdefault(match.column, []).append(name)

    def named(self, name: str) -> list[int]:
        """The columns that have exactly this name."""
        alike = {index for _, _, index, _ in self._spellings.get(name_key(name), ())}
        return sorted(index for index in alike if self._columns[index].name == name)

    def find(self, wanted: Column, origin: str) -> Match | None:
        """The one best match. Two equally good ones are an error."""
        if (matches := self._assigned.get(wanted.name)) is None:
            matches = self._matches(wanted)
            matches = [match for match in matches if match.rank == matches[0].rank]
        elif len(matches) == 1 and len(names := self.served[matches[0].column]) > 1:
            raise InputError(
                f"{origin} has one column for both {names[0]!r} and {names[1]!r}. Give each its "
                "own column."
            )
        if len(matches) > 1:
            first, second = (self._columns[match.column].label for match in matches[:2])
            choice = f", or give the whole header, {first!r} or {second!r}" * (first != second)
            raise InputError(
                f"{origin} has {wanted.name!r} twice, as columns {matches[0].column + 1} and "
                f"{matches[1].column + 1}. Rename or remove one{choice}."
            )
        return matches[0] if matches else None

    def _matches(self, wanted: Column) -> list[Match]:
        """Best first: an exact name, then one in other letter case, then looser spellings."""
        name, found = wanted.name, dict[int, Match]()
        loose = _loose_key(name), _loose_key(f"{name} {wanted.units}")
        for order, key in enumerate((name_key(name), *loose)):
            for text, level, index, units in self._spellings.get(key, ()):
                if (level == _LOOSE) != (order > 0):
                    continue
                is_other_unit = not _units_agree(units, wanted.units)
                if level == _BEFORE_PARENTHESES and wanted.units and not is_other_unit:
                    level = _NAME
                is_other_label = self._columns[index].label != wanted.label
                rank = level + order, text != name, is_other_unit, is_other_label
                found[index] = min(match := Match(rank, index, units), found.get(index, match))
        return sorted(found.values())


def split_label(label: str) -> Column:
    """``"x[0] [mm]"`` is the column ``x[0]`` in mm."""
    if parts := _LABEL.fullmatch(label):
        return Column(parts["name"], parts["units"].strip() or None)
    return Column(label, None)


def numbered_columns(count: int) -> tuple[Column, ...]:
    """The columns of a table without a header go by their numbers, from 1."""
    return tuple(Column(str(number), None) for number in range(1, count + 1))


def check_units(found: str | None, wanted: Column, origin: str) -> None:
    if not _units_agree(found, wanted.units):
        raise InputError(
            f"{wanted.name!r} is in {found} in {origin}, but is needed in {wanted.units}. "
            "Units are not converted, so use the same unit in both."
        )


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Without spaces and letter case."""
    return _without_spaces(name).casefold()


def listed(columns: Sequence[Column]) -> str:
    more = f" and {len(columns) - 20:,} more" if len(columns) > 20 else ""
    return ", ".join(column.name for column in columns[:20]) + more


def _units_agree(found: str | None, wanted: str | None) -> bool:
    """m**2, m^2 and m² are one unit. Letter case counts only in a prefix: mPa is not MPa."""
    if not found or not wanted or found == "-":
        return True
    ours, theirs = (
        re.sub(r"\*\*|\^", "", _without_spaces(units)).replace("μ", "u").replace("°", "deg")
        for units in (wanted, found)
    )
    prefix_differs = ours[:1] != theirs[:1] and ours[:1] in "mM" and ours[1:] == theirs[1:] != ""
    return ours.casefold() == theirs.casefold() and not prefix_differs


@lru_cache(maxsize=4096)
def _loose_key(name: str) -> str:
    """R writes ``x[0]`` as ``x.0.``, and MATLAB writes ``mass [kg]`` as ``mass_kg_``."""
    return _PUNCTUATION.sub(" ", unicodedata.normalize("NFKC", name).casefold()).strip()


def _without_spaces(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).split())
