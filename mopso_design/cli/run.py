"""``mopso-design run``."""

from __future__ import annotations

import argparse
import os
from functools import partial
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from ..catalog import catalog
from ..errors import InputError
from ..study.options import Options, Scope
from .flags import add_option_flags, given_options
from .output import check_run_directory, fresh_directory, say
from .reference import ReferencePlan

if TYPE_CHECKING:
    from ..data.result import Result

CUT_SHORT = {"interrupted": 130, "outage": 3, "stopped": 0}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "model",
        metavar="MODEL",
        help="a study file (study.toml), a Python function that returns the problem "
        "(file.py:function), or a name from `mopso-design list`",
    )
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for the results; default: runs/MODEL. If it is in use, a number is added",
    )
    add("--resume", action="store_true", help="continue the run stored in DIR, with its settings")
    add(
        "--unchecked",
        action="store_true",
        help="resume without testing that the model is unchanged",
    )
    add(
        "--reference-points",
        type=int,
        metavar="N",
        help="the number of designs in the reference front, which checks the search and costs "
        "further model runs; 0 leaves it out; default: 100, or 0 for a study file",
    )
    add(
        "--reference-evaluations",
        type=int,
        metavar="N",
        help="the most model runs for the reference front; default: as many as the search made if "
        "the model starts programs or has a --case-dir, and else only a time limit",
    )
    add_option_flags(parser, Scope.OPTIMIZE)


def execute(arguments: argparse.Namespace) -> int:
    from ..execution.programs import count_programs
    from ..report.printout import outcome
    from ..study.running.progress import is_interactive
    from ..study.settings import settled
    from .model_spec import short_name

    name = short_name(arguments.model)
    out = (arguments.out or Path("runs", name)).expanduser()
    resume = "unchecked" if arguments.unchecked else arguments.resume
    out = _resumed_directory(out, arguments.out) if resume else fresh_directory(out)
    out = out.absolute()  # The model may change the working directory.
    flags = given_options(arguments, Scope.OPTIMIZE) | {"run_dir": out, "resume": resume}
    flags |= {k: v for k, v in vars(arguments).items() if k in ReferencePlan.KEYS and v is not None}
    problem, factory, given = load_model(arguments.model, flags)
    if "coarse" in given:
        given["coarse"] = _coarse_model(given["coarse"])
    plan = ReferencePlan(**{key: given.pop(key) for key in ReferencePlan.KEYS if key in given})
    of_the_driver: dict[str, Any] = getattr(
        getattr(problem, "driver", None), "given_options", dict
    )()
    if not is_interactive() and (of_the_driver | given).get("progress") is not False:
        given["progress"] = "lines"
    options = settled(of_the_driver | given, Scope.OPTIMIZE)
    problem = for_workers(problem, factory, options)
    plan.announce(options)
    count_programs()
    started, result = monotonic(), _optimize(problem, factory, given)
    say(outcome(result))
    reference = None
    if result.success and result.status not in CUT_SHORT:
        reference = plan.carry_out(problem, result, monotonic() - started, options)
    _write(out, name, result, reference)
    if result.status in CUT_SHORT:
        say(f"To continue, give the same command with: --out {out} --resume")
        return CUT_SHORT[result.status]
    return 0 if result.success else 1


def load_model(spec: str, flags: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """The problem, the function that builds it again if there is one, and the options."""
    from .model_spec import is_study_file

    return (_from_study_file if is_study_file(spec) else _from_python)(spec, flags)


def _coarse_model(given: Any) -> Any:
    """What builds the model, if a path names one. Any other path holds results."""
    from .model_spec import build_model, is_study_file

    if not (isinstance(given, Path) and (is_study_file(str(given)) or ".py" in given.name)):
        return given
    if is_study_file(str(given)):
        from ..studyfile.reader import read_study

        read_study(given).check_can_run()
    return partial(build_model, str(given))


def _from_study_file(spec: str, flags: dict[str, Any]) -> tuple[Any, None, dict[str, Any]]:
    """The problem, no factory, and the options: the flags, else those of the file."""
    from ..storage.run_file import read_meta
    from ..studyfile.reader import read_study

    study = read_study(Path(spec))
    study.check_can_run()
    given = {"reference_points": 0} | study.options | _with_classes(flags)
    stored = read_meta(flags["run_dir"]).get("options", {})
    if study.solver is not None and not stored.get("case_dir"):
        given.setdefault("case_dir", flags["run_dir"] / "cases")
    return study.problem, None, given


def _from_python(spec: str, flags: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """The problem, the function that builds it again, and the options."""
    from .model_spec import absolute_spec, build_model

    # OpenMDAO's own reports would only show the last design, in a directory of their own.
    os.environ.setdefault("OPENMDAO_REPORTS", "0")
    factory = partial(build_model, absolute_spec(spec))
    problem = build_model(spec)  # First, as the model's file may define the classes of --fail-on.
    entry = None if flags.get("resume") else catalog().get(spec)  # A resume has them stored.
    return problem, factory, (entry.options() if entry else {}) | _with_classes(flags)


def _with_classes(flags: dict[str, Any]) -> dict[str, Any]:
    from .model_spec import exception_named

    if "fail_on" not in flags:
        return flags
    return flags | {"fail_on": tuple(exception_named(n) for n in flags["fail_on"] if n != "none")}


def _resumed_directory(first: Path, given: Path | None) -> Path:
    if given is None and first.with_name(f"{first.name}-2").exists():
        raise InputError(f"There are several runs beside {first}. Name one with --out.")
    check_run_directory(first)
    return first


def for_workers(problem: Any, factory: Any, options: Options) -> Any:
    """The problem, or what builds it if workers cannot inherit it. A driver sees to that itself."""
    from ..execution.forking import fork_barrier
    from ..study.problems import as_design_problem, is_openmdao_problem

    if is_openmdao_problem(problem):
        return problem
    described = as_design_problem(problem)
    has_workers = options.workers > 1 or options.timeout is not None
    return factory if factory and has_workers and fork_barrier() is not None else described


def _optimize(problem: Any, factory: Any, options: dict[str, Any]) -> Result:
    from ..api import optimize
    from ..study.problems import is_openmdao_problem

    if not is_openmdao_problem(problem):
        return optimize(problem, **options)
    from ..driver.borrowed import run_with_driver

    return run_with_driver(problem, factory, options)


def _write(out: Path, name: str, result: Result, reference: Result | None) -> None:
    from ..report.files import write_files
    from ..report.printout import assessment
    from ..tables.writer import write_table

    write_table(result.history, out / "history.csv")
    if reference is not None:
        write_table(reference, out / "reference.csv")
    if said := assessment(write_files(out, name, result, reference)):
        say(said)
    say(f"Seed {result.seed}. Written to {out}: pareto.csv, history.csv, report.html and more.")
