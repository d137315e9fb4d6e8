"""What the rows around a header add to it: units, second names, and Ansys's legend."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from ...errors import InputError
from ..labels import split_label
from ..vocabulary import is_id_name, is_unit, word
from .rows import Body, Grid, Row, is_word

BRACKETED = re.compile(r"\[(.*)\]|\((.*)\)")
#: Ansys Workbench calls a column P3, and says elsewhere that this is "P3 - mass [kg]".
_PARAMETER = re.compile(r"(P\d+) - (.+?)(?=\s+P\d+ - |$)")


@dataclass(frozen=True)
class Header:
    """A label for each column, empty where it has none."""

    labels: list[str]
    #: The row that it came from, by which a repeat is recognised.
    row: Row
    #: The rows that add units or second names to it.
    captions: list[Row] = field(default_factory=list)
    #: Further names that a column answers to, by its index.
    aliases: dict[int, list[str]] = field(default_factory=dict)
    #: Whether it may well be a title, or only numbers the columns.
    may_be_title: bool = False
    #: Whether it is a comment without the table's delimiter, and so more likely a title.
    is_plain_comment: bool = False
    #: Whether its row has no cell at all above the first column.
    lacks_row_names: bool = False


def with_captions(grid: Grid, header: Header, above: list[Row], body: Body) -> Header:
    """`above` is all the rows above the designs, the header's among them."""
    index, width = above.index(header.row), len(header.labels)
    for row in above[max(index - 1, 0) : index] + above[index + 1 : index + 4]:
        bare, is_below = row.uncommented(grid.is_spaced), row.number > header.row.number
        cells = [""] * (header.lacks_row_names and len(bare.cells) == width - 1) + bare.labels
        if bare.holds_units and (is_below or all(map(is_unit, filter(None, cells)))):
            header = with_units(header, row, _aligned_units(grid, header, row, cells))
        elif _is_second_header(grid, header, row, body):
            header = _with_second_names(header, row, cells)
    cells = [cell for row in above for cell in row.labels]
    return _with_legend(header, dict(pair for cell in cells for pair in _PARAMETER.findall(cell)))


def with_units(header: Header, row: Row, cells: list[str]) -> Header:
    labels = []
    for label, cell in zip_longest(header.labels, cells[: len(header.labels)], fillvalue=""):
        unit = cell[1:-1].strip() if BRACKETED.fullmatch(cell) else cell
        is_stated = unit.strip("-\u2013") and word(unit) not in ("unit", "units", "none", "1")
        is_needed = label and is_stated and not split_label(label).units
        labels.append(f"{label} [{unit}]" if is_needed else label)
    return replace(header, labels=labels, captions=[*header.captions, row])


def _aligned_units(grid: Grid, header: Header, row: Row, cells: list[str]) -> list[str]:
    if not grid.is_spaced or len(cells) == len(header.labels):
        return cells
    if len(cells) == len(header.labels) - 1 and is_id_name(header.labels[0]):
        return ["", *cells]
    raise InputError(
        f"In {grid.origin}, row {row.number} has {len(cells)} units for {len(header.labels)} "
        "columns. Write - for a column that has none."
    )


def _is_second_header(grid: Grid, header: Header, row: Row, body: Body) -> bool:
    """Such as the names of groups above those of the columns, or descriptions below."""
    if grid.is_spaced or row.is_comment or abs(row.number - header.row.number) > 1:
        return False
    n_names = sum(is_word(row.filled.get(index)) for index in body.numeric)
    return not row.n_values and n_names > 1 and row.extent <= len(header.labels)


def _with_second_names(header: Header, row: Row, cells: list[str]) -> Header:
    counts, labels, aliases = Counter(header.labels), [], dict(header.aliases)
    is_above, group = row.number < header.row.number, ""
    names_all = len(set(row.filled.values())) >= sum(map(bool, header.labels))
    pairs = zip_longest(header.labels, cells[: len(header.labels)], fillvalue="")
    for index, (label, cell) in enumerate(pairs):
        group = cell or (group if is_above else "")  # A merged cell spans those after it.
        both = " ".join(filter(None, [group, label] if is_above else [label, group]))
        labels.append(cell if not label else label if counts[label] == 1 else both)
        aliases[index] = [both, cell] if names_all or not is_above else [both]
    return replace(header, labels=labels, aliases=aliases, captions=[*header.captions, row])


def _with_legend(header: Header, legend: dict[str, str]) -> Header:
    labels, aliases = list(header.labels), dict(header.aliases)
    counts = Counter(split_label(label).name for label in legend.values())
    for index, column in enumerate(map(split_label, header.labels)):
        if (code := column.name.split(" - ")[0]) in legend:
            named = split_label(legend[code])
            name = named.name if counts[named.name] == 1 else f"{code} - {named.name}"
            labels[index] = replace(named, name=name, units=column.units or named.units).label
            aliases[index] = [code, f"{code} - {named.name}"]
    return replace(header, labels=labels, aliases=aliases)
