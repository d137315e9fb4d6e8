"""The ``mopso-design`` command. Its modules load heavy libraries only in `execute`."""

import argparse
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from ..errors import InputError, StorageError
from . import ask, listing, report, run, tell
from .benchmark import command as benchmark

_COMMANDS = {
    "run": (run, "optimise a model, check the front and write the table and report"),
    "ask": (ask, "write a table of designs for you to run"),
    "tell": (tell, "take the results of the designs that `ask` gave"),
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
        prog="mopso-design", description="Multi-objective engineering design with particle swarms."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (module, summary) in _COMMANDS.items():
        module.add_arguments(commands.add_parser(name, help=summary, description=summary))
    arguments = parser.parse_args(argv)
    show = warnings.showwarning
    warnings.showwarning = lambda text, *rest: (
        None if _NOT_THE_USERS in str(text) else show(text, *rest)
    )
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
