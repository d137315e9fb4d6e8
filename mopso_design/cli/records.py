"""``mopso-design tell``, ``add`` and ``withdraw``: keeping the records of a stored study."""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from .ask import STUDY_COPY

if TYPE_CHECKING:
    from ..study.study import Study

_MOST_DEVIATIONS = 20


def _study_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="the study's folder")
    parser.add_argument(
        "--model",
        help="the MODEL that `ask` was given. It is needed only to recompute the constraints "
        "that are formulas, for a changed or a new design",
    )


def _opened(arguments: argparse.Namespace) -> Study:
    from ..study.study import Study
    from .model_spec import build_model

    place = {"run_dir": arguments.directory.absolute(), "resume": True}
    study = Study(None, **place)  # With the model, a wrong DIR would begin a new study.
    copy = arguments.directory / STUDY_COPY
    if (model := arguments.model or (str(copy) if copy.is_file() else None)) is None:
        return study
    study.ledger.close()
    os.environ.setdefault("OPENMDAO_REPORTS", "0")
    return Study(build_model(model), **place)


def _tell_arguments(parser: argparse.ArgumentParser) -> None:
    _study_arguments(parser)
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a table of ids and results, such as pending.csv"
    )
    parser.add_argument(
        "--replace", action="store_true", help="correct results that you told before"
    )
    parser.add_argument(
        "--partial",
        action="store_true",
        help="accept a FILE that has only some of the results; its designs stay pending",
    )


def _tell(arguments: argparse.Namespace) -> int:
    with _opened(arguments) as study:
        receipt = study.record(arguments.file, None, arguments.replace, arguments.partial)
    log, deviations = (
        study.ledger.log,
        sorted(receipt.deviations, key=lambda text: not receipt.deviations[text]),
    )
    n_failed = len(log.failures.keys() & receipt.finished)
    corrected = f", {len(receipt.corrected):,} corrected" if receipt.corrected else ""
    print(
        f"{len(receipt.finished):,} new result(s), {n_failed:,} failed{corrected}; "
        f"{log.n_pending:,} still pending."
    )
    if (n_more := len(deviations) - _MOST_DEVIATIONS) > 0:
        deviations[_MOST_DEVIATIONS:] = [f"{n_more:,} more values differ from those asked for."]
    print(*deviations, *receipt.notes, study.result.message, sep="\n")
    return 0


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    _study_arguments(parser)
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a table of designs with their results"
    )


def _add(arguments: argparse.Namespace) -> int:
    from ..study.telling import listed

    with _opened(arguments) as study:
        ids = study.add(arguments.file)
    print(
        f"Added design {listed(ids)}." if ids else "The study already holds all of these results."
    )
    print(study.result.message)
    return 0


def _withdraw_arguments(parser: argparse.ArgumentParser) -> None:
    _study_arguments(parser)
    parser.add_argument("ids", type=int, nargs="+", metavar="ID", help="the designs to take out")
    parser.add_argument("--reason", default="", help="why; it is kept as the designs' note")


def _withdraw(arguments: argparse.Namespace) -> int:
    from ..study.telling import check_ids, listed

    with _opened(arguments) as study:
        check_ids(study.ledger.log, arguments.ids)
        for id_ in arguments.ids:
            study.withdraw(id_, arguments.reason)
    print(f"Withdrew design {listed(arguments.ids)}.", study.result.message, sep="\n")
    return 0


tell = SimpleNamespace(add_arguments=_tell_arguments, execute=_tell)
add = SimpleNamespace(add_arguments=_add_arguments, execute=_add)
withdraw = SimpleNamespace(add_arguments=_withdraw_arguments, execute=_withdraw)
