"""The file that takes a run's changes while another program keeps the run's own file locked."""

import json
import os
from pathlib import Path

from .format import Change, Format2Change


def overflow_path(path: Path) -> Path:
    return path.with_suffix(".overflow")


def write_overflow(path: Path, changes: list[Change]) -> None:
    """Add the changes as one line, so that all of them are read or none."""
    line = json.dumps(changes, default=lambda blob: {"hex": blob.hex()})
    with overflow_path(path).open("a", encoding="ascii") as file:
        file.write(f"\n{line}\n")  # The first break ends a line that a power cut left torn.
        file.flush()
        os.fsync(file.fileno())


def read_overflow(path: Path) -> tuple[list[Change], list[Format2Change]]:
    try:
        lines = overflow_path(path).read_bytes().splitlines()
    except FileNotFoundError:
        lines = []
    changes = []
    for line in lines:
        try:
            changes += json.loads(
                line, object_hook=lambda item: bytes.fromhex(item["hex"]) if "hex" in item else item
            )
        except ValueError:
            continue  # The line is empty, or was torn before it counted as written.
    return [c for c in changes if len(c) == 3], [c for c in changes if len(c) == 2]
