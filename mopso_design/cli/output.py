"""Where a command writes."""

from contextlib import suppress
from itertools import count
from pathlib import Path

from ..errors import InputError


def say(text: object) -> None:
    """Print at once, also into a batch job's log."""
    with suppress(BrokenPipeError):  # A closed pipe, as after `| head`, must not cost the files.
        print(text, flush=True)


def fresh_directory(wanted: Path) -> Path:
    """`wanted`, or ``wanted-2`` and so on if it already holds something. It is not created."""
    if wanted.exists() and not wanted.is_dir():
        raise InputError(f"{wanted} is a file. Give --out a directory.")
    named = wanted if wanted.name not in ("", "..") else wanted / "mopso"
    for number in count(1):
        path = wanted if number == 1 else named.with_name(f"{named.name}-{number}")
        if not path.exists() or (path.is_dir() and not any(path.iterdir())):
            break
    return path


def check_run_directory(path: Path) -> None:
    """Refuse to begin or continue a run among other files."""
    if path.is_dir() and any(path.iterdir()) and not any(path.glob("run.*")):
        raise InputError(f"{path} holds other files and no stored run. Check --out.")
