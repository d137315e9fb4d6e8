"""``mopso-design check``: one run of a study file's solver, with each step shown."""

from __future__ import annotations

import argparse
import math
import subprocess
from collections.abc import Iterable
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from ..errors import EvaluationError, InputError, MissingOutput, check_name
from .model_spec import is_study_file, short_name
from .output import fresh_directory

if TYPE_CHECKING:
    from ..solver.external import ExternalSolver
    from ..studyfile.reader import StudyFile

#: Of one file's changed lines, so many are shown.
_MOST_LINES = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        default="study.toml",
        metavar="FILE",
        help="the study file; default: study.toml",
    )
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a variable's value; default: the middle of its range",
    )
    add("--out", type=Path, metavar="DIR", help="the design's folder; default: runs/NAME-check")


def execute(arguments: argparse.Namespace) -> int:
    from ..studyfile.reader import read_study

    if not is_study_file(arguments.file):
        raise InputError(f"check takes a study file, such as study.toml, not {arguments.file}.")
    study = read_study(Path(arguments.file))
    design = _design(study, arguments.set)
    _show("The design:", (_valued(study, name, value) for name, value in design.items()))
    design = design | study.nominal_inputs
    values, has_failed = study.formulas.completed(design), False
    if study.solver is not None:
        wanted = arguments.out or Path("runs", f"{short_name(arguments.file)}-check")
        folder = fresh_directory(wanted.expanduser()).absolute()
        outputs = _run(study, study.solver, values, folder)
        values = study.formulas.completed(design | outputs)
        has_failed = len(outputs) < len(study.measured)
    computed = [name for name in study.formulas.expressions if name in values]
    _show(
        "Formulas:",
        (
            f"{_valued(study, n, values[n])}  from {study.formulas.expressions[n].text}"
            for n in computed
        ),
    )
    schema = study.problem.schema
    limits = zip(schema.constraints, *schema.limits, strict=True)
    _show(
        "Limits:",
        (
            f"{column.rule}: {'met' if lower <= values[column.name] <= upper else 'not met'}"
            for column, lower, upper in limits
            if column.name in values
        ),
    )
    judged = [column.name for column in schema.responses[: schema.n_judged]]
    if has_failed or any(math.isnan(values.get(name, 0)) for name in judged):
        print("This design would fail. To try another, add --set NAME=VALUE.")
        return 1
    if study.solver is None and study.measured:
        print(f"There is no [solver], so you tell these: {', '.join(study.measured)}.")
        print(f"Next: mopso-design ask {arguments.file} --out DIR")
    else:
        print(f"Every value was found. Next: mopso-design run {arguments.file}")
    return 0


def _design(study: StudyFile, settings: list[str]) -> dict[str, Any]:
    """The allowed design that is nearest to the `settings`, and otherwise to the middle."""
    import numpy as np

    from ..problem.arguments import Arguments

    schema, region = study.problem.schema, study.problem.region
    x = region.cube.decode(np.full((1, len(region.cube.free)), 0.5))
    names = [column.name for column in schema.variables]
    for name, _, text in (setting.partition("=") for setting in settings):
        check_name("variable", name, names)
        column = schema.variables[names.index(name)]
        if column.kind == "choice":
            choices = [str(choice) for choice in column.choices]
            check_name(f"choice of {name}", text, choices)
            value = float(choices.index(text))
        else:
            try:
                value = float(text)
            except ValueError:
                value = math.nan
            if not column.lower <= value <= column.upper or (
                column.kind == "integer" and value % 1
            ):
                raise InputError(
                    f"--set {name}={text}: Give a value that {name} can take, from "
                    f"{column.lower:g} to {column.upper:g}."
                )
        x[0, names.index(name)] = value
    allowed = schema.filled(region.admitted(region.tidied(x)))
    if settings and not np.array_equal(allowed, x):
        print("The design was moved to the nearest one that the study allows.")
    return Arguments(schema.variables, {v.name: v.columns() for v in study.variables}).dicts(
        allowed
    )[0]


def _run(
    study: StudyFile, solver: ExternalSolver, values: dict[str, Any], folder: Path
) -> dict[str, float]:
    """Run the solver, and return the outputs that were found."""
    from ..solver.commands import explained

    started = monotonic()
    try:
        for name, file in solver.template.files.items():
            if file.text is not None:
                _show(
                    f"Changed lines of {name}:",
                    _changes(file.text.original, file.text.filled(values)),
                )
        _show(f"Running in {folder}:", map(subprocess.list2cmdline, solver.commands(values)))
        solver.run(values, folder, study.options.get("timeout"))
    except EvaluationError as error:
        print(f"{error}\n")
        return {}
    outputs, lines = {}, []
    for name, reader in solver.readers.items():
        try:
            outputs[name] = solver.read(name, folder)
            lines.append(f"{_valued(study, name, outputs[name])}  from {reader} ({reader.take})")
        except MissingOutput as error:
            lines.append(str(error))
    _show(f"Outputs, after {monotonic() - started:.2g} s:", lines)
    if len(outputs) < len(lines):
        print(explained("An output is missing", folder), end="\n\n")
    return outputs


def _changes(template: str, filled: str) -> list[str]:
    """Each changed line with its number, before and after."""
    from difflib import SequenceMatcher

    before, after = template.splitlines(), filled.splitlines()
    if len(before) == len(after):
        spans = [(i, i + 1, i, i + 1) for i in range(len(before)) if before[i] != after[i]]
    else:  # A choice of several lines.
        codes = SequenceMatcher(None, before, after).get_opcodes()
        spans = [code[1:] for code in codes if code[0] != "equal"]
    lines = []
    for start, stop, new_start, new_stop in spans[:_MOST_LINES]:
        lines += [f"{i + 1:>4} - {before[i]:.200}" for i in range(start, stop)]
        lines += [f"{i + 1:>4} + {after[i]:.200}" for i in range(new_start, new_stop)]
    return lines + [f"and {len(spans) - _MOST_LINES:,} more"] * (len(spans) > _MOST_LINES)


def _valued(study: StudyFile, name: str, value: Any) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else value
    return f"{name} = {text} {study.problem.schema.units.get(name, '')}".rstrip()


def _show(title: str, lines: Iterable[str]) -> None:
    if indented := [f"  {line}" for line in lines]:
        print(title, *indented, "", sep="\n", flush=True)
