"""``mopso-design run``."""

from __future__ import annotations

import argparse
import json
import os
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from ..errors import InputError, check_count
from .output import check_run_directory, fresh_directory

if TYPE_CHECKING:
    from ..data.result import Result

#: The reference front may take as long as the search did, and always this many seconds.
_REFERENCE_SECONDS = 60
#: The options of the search that the reference front's runs need too.
_SHARED_OPTIONS = (
    "workers",
    "retries",
    "timeout",
    "fail_on",
    "case_dir",
    "case_template",
    "keep_cases",
)
_CUT_SHORT = {"interrupted": 130, "outage": 3}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a name from `list`, or file.py:function")
    add("--out", type=Path, metavar="DIR", help="default: runs/MODEL; numbered if it is taken")
    add("--algorithm", metavar="A", help="a name from `list`; default: auto")
    add("--evaluations", type=int, metavar="N", help="the most model runs; default: 5000")
    add("--seed", type=int, metavar="S", help="fixes the result; default: drawn")
    add("--workers", type=int, metavar="W", help="processes that run the model; default: 1")
    add("--batch-size", type=int, metavar="N", help="designs run together; default: by the budget")
    add("--gradients", action="store_true", default=None, help="polish the front with SLSQP")
    add("--asynchronous", action="store_true", default=None, help="keep every worker busy")
    add("--known", type=Path, metavar="FILE", help="a table or stored run with results to reuse")
    add("--case-dir", type=Path, metavar="DIR", help="run each evaluation in DIR/ID")
    add("--case-template", type=Path, metavar="DIR", help="what each case's folder starts with")
    add("--keep-cases", choices=["all", "failed", "none"], help="default: all")
    add("--fail-on", action="append", metavar="ERROR", help="such as subprocess.CalledProcessError")
    add("--warm-start", action="store_true", default=None, help="start from a neighbour's state")
    add("--resume", action="store_true", help="continue the run stored in DIR")
    add(
        "--reference-points",
        type=int,
        default=100,
        metavar="N",
        help="the size of the reference front; 0 for none; default: 100",
    )


def execute(arguments: argparse.Namespace) -> int:
    from ..report.printout import outcome
    from .model_spec import absolute_spec, build_model, exception_named, short_name

    check_count("--reference-points", arguments.reference_points, 0)
    name = short_name(arguments.model)
    out = arguments.out or Path("runs", name)
    out = _resumed_directory(out, arguments.out) if arguments.resume else fresh_directory(out)
    out = out.absolute()  # The model may change the working directory.
    options = _options(arguments, out)
    # OpenMDAO's own reports would only show the last design, in a directory of their own.
    os.environ.setdefault("OPENMDAO_REPORTS", "0")
    build = partial(build_model, absolute_spec(arguments.model))
    problem, started = build_model(arguments.model), monotonic()
    if arguments.fail_on:  # After the model's file has run, as that may define the class.
        options["fail_on"] = tuple(map(exception_named, arguments.fail_on))
    problem = _for_workers(problem, build, options)
    result = _optimize(problem, build, options)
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


def _options(arguments: argparse.Namespace, out: Path) -> dict[str, Any]:
    """What the flags say; for the rest, what a resumed run was started with."""
    from ..algorithms.names import ALGORITHMS
    from ..storage.run_file import read_run

    options: dict[str, Any] = {"run_dir": out, "resume": arguments.resume}
    if arguments.resume and (stored := read_run(out)) is not None:
        settings = stored.meta["settings"]
        options |= {key: settings[key] for key in ("max_evaluations", "gradients")}
        if settings["algorithm"] in ALGORITHMS and arguments.algorithm is None:
            options |= {k: settings[k] for k in ("algorithm", "batch_size") if k in settings}
    plain = "algorithm seed workers batch_size gradients asynchronous keep_cases warm_start"
    flags = {name: getattr(arguments, name) for name in plain.split()}
    for name in ("known", "case_dir", "case_template"):
        flags[name] = getattr(arguments, name) and getattr(arguments, name).absolute()
    flags["max_evaluations"] = arguments.evaluations
    return options | {name: value for name, value in flags.items() if value is not None}


def _for_workers(problem: Any, factory: Any, options: dict[str, Any]) -> Any:
    """The problem, or what builds it if workers cannot inherit it. A driver sees to that itself."""
    from ..api import as_design_problem, is_openmdao_problem
    from ..execution.forking import fork_barrier

    if is_openmdao_problem(problem):
        return problem
    described = as_design_problem(problem)
    return factory if options.get("workers", 1) > 1 and fork_barrier() is not None else described


def _optimize(problem: Any, factory: Any, options: dict[str, Any]) -> Result:
    from ..api import is_openmdao_problem, optimize

    if not is_openmdao_problem(problem):
        return optimize(problem, **options)
    from ..driver.driver import run_with_driver

    return run_with_driver(problem, factory, options)


def _reference(
    problem: Any, result: Result, n_points: int, seconds: float, options: dict[str, Any]
) -> Result | None:
    from ..api import reference_front
    from ..fronts.diagnostics import DiagnosticWarning
    from ..storage.run_file import REFERENCE_NAME

    if not any(c.is_continuous and c.lower < c.upper for c in result.schema.variables):
        return None
    driver = getattr(getattr(problem, "driver", None), "options", options)
    kept = {name: driver[name] for name in _SHARED_OPTIONS if name in driver}
    if kept.get("case_dir") is not None:
        kept["case_dir"] = Path(kept["case_dir"], "reference")
    if getattr(getattr(problem, "comm", None), "size", 1) == 1:  # Each rank makes its own.
        kept |= {"run_dir": options["run_dir"] / REFERENCE_NAME, "resume": "unchecked"}
    with warnings.catch_warnings(
        action="ignore", category=DiagnosticWarning
    ):  # The search said it.
        reference = reference_front(problem, n_points, initial=result, max_time=seconds, **kept)
    _say(f"Reference front by {reference.settings['algorithm']}: {reference.message}")
    return reference if reference.success else None


def _ranges(result: Result) -> dict[str, list[float]]:
    objectives = zip(result.schema.objectives, result.f.T, strict=True)
    return {column.label: [f.min(), f.max()] for column, f in objectives if len(f)}


def _write(out: Path, name: str, result: Result, reference: Result | None) -> None:
    from ..analysis.comparison import compare
    from ..report.figures import plot_front
    from ..report.page import write_report
    from ..report.printout import nearness
    from ..tables.writer import write_table

    fields = "success status message n_evaluations n_gradients seed settings versions"
    summary = {"model": name, **{field: getattr(result, field) for field in fields.split()}}
    summary |= {
        "n_designs": len(result.front_ids),
        "objectives": _ranges(result),
        "comparison": None,
    }
    write_table(result, out / "pareto.csv")
    if reference is not None:
        write_table(reference, out / "reference.csv")
        comparison = compare(result, reference)
        summary["comparison"] = comparison.to_json()
        summary["reference"] = {"message": reference.message, "status": reference.status}
        _say(nearness(comparison))
    elif result.success:
        _say("There is no reference front, so nothing independent confirms this one.")
    (out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    plot_front(result, reference=reference).savefig(out / "front.png", dpi=150)
    write_report(result, out / "report.html", reference=reference, title=name)
    _say(f"Seed {result.seed}. Written to {out}: pareto.csv, report.html and more.")
