"""Finding the header among the first rows of a file, and matching it to the designs below."""

import re
from collections.abc import Iterator

from ...errors import InputError
from ..labels import name_key
from ..vocabulary import NOTE_NAMES, TITLE_NAMES, is_id_name, is_prose, is_summary, word
from .captions import BRACKETED, Header, with_captions, with_units
from .rows import ALIGNED, Body, Grid, Row, is_word, split_words

_NUMBERED_NAME = re.compile(r"\D+\d+")
_MARK_AS_NAME = re.compile(r"[#%]( of .*)?")
_INTRODUCTION = re.compile(r"^(variables|columns|fields) *[=:] *", re.IGNORECASE)
_FRACTION = re.compile(r"\d[.,]\d")


def find_header(grid: Grid, sample: list[Row]) -> tuple[Header | None, Body]:
    """`sample` is the first rows that are not empty. A header that does not fit is refused."""
    body = Body.among(sample)
    if not body.rows:
        return _header_of_words(grid, sample), body
    first, rest = body.rows[0], Body(body.rows[1:])
    above = {row.number: row for row in sample if row.number < first.number}
    names = _best_reading(grid, list(above.values()), body)
    if names is not None and _fits(grid, names, body):
        source, is_short = above[names.number], _lacks_row_names(grid, names, body)
        is_undivided = not grid.is_spaced and len(source.cells) == 1 < names.extent
        header = Header(
            [""] * is_short + names.labels,
            source,
            may_be_title=source.is_comment,
            is_plain_comment=source.is_comment and is_undivided,
            lacks_row_names=is_short,
        )
        return with_captions(grid, header, list(above.values()), body), body
    if _is_header_with_numbers(first, rest):
        is_counting = list(filter(None, first.labels)) == _counting(len(first.filled))
        return Header(first.labels, first, may_be_title=is_counting), rest
    if (index := _end_of_preamble(grid, sample, body)) is not None:
        return find_header(grid, sample[index:])
    if names is None:
        return None, body
    # A comment that nearly fits is a faulty header. Any other is a title.
    if above[names.number].is_comment and (abs(names.extent - body.extent) > 1 or body.extent < 4):
        return None, body
    design = next(row for row in body.rows if len(row.cells) == body.length)
    raise InputError(
        f"In {grid.origin}, the header in row {names.number} has {names.extent} names, but row "
        f"{design.number} has {design.extent} values, so it is not certain which belongs to "
        "which. Give each column one name, and quote names and text that hold the delimiter."
    )


def _header_of_words(grid: Grid, sample: list[Row]) -> Header:
    """In a table without numbers, the first of the fullest rows."""
    live = [row for row in sample if not row.is_comment] or sample[-1:]
    row = max(live, key=lambda row: len(row.filled))
    header = Header(_joined_units(row.uncommented(grid.is_spaced)).labels, row)
    for below in live[live.index(row) + 1 :][:1]:
        if all(map(BRACKETED.fullmatch, filter(None, below.labels))):
            return with_units(header, below, below.labels)
    return header


def _best_reading(grid: Grid, above: list[Row], body: Body) -> Row | None:
    """The row above the designs that names their columns best, split in the way that fits."""
    best, previous = None, 0
    best_score: tuple[int, ...] = ()
    for row in above:
        # Of equals, a later one wins only where the earlier is likely to be a title.
        wins_ties = grid.is_spaced or row.is_comment or row.number > previous + 1
        previous = row.number
        readings = [r for r in _readings(grid, row) if _may_be_header(grid, r, body, row)]
        if not readings or (best is not None and readings[0].holds_units):
            continue
        scores = [_score(grid, r, body, row.is_comment) for r in readings]
        if max(scores) > best_score or (max(scores) == best_score and wins_ties):
            best, best_score = readings[scores.index(max(scores))], max(scores)
    return best


def _score(grid: Grid, row: Row, body: Body, is_comment: bool) -> tuple[int, ...]:
    fits = _fits(grid, row, body)
    is_expected = len(grid.expected & set(map(name_key, row.labels))) >= min(len(grid.expected), 2)
    if grid.is_spaced:  # Any title can have as many words as there are columns.
        is_plain = not is_prose(row.text) and not re.search(r"[,;] ", row.text)
        return fits and is_plain, fits, not is_comment, is_expected
    n_named = len({row.filled.get(index) for index in body.filled} - {None})
    return fits, n_named - is_comment, not is_comment, is_expected


def _readings(grid: Grid, row: Row) -> Iterator[Row]:
    """A header is often written apart from its rows, by hand or with another delimiter."""
    bare = row.uncommented(grid.is_spaced)
    is_name = not grid.is_spaced and _MARK_AS_NAME.fullmatch(row.labels[0])
    yield from (row, bare) if is_name else (bare, row)
    if grid.is_spaced:
        yield _joined_units(bare)
    if (line := grid.line(row).strip()) and (grid.is_spaced or len(bare.filled) == 1):
        line = line.lstrip("#%!/ \t") if row.is_comment else line
        line = _INTRODUCTION.sub("", line[1:-1] if line.startswith('("') else line)
        for gap in (r"\s{2,}|\t", ";", ","):
            yield Row.of(row.number, [cell.strip(' "') for cell in re.split(gap, line)])
        yield _joined_units(Row.of(row.number, split_words(line)))


