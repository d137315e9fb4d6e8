"""``mopso-design benchmark``."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError, check_count
from ...tables.files import save

if TYPE_CHECKING:
    from .plan import Study

_PRESETS = "agmopso, agmopso-niche, c-agmopso, mmopso, htl-mopso, maopso, maopso-archive"
_EVALUATIONS, _SEEDS = 25_000, 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--preset", metavar="NAME", help=f"a paper's study, which the flags amend: {_PRESETS}")
    add(
        "--algorithms",
        nargs="+",
        default=[],
        metavar="A",
        help="names from `list`, or pymoo's nsga2, nsga3, sms-emoa, moead; "
        "the others are tested against the first; default: auto",
    )
    add("--problems", nargs="+", default=[], metavar="P", help="as zdt1 or dtlz2:n_objectives=5")
    add("--evaluations", type=int, metavar="N", help=f"each run's budget; default: {_EVALUATIONS}")
    add("--seeds", type=int, metavar="N", help=f"use the seeds 1 to N; default: {_SEEDS}")
    add("--workers", type=int, default=1, metavar="W", help="runs made at a time; default: 1")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="default: runs/benchmark or runs/benchmark-NAME; runs saved there are not repeated",
    )


def execute(arguments: argparse.Namespace) -> int:
    import pandas as pd

    from .log import RunLog
    from .runner import carry_out
    from .summary import as_markdown, summarize

    for flag in ("evaluations", "seeds", "workers"):
        if getattr(arguments, flag) is not None:
            check_count(f"--{flag}", getattr(arguments, flag), 1)
    study = _study(arguments)
    study.check()
    suffix = f"-{arguments.preset}" if arguments.preset else ""
    out = arguments.out or Path("runs", f"benchmark{suffix}")
    log, runs = RunLog(out / "runs.csv"), study.runs()
    missing = log.missing(runs)
    out.mkdir(parents=True, exist_ok=True)
    print(f"{len(missing):,} of {len(runs):,} runs to make, saved in {log.path}", flush=True)
    try:
        carry_out(missing, log, arguments.workers)
    except KeyboardInterrupt:
        print("Interrupted. Repeat the command to go on from the saved runs.", file=sys.stderr)
        return 130
    summary = summarize(pd.DataFrame(log.rows(runs)))
    tables = as_markdown(summary)
    save(out / "summary.csv", summary.to_csv(index=False).encode())
    save(out / "summary.md", tables.encode())
    print(f"\n{tables}\nWrote summary.csv and summary.md to {out}")
    return 0


def _study(arguments: argparse.Namespace) -> Study:
    from .plan import Case, Study, contender_named
    from .presets import preset

    names = [name.lower() for name in arguments.algorithms]
    if arguments.preset:
        study = preset(arguments.preset, names, arguments.problems)
    elif arguments.problems:
        contenders = {name: contender_named(name) for name in names or ["auto"]}
        cases = [Case(problem, _EVALUATIONS) for problem in dict.fromkeys(arguments.problems)]
        study = Study(contenders, cases, _SEEDS)
    else:
        raise InputError(f"Give --problems, or a --preset: {_PRESETS}.")
    cases = [replace(c, evaluations=arguments.evaluations or c.evaluations) for c in study.cases]
    return Study(study.contenders, cases, arguments.seeds or study.n_seeds)
