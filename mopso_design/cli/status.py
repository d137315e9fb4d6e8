"""``mopso-design status`` and ``stop``: looking at a study from another terminal, and ending it."""

from __future__ import annotations

import argparse
import time
from pathlib import Path
from textwrap import indent
from types import SimpleNamespace
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    from ..storage.run_file import StoredRun


def running_file(directory: Path) -> Path | None:
    """The file of the search or of the reference front that a process is now writing."""
    from ..storage.lock import is_locked
    from ..storage.run_file import REFERENCE_NAME, run_path

    search = run_path(directory)
    return next(filter(is_locked, (search, search.with_name(REFERENCE_NAME))), None)


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="the study's folder")


def _status(arguments: argparse.Namespace) -> int:
    from ..storage.following import Follower
    from ..storage.run_file import read_meta

    # In this order, a run that ends meanwhile is not taken for one that was killed.
    running, follower = running_file(arguments.directory), Follower(arguments.directory)
    if running == follower.path and not read_meta(running):
        print("The study is starting.")
        return 0
    follower.refresh()
    run = follower.run()
    is_running = running == follower.path and run.meta["status"] == "unfinished"
    if running not in (None, follower.path):
        print("The search has ended, and the reference front is being made.")
    else:
        print("The study is running." if is_running else _ending(run))
    print(*_counts(run, is_running), *_best(run), sep="\n")
    return 0


def _ending(run: StoredRun) -> str:
    from ..data.result import ENDINGS

    if (status := run.meta["status"]) == "unfinished":
        return "The study is not running: it was killed. Continue it with `run --resume`."
    if status == "waiting":
        return "The study waits for `ask` and `tell`."
    last_failure = next(reversed(run.log.failures.values()), "")
    return f"The study has ended: {ENDINGS[status].format(last_failure)}."


def _counts(run: StoredRun, is_running: bool) -> list[str]:
    from ..study.running.progress import time_left

    log, options = run.log, run.meta["options"]
    budget = options.get("max_evaluations")
    counts = [f"{log.n_runs:,}{f' of {budget:,}' if budget else ''} done"]
    counts.append(f"{len(log.failures):,} failed")
    n_under_way = 0
    if is_running:
        # Each worker takes a pending design as soon as it is free.
        n_workers = log.n_pending if options.get("executor") else options.get("workers", 1)
        counts.append(f"{(n_under_way := min(log.n_pending, n_workers)):,} under way")
    if log.n_pending > n_under_way:
        counts.append(f"{log.n_pending - n_under_way:,} pending")
    if log.n_free:
        counts.append(f"and {log.n_free:,} known from elsewhere")
    lines = [f"Runs: {', '.join(counts)}."]
    if is_running and budget and (began := run.meta.get("began")):
        elapsed, n_done = time.time() - began["time"], log.n_runs - began["n_runs"]
        left = time_left(elapsed, n_done, budget - log.n_runs, options.get("max_time"))
        lines.append(f"Time left: {left or 'not known until a run has finished'}.")
    if log.failures:
        id_ = max(log.failures)
        lines.append(f"The last failure is design {id_}:\n{indent(log.failures[id_], '  ')}")
    return lines


def _best(run: StoredRun) -> list[str]:
    """The feasible design that is best in each objective. The whole front would take too long."""
    import numpy as np

    from ..fronts.penalties import without_a_penalty
    from ..sampling.choice import sampling_plan

    schema = run.schema
    estimates = sampling_plan(schema, run.meta).estimates(run.log.runs().valid())
    rows = np.flatnonzero(estimates.feasible(schema) & without_a_penalty(schema, estimates.y))
    if not len(rows):
        return ["No design is feasible so far."]
    if not schema.objectives:
        return [f"{len(rows):,} design(s) are feasible so far."]
    nominal = ", whatever their reliability" if run.meta["options"].get("reliability") else ""
    lines = [f"The best so far, of {len(rows):,} feasible design(s){nominal}:"]
    f = schema.minimized(estimates.y[rows])
    for column, values in zip(schema.objectives, f.T, strict=True):
        ties = np.flatnonzero(values == values.min())
        row = rows[ties[np.lexsort(f[ties].T[::-1])[0]]]
        shown = ", ".join(
            f"{each.name} = {value:.5g} {each.units or ''}".rstrip()
            for each, value in zip(schema.objectives, estimates.y[row], strict=False)
        )
        end = "Highest" if column.maximize else "Lowest"
        lines.append(f"  {end} {column.name}: design {estimates.ids[row]}, with {shown}")
    return lines


def _stop(arguments: argparse.Namespace) -> int:
    from ..storage.lock import stop_request
    from ..storage.run_file import read_meta

    running = running_file(arguments.directory)
    if running is None and not read_meta(arguments.directory):
        raise InputError(f"{arguments.directory} holds no stored run. Give the --out of `run`.")
    if running is None or read_meta(running).get("status") == "waiting":
        print(f"No model is being run in {arguments.directory}, so there is nothing to stop.")
        return 0
    stop_request(running).touch()
    print("The study starts no more runs. It ends when those under way have finished.")
    return 0


status = SimpleNamespace(add_arguments=_add_arguments, execute=_status)
stop = SimpleNamespace(add_arguments=_add_arguments, execute=_stop)
