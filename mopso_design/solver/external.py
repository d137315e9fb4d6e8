"""`ExternalSolver`: a template, commands and the places of the results, as a model."""

import os
import re
import shutil
import tempfile
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, MissingOutput, StorageError, check_name
from ..execution.cases import running
from ..problem.declarations import Choice, Integer, Variable
from ..problem.expressions import with_entries
from ..problem.functions import ExternalFunction
from .commands import STDERR, STDOUT, explained, run_in_turn
from .precision import as_written
from .readers import Reader, Unreadable
from .template import Placeholder, Template, Text

#: No program takes such a text for an option, and no batch file or shell splits it or acts on it.
_PLAIN_WORD = re.compile(r"[\w./][\w./+-]*")

Command = Sequence[str | os.PathLike[str]]


class ExternalSolver(ExternalFunction):
    r"""A program that reads and writes files, to be the function of a `DesignProblem`.

    Each design runs in a folder of its own: the one in ``case_dir``, or else a temporary one that
    is kept only if the design fails. A bad exit code or a missing output fails the design.

    Parameters
    ----------
    command : list of str, or a list of such lists
        The program and its arguments. Several commands run in turn. There is no shell.
    template : path, optional
        A folder or a file that is copied for each design. In its text files, and in the
        arguments, ``{{t}}`` becomes the value of ``t``, and ``{{t:8.3f}}`` gives it a format.
    outputs : dict
        For each output, a dict with a ``pattern``, a CSV ``column`` or a JSON ``key``. Its
        ``file`` is by default what the command prints. ``take`` chooses among several values:
        ``"last"`` (the default), ``"first"``, ``"max"`` or ``"min"``.
    stdin : str, optional
        A file of the template that the first command reads as its standard input.
    home : path, optional
        What the paths of the template and the programs are relative to. By default it is the
        working directory.

    Examples
    --------
    >>> import sys
    >>> solver = md.ExternalSolver(
    ...     [sys.executable, "-c", "print('mass =', 7.8 * {{t}})"],  # Your solver's command.
    ...     outputs={"mass": {"pattern": r"mass = (\S+)"}},
    ... )
    >>> solver({"t": 2.5})
    {'mass': 19.5}
    """

    def __init__(
        self,
        command: Command | Sequence[Command],
        template: str | os.PathLike[str] | None = None,
        *,
        outputs: Mapping[str, Mapping[str, str]],
        stdin: str | None = None,
        home: str | os.PathLike[str] = ".",
    ) -> None:
        self._home, self._stdin = Path(home).expanduser().absolute(), stdin
        self._commands = [
            (program, [Text(word, "The command", has_lines=False) for word in arguments])
            for program, *arguments in checked_commands(command)
        ]
        if not isinstance(outputs, Mapping):
            raise InputError(f"outputs must be a dict with an entry for each, not {outputs!r}.")
        self.readers: dict[str, Reader] = {}
        for name, keywords in outputs.items():
            try:
                self.readers[name] = Reader.declared(keywords)
            except InputError as error:
                raise InputError(f"Output {name!r}: {error}") from None
        self._results = {reader.file for reader in self.readers.values() if reader.file}
        path = None if template is None else self._home / Path(template).expanduser()
        self.template = Template(path, self._results)
        if stdin is not None:
            check_name("stdin file", stdin, self.template.files)

    def __call__(self, design: Mapping[str, Any]) -> dict[str, float]:
        """Run one design, given as a dict of its variables, and return the outputs."""
        folder = running.folder or Path(tempfile.mkdtemp(prefix="mopso-design-"))
        self.run(design, folder)
        try:
            outputs = {name: self.read(name, folder) for name in self.readers}
        except MissingOutput as error:
            raise MissingOutput(explained(str(error), folder)) from None
        if running.folder is None:
            shutil.rmtree(folder, ignore_errors=True)
        return outputs

    def run(self, design: Mapping[str, Any], folder: Path, timeout: float | None = None) -> None:
        """Write the design's files into `folder`, and run the commands there."""
        values = with_entries(design)
        if (source := self.template.path) and folder.resolve().is_relative_to(source.resolve()):
            raise InputError(
                f"The designs' folders lie inside the template {source}, so it would be copied "
                "into itself. Move the solver's files into a folder of their own."
            )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name in self._results:  # As from case_template, or from an earlier call.
                (folder / name).unlink(missing_ok=True)
            self.template.write(folder, values)
        except OSError as error:
            raise StorageError(f"Cannot prepare {folder}: {error}.") from error
        run_in_turn(self.commands(values), folder, self._home, self._stdin, timeout)

    def read(self, name: str, folder: Path) -> float:
        """One output of the design that has run in `folder`."""
        reader = self.readers[name]
        files = [reader.file] if reader.file else [STDOUT, STDERR]
        try:
            return reader.read(*(folder / file for file in files))
        except Unreadable as error:
            raise MissingOutput(f"There is no {name!r}: {error}") from None

    def commands(self, values: Mapping[str, Any]) -> list[list[str]]:
        """The commands for one design."""
        return [
            [program, *(argument.filled(values) for argument in arguments)]
            for program, arguments in self._commands
        ]

    @property
    def placeholders(self) -> list[Placeholder]:
        return [*self.template.placeholders, *self._in_commands()]

    def fingerprint(self) -> dict[str, str]:
        commands = [[program, *(a.original for a in rest)] for program, rest in self._commands]
        return {
            "the command": repr((commands, self._stdin)),
            **{f"the template's {name}": f.digest for name, f in self.template.files.items()},
            **{f"the place of {name!r}": f"{r.take} of {r}" for name, r in self.readers.items()},
        }

    def fitted(self, variables: Sequence[Variable], outputs: Collection[str]) -> list[Variable]:
        given = [*self.readers, *(variable.name for variable in variables)]
        for name in outputs:
            check_name("output", name, given)
        return self.fitted_variables(variables, example_design(variables))

    def fitted_variables(
        self, variables: Sequence[Variable], example: Mapping[str, Any]
    ) -> list[Variable]:
        """The variables as the deck can hold them. Refuses a placeholder that cannot be filled.

        Args:
            example: A value for each name that a placeholder may use.
        """
        values, choices = with_entries(example), choices_of(variables)
        for placeholder in self.placeholders:
            placeholder.check(values, choices)
        for placeholder in self._in_commands():
            for choice in choices.get(placeholder.formula, ()):
                if isinstance(choice, str) and not _PLAIN_WORD.fullmatch(choice):
                    raise placeholder.refusal(
                        f"A program could take the choice {choice!r} for an option, or for "
                        "several arguments. Put this placeholder in a file of the template."
                    )
        return [as_written(variable, self.placeholders) for variable in variables]

    def _in_commands(self) -> list[Placeholder]:
        arguments = [argument for _, rest in self._commands for argument in rest]
        return [placeholder for argument in arguments for placeholder in argument.placeholders]


