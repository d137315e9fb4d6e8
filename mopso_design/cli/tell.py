"""``mopso-design tell``."""

import argparse
import os
import warnings
from contextlib import closing
from pathlib import Path

from ..errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="the --out of `ask`")
    parser.add_argument("file", type=Path, metavar="FILE", help="pending.csv, with results")
    parser.add_argument(
        "--model", help="as for `ask`; needed if FILE changes variables that rules depend on"
    )


def execute(arguments: argparse.Namespace) -> int:
    from ..fronts.diagnostics import DiagnosticWarning, diagnostics
    from ..inputs.results_table import read_told
    from ..storage.run_file import FILE_NAME
    from ..storage.store import WAIT_SECONDS, RunStore
    from ..study.stored import load_result
    from ..study.telling import record_told

    if not (arguments.directory / FILE_NAME).is_file():
        raise InputError(f"{arguments.directory} holds no study. Begin one with `ask`.")
    problem = None
    if arguments.model is not None:
        from ..api import as_design_problem
        from .model_spec import build_model

        os.environ.setdefault("OPENMDAO_REPORTS", "0")
        problem = as_design_problem(build_model(arguments.model))
    expected, region = (None, None) if problem is None else (problem.schema, problem.region)
    with closing(RunStore(arguments.directory, expected, True, WAIT_SECONDS)) as store:
        if store.stored is None:
            raise InputError(f"{arguments.directory} holds no study. Begin one with `ask`.")
        schema, history, meta = store.stored.schema, store.stored.history, store.stored.meta
        told = read_told(arguments.file, schema, "FILE")
        if ids := record_told(history, schema, told, region):
            is_over = history.n_runs >= meta["settings"]["max_evaluations"]
            store.queue_designs(history, ids)
            store.begin(status="max_evaluations" if is_over else "waiting", front=None)
    n_failed = len(history.failures.keys() & ids)
    print(f"{len(ids):,} new result(s), {n_failed:,} failed; {history.n_pending:,} still pending.")
    for note in told.notes:
        print(note)
    print(load_result(arguments.directory).message)
    for message in diagnostics(schema, history.finished()).values():
        warnings.warn(message, DiagnosticWarning, stacklevel=1)
    return 0
