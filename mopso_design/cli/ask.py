"""``mopso-design ask``."""

import argparse
import os
from pathlib import Path

from ..errors import InputError
from .output import check_run_directory

FILE_NAME = "pending.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a name from `list`, or file.py:function")
    add("--out", type=Path, metavar="DIR", required=True, help="where the study is kept")
    add("-n", type=int, default=1, metavar="N", help="how many new designs; default: 1")
    add("--evaluations", type=int, metavar="N", help="the budget; default: as stored, or 5000")
    add("--seed", type=int, metavar="S", help="default: as stored, or drawn")
    add("--algorithm", metavar="A", help="a name from `list`; default: as stored, or auto")
    add("--known", type=Path, metavar="FILE", help="a table or stored run with results to reuse")


def execute(arguments: argparse.Namespace) -> int:
    from ..api import as_design_problem
    from ..study.study import Study
    from ..tables.writer import write_table
    from .model_spec import build_model

    out, known = arguments.out.absolute(), arguments.known and arguments.known.absolute()
    check_run_directory(out)
    os.environ.setdefault("OPENMDAO_REPORTS", "0")
    problem = as_design_problem(build_model(arguments.model))
    settings = arguments.algorithm, arguments.evaluations, arguments.seed
    with Study(problem, *settings, known=known, run_dir=out, resume=True) as study:
        _check_told(out / FILE_NAME, problem.schema, set(study.pending.index))
        n_new, table = len(study.ask(arguments.n)), study.pending
        schema = problem.schema
        for place, column in enumerate(schema.responses):
            if column.name not in table and place not in schema.explicit:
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
    mend = "Tell that file, or move it away, before asking for more."
    try:
        rows = read_told(path, schema, FILE_NAME)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{path} has been edited: {error} {mend}") from None
    if rows.has_unread_results:
        raise InputError(f"{path} has been edited. {rows.notes[-1]} Move it away to ask for more.")
    if untold := pending.intersection(rows.ids.tolist()):
        raise InputError(f"{path} holds {len(untold)} result(s) that were not told. {mend}")