def names_in(grid: Grid, row: Row) -> list[str]:
    """A row as a second header, in a form that can be compared with the first."""
    bare = row.uncommented(grid.is_spaced)
    labels = bare.labels[: bare.extent]
    if grid.is_spaced or len(bare.filled) == 1:
        words = split_words(re.sub("[,;]", " ", _INTRODUCTION.sub("", bare.text)))
        is_divided = grid.delimiter == ALIGNED and len(labels) > 1
        labels = labels if is_divided else _joined_units(Row.of(row.number, words)).labels
    return list(map(name_key, labels))


def _joined_units(row: Row) -> Row:
    """White space parts "mass [kg]" into two cells."""
    cells: list[str] = []
    for cell in row.labels:
        if cells and cells[-1] and BRACKETED.fullmatch(cell) and not BRACKETED.fullmatch(cells[-1]):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return Row.of(row.number, cells)


def _may_be_header(grid: Grid, names: Row, body: Body, source: Row) -> bool:
    if 2 * len(names.filled) <= len(body.filled) or 2 * names.n_values > len(names.filled):
        return False
    is_sentence = source.is_comment and is_prose(names.text)
    if is_sentence and (grid.is_spaced or not _fits(grid, names, body)):
        return False
    # A failed design has no words where the others have numbers.
    indices = body.numeric & names.filled.keys()
    return not indices or any(is_word(names.cells[index]) for index in indices)


def _fits(grid: Grid, names: Row, body: Body) -> bool:
    if grid.delimiter is None or (body.extent <= len(names.cells) and names.extent <= body.length):
        return True
    # Rows may stop short of empty last cells.
    unused = [word(cell) for cell in names.cells[body.length : names.extent]]
    full = (row for row in body.rows if len(row.cells) == names.extent)
    is_reached = any(body.numeric <= set(row.value_indices) for row in full)
    if unused and (is_reached or set(unused) <= set(NOTE_NAMES)):
        return True
    return _lacks_row_names(grid, names, body)


def _lacks_row_names(grid: Grid, names: Row, body: Body) -> bool:
    """R and pandas write a name before each row, and nothing above those names."""
    is_one_short = len(names.cells) == names.extent == body.length - 1 == body.extent - 1
    if grid.delimiter is None or not is_one_short:
        return False
    if is_id_name(names.labels[0]) or word(names.labels[0]) in TITLE_NAMES:
        return False
    firsts = [row.labels[0] for row in body.rows if len(row.cells) == body.length]
    if len(set(firsts)) < len(firsts) or any(map(_FRACTION.search, firsts)):
        return False
    above, below = grid.line(names), grid.line(body.rows[0])
    is_quoted = above.startswith('"') and below.startswith('"')
    is_indented = above[: len(firsts[0]) + 1].isspace() and not below[:1].isspace()
    is_counting = len(firsts) > 1 and firsts in (_counting(len(firsts)), _counting(len(firsts), 1))
    return is_quoted or is_indented or is_counting or all(map(_NUMBERED_NAME.fullmatch, firsts))


def _counting(count: int, start: int = 0) -> list[str]:
    return [str(number) for number in range(start, start + count)]


def _is_header_with_numbers(row: Row, rest: Body) -> bool:
    """Such as "id,0,1". With a fraction in it, it is more likely a design with a faulty cell."""
    cells = list(filter(None, row.labels))
    if is_id_name(cells[0]) and (not rest.rows or min(row.filled) in rest.numeric):
        return True
    if not rest.rows or not all(row.labels[index].isdigit() for index in row.value_indices):
        return False
    if cells == _counting(len(cells)):  # As pandas names the columns of a matrix.
        below = [cell for design in rest.rows for cell in design.labels]
        # But 0,1 is also the end of many a front. Pandas would write that as 0.0,1.0.
        is_clear = len(cells) > 2 or any(re.fullmatch(r"-?\d+[.,]0", cell) for cell in below)
        return row.cells[0] is None or (is_clear and not any(map(str.isdigit, below)))
    has_names = any(is_word(row.filled.get(index)) for index in rest.numeric)
    return has_names and not is_summary(cells[0])


def _end_of_preamble(grid: Grid, sample: list[Row], body: Body) -> int | None:
    """A few rows of numbers, such as bounds or counts, may stand above the header."""
    for index, row in enumerate(sample):
        below = Body([design for design in body.rows if design.number > row.number])
        n_above = len(body.rows) - len(below.rows)
        if n_above >= len(below.rows):
            break
        is_named = not row.n_values and len(set(row.filled.values())) == len(row.filled) > 1
        is_likely = n_above and is_named and not row.is_comment and not is_prose(row.text)
        if is_likely and _may_be_header(grid, row, below, row) and _fits(grid, row, below):
            return index
    return None
