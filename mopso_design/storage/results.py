"""The one way to make a `Result`: from a log and its notes, whether live or stored."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.agreement import Agreement
from ..data.log import RunLog
from ..data.reliability import PerturbedRuns, Reliability
from ..data.result import Result
from ..data.solves import Solve
from ..errors import StorageError
from ..fronts.table import front_ids
from ..problem.schema import Schema
from ..sampling.choice import sampling_plan
from .run_file import read_run


def load_result(run_dir: str | os.PathLike[str]) -> Result:
    if (stored := read_run(run_dir)) is None:
        raise StorageError(
            f"{run_dir} holds no stored run. Give the directory that was a study's run_dir, or "
            "its --out."
        )
    return result_of(*stored)


def result_of(schema: Schema, log: RunLog, meta: dict[str, Any]) -> Result:
    """If `meta` names no front, as while a run goes on, the front is chosen from the log."""
    runs = replace(log.runs(), corrections=_corrections(schema, log))
    estimates = sampling_plan(schema, meta).estimates(runs.valid())
    solves = [Solve.from_json(meta[f"solve {i}"]) for i in range(meta.get("n_solves", 0))]
    front, baseline, pending = meta["front"], meta["baseline"], log.pending_ids()
    ending = {} if front is None else meta
    reliability = None
    if meta["options"].get("reliability"):
        from ..tolerances.assessment import assessed, only_reliable  # Loads SciPy's statistics.

        if front is None:
            reliability = assessed(schema, log, meta, estimates)[0]
        else:
            reliability = Reliability.from_json(meta["reliability"])
        estimates = only_reliable(estimates, reliability)
    if front is None and "n_solves" in meta:  # Of all that a solver ran, only solutions count.
        solved = np.array([solve.design for solve in solves if solve.design is not None], int)
        front = front_ids(schema, estimates, meta["settings"].get("n_points"), among=solved)
    elif front is None:
        front = front_ids(schema, estimates, meta["settings"]["front_size"])
    n_gradients = sum(matrix is not None for matrix in log.jacobians.values())
    return Result(
        schema=schema,
        estimates=estimates,
        raw_runs=None if estimates is runs else runs,
        front_ids=np.array(front, dtype=int),
        status=meta["status"],
        n_evaluations=log.n_runs,
        n_closing_runs=log.cost_of("closing"),
        n_gradients=n_gradients + meta.get("earlier_gradients", 0),
        pending_ids=pending,
        pending_x=log.x[pending],
        seed=meta["seed"],
        settings=meta["settings"] | {key: meta[key] for key in ["nominal_inputs"] if meta.get(key)},
        versions=dict(meta["versions"]),
        baseline_id=estimates.id_of(None if baseline is None else np.array(baseline, float)),
        annotations={
            name: np.array(values, dtype=float if None in values else None)
            for name, values in ending.get("annotations", {}).items()
        },
        coarse=Agreement.of(meta["coarse"]) if "coarse" in meta else None,
        solve_records=tuple(solves),
        remarks=tuple(ending.get("remarks", ())),
        reliability=reliability,
        perturbed_runs=_perturbed_runs(log),
    )


def _perturbed_runs(log: RunLog) -> PerturbedRuns | None:
    ids = [id_ for id_ in log.done_with_conditions().tolist() if "variables" in log.conditions[id_]]
    return PerturbedRuns(log.x[ids], [log.conditions[i] for i in ids], log.y[ids]) if ids else None


def _corrections(schema: Schema, log: RunLog) -> dict[int, str]:
    """For each run that a user changed, its earlier values, as in ``mass was 21``."""
    said: dict[int, dict[str, None]] = {}
    for purpose, id_, _, before in log.journal:
        if id_ is None or before is None or purpose not in ("corrected", "replaced", "withdrawn"):
            continue
        now = [*log.x[id_], *log.y[id_]]
        old = {
            column.name: choices[int(was)] if (choices := getattr(column, "choices", ())) else was
            for column, was, value in zip(
                schema.columns, before["x"] + before["y"], now, strict=True
            )
            if was == was != value
        } | {k: was for k, was in before["texts"].items() if was != log.texts.get(id_, {}).get(k)}
        phrases = [f"{name} was {was}" for name, was in old.items()]
        if before["failure"] not in (None, log.failures.get(id_)):
            phrases.append(f"it had failed ({before['failure']})")
        if phrases:
            said.setdefault(id_, {}).update(dict.fromkeys(phrases))
    return {id_: "; ".join(phrases) for id_, phrases in said.items()}
