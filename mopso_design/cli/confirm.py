"""``mopso-design confirm``."""

import argparse
from pathlib import Path
from typing import Any

from ..study.options import Scope, options_of
from .flags import add_option_flags, given_options
from .output import fresh_directory, say
from .run import for_workers, load_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="the MODEL that `run` was given")
    add("directory", type=Path, metavar="DIR", help="the study's folder")
    add(
        "--rows",
        type=int,
        nargs="+",
        metavar="ID",
        help="the designs to check; default: the compromise",
    )
    add("--runs", type=int, default=20, metavar="N", help="runs of each design; default: 20")
    add_option_flags(parser, Scope.CONFIRM)


def execute(arguments: argparse.Namespace) -> int:
    from ..analysis.choice import compromise_id
    from ..api import confirm, load
    from ..report.files import write_files
    from ..storage.run_file import read_meta
    from ..study.settings import settled
    from ..tables.writer import write_table
    from .model_spec import short_name

    directory = arguments.directory.expanduser().absolute()
    result, flags = load(directory), given_options(arguments, Scope.CONFIRM)
    problem, factory, given = load_model(arguments.model, flags | {"run_dir": directory})
    # The model runs as it did in the search, unless a flag says otherwise.
    options = settled({k: given[k] for k in flags}, Scope.CONFIRM, read_meta(directory))
    out = fresh_directory(directory / "confirmation")
    own: dict[str, Any] = {name: getattr(options, name) for name in options_of(Scope.CONFIRM)}
    own |= {"run_dir": out, "max_time": flags.get("max_time")}
    own["case_dir"] = flags.get("case_dir", options.case_dir and out / "cases")
    if "seed" not in flags:  # Each further confirmation has seeds of its own.
        own["seed"] += len(list(directory.glob("confirmation*/run.sqlite")))
    rows = arguments.rows or ([compromise_id(result)] if result.success else None)
    problem = for_workers(problem, factory, options)
    check = confirm(problem, result, rows=rows, runs=arguments.runs, **own)
    say(check.message)
    write_table(check.history, out / "history.csv")
    write_files(out, f"{short_name(arguments.model)}: confirmation", check, None)
    say(f"Written to {out}: pareto.csv, history.csv, report.html and more.")
    if check.status == "interrupted":
        return 130
    return 0 if len(check.front_ids) == len(set(rows or ())) else 1
