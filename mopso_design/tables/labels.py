"""Column headers: their names and units, and which column a wanted name refers to."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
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


class Match(NamedTuple):
    """A column that a name may refer to. The lowest `rank` is the best match."""

    rank: tuple[int, ...]
    column: int
    units: str | None


class HeaderIndex:
    """The columns of a table, by every spelling that they answer to."""

    def __init__(self, columns: Sequence[Column], aliases: Mapping[int, list[str]]) -> None:
        self._columns = columns
        self._spellings: dict[str, list[tuple[str, int, int, str | None]]] = defaultdict(list)
        for index, column in enumerate(columns):
            spellings = [(column.name, 1, column.units)]
            if column.name.endswith(" (model)"):  # A history has a column of its own by that name.
                spellings.append((column.name.removesuffix(" (model)"), 0, column.units))
            elif column.units:
                spellings.append((column.label, 1, None))
            elif parts := _IN_PARENTHESES.fullmatch(column.name):
                spellings.append((parts["name"], 2, parts["units"]))
            others = {column.name, PREFIX.sub("", column.name), *aliases.get(index, [])}
            for text, level, units in spellings + [(text, 3, column.units) for text in others]:
                key = _loose_key(text) if level == 3 else name_key(text)
                self._spellings[key].append((text, level, index, units))

    def matches(self, wanted: Column) -> list[Match]:
        """Best first: an exact name, then one in other letter case, then looser spellings."""
        name, found = wanted.name, dict[int, Match]()
        loose = _loose_key(name), _loose_key(f"{name} {wanted.units}")
        for order, key in enumerate((name_key(name), *loose)):
            for text, level, index, units in self._spellings.get(key, ()):
                if (level == 3) != (order > 0):
                    continue
                is_other_unit = not _units_agree(units, wanted.units)
                if level == 2 and wanted.units and not is_other_unit:
                    level = 1
                is_other_label = self._columns[index].label != wanted.label
                rank = level + order, text != name, is_other_unit, is_other_label
                found[index] = min(match := Match(rank, index, units), found.get(index, match))
        return sorted(found.values())

    def assign(self, wanted: Sequence[Column]) -> dict[str, list[Match]]:
        """The best matches of each name. A column goes to the name that it matches best."""
        assigned: dict[str, list[Match]] = {column.name: [] for column in wanted}
        pairs = sorted({(m, column.name) for column in wanted for m in self.matches(column)})
        taken: set[int] = set()
        for _, group in groupby(pairs, key=lambda pair: pair[0].rank):
            free = [(m, name) for m, name in group if not (assigned[name] or m.column in taken)]
            for match, name in free:
                assigned[name].append(match)
                taken.add(match.column)
        return assigned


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
            "Convert the column and its header."
        )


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


def _loose_key(name: str) -> str:
    """R writes ``x[0]`` as ``x.0.``, and MATLAB writes ``mass [kg]`` as ``mass_kg_``."""
    return _PUNCTUATION.sub(" ", unicodedata.normalize("NFKC", name).casefold()).strip()


def _without_spaces(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).split())
