"""``mopso-design run``."""

from __future__ import annotations

import argparse
import os
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from ..errors import InputError, check_count
from ..study.options import Options, Scope, options_of
from .flags import add_option_flags, given_options
from .output import check_run_directory, fresh_directory

if TYPE_CHECKING:
    from ..data.result import Result

#: The reference front may take as long as the search did, and always this many seconds.
_REFERENCE_SECONDS = 60
_CUT_SHORT = {"interrupted": 130, "outage": 3}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a name from `list`, or file.py:function")
    add("--out", type=Path, metavar="DIR", help="default: runs/MODEL; numbered if it is taken")
    add("--resume", action="store_true", help="continue the run stored in DIR, with its settings")
    add(
        "--unchecked",
        action="store_true",
        help="resume without testing that the model is unchanged",
    )
    add(
        "--reference-points",
        type=int,
        default=100,
        metavar="N",
        help="the size of the reference front; 0 for none; default: 100",
    )
    add_option_flags(parser, Scope.OPTIMIZE)


def execute(arguments: argparse.Namespace) -> int:
    from ..report.printout import outcome
    from ..study.settings import settled
    from .model_spec import absolute_spec, build_model, exception_named, short_name

    check_count("--reference-points", arguments.reference_points, 0)
    name = short_name(arguments.model)
    out = (arguments.out or Path("runs", name)).expanduser()
    resume = "unchecked" if arguments.unchecked else arguments.resume
    out = _resumed_directory(out, arguments.out) if resume else fresh_directory(out)
    out = out.absolute()  # The model may change the working directory.
    given = given_options(arguments, Scope.OPTIMIZE)
    given.update(run_dir=out, resume=resume)
    # OpenMDAO's own reports would only show the last design, in a directory of their own.
    os.environ.setdefault("OPENMDAO_REPORTS", "0")
    build = partial(build_model, absolute_spec(arguments.model))
    problem, started = build_model(arguments.model), monotonic()
    if "fail_on" in given:  # After the model's file has run, as that may define the class.
        given["fail_on"] = tuple(exception_named(n) for n in given["fail_on"] if n != "none")
    of_the_driver: dict[str, Any] = getattr(
        getattr(problem, "driver", None), "given_options", dict
    )()
    options = settled(of_the_driver | given, Scope.OPTIMIZE)
    problem = _for_workers(problem, build, options)
    result = _optimize(problem, build, given)
    _say(outcome(result))
    reference = None
    if arguments.reference_points and result.success and result.status not in _CUT_SHORT:
        seconds = max(monotonic() - started, _REFERENCE_SECONDS)
        reference = _reference(problem, result, arguments.reference_points, seconds, options)
    _write(out, name, result, reference)
    if result.status in _CUT_SHORT:
        _say(f"To continue, give the same command with: --out {out} --resume")
        return _CUT_SHORT[result.status]
    return 0 if result.success else 1


def _say(text: object) -> None:
    with suppress(BrokenPipeError):  # A closed pipe, as after `| head`, must not cost the files.
        print(text)


def _resumed_directory(first: Path, given: Path | None) -> Path:
    if given is None and first.with_name(f"{first.name}-2").exists():
        raise InputError(f"There are several runs beside {first}. Name one with --out.")
    check_run_directory(first)
    return first


def _for_workers(problem: Any, factory: Any, options: Options) -> Any:
    """The problem, or what builds it if workers cannot inherit it. A driver sees to that itself."""
    from ..execution.forking import fork_barrier
    from ..study.problems import as_design_problem, is_openmdao_problem

    if is_openmdao_problem(problem):
        return problem
    described = as_design_problem(problem)
    return factory if options.workers > 1 and fork_barrier() is not None else described


def _optimize(problem: Any, factory: Any, options: dict[str, Any]) -> Result:
    from ..api import optimize
    from ..study.problems import is_openmdao_problem

    if not is_openmdao_problem(problem):
        return optimize(problem, **options)
    from ..driver.driver import run_with_driver

    return run_with_driver(problem, factory, options)


def _reference(
    problem: Any, result: Result, n_points: int, seconds: float, options: Options
) -> Result | None:
    from ..api import reference_front
    from ..fronts.diagnostics import DiagnosticWarning
    from ..storage.run_file import REFERENCE_NAME

    if not any(c.is_continuous and c.lower < c.upper for c in result.schema.variables):
        return None
    shared = (
        options_of(Scope.MODEL_RUNS).keys() - options_of(Scope.STUDY) - {"max_time", "executor"}
    )
    kept = {name: getattr(options, name) for name in [*shared, "trust_outputs"]}
    if options.case_dir is not None:
        kept["case_dir"] = options.case_dir / "reference"
    if getattr(getattr(problem, "comm", None), "size", 1) == 1:  # Each rank makes its own.
        kept |= {"run_dir": Path(options.run_dir or "", REFERENCE_NAME), "resume": "unchecked"}
    with warnings.catch_warnings(
        action="ignore", category=DiagnosticWarning
    ):  # The search said it.
        reference = reference_front(problem, n_points, initial=result, max_time=seconds, **kept)
    _say(f"Reference front by {reference.settings['algorithm']}: {reference.message}")
    return reference if reference.success else None


def _write(out: Path, name: str, result: Result, reference: Result | None) -> None:
    from ..report.files import write_files
    from ..report.printout import assessment
    from ..tables.writer import write_table

    if reference is not None:
        write_table(reference, out / "reference.csv")
    if said := assessment(write_files(out, name, result, reference)):
        _say(said)
    _say(f"Seed {result.seed}. Written to {out}: pareto.csv, report.html and more.")