def checked_commands(command: Any) -> list[list[str]]:
    """One command or several, as a list of lists of texts."""
    is_list = isinstance(command, list | tuple) and len(command) > 0
    commands = command if is_list and isinstance(command[0], list | tuple) else [command]
    for words in commands:
        is_list = isinstance(words, list | tuple) and len(words) > 0
        if not (is_list and all(isinstance(word, str | os.PathLike) for word in words)):
            raise InputError(
                f'A command is a list of texts, such as ["ccx", "plate"], not {words!r}.'
            )
        if "{{" in str(words[0]):
            raise InputError(f"The program {words[0]!r} cannot have a placeholder.")
        if signs := {"<", ">", ">>", "2>&1", "|", "&&"}.intersection(words):
            raise InputError(
                f"The command has {min(signs)!r}, but there is no shell. What it prints is kept "
                "for the outputs, stdin names a file for it to read, and a list of commands "
                "runs in turn."
            )
    return [[os.fspath(word) for word in words] for words in commands]


def choices_of(variables: Sequence[Variable]) -> dict[str, Sequence[Any]]:
    choices = [variable for variable in variables if isinstance(variable, Choice)]
    return {column.name: column.choices for choice in choices for column in choice.columns()}


def example_design(variables: Sequence[Variable]) -> dict[str, Any]:
    """The design at the lower bounds, to try formulas on."""
    design = {}
    for variable in variables:
        kind = int if isinstance(variable, Integer) else float
        values = [c.choices[0] if c.choices else kind(c.lower) for c in variable.columns()]
        design[variable.name] = values if variable.is_vector else values[0]
    return design
