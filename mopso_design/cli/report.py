"""``mopso-design report``."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .output import fresh_directory

if TYPE_CHECKING:
    from ..data.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="+",
        type=Path,
        metavar="DIR_OR_TABLE",
        help="a study's folder, a table (text, xlsx or JSON), or OpenMDAO's recorded cases. "
        "Give several to compare them",
    )
    for sense in ("minimize", "maximize"):
        parser.add_argument(
            f"--{sense}",
            nargs="+",
            action="extend",
            default=[],
            metavar="COL",
            help=f"a table's columns to {sense}: names, or numbers from 1 if it has no header",
        )
    parser.add_argument(
        "--limit",
        action="append",
        default=[],
        metavar="RULE",
        help='keep only the designs that meet a limit, such as "stress<=250" or "status==ok". '
        "You may repeat this flag",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for the report; default: NAME-report. If it is in use, a number is added",
    )
    parser.add_argument(
        "--watch", action="store_true", help="keep the report up to date while a study runs"
    )


def execute(arguments: argparse.Namespace) -> int:
    from ..analysis.imported import Imported
    from ..report.counts import remarks
    from ..report.files import table_paths, write_files
    from ..report.page import BEACON_NAME, write_report
    from ..report.printout import assessment
    from ..tables.files import as_path

    sources = _named(list(map(as_path, arguments.sources)))
    first = next(iter(sources.values()))
    stem = first.resolve().name if first.is_dir() else first.stem
    out = fresh_directory(as_path(arguments.out or f"{stem}-report"))
    if arguments.watch:
        _watch(sources, out, arguments)
    references = (path / "reference.csv" for path in sources.values())
    reference = next((path for path in references if path.is_file()), None)
    results, target = _load(list(sources.values()), reference, arguments)
    if len(results) == 1 and not results[0].schema.objectives:
        print(f"Written to {write_report(results[0], out / 'report.html', title=stem)}.")
        return 0
    runs = dict(zip(sources, results, strict=True))
    findings = write_files(out, ", ".join(runs), runs if len(runs) > 1 else results[0], target)
    for (name, run), table in zip(runs.items(), table_paths(out, len(runs)), strict=True):
        n_designs = run.n_evaluations if isinstance(run, Imported) else len(run.estimates)
        print(f"{name}: {len(run.front_ids):,} of {n_designs:,} designs are in {table}.")
        for remark in remarks(run):
            print(f"  {remark}")
    if reference is not None:
        print(f"The reference front is {reference}.")
    if said := assessment(findings):
        print(said)
    print(f"The report is {out / 'report.html'}.")
    if arguments.watch and (out / BEACON_NAME).exists():
        from .watch import announce

        announce(out / "report.html", "final")
    return 0


def _watch(sources: dict[str, Path], out: Path, arguments: argparse.Namespace) -> None:
    from ..inputs.given import is_run_location
    from .watch import follow

    (name, directory), *others = sources.items()
    if others or arguments.minimize or arguments.maximize or not is_run_location(directory):
        raise InputError("--watch follows one stored run. Give only the --out of `run` or `ask`.")
    follow(directory, out / "report.html", name, arguments.limit)


def _named(paths: list[Path]) -> dict[str, Path]:
    """By their last parts if those tell them apart, else by their paths."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A run or table is given twice. Give each once.")
    named = {path.resolve().name: path for path in paths}
    return named if len(named) == len(paths) else {str(path): path for path in paths}


def _load(
    paths: list[Path], reference: Path | None, arguments: argparse.Namespace
) -> tuple[list[Result], Any]:
    """The runs and the reference front, under the limits."""
    from ..analysis.imported import result_of_table
    from ..analysis.limited import under_limits
    from ..analysis.loading import Source
    from ..data.result import Result
    from ..inputs.given import is_run_location, load_given_run
    from ..problem.columns import Column
    from ..tables.sources import as_table

    goals = arguments.minimize, arguments.maximize
    if any(goals) and all(map(is_run_location, paths)):
        raise InputError(
            f"{paths[0]} is a stored run, which already names its objectives. Leave out "
            "--minimize and --maximize, or give a table file."
        )
    named = [Column(name, None) for names in goals for name in names]
    sources: list[Source] = [
        load_given_run(path) if is_run_location(path) else as_table(path, "table", named)
        for path in paths
    ]
    stored = next((source for source in sources if isinstance(source, Result)), None)
    sources += [] if reference is None else [_reference(reference, stored)]
    sources = under_limits(sources, arguments.limit, stored.schema.objectives if stored else ())
    target = None if reference is None else sources.pop()
    return [s if isinstance(s, Result) else result_of_table(s, *goals) for s in sources], target


def _reference(table: Path, beside: Result | None) -> Any:
    """The stored run behind the table, which has its multipliers, unless the table was changed."""
    import numpy as np

    from ..analysis.loading import as_source, reference_values
    from ..inputs.given import load_given_run
    from ..storage.run_file import REFERENCE_NAME

    source = as_source(table, "reference", beside)
    if beside is None or not (stored := table.with_name(REFERENCE_NAME)).is_file():
        return source
    run = load_given_run(stored)
    is_same = run.schema == beside.schema and np.array_equal(
        reference_values(run, beside), reference_values(source, beside)
    )
    return run if is_same else source
