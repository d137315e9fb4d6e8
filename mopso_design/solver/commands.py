"""Starting a solver's programs in a design's folder, without a shell."""

import os
import shutil
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PureWindowsPath

import psutil

from ..errors import EvaluationError, InputError
from ..execution.cases import current_case
from ..execution.guardian import kill_tree
from ..execution.output import printed_in

#: What the programs print. In one file, a warning could land in the middle of a number.
STDOUT, STDERR = "solver-stdout.txt", "solver-stderr.txt"


def run_in_turn(
    commands: Sequence[list[str]],
    folder: Path,
    home: Path,
    stdin: str | None,
    timeout: float | None,
) -> None:
    """Run each command, and raise an `EvaluationError` at the first bad exit code.

    Args:
        home: Where a program is looked for if it has a relative path and is not in `folder`.
        stdin: A file in `folder` that the first command reads as its standard input.
        timeout: The most seconds for each command.
    """
    for program, *_ in commands:
        if len(PureWindowsPath(program).parts) == 1 and not program.startswith("."):
            _located(program, folder, home)  # Before an earlier command has run for an hour.
    with (folder / STDOUT).open("wb") as out, (folder / STDERR).open("wb") as errors:
        for index, (program, *arguments) in enumerate(commands):
            path = _located(program, folder, home)
            with open(folder / stdin if stdin and not index else os.devnull, "rb") as given:
                try:
                    process = subprocess.Popen(
                        [path, *arguments],
                        cwd=folder,
                        stdin=given,
                        stdout=out,
                        stderr=errors,
                        env=_environment(),
                    )
                except OSError as error:
                    raise InputError(f"Cannot start {path}: {error.strerror}.") from None
            if failure := _awaited(process, timeout):
                raise EvaluationError(explained(f"{Path(program).name} {failure}", folder))


def _environment() -> dict[str, str] | None:
    """A stochastic program finds its run's seed in ``MOPSO_SEED``."""
    seed = current_case().seed
    return None if seed is None else os.environ | {"MOPSO_SEED": str(seed)}


def explained(cause: str, folder: Path) -> str:
    """A failure's message, with the design's folder and the end of what the solver printed."""
    printed = printed_in(folder / STDOUT, folder / STDERR)
    return f"{cause}. Its folder is {folder}. {printed}".rstrip()


def _located(program: str, folder: Path, home: Path) -> str:
    """Windows would look in this process's working directory, and only for ``.exe`` files."""
    parent, _, name = program.replace("\\", "/").rpartition("/")
    places = [str(root / f"{parent}/" if parent else root) for root in (folder, home)]
    if not parent:
        places.insert(1, os.environ.get("PATH", os.defpath))
    if (found := shutil.which(name, path=os.pathsep.join(places))) is not None:
        return os.path.abspath(found)
    if any(Path(place, name).is_file() for place in (places[0], places[-1])):
        raise InputError(
            f"{program} is not executable. Start the command with the program that runs it, as "
            f'in ["python", "{name}"].'
        )
    hint = " Give each argument as a text of its own: there is no shell." if " " in program else ""
    raise InputError(
        f"Cannot find the program {program!r}. Put it on the PATH, or give its whole path.{hint}"
    )


def _awaited(process: "subprocess.Popen[bytes]", timeout: float | None) -> str | None:
    """Wait for a program, and say how it failed if it did."""
    try:
        code = process.wait(timeout)
    except subprocess.TimeoutExpired:
        return f"did not end within {timeout:g} s"
    finally:
        if process.poll() is None:  # Also after Ctrl-C: it must not run on and hold its licence.
            with suppress(psutil.Error):
                kill_tree(psutil.Process(process.pid))
            process.wait()
    if code < 0 and -code in set(signal.Signals):
        return f"was ended by the signal {signal.Signals(-code).name}"
    return f"ended with exit code {code}" if code else None
