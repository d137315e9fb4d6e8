"""The end of what a program has printed, which is where it says why it failed."""

import os
from pathlib import Path

#: Two such ends and a path must fit in a failure's message.
_MOST_CHARACTERS, _MOST_LINES = 360, 8


def ending_of(printed: str | bytes | None) -> str:
    """The last lines that are not blank."""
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
