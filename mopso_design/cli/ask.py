"""``mopso-design ask``."""

import argparse
import os
from pathlib import Path

from ..study.options import Scope, options_of
from .flags import add_option_flags, given_options
from .output import check_run_directory

FILE_NAME = "pending.csv"
#: A rig's study file is kept with the study, so that `tell` has its rules.
STUDY_COPY = "run.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "model",
        metavar="MODEL",
        help="a study file (study.toml), a Python function that returns the problem "
        "(file.py:function), or a name from `mopso-design list`",
    )
    add("--out", type=Path, metavar="DIR", required=True, help="where the study is kept")
    add("-n", type=int, default=1, metavar="N", help="how many new designs; default: 1")
    add_option_flags(parser, Scope.STUDY)


def execute(arguments: argparse.Namespace) -> int:
    from ..inputs.sheet import check_all_told, update_sheet
    from ..study.study import Study
    from ..studyfile.reader import read_study
    from ..tables.files import save
    from .model_spec import build_model, is_study_file

    out, given = arguments.out.expanduser().absolute(), given_options(arguments, Scope.STUDY)
    check_run_directory(out)
    os.environ.setdefault("OPENMDAO_REPORTS", "0")
    file = read_study(Path(arguments.model)) if is_study_file(arguments.model) else None
    if file is not None:
        given = {k: v for k, v in file.options.items() if k in options_of(Scope.STUDY)} | given
    problem = build_model(arguments.model) if file is None else file.problem
    with Study(problem, run_dir=out, resume=True, **given) as study:
        if file is not None and file.solver is None:
            save(out / STUDY_COPY, file.path.read_bytes())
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
