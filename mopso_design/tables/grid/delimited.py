"""Text tables: finding their encoding and delimiter."""

import codecs
import csv
import locale
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from ...errors import InputError, warn
from ..numerals import is_number
from .rows import ALIGNED, COMMENT_MARKS, Grid, split_words

#: UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: In order of preference. A space stands for any run of white space.
_DELIMITERS = "\t;,| "
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*\s*$', re.IGNORECASE)
_GAP = re.compile(r"\s{2,}|\t")
#: Two numbers with decimal commas, and only space between them.
_SPACED_COMMAS = re.compile(r"(^|\s)[-+]?\d+,\d+(e[-+]?\d+)?\s+[-+]?\d+,\d+(\s|e|$)", re.I)
#: A rarer comment mark counts as one in a file that begins with it.
_OWN_MARK = re.compile(r"([;*$])\1?\s")
_TECPLOT_NAMES = re.compile(r'\s*variables\s*=\s*"', re.IGNORECASE)
_TECPLOT_BLOCKS = re.compile(r"\b(f|datapacking)\s*=\s*block", re.IGNORECASE)
#: A last line, to see whether an open quotation swallows the rest of the file.
_END = "\0"
_ROWS_SAMPLED, _BLOCK = 60, 2**22


@contextmanager
def open_delimited(path: Path) -> Iterator[Grid]:
    """The file's rows, which are read as they are asked for."""
    csv.field_size_limit(max(csv.field_size_limit(), _BLOCK))  # A message may be a whole log.
    with path.open(encoding=encoding_of(path), errors="replace", newline="") as file:
        head = _first_lines(file, path)
        if head and (declared := _DECLARED.match(head[0])):
            delimiter, head[0] = declared[1], "\n"
        else:
            delimiter = _find_delimiter(head)
        rest: Iterable[str] = file
        if delimiter in (" ", ALIGNED):
            _join_tecplot_names(head, path)
            if mark := _OWN_MARK.match(head[0]):
                head = [_commented(line, mark[1]) for line in head]
                rest = (_commented(line, mark[1]) for line in file)
        yield Grid(str(path), _rows(chain(head, rest), delimiter, path), delimiter, head)


def _commented(line: str, mark: str) -> str:
    """With a common comment mark for the file's own. Many stars are a number that overflowed."""
    is_comment = line.startswith(mark) and not line.startswith("***")
    return "#" + line.lstrip(mark) if is_comment else line


def _join_tecplot_names(head: list[str], path: Path) -> None:
    """Tecplot gives each name a line of its own."""
    start = next((n for n, line in enumerate(head) if _TECPLOT_NAMES.match(line)), None)
    if start is None:
        return
    if any(map(_TECPLOT_BLOCKS.search, head)):
        raise InputError(f"{path} is packed in blocks. Save it with Tecplot's POINT format.")
    for number in range(start + 1, len(head)):
        if not head[number].lstrip().startswith('"'):
            break
        head[start], head[number] = f"{head[start].rstrip()} {head[number]}", "\n"


def encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(200)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    with suppress(UnicodeError):
        return _checked(path, encoding or "utf-8", "strict")
    if encoding is not None:
        raise InputError(f"{path} is damaged or not a text table. Save it again as CSV or xlsx.")
    # A file does not name its code page. On Windows, this computer's is the likely one.
    local = locale.getencoding()
    page = _checked(path, local if re.fullmatch(r"cp\d{3,4}", local) else "cp1252", "replace")
    warn(
        f"{path} is not Unicode, so its text is read as {page}. If names look wrong, save it as "
        "CSV UTF-8."
    )
    return page


def _checked(path: Path, encoding: str, errors: str) -> str:
    with path.open(encoding=encoding, errors=errors, newline="") as file:
        while block := file.read(_BLOCK):
            if "\0" in block:
                raise InputError(
                    f"{path} holds NUL characters, so it is damaged or not a text table. Save it "
                    "again as CSV or xlsx."
                )
    return encoding


def _first_lines(file: TextIO, path: Path) -> list[str]:
    lines: list[str] = []
    size = n_rows = 0
    while n_rows < _ROWS_SAMPLED and size < _BLOCK and (line := file.readline(_BLOCK)):
        if len(line) == _BLOCK:
            raise InputError(f"{path} has a line of over 4 MB. Give one design to a line.")
        lines.append(line if lines else line.lstrip("\ufeff"))
        size += len(line)
        n_rows += _has_content(line)
    return lines


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith(COMMENT_MARKS)


def _rows(lines: Iterable[str], delimiter: str, path: Path) -> Iterator[list[str]]:
    number = 0
    try:
        for fields in _split(lines, delimiter):
            number += 1
            yield fields
    except csv.Error as error:
        raise InputError(
            f"Cannot read row {number + 1} of {path}: {error}. Check its quotation marks."
        ) from error


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        yield from map(split_words, lines)
    elif delimiter == ALIGNED:
        yield from (_GAP.split(line.strip()) for line in lines)
    else:
        for fields in csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True):
            if fields and fields[-1].endswith(_END):
                if fields == [_END]:
                    return
                raise csv.Error("a quotation mark is never closed")
            yield fields


def _find_delimiter(head: list[str]) -> str:
    """The first that splits the rows and leaves most of their numbers whole."""
    lines = list(filter(_has_content, head)) or head
    spaced = 2 * sum(bool(_SPACED_COMMAS.search(line)) for line in lines) >= len(lines)
    digits = {}
    for delimiter in _DELIMITERS.replace(",", "") if spaced else _DELIMITERS:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows.extend(filter(any, _split(lines, delimiter)))
        parts = rows, rows[len(rows) // 2 :]  # The second is below any titles.
        if any(2 * sum(len(row) > 1 for row in part) >= len(part) > 0 for part in parts):
            cells = (cell for row in rows for cell in islice(row, 100))
            digits[delimiter] = sum(map(str.isdigit, "".join(filter(is_number, cells))))
    good = [mark for mark, count in digits.items() if count > max(digits.values()) / 2]
    found = next(iter(good or digits), "\t")
    return ALIGNED if found == " " and _has_spaces_in_cells(head) else found


def _has_spaces_in_cells(head: list[str]) -> bool:
    """As in "DP 3", where only wider gaps give each row as many cells as there are names."""
    lines = [line.lstrip("#%!/ \t") for line in head]
    rows = list(zip(_split(lines, ALIGNED), map(split_words, lines), strict=True))
    names = [(len(wide), len(words)) for wide, words in rows if not any(map(is_number, words))]
    rows = [(wide, words) for wide, words in rows if len(wide) > 1 and any(map(is_number, wide))]
    spaced = [cell for wide, _ in rows for cell in wide if " " in cell]
    if not spaced or any(all(map(is_number, cell.split())) or '"' in cell for cell in spaced):
        return False
    by_wide, by_words = ({len(row[way]) for row in rows} for way in (0, 1))
    return len(by_wide) == 1 and not any({n} == by_words and {w} != by_wide for w, n in names)
