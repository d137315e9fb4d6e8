"""``mopso-design report --watch``: one report that follows a running study."""

import time
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from uuid import uuid4

from ..errors import InputError
from ..report.page import BEACON_NAME, write_page
from ..report.runs import findings_of
from ..storage.following import Follower
from ..storage.results import result_of
from ..storage.run_file import read_meta
from ..study.running.progress import is_interactive
from ..tables.files import save
from .output import say
from .status import running_file

_POLL_SECONDS = 1.0
#: After writing a page, rest this many times as long, to leave the processor to the study.
_REST = 5


def follow(directory: Path, page: Path, title: str, limits: Sequence[str]) -> None:
    """Write `page` whenever the study has changed, and return when the study has ended.

    A study that waits for `tell` has not ended.
    """
    while running_file(directory) and not read_meta(directory):
        time.sleep(_POLL_SECONDS)
    follower, is_first, is_stale = Follower(directory), True, True
    while True:
        is_running, started = running_file(directory) is not None, time.monotonic()
        is_stale |= follower.refresh()
        if not is_running and follower.meta["status"] != "waiting":
            return
        if is_stale:
            findings = findings_of(result_of(*follower.run()), None, limits)
            try:
                write_page(findings, page, title, version := uuid4().hex)
                announce(page, version)
                is_stale = False
            except InputError:  # On Windows, a browser that reads a file blocks its replacement.
                if is_first:
                    raise
        if is_first:
            is_first = False
            say(f"{page} follows the study until that ends. Ctrl-C ends only the watching.")
            if is_interactive():
                webbrowser.open(page.absolute().as_uri())
        time.sleep(_POLL_SECONDS + _REST * (time.monotonic() - started))


def announce(page: Path, version: str) -> None:
    """Tell the open copies of `page` that it has been written again."""
    save(page.with_name(BEACON_NAME), f'reportWasWritten("{version}");\n'.encode())
