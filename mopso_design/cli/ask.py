"""``mopso-design ask``."""

import argparse
import os
from pathlib import Path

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
    from ..inputs.sheet import check_all_told, update_sheet
    from ..study.study import Study
    from .model_spec import build_model

    out, given = arguments.out.expanduser().absolute(), given_options(arguments, Scope.STUDY)
    check_run_directory(out)
    os.environ.setdefault("OPENMDAO_REPORTS", "0")
    with Study(build_model(arguments.model), run_dir=out, resume=True, **given) as study:
        schema, n_earlier = study.problem.schema, study.ledger.log.size
        check_all_told(out / FILE_NAME, study.pending, schema)
        n_new, table = len(study.ask(arguments.n)), study.pending
        update_sheet(out / FILE_NAME, table, schema, n_earlier)
    print(f"{n_new:,} new design(s); {len(table):,} pending in {arguments.out / FILE_NAME}.")
    if len(table):
        print(f"Fill in the results, then: mopso-design tell {arguments.out} FILE")
    else:
        print(study.result.message)
    return 0
