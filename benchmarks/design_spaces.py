"""What declaring a design space buys, as shares of each true front's hypervolume.

``python benchmarks/design_spaces.py [PROBLEM...]``. The comparison on optional parts needs Optuna.
"""

import sys
from functools import cache, partial

import numpy as np
import pandas as pd
import space_problems as problems
from common import RESULTS, hypervolume, saved, whole

import mopso_design as md
from mopso_design.arrays import Floats

SEEDS = range(1, 8)
#: Each problem's budgets, and the ways in which it is written down or searched.
CASES = {
    "decades": ([200], ["declared", "by hand", "undeclared"]),
    "catalogue": ([200], ["declared", "by hand", "undeclared"]),
    "mixture": ([200], ["declared", "undeclared"]),
    "laminate": ([200], ["declared", "undeclared"]),
    "optional_parts": ([100, 300], ["declared", "undeclared", "TPE", "NSGA-II 50", "NSGA-II 20"]),
}


@cache
def true_front(name: str) -> Floats:
    return getattr(problems, f"{name}_front")()


def share(name: str, f: Floats) -> float:
    best = true_front(name)
    box = np.array([best.min(axis=0), best.max(axis=0)])
    return hypervolume(f, box) / hypervolume(best, box)


def our_run(name: str, encoding: str, budget: int, seed: int) -> dict[str, Floats]:
    problem = getattr(problems, name)(encoding)
    result = whole(md.optimize(problem, max_evaluations=budget, seed=seed, front_size=budget))
    x = result.estimates.x
    wasted = 0
    if breaks_a_rule := getattr(problems, f"{name}_breaks_a_rule", None):
        wasted = int(breaks_a_rule(x).sum())
    elif name == "optional_parts":
        wasted = len(x) - len({what_matters(row) for _, row in result.history.iterrows()})
    return {"f": result.f * problem.schema.signs, "wasted": np.array(wasted)}


def what_matters(d: problems.Design) -> tuple[object, ...]:
    """A panel without its idle variables, worked out apart from the declarations."""
    core = () if d["core"] == "none" else (d["core"], d["core_depth"])
    flange = d["flange"] if d["rib_shape"] == "tee" else 0
    return d["metal"], d["skin"], core, (d["ribs"], d["rib_height"], flange) if d["ribs"] else ()


def optuna_run(sampler_name: str, seed: int, budget: int = 300) -> dict[str, Floats]:
    """The first `budget` different panels that a sampler tries. Its repeats are not charged."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    if sampler_name == "TPE":  # Grouping is Optuna's advice for a conditional space.
        sampler = optuna.samplers.TPESampler(multivariate=True, group=True, seed=seed)
    else:
        sampler = optuna.samplers.NSGAIISampler(population_size=int(sampler_name[-2:]), seed=seed)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    outcomes, trials_spent = {}, []
    while len(outcomes) < budget:
        trial, design = study.ask(), {}
        for variable in problems.PANEL_VARIABLES:
            name, active = variable.name, variable.active_if is None or variable.active_if(design)
            if isinstance(variable, md.Choice):
                design[name] = variable.choices[0]
                suggest = partial(trial.suggest_categorical, name, variable.choices)
            else:
                design[name] = variable.lower
                suggest = partial(trial.suggest_int, name, variable.lower, variable.upper)
                if isinstance(variable, md.Real):
                    suggest = partial(trial.suggest_float, *suggest.args, step=variable.step)
            if active:
                design[name] = suggest()
        outputs = problems.floor_panel(design)
        f = [float(outputs["mass"]), -float(outputs["frequency"])]
        study.tell(trial, f)
        if what_matters(design) not in outcomes:
            outcomes[what_matters(design)] = f
            trials_spent.append(trial.number + 1)
    return {"f": np.array(list(outcomes.values())), "trials": np.array(trials_spent)}


def measure(name: str, way: str, budget: int, seed: int) -> tuple[float, int]:
    """The share of the true hypervolume, and the runs that broke a rule or repeated a design."""
    if way.startswith(("TPE", "NSGA-II")):
        run = saved(f"optuna/{name}-{way}-{seed}", partial(optuna_run, way, seed))
        return share(name, run["f"][:budget]), int(run["trials"][budget - 1]) - budget
    run = saved(f"spaces/{name}-{way}-{budget}-{seed}", partial(our_run, name, way, budget, seed))
    return share(name, run["f"]), int(run["wasted"])


def summary(name: str, way: str, budget: int) -> dict[str, object]:
    shares, wasted = np.array([measure(name, way, budget, seed) for seed in SEEDS]).T
    row = {"problem": name, "runs": budget, "way": way, "median": np.median(shares)}
    return row | {"least": shares.min(), "most": shares.max(), "most_wasted": int(wasted.max())}


if __name__ == "__main__":
    names = sys.argv[1:] or list(CASES)
    rows = [summary(n, way, b) for n in names for b in CASES[n][0] for way in CASES[n][1]]
    table = pd.DataFrame(rows).round(4)
    print(table.to_string(index=False))
    if names == list(CASES):
        table.to_csv(RESULTS / "design_spaces.csv", index=False)
