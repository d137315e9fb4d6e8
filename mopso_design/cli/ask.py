"""``mopso-design ask``."""

import argparse
import os
from pathlib import Path

from ..errors import InputError
from ..study.options import Scope
from .flags import add_option_flags, given_options
from .output import check_run_directory

FILE_NAME = "pending.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a name from `list`, or file.py:function")
    add("--out", type=Path, metavar="DIR", required=True, help="where the study is kept")
    add("-n", type=int, default=1, metavar="N", help="how many new designs; default: 1")
    add_option_flags(parser, Scope.STUDY)


def execute(arguments: argparse.Namespace) -> int:
    from ..study.study import Study
    from ..tables.writer import write_table
    from .model_spec import build_model

    out, given = arguments.out.expanduser().absolute(), given_options(arguments, Scope.STUDY)
    check_run_directory(out)
    os.environ.setdefault("OPENMDAO_REPORTS", "0")
    with Study(build_model(arguments.model), run_dir=out, resume=True, **given) as study:
        schema = study.problem.schema
        _check_told(out / FILE_NAME, schema, set(study.pending.index))
        n_new, table = len(study.ask(arguments.n)), study.pending
        for index, column in enumerate(schema.responses):
            if column.name not in table and index not in schema.explicit:
                table[column.name] = None
        write_table(table, out / FILE_NAME)
    print(f"{n_new:,} new design(s); {len(table):,} pending in {arguments.out / FILE_NAME}.")
    if len(table):
        print(f"Fill in the results, then: mopso-design tell {arguments.out} FILE")
    else:
        print(study.result.message)
    return 0


def _check_told(path: Path, schema: object, pending: set[int]) -> None:
    """Refuse to write over results that a user has entered and not told."""
    from ..inputs.results_table import read_told

    if not (path.exists() and pending):
        return
    advice = "Tell that file, or move it away, before asking for more."
    try:
        rows = read_told(path, schema, FILE_NAME)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{path} has been edited: {error} {advice}") from None
    if rows.has_unread_results:
        raise InputError(f"{path} has been edited. {rows.notes[-1]} Move it away to ask for more.")
    if untold := pending.intersection(rows.ids.tolist()):
        raise InputError(f"{path} holds {len(untold)} result(s) that were not told. {advice}")
