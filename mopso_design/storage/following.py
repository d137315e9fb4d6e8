"""Reading a run from another process while it goes on, without holding it up."""

import os
import sqlite3
from typing import Any

from ..errors import StorageError
from ..problem.schema import Schema
from .rows import JOURNAL_COLUMNS, log_of
from .run_file import StoredRun, meta_of, reading, run_path

#: The run cannot write during a read, so one read takes only this many rows: some milliseconds.
_PAGE_ROWS = 4000


class Follower:
    """Keeps the rows that it has read, and reads only those that are new or have changed."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.path = run_path(location)
        self.meta: dict[str, Any] = {}
        self._names: list[str] = []
        self._forget()

    def _forget(self) -> None:
        self._key: str | None = None
        self._rows: dict[int, tuple[Any, ...]] = {}
        self._pending: set[int] = set()
        self._journal: list[Any] = []
        self._last_id = -1

    def refresh(self) -> bool:
        """Read what was stored since the last call. Returns whether there was anything."""
        has_changed, has_more = False, True
        while has_more:
            with reading(self.path) as database:
                if database is None:
                    raise StorageError(
                        f"{self.path.parent} holds no stored run. Give the --out of `run` or `ask`."
                    )
                rows, has_more = self._read_page(database)
                meta = meta_of(database)
            has_changed |= meta != self.meta or any(self._rows.get(r[0]) != r for r in rows)
            self.meta = meta
            self._rows.update((row[0], row) for row in rows)
            self._pending = {row[0] for row in rows if row[self._names.index("state")] == "pending"}
            self._last_id = max([self._last_id, *(row[0] for row in rows)])
        return has_changed

    def run(self) -> StoredRun:
        """The run as it was at the last `refresh`, without its Jacobians."""
        schema = Schema.from_json(self.meta["problem"])
        try:
            log = log_of(schema, self._names, self._rows.values(), self._journal)
        except ValueError as error:
            raise StorageError(f"{self.path} is damaged ({error}). Restore a copy.") from error
        return StoredRun(schema, log, self.meta)

    def _read_page(self, database: sqlite3.Connection) -> tuple[list[Any], bool]:
        """The changed rows, a page of new ones, and whether further new ones may follow."""
        key, last_id, n_entries = database.execute(
            "SELECT (SELECT value FROM meta WHERE key = 'key'), (SELECT max(id) FROM runs), "
            "(SELECT max(number) FROM journal)"
        ).fetchone()
        was_undone = (last_id or 0) < self._last_id or (n_entries or 0) < len(self._journal)
        if key != self._key or was_undone:
            self._forget()
            self._key = key
        entries = database.execute(
            f"SELECT {JOURNAL_COLUMNS} FROM journal WHERE number > ? ORDER BY number",
            [len(self._journal)],
        ).fetchall()
        self._journal += entries
        # A finished run changes only with a line in the journal.
        changed = self._pending | {id_ for _, id_, _, before in entries if before is not None}
        rows = [
            row
            for id_ in changed & self._rows.keys()
            for row in database.execute("SELECT * FROM runs WHERE id = ?", [id_])
        ]
        # A run of an older format is read from a copy in memory, which blocks nobody.
        is_copy = not database.execute("PRAGMA database_list").fetchone()[2]
        page = database.execute(
            "SELECT * FROM runs WHERE id > ? ORDER BY id LIMIT ?",
            [self._last_id, -1 if is_copy else _PAGE_ROWS],
        )
        self._names, new = [column[0] for column in page.description], page.fetchall()
        return rows + new, len(new) == _PAGE_ROWS
