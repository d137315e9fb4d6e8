"""``mopso-design sample`` and ``mopso-design evaluate``."""

import argparse
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ..study.options import Scope, options_of
from .flags import add_option_flags, given_options
from .output import check_run_directory, fresh_directory, say
from .run import CUT_SHORT, for_workers, load_model


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="as for `run`; it needs no objectives")
    add("--out", type=Path, metavar="DIR", help="default: runs/MODEL-COMMAND; numbered if taken")
    add("--resume", action="store_true", help="continue in DIR, with the stored settings")
    add_option_flags(parser, Scope.EXPERIMENT)


def _add_sample(parser: argparse.ArgumentParser) -> None:
    _add_model(parser)
    parser.add_argument("-n", type=int, required=True, help="the most designs to run")
    parser.add_argument(
        "--method", default="lhs", help="lhs (the default), sobol, factorial or one-at-a-time"
    )


def _add_evaluate(parser: argparse.ArgumentParser) -> None:
    _add_model(parser)
    parser.add_argument("designs", type=Path, metavar="FILE", help="a table, or a stored run")


def _execute(arguments: argparse.Namespace) -> int:
    from .. import api
    from ..report.page import write_report
    from ..study.settings import settled
    from ..tables.writer import write_table
    from .model_spec import short_name

    name = f"{short_name(arguments.model)}-{arguments.command}"
    out = (arguments.out or Path("runs", name)).expanduser()
    out = (out if arguments.resume else fresh_directory(out)).absolute()
    check_run_directory(out)
    flags = given_options(arguments, Scope.EXPERIMENT) | {
        "run_dir": out,
        "resume": arguments.resume,
    }
    problem, factory, offered = load_model(arguments.model, flags)
    given: dict[str, Any] = {"progress": True}
    given |= {name: offered[name] for name in offered.keys() & options_of(Scope.EXPERIMENT)}
    problem = for_workers(problem, factory, settled(given, Scope.EXPERIMENT))
    if arguments.command == "sample":
        result = api.sample(problem, arguments.n, arguments.method, **given)
    else:
        result = api.evaluate(problem, arguments.designs.expanduser().absolute(), **given)
    say(result.message)
    write_table(result.history, out / "history.csv")
    write_report(result, out / "report.html", title=name)
    say(f"Written to {out}: history.csv and report.html.")
    if result.status != "completed":
        say(f"To continue, give the same command with: --out {out} --resume")
    return CUT_SHORT.get(result.status, int(result.estimates.failed.all()))


sample = SimpleNamespace(add_arguments=_add_sample, execute=_execute)
evaluate = SimpleNamespace(add_arguments=_add_evaluate, execute=_execute)
