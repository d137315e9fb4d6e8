"""The sheet of pending designs. People type in it, so it is edited and never written anew."""

from __future__ import annotations

import csv
import io
import warnings
from collections import deque
from itertools import count, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, warn
from ..problem.columns import Column
from ..problem.schema import Schema
from ..tables.files import save, writing
from ..tables.grid.delimited import encoding_of, open_delimited
from ..tables.labels import HeaderIndex, split_label
from ..tables.numerals import Notation
from ..tables.writer import csv_cell, write_table
from .derived import needed_responses
from .results_table import read_told

if TYPE_CHECKING:
    import pandas as pd

ARCHIVE_NAME = "pending-archive.csv"


def check_all_told(path: Path, pending: pd.DataFrame, schema: Schema) -> None:
    """Refuse while the sheet holds whole results that the search could learn from."""
    try:
        with warnings.catch_warnings(action="ignore"):
            rows = read_told(path, schema, path.name)
    except InputError:  # There is no sheet, or `tell` will name its fault.
        return
    needed = needed_responses(schema, list(range(schema.n_judged)), has=lambda _: False)
    ids = rows.ids if rows.blank is None else rows.ids[~rows.blank[:, needed].any(axis=1)]
    if n_untold := pending.index.isin(ids).sum():
        raise InputError(
            f"{path} holds {n_untold} result(s) that were not told. Tell that file, or move it "
            "away, before asking for more."
        )


def update_sheet(path: Path, pending: pd.DataFrame, schema: Schema, n_earlier: int) -> None:
    """Add the pending designs that the sheet lacks, and move finished rows to an archive.

    All other lines stay exactly as they are. A sheet that cannot be edited so is renamed.

    Args:
        n_earlier: How many ids the study had given out before the newest designs.
    """
    names = [c.name for c in schema.of_model.responses if c.name not in dict(schema.formulas)]
    note = "note (run)" if "note" in {column.name for column in schema.columns} else "note"
    table = pending.reindex(columns=list(dict.fromkeys([*pending, *names, note])))
    table = table.rename_axis("id (row)" if "id" in table else "id")
    if path.is_file():
        try:
            with warnings.catch_warnings(action="ignore"):  # Its bytes are kept in any code page.
                content, archived = _edited(path, table, schema, n_earlier)
        except (InputError, UnicodeError, csv.Error) as error:
            backups = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
            backup = next(each for each in backups if not each.exists())
            with writing(path):
                path.rename(backup)
            warn(
                f"{path} could not be updated: {str(error).rstrip('.')}. It is kept as "
                f"{backup.name}, beside a new sheet."
            )
        else:
            if archived:
                archive = path.with_name(ARCHIVE_NAME)
                earlier = archive.read_bytes() if archive.is_file() else "\ufeff".encode()
                save(archive, earlier + archived.encode(errors="surrogateescape"))
            save(path, content)
            return
    write_table(table, path)


def _edited(path: Path, table: pd.DataFrame, schema: Schema, n_earlier: int) -> tuple[bytes, str]:
    """The sheet's new content, and the finished rows below their header."""
    encoding = encoding_of(path)
    with open_delimited(path) as grid:
        delimiter = "," if grid.is_spaced else grid.delimiter or ","
        deque(grid.rows, maxlen=0)  # An open quotation mark would swallow the new rows.
    text = path.read_bytes().decode(encoding, "surrogateescape")
    newline = "\r\n" if "\r\n" in text else "\n"
    records = _records(text if text.endswith(("\r", "\n")) else text + newline, delimiter)
    notation = Notation.detect(zip_longest(*(cells for cells, _ in records)), delimiter)
    id_name = str(table.index.name)
    wanted = [Column(name, schema.units.get(name)) for name in (id_name, *table)]
    needed = {id_name, *(column.name for column in schema.variables)}
    columns: dict[str, int] = {}
    kept, archived, listed, header, width = [], [], set(), "", 0
    for cells, line in records:
        has_id = bool(columns) and columns[id_name] < len(cells)
        id_ = notation.read(cells[columns[id_name]]) if has_id else float("nan")
        if not id_.is_integer():
            names = HeaderIndex([split_label(cell.strip()) for cell in cells], {}, wanted).served
            found = {each[0]: index for index, each in names.items()}
            if needed <= found.keys():
                columns, header, width = found, line.lstrip("\ufeff"), len(cells)
        elif id_ in table.index:
            if id_ >= n_earlier:
                raise InputError(f"it has a row with the id {id_:.0f}, which a new design has now")
            listed.add(id_)
        elif 0 <= id_ < n_earlier:
            archived += [line] if header in archived else [header, line]
            continue
        kept.append(line)
    if not columns:
        raise InputError("it has no header with the id and all the variables")
    decimal = notation.decimal or ("," if delimiter == ";" else ".")
    added = io.StringIO()
    writer = csv.writer(added, delimiter=delimiter, lineterminator=newline)
    new = table[~table.index.isin(listed)].reset_index().astype(object)
    for design in new.where(new.notna(), None).to_dict("records"):
        values = {index: _cell(design[name], decimal) for name, index in columns.items()}
        writer.writerow(values.get(index) for index in range(width))
    edited = "".join(kept) + added.getvalue()
    if encoding == "utf-8" and text.isascii() and not edited.isascii():
        encoding = "utf-8-sig"
    return edited.encode(encoding, "surrogateescape"), "".join(archived)


def _records(text: str, delimiter: str) -> list[tuple[list[str], str]]:
    """The cells of each row, and its text as it stands in the file."""
    lines = io.StringIO(text, newline="").readlines()
    unmarked = [lines[0].lstrip("\ufeff"), *lines[1:]]
    reader = csv.reader(unmarked, delimiter=delimiter, skipinitialspace=True)
    records, start = [], 0
    for cells in reader:
        records.append((cells, "".join(lines[start : reader.line_num])))
        start = reader.line_num
    return records


def _cell(value: Any, decimal: str) -> Any:
    return str(value).replace(".", decimal) if isinstance(value, float) else csv_cell(value)
