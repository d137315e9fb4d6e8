"""What it costs to reach 90% of the best hypervolume, with and without a coarse model.

    python benchmarks/coarse_models.py [PROBLEM ...]

Costs are in fine runs, and a coarse run counts as a twentieth. Each search has a budget of 150.
"""

import sys
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from coarse_problems import DEVELOPED_ON, MESHES, SET_ASIDE, coarse_model, fine_model
from common import RESULTS, hypervolume, own_folder, saved, scoring_box, whole

import mopso_design as md
from mopso_design.arrays import Floats

SEEDS = [1]
BUDGET, COST, SHARE, UNRELATED_BUDGET = 150, 0.05, 0.9, 60


def minimized(result: md.Result) -> Floats:
    return result.f * result.schema.signs


def best_front(name: str) -> dict[str, Floats]:
    if name == "wing":
        result = md.reference_front(fine_model(name), n_points=15)
    else:
        budget = 150 if name == "bracket" else 20_000
        result = md.optimize(fine_model(name), "auto", budget, 0, front_size=500)
    return {"front": minimized(whole(result))}


def share_of_best(name: str, result: md.Result) -> float:
    best = saved(f"coarse/{name}-best", partial(best_front, name))["front"]
    box = scoring_box("", [best])
    return hypervolume(minimized(result), box) / hypervolume(best, box)


def cost_to_reach(name: str, way: str, seed: int) -> dict[str, Floats]:
    """Infinite if the budget does not do."""
    options: dict[str, Any] = {"batch_size": 1}
    spent = 0.0
    if way == "coarse":
        options |= {"coarse": coarse_model(name), "coarse_cost": COST}
    elif way == "initial":  # As many coarse runs as `coarse=` begins with, and ten of their best.
        first = md.optimize(coarse_model(name), "auto", 1, seed)
        n_runs = min(20 * (len(first.schema.variables) + 1), 300)
        first = md.optimize(coarse_model(name), "auto", n_runs, seed, batch_size=4, front_size=10)
        options["initial"], spent = whole(first), n_runs * COST

    def is_reached(progress: md.Progress) -> bool:
        return share_of_best(name, progress.result) >= SHARE

    result = md.optimize(fine_model(name), "auto", BUDGET, seed, callback=is_reached, **options)
    cost = whole(result).n_evaluations + spent if result.status == "callback" else np.inf
    return {"cost": np.array(cost), "share": np.array(share_of_best(name, result))}


def kept_if_unrelated(name: str, seed: int) -> dict[str, Floats]:
    """The shares of the best hypervolume with an unrelated coarse model, and with none."""
    unrelated = {"coarse": coarse_model(name, is_related=False), "coarse_cost": COST}
    results = (
        md.optimize(fine_model(name), "auto", UNRELATED_BUDGET, seed, **options)
        for options in (unrelated, {})
    )
    return {"shares": np.array([share_of_best(name, whole(result)) for result in results])}


def scores(name: str) -> dict[str, Any]:
    row: dict[str, Any] = {"problem": name, "set aside": name in SET_ASIDE}
    for way in ("auto", "initial", "coarse"):
        runs = [
            saved(f"coarse/{name}-{way}-{s}", partial(cost_to_reach, name, way, s)) for s in SEEDS
        ]
        row[way] = np.median([run["cost"] for run in runs])
    if name not in MESHES:
        runs = [
            saved(f"coarse/{name}-unrelated-{s}", partial(kept_if_unrelated, name, s))
            for s in SEEDS
        ]
        row["kept if unrelated"] = np.divide(*np.sum([run["shares"] for run in runs], axis=0))
    print(row, flush=True)
    return row


def main() -> None:
    warnings.simplefilter("ignore")
    with own_folder():
        table = pd.DataFrame(map(scores, sys.argv[1:] or [*DEVELOPED_ON, *SET_ASIDE]))
    if not sys.argv[1:]:
        table.to_csv(RESULTS / "coarse_models.csv", index=False, float_format="%.3g")


if __name__ == "__main__":
    main()
