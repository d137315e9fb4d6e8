"""The file of finished runs, one to a row, from which a study goes on."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...errors import InputError
from .plan import Run

COLUMNS = (
    *("problem", "algorithm", "seed"),
    *("igd", "hypervolume", "hypervolume_estimated", "n_designs", "cpu_seconds"),
    *("evaluations", "settings", "reference_point", "scaled_igd", "version"),
)


class RunLog:
    """A CSV file in which a problem and an algorithm's label always mean the same conditions."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows: dict[tuple[str, str, int], dict[str, str]] = {}
        saved = path.read_bytes() if path.exists() else b""
        if saved and saved.splitlines()[0] != ",".join(COLUMNS).encode():
            raise InputError(f"{path} is not a benchmark's file of runs. Choose another --out.")
        # A process that was killed may have left half a row, which the next one overwrites.
        whole = saved[: saved.rfind(b"\n") + 1]
        self._cut_at = len(whole) if whole != saved else None
        for row in csv.DictReader(io.StringIO(whole.decode(errors="replace"))):
            if None in row or None in row.values() or not _holds_numbers(row):
                raise InputError(f"{path} has a damaged row for {row['problem']!r}. Delete it.")
            self._rows[row["problem"], row["algorithm"], int(row["seed"])] = row

    def missing(self, runs: Sequence[Run]) -> list[Run]:
        """The runs that are not saved. Refuses if saved ones were made under other conditions."""
        wanted = {key: run.conditions() for key, run in {r.key[:2]: r for r in runs}.items()}
        scoring = {problem: conditions for (problem, _), conditions in wanted.items()}
        for (problem, label, _), row in self._rows.items():
            # Another algorithm on the same problem must share all but its settings.
            shared = scoring.get(problem, {}) | {"settings": row["settings"]}
            for name, value in wanted.get((problem, label), shared).items():
                if row[name] != value:
                    raise InputError(
                        f"{self.path} holds {label} on {problem} with {name} {row[name]!r}, "
                        f"not {value!r}. Choose another --out."
                    )
        return [run for run in runs if run.key not in self._rows]

    def rows(self, runs: Sequence[Run]) -> list[dict[str, str]]:
        return [self._rows[run.key] for run in runs]

    def add(self, run: Run, outcome: Mapping[str, object]) -> None:
        values = dict(zip(COLUMNS, run.key, strict=False)) | run.conditions() | dict(outcome)
        row = {name: str(values[name]) for name in COLUMNS}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a", newline="", encoding="utf-8") as file:
            if self._cut_at is not None:
                file.truncate(self._cut_at)
                file.seek(self._cut_at)
                self._cut_at = None
            writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
            if not file.tell():
                writer.writeheader()
            writer.writerow(row)
        self._rows[run.key] = row


def _holds_numbers(row: Mapping[str, str]) -> bool:
    try:
        int(row["seed"]), float(row["igd"]), float(row["hypervolume"])
    except ValueError:
        return False
    return True
