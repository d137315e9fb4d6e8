"""Checking paths and writing files, with errors that a user can act on."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from ..errors import InputError

MAX_TABLE_BYTES = 500_000_000
MAX_TABLE_ROWS = 20_000_000
#: Of those that are held as numbers at one time.
MAX_TABLE_VALUES = 50_000_000


def check_size(path: Path, size: int, state: str = "", share: float = 1.0) -> None:
    """A format that swells in memory is allowed only a `share` of the limit."""
    if size > (limit := share * MAX_TABLE_BYTES):
        raise InputError(
            f"{path} is {size / 1e6:,.0f} MB{state}; the limit is {limit / 1e6:,.0f} MB. "
            "Keep only the rows and columns that you need."
        )


def check_rows(origin: str, count: int) -> None:
    if count > MAX_TABLE_ROWS:
        raise InputError(
            f"{origin} has over {MAX_TABLE_ROWS:,} rows, which is the limit. Keep only the rows "
            "that you need."
        )


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))  # Unlike Path's own, it leaves ~$book.xlsx alone.


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into an error that says what to do."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Close the file if it is open, or "
            "choose another path."
        ) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file to write, which then takes the place of `path` in one step.

    If the writing fails or is interrupted, an earlier file stays whole.
    """
    target = Path(os.path.realpath(path))  # A link keeps pointing at its file.
    draft = target.with_name(f".{os.urandom(6).hex()}{path.suffix}")
    with writing(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists():
            target.open("ab").close()  # A rename would pass over a read-only file's protection.
        try:
            yield draft
            with draft.open("ab") as file:
                os.fsync(file.fileno())
            with suppress(OSError):  # There is no earlier file, or the drive has no permissions.
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def save(path: Path, content: bytes) -> None:
    """Write a file whole, or leave the earlier one as it was."""
    with replacing(path) as draft:
        draft.write_bytes(content)


def import_openpyxl() -> ModuleType:
    try:
        import openpyxl
    except ImportError as error:
        raise InputError("Excel files need openpyxl. Run: pip install openpyxl") from error
    return openpyxl
