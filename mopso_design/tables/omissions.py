"""The account of a table's rows: those that were left out, and what is not certain."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Indices

TEXT, COMMENTED, SUMMARY = "with text and no design", "commented out", "summing up the others"
_ROWS_NAMED = 5


@dataclass(frozen=True)
class Omission:
    """Rows that were left out for one reason, which reads on from "3 rows"."""

    reason: str
    count: int
    first_rows: tuple[str, ...]

    @classmethod
    def of(cls, reason: str, row_numbers: Indices | Sequence[int]) -> "Omission":
        return cls(reason, len(row_numbers), tuple(map(str, row_numbers[:_ROWS_NAMED])))

    def __str__(self) -> str:
        rows = "row" if self.count == 1 else "rows"
        where = ", ".join(self.first_rows) + ", ..." * (self.count > len(self.first_rows))
        return f"{self.count:,} {rows} {self.reason} ({rows} {where})"


@dataclass(frozen=True)
class Diagnostic:
    """A column that may be a status or a constraint, and a limit that would settle it."""

    cause: str
    effect: str
    rule: str

    def __str__(self) -> str:
        return (
            f"{self.cause} {self.effect} To settle it, give a limit such as "
            f'--limit "{self.rule}" (in Python, limits="{self.rule}").'
        )


def left_out(origin: str, omissions: Sequence[Omission]) -> str:
    return f"Left out of {origin}: {'; '.join(map(str, omissions))}."
