"""``noisy=True`` against known true means, and beside BoTorch's qLogNEHVI.

    python benchmarks/scatter.py [SEEDS_AT_100 SEEDS_AT_1000]

The peer's runs are made by scatter_peer.py, and kept in results/scatter_peer.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from common import RESULTS, saved, whole
from scatter_peer import BUDGET, LEVEL, peer_runs
from scatter_problems import DEVELOPED_ON, SET_ASIDE, exact_problem, readings, true_share

import mopso_design as md
from mopso_design.arrays import Floats
from mopso_design.data.confidence import chances
from mopso_design.fronts.dominance import nondominated

LEVELS = (0.02, LEVEL, 0.15)
Run = dict[str, Floats]


def our_run(name: str, level: float, budget: int, seed: int, noisy: bool = True) -> Run:
    def run() -> Run:
        schema, rng = exact_problem(name).schema, np.random.default_rng([seed, 1])
        names, started = [column.name for column in schema.responses], time.process_time()
        with md.Study(exact_problem(name), "auto", budget, seed, noisy=noisy) as study:
            # The designs of each batch that `optimize` would run.
            while len(study.propose()):
                batch = study.pending[[column.name for column in schema.variables]]
                y = readings(name, level, batch.to_numpy(float), rng)
                study.tell(batch.assign(**dict(zip(names, y.T, strict=True))))
        result = whole(study.result)
        seconds = np.array([time.process_time() - started])
        mean, std = result.table[names].to_numpy(), result.errors[names].to_numpy()
        return {"x": result.x, "mean": mean, "std": std, "seconds": seconds}

    return saved(f"auto-scatter/{name}-{level}-{budget}-{seed}-{noisy}", run)


def peer_table(name: str, run: Run) -> Run:
    """The front of the peer's predicted means, held to the same confidence by its own posterior."""
    schema = exact_problem(name).schema
    rows = np.flatnonzero(chances(schema, run["mean"], run["std"]).prod(axis=1) >= 0.95)
    rows = rows[nondominated(schema.minimized(run["mean"][rows]))]
    return run | {key: run[key][rows] for key in ("x", "mean", "std")}


def scores(name: str, run: Run) -> dict[str, float]:
    problem = exact_problem(name)
    true = problem.evaluate(run["x"]) if len(run["x"]) else run["mean"]
    return {
        "share": true_share(name, true),
        "rows": len(true),
        "broken": int((~problem.schema.feasible(true)).sum()),
        "values": true.size,
        "covered": int((np.abs(true - run["mean"]) <= 1.96 * run["std"]).sum()),
        "seconds": float(run["seconds"].sum()),
    }


def all_scores(name: str, n_seeds: dict[int, int]) -> list[dict[str, object]]:
    cases = [("auto", v, b, s + 1) for b, n in n_seeds.items() for v in LEVELS for s in range(n)]
    runs = {case: our_run(name, *case[1:]) for case in cases}
    runs["auto", 0.0, BUDGET, 1] = our_run(name, 0.0, BUDGET, 1)
    runs["auto without the option", 0.0, BUDGET, 1] = our_run(name, 0.0, BUDGET, 1, noisy=False)
    for seed, run in enumerate(peer_runs(name), start=1):
        runs["qLogNEHVI", LEVEL, BUDGET, seed] = peer_table(name, run)
    return [
        {"problem": name, "set aside": name in SET_ASIDE}
        | dict(zip(("method", "level", "runs", "seed"), case, strict=True))
        | scores(name, run)
        for case, run in runs.items()
    ]


def summarize(table: pd.DataFrame) -> None:
    noisy = table[table["level"] > 0]
    for keys in (["method"], ["set aside", "runs", "level"], ["problem"]):
        rows = noisy if keys == ["method"] else noisy[noisy["method"] == "auto"]
        groups = rows.groupby(keys)
        totals = groups[["rows", "broken", "values", "covered"]].sum()
        shares = {
            "broken": totals.broken / totals.rows,
            "covered": totals.covered / totals["values"],
        }
        print(totals[["rows"]].assign(**shares, share=groups["share"].mean()).round(3), end="\n\n")
    few = table[table["runs"] == BUDGET]
    for level, columns in ((LEVEL, ["share", "seconds"]), (0.0, ["share"])):
        rows = few[few["level"] == level]
        print(rows.pivot_table(columns, "problem", "method").round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    seeds = dict(zip((BUDGET, 1000), map(int, sys.argv[1:] or (10, 10)), strict=True))
    results = pd.DataFrame([row for n in DEVELOPED_ON + SET_ASIDE for row in all_scores(n, seeds)])
    results.round(4).to_csv(RESULTS / "scatter.csv", index=False)
    summarize(results)
