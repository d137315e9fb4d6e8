"""The ``mopso-design`` command. Its modules load heavy libraries only in `execute`."""

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError, StorageError
from ..execution.output import escape_unprintable
from . import ask, check, confirm, experiments, init, listing, predict, records, report, run, status
from .benchmark import command as benchmark

_COMMANDS: dict[str, tuple[Any, str]] = {
    "init": (init, "write a study file to start from"),
    "check": (check, "run one design of a study file, and show each step"),
    "run": (run, "optimise a model, check the front, and write a table and a report"),
    "status": (status.status, "show a study's progress, and its best designs so far"),
    "stop": (status.stop, "end a running study once the runs under way have finished"),
    "confirm": (confirm, "check designs of a stored run with fresh repeats"),
    "sample": (experiments.sample, "run designs that fill the design space"),
    "evaluate": (experiments.evaluate, "run exactly the designs in a table"),
    "predict": (predict, "fit a surrogate to finished runs, and predict other designs"),
    "ask": (ask, "write a table of designs for you to run"),
    "tell": (records.tell, "record the results of the designs that `ask` gave"),
    "add": (records.add, "record designs that nobody asked for, with their results"),
    "withdraw": (
        records.withdraw,
        "take designs out of a study, such as those with a wrong specimen",
    ),
    "report": (report, "write the report for a stored run or for any table of designs"),
    "benchmark": (benchmark, "compare algorithms over problems and seeds"),
    "list": (listing, "show the built-in models and the algorithms"),
}
#: OpenMDAO imports dymos for any model if it is installed, and then warns of what dymos does. A
#: filter would not hold, as OpenMDAO puts its own in front.
_NOT_THE_USERS = "The INF_BOUND sentinel"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="mopso-design",
        description="Find the best trade-offs between conflicting design goals.",
        epilog="To see it work, type `mopso-design run welded-beam`. To start a study of your own "
        "solver, type `mopso-design init`. For a command's flags, type `mopso-design run --help`.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (module, summary) in _COMMANDS.items():
        module.add_arguments(commands.add_parser(name, help=summary, description=summary))
    arguments = parser.parse_args(argv)
    escape_unprintable()
    show = warnings.showwarning
    warnings.showwarning = partial(_show_warning, show)
    try:
        return int(_COMMANDS[arguments.command][0].execute(arguments))
    except BrokenPipeError:  # As from `mopso-design list | head`.
        return 0
    except (InputError, StorageError, OSError) as error:
        print(f"mopso-design: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    finally:
        warnings.showwarning = show


def _show_warning(
    show: Callable[..., None], text: Warning | str, category: type[Warning], file: str, *rest: Any
) -> None:
    """The package's own warnings are for the user, who does not need to see its source code."""
    if _NOT_THE_USERS in str(text):
        return
    formatter = warnings.formatwarning
    if issubclass(category, UserWarning) and Path(file).is_relative_to(Path(__file__).parents[1]):
        warnings.formatwarning = lambda *_: f"mopso-design: warning: {text}\n"
    try:
        show(text, category, file, *rest)
    finally:
        warnings.formatwarning = formatter
