"""What this process and other programs print."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

#: Two such ends and a path must fit in a failure's message.
_MOST_CHARACTERS, _MOST_LINES = 360, 8


def escape_unprintable() -> None:
    """Let no name stop a run: on Windows, redirected output has a code page without Greek."""
    with suppress(AttributeError, ValueError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]


def printed_by(error: BaseException) -> str:
    """How the output ends that `subprocess` has kept in an exception, if it has."""
    if isinstance(error, subprocess.CalledProcessError | subprocess.TimeoutExpired):
        return _said(_ending(error.stdout), _ending(error.stderr))
    return ""


def printed_in(*paths: Path) -> str:
    """The same for the files that a program's output went to. They may be long, or missing."""
    ends = []
    for path in paths:
        with suppress(OSError), path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 16 * _MOST_CHARACTERS, 0))
            ends.append(_ending(file.read()))
    return _said(*ends)


def _said(*ends: str) -> str:
    return "\n".join(["The output ends:", *filter(None, ends)]) if any(ends) else ""


def _ending(printed: str | bytes | None) -> str:
    """The last lines that are not blank, which is where a program says why it failed."""
    end = (printed or "")[-16 * _MOST_CHARACTERS :]
    text = end.decode(errors="replace") if isinstance(end, bytes) else end
    lines = [line.strip() for line in text.replace("\0", "").splitlines() if line.strip()]
    return "\n".join(lines[-_MOST_LINES:])[-_MOST_CHARACTERS:]
