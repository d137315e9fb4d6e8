"""``auto`` beside the Bayesian optimisers after 30, 50 and 100 runs of one 100-run study.

    python benchmarks/few_runs.py [PROBLEM ...]

The peers' runs are made by few_runs_peers.py, and kept in results/few_runs_peers.
"""

import sys
import time
from functools import partial

import numpy as np
import pandas as pd
from common import RESULTS, hypervolume, own_folder, saved, scoring_box, whole
from few_runs_peers import BUDGET, PEERS, peer_runs
from few_runs_problems import DEVELOPED_ON, SET_ASIDE, few_runs_problem

import mopso_design as md
from mopso_design.arrays import Floats

SEEDS, STAGES = range(1, 6), (30, 50, BUDGET)
Run = dict[str, Floats]


def our_run(name: str, batch_size: int, seed: int) -> Run:
    def run() -> Run:
        problem = few_runs_problem(name)
        started = time.process_time()
        result = whole(md.optimize(problem, "auto", BUDGET, seed, batch_size=batch_size))
        schema, y = result.schema, result.estimates.y
        every = np.where(schema.feasible(y)[:, None], schema.minimized(y), np.inf)
        # With the model's own time, which for the wing and the bracket is most of it.
        return {"every": every, "seconds": np.array([time.process_time() - started])}

    return saved(f"auto-few/{name}-{batch_size}-{seed}", run)


def long_run(name: str) -> Run:
    problem = few_runs_problem(name)
    if name == "wing":
        result = md.reference_front(problem, n_points=25)
    else:
        result = md.optimize(
            problem, "auto", 300 if name == "bracket" else 20_000, 0, front_size=500
        )
    return {"front": whole(result).f * problem.schema.signs}


def found(run: Run, count: int) -> Floats:
    return run["every"][:count][np.isfinite(run["every"][:count, 0])]


def scores(name: str) -> list[dict[str, float | str]]:
    """Shares of the hypervolume of the best front known."""
    runs = {"auto": [our_run(name, 1, seed) for seed in SEEDS]}
    runs["batches of 4"] = [our_run(name, 4, seed) for seed in SEEDS[:3]]
    runs |= {peer: peer_runs(peer, name) for peer in PEERS}
    best = saved(f"few-best/{name}", partial(long_run, name))["front"]
    box = scoring_box("", [best])
    every = np.vstack([best, *(found(run, BUDGET) for own in runs.values() for run in own)])
    most, rows = hypervolume(every, box), []
    for count in STAGES:
        row: dict[str, float | str] = {
            "problem": name,
            "set aside": name in SET_ASIDE,
            "runs": count,
        }
        for who, own in runs.items():
            reached = [run for run in own if len(run["every"]) >= count]
            if shares := [hypervolume(found(run, count), box) / most for run in reached]:
                row |= {who: np.median(shares), f"{who}, seeds": len(shares)}
                if who == "auto":
                    row["auto, worst"] = min(shares)
                if count == BUDGET:
                    row[f"{who}, s"] = np.median([run["seconds"].sum() for run in reached])
        rows.append(row)
    return rows


def summarize(table: pd.DataFrame) -> None:
    table = table.assign(ratio=table["auto"] / table[list(PEERS)].max(axis=1))
    for (aside, count), rows in table.dropna(subset="ratio").groupby(["set aside", "runs"]):
        losses = rows.set_index("problem")["ratio"].loc[lambda ratio: ratio < 1].round(3).to_dict()
        both = rows[list(PEERS)].notna().all(axis=1).sum()
        print(
            f"{'set aside' if aside else 'developed on'}, {count} runs: "
            f"{len(rows) - len(losses)} of {len(rows)} ({both} with both peers); losses {losses}"
        )
    last = table[table["runs"] == BUDGET].set_index("problem")
    print("batches of 4:", (last["batches of 4"] / last["auto"]).round(3).to_dict())
    print(
        "time over GPSampler's:", (last["auto, s"] / last["optuna, s"]).dropna().round(3).to_dict()
    )


if __name__ == "__main__":
    names = sys.argv[1:] or DEVELOPED_ON + SET_ASIDE
    with own_folder():
        results = pd.DataFrame([row for name in names for row in scores(name)])
    if not sys.argv[1:]:
        results.round(4).to_csv(RESULTS / "few_runs.csv", index=False)
    print(results.filter(regex="^(?!.*, s)").round(3).to_string(index=False))
    summarize(results)
