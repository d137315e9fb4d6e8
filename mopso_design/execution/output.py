"""What this process and other programs print."""

import os
import sys
from contextlib import suppress
from pathlib import Path

#: Two such ends and a path must fit in a failure's message.
_MOST_CHARACTERS, _MOST_LINES = 360, 8


def escape_unprintable() -> None:
    """Let no name stop a run: on Windows, redirected output has a code page without Greek."""
    with suppress(AttributeError, ValueError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]


def ending_of(printed: str | bytes | None) -> str:
    """The last lines that are not blank, which is where a program says why it failed."""
    end = (printed or "")[-16 * _MOST_CHARACTERS :]
    text = end.decode(errors="replace") if isinstance(end, bytes) else end
    lines = [line.strip() for line in text.replace("\0", "").splitlines() if line.strip()]
    return "\n".join(lines[-_MOST_LINES:])[-_MOST_CHARACTERS:]


def last_lines(path: Path) -> str:
    """The same of a file, which may be very long or missing."""
    try:
        with path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 16 * _MOST_CHARACTERS, 0))
            return ending_of(file.read())
    except OSError:
        return ""
