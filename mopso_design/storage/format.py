"""The tables of a stored run, and writing to them. docs/long-runs.md describes the format."""

import sqlite3
from collections.abc import Iterable, Sequence
from typing import Any

FORMAT = 3
APPLICATION_ID = int.from_bytes(b"MPSO")
#: The statements that turn each format into the next. Format 0 is an empty file.
_MIGRATIONS = {
    1: f"""
        PRAGMA application_id = {APPLICATION_ID};
        CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
        CREATE TABLE evaluations (
            id INTEGER PRIMARY KEY, x BLOB NOT NULL, y BLOB NOT NULL, error TEXT,
            crc INTEGER NOT NULL);
        CREATE TABLE jacobians (id INTEGER PRIMARY KEY, matrix BLOB NOT NULL, crc INTEGER NOT NULL)
    """,
    2: """
        ALTER TABLE evaluations ADD batch INTEGER;
        ALTER TABLE evaluations ADD seconds REAL;
        ALTER TABLE evaluations ADD move INTEGER;
        ALTER TABLE evaluations ADD known INTEGER NOT NULL DEFAULT 0;
        ALTER TABLE evaluations ADD folder TEXT;
        ALTER TABLE evaluations ADD asked BLOB;
        CREATE TABLE pending (
            id INTEGER PRIMARY KEY, x BLOB NOT NULL, y BLOB NOT NULL, crc INTEGER NOT NULL,
            batch INTEGER, move INTEGER)
    """,
    # In format 2, a told result shows only by having a batch and no duration.
    3: """
        CREATE TABLE runs (
            id INTEGER PRIMARY KEY, state TEXT NOT NULL, source TEXT NOT NULL, x BLOB NOT NULL,
            y BLOB NOT NULL, crc INTEGER NOT NULL, batch INTEGER, move INTEGER, failure TEXT,
            seconds REAL, folder TEXT, asked BLOB, note TEXT, texts TEXT, conditions TEXT,
            cost REAL);
        INSERT INTO runs (
            id, state, source, x, y, crc, batch, move, failure, seconds, folder, asked)
        SELECT id, 'done',
            CASE WHEN known THEN 'known' WHEN batch NOTNULL AND seconds ISNULL THEN 'told'
                ELSE 'model' END,
            x, y, crc, batch, move, error, seconds, folder, asked FROM evaluations;
        INSERT INTO runs (id, state, source, x, y, crc, batch, move)
        SELECT id, 'pending', 'model', x, y, crc, batch, move FROM pending;
        DROP TABLE evaluations;
        DROP TABLE pending;
        CREATE TABLE journal (
            number INTEGER PRIMARY KEY, purpose TEXT NOT NULL, id INTEGER, cost INTEGER NOT NULL,
            before TEXT);
        INSERT INTO journal (purpose, cost)
        SELECT replace(key, '_runs', ''), CAST(value AS INTEGER) FROM meta
        WHERE key IN ('extra_runs', 'closing_runs') AND value != '0';
        DELETE FROM meta WHERE key IN ('extra_runs', 'closing_runs')
    """,
}
_KEYS = {"meta": "key", "runs": "id", "jacobians": "id", "journal": "number"}
#: A table, a key, and the row that replaces the one with that key. None deletes the row.
Change = tuple[str, Any, dict[str, Any] | None]
#: A change that a release with format 2 set aside: a table, and a row's values in order.
Format2Change = tuple[str, list[Any]]


def format_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def commit(
    database: sqlite3.Connection, changes: Iterable[Change], older: Sequence[Format2Change] = ()
) -> None:
    """Write all of the changes or none, and bring an older file up to today's format."""
    tables: dict[str, dict[Any, dict[str, Any] | None]] = {table: {} for table in _KEYS}
    for table, key, row in changes:
        tables[table][key] = row
    with database:
        database.execute("BEGIN IMMEDIATE")
        for version in range(format_of(database) + 1, FORMAT + 1):
            if version == 3:
                _apply_format_2(database, older)
            for statement in _MIGRATIONS[version].split(";"):
                database.execute(statement)
            database.execute(f"PRAGMA user_version = {version}")
        for table, rows in tables.items():
            _replace(database, table, [row for row in rows.values() if row is not None])
            for key in [key for key, row in rows.items() if row is None]:
                database.execute(f"DELETE FROM {table} WHERE {_KEYS[table]} = ?", [key])


def _replace(database: sqlite3.Connection, table: str, rows: list[dict[str, Any]]) -> None:
    if not rows:
        return
    known = [column[1] for column in database.execute(f"PRAGMA table_info({table})")]
    # Most columns are empty in most runs, and Python is slow to pass None to SQLite.
    names = [name for name in known if any(row.get(name) is not None for row in rows)]
    # Few, long statements are quicker: after each one, a background thread must win the
    # interpreter back from the model, which takes milliseconds.
    step = min(database.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) // len(names), 4096)
    for start in range(0, len(rows), step):
        block = rows[start : start + step]
        marks = ",".join([f"({','.join('?' * len(names))})"] * len(block))
        values = [value for row in block for value in map(row.get, names)]
        database.execute(f"REPLACE INTO {table} ({','.join(names)}) VALUES {marks}", values)


def _apply_format_2(database: sqlite3.Connection, changes: Sequence[Format2Change]) -> None:
    rivals = {"evaluations": "pending", "pending": "evaluations", "meta": "", "jacobians": ""}
    for table, row in changes:
        if rivals[table]:
            database.execute(f"DELETE FROM {rivals[table]} WHERE id = ?", row[:1])
        database.execute(f"REPLACE INTO {table} VALUES ({','.join('?' * len(row))})", row)
