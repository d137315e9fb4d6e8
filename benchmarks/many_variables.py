"""``auto`` with 46 to 300 variables, beside a sweep of SLSQP solves and pymoo's NSGA-II.

    python benchmarks/many_variables.py [--seeds N] [PROBLEM ...]

The true fronts that have no formula are kept in results/many_variables. Delete one to renew it.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import RESULTS, hypervolume, own_folder, saved, whole
from many_variables_problems import DEVELOPED_ON, SET_ASIDE, Case, cantilever_front, case
from many_variables_sweep import Sweep
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.interpolate import PchipInterpolator

import mopso_design as md
from mopso_design.arrays import Floats
from mopso_design.fronts.dominance import nondominated

Run = dict[str, Floats]
#: The runs, and whether derivatives may be used.
SETTINGS = [(500, False), (2000, False), (300, True)]
#: What the wing's sweep takes for its least mass. Below 8 t, its analysis starts to diverge.
LIGHTEST_WING = 1e4
WITH_DERIVATIVES_ONLY = ["wing", "beam-50", "beam-101", "beam-200", "cantilever-300"]


def sweep_of(model: Case, derivatives: bool, budget: float) -> Sweep:
    jacobian, bounds = model.jacobian if derivatives else None, (model.lower, model.upper)
    return Sweep(lambda x: model.run(x[None])[0], jacobian, bounds, budget, model.n_equalities)


def true_front(name: str) -> Floats:
    """2,000 points or more, in order of the first objective."""
    if name.startswith(("cantilever", "beam")):
        return cantilever_front(int(name.split("-")[1]))
    if name.startswith("dtlz2"):
        angles = np.linspace(np.pi / 2, 0, 2000)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    path = RESULTS / "many_variables" / f"true-{name}.csv"
    if not path.exists():
        model = case(name)
        solves = (7, 1e-6, 90, LIGHTEST_WING) if name == "wing" else (15, 1e-7, 150, None)
        y = sweep_of(model, True, np.inf).front(model.start, *solves)
        f = y[model.violation(y) < 1e-4, :2]
        np.savetxt(path, f[np.argsort(f[:, 0])], fmt="%.8g", delimiter=",")
    solved = np.loadtxt(path, delimiter=",")
    logs = np.log(solved[nondominated(solved)])
    along = np.linspace(logs[0, 0], logs[-1, 0], 2000)
    return np.exp(np.column_stack([along, PchipInterpolator(*logs.T)(along)]))


def auto(name: str, budget: int, derivatives: bool, seed: int) -> Run:
    problem, started = case(name).problem(), time.process_time()
    options: dict[str, Any] = {} if derivatives else {"gradients": False}
    result = whole(md.optimize(problem, max_evaluations=budget, seed=seed, **options))
    each = 1000 * (time.process_time() - started) / budget
    return {"front": result.f, "jacobians": np.array(result.n_gradients), "ms": np.array(each)}


def slsqp(name: str, budget: int, derivatives: bool, n_points: int) -> Run:
    """Every run counts towards its front, even one that misses a limit by SLSQP's tolerance."""
    model = case(name)
    sweep = sweep_of(model, derivatives, budget)
    sweep.front(model.start, n_points, 1e-3, 30, LIGHTEST_WING if name == "wing" else None)
    y = np.array(list(sweep.runs.values()))
    return {"front": y[model.violation(y) < 1e-4, :2]}


def nsga2(name: str, budget: int, seed: int) -> Run:
    """With the start among its first 50 designs, and a front from all that it ran."""
    model, ran = case(name), []

    class Peer(Problem):
        def _evaluate(self, x: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
            ran.append(y := model.run(x))
            out["F"], out["G"] = y[:, :2], model.violation(y)[:, None]

    peer = Peer(n_var=len(model.start), n_obj=2, n_ieq_constr=1, xl=model.lower, xu=model.upper)
    first = np.random.default_rng(seed).uniform(model.lower, model.upper, (50, peer.n_var))
    first[0] = model.start
    minimize(peer, NSGA2(pop_size=50, sampling=first), ("n_eval", budget), seed=seed)
    y = np.vstack(ran)[:budget]
    return {"front": y[model.violation(y) == 0, :2]}


def share(f: Floats, true: Floats) -> float:
    box = np.array([true.min(axis=0), true.max(axis=0)])
    return hypervolume(f, box) / hypervolume(true, box)


def closeness(f: Floats, true: Floats) -> dict[str, float]:
    """Of the rows in the true front's range: those within 1% of it, and how much they cover."""
    f = f[(f[:, 0] >= true[0, 0]) & (f[:, 0] <= true[-1, 0])]
    excess = f[:, 1] / np.maximum(np.interp(f[:, 0], *true.T), 1e-9) - 1
    close = f[excess < 0.01, 0]
    return {
        "rows": len(f),
        "rows within 1%": len(close),
        "their range": np.ptp(close) / np.ptp(true[:, 0]) if len(close) else 0.0,
        "worst excess": excess.max(initial=0),
    }


def scores(name: str, budget: int, derivatives: bool, n_seeds: int) -> dict[str, Any]:
    true, key = true_front(name), f"{name}-{budget}-{derivatives}"

    def runs(who: str, run: Callable[[int], Run], variants: Any) -> list[Run]:
        return [saved(f"{who}-many/{key}-{each}", partial(run, each)) for each in variants]

    seeds = range(1, n_seeds + 1)
    ours = runs("auto", partial(auto, name, budget, derivatives), seeds)
    table = pd.DataFrame(
        {"auto": share(run["front"], true), "jacobians": float(run["jacobians"])}
        | {"ms a run": float(run["ms"]), **closeness(run["front"], true)}
        for run in ours
    )
    row = {"problem": name, "set aside": name in SET_ASIDE, "runs": budget}
    row |= {"derivatives": derivatives, "seeds": n_seeds, **table.median().to_dict()}
    row |= {"auto, worst": table["auto"].min(), "fewest rows": min(len(r["front"]) for r in ours)}
    if name not in WITH_DERIVATIVES_ONLY:  # The sweep gets its best number of points.
        sweeps = runs("slsqp", partial(slsqp, name, budget, derivatives), [5, 15])
        row["SLSQP"] = max(share(run["front"], true) for run in sweeps)
        if not derivatives:
            peers = runs("nsga2", partial(nsga2, name, budget), seeds)
            row["NSGA-II"] = np.median([share(run["front"], true) for run in peers])
    return row


def settings_for(name: str) -> list[tuple[int, bool]]:
    if name == "wing":
        return [(300, True), (300, False)]
    return SETTINGS[-1:] if name in WITH_DERIVATIVES_ONLY else SETTINGS


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("problems", nargs="*")
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    path, rows = RESULTS / "many_variables.csv", []
    with own_folder():
        for name in arguments.problems or [*DEVELOPED_ON, *SET_ASIDE, *WITH_DERIVATIVES_ONLY]:
            rows += [scores(name, *setting, arguments.seeds) for setting in settings_for(name)]
    results = pd.DataFrame(rows).round(4)
    print(results.to_string(index=False))
    if path.exists():  # The problems that were not run keep their rows.
        earlier = pd.read_csv(path)
        results = pd.concat([earlier[~earlier["problem"].isin(results["problem"])], results])
    results.to_csv(path, index=False)
