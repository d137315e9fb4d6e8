"""What a few hundred model runs buy, beside pymoo's NSGA-II. Draws docs/images/costly.png."""

import runpy
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from common import (
    CAR_BOX,
    CONSTRAINED,
    ENGINEERING,
    PAPERS,
    RESULTS,
    ROOT,
    hypervolume,
    problem_named,
    saved,
    scoring_box,
    whole,
)
from matplotlib.figure import Figure
from peer_runs import BUDGETS, SEEDS, peer_run

import mopso_design as md
from mopso_design.arrays import Floats
from mopso_design.cli.benchmark.peers import run_peer
from mopso_design.study.problems import as_design_problem

WING_SEEDS = range(1, 6)
wing = runpy.run_path(str(ROOT / "examples" / "wing.py"))["wing"]


def arrays(result: md.Result) -> dict[str, Floats]:
    """The front, and every evaluation's objectives: infinite where it was not feasible."""
    schema, y = whole(result).schema, result.estimates.y
    every = np.where(schema.feasible(y)[:, None], schema.minimized(y), np.inf)
    return {
        "front": result.f * schema.signs,
        "every": every,
        "gradients": np.array(result.n_gradients),
    }


def our_run(name: str, seed: int, front_size: int = 100) -> dict[str, Floats]:
    run = partial(md.optimize, max_evaluations=300, seed=seed, front_size=front_size)
    return saved(f"auto-300/{name}-{front_size}-{seed}", lambda: arrays(run(problem_named(name))))


def wing_run(trimmed: bool, gradients: bool, budget: int, seed: int) -> dict[str, Floats]:
    def run() -> dict[str, Floats]:
        problem = wing(trimmed)
        problem.driver = md.MOPSODriver(max_evaluations=budget, gradients=gradients, seed=seed)
        problem.setup()
        problem.run_driver()
        return arrays(problem.driver.pareto)

    return saved(f"auto-wing/{trimmed}-{gradients}-{budget}-{seed}", run)


def wing_reference(trimmed: bool) -> Floats:
    n_points = 12 if trimmed else 100  # Only its ends matter when trimmed.
    run = partial(md.reference_front, n_points=n_points)
    return saved(f"slsqp/wing-{trimmed}", lambda: arrays(run(wing(trimmed))))["front"]


def wing_peer(seed: int) -> dict[str, Floats]:
    def run() -> dict[str, Floats]:
        states = run_peer("nsga2", as_design_problem(wing()), BUDGETS[:2], 100, seed)
        return {f"front_{b}": state.front for b, state in zip(BUDGETS, states, strict=False)}

    return saved(f"nsga2/wing-{seed}", run)


def box_of(front: Floats) -> Floats:
    return np.array([front.min(axis=0), front.max(axis=0)])


def median_volume(runs: list[dict[str, Floats]], key: str, box: Floats) -> float:
    return float(np.median([hypervolume(run[key], box) for run in runs]))


def against_nsga2() -> pd.DataFrame:
    rows = {}
    for name in ENGINEERING + PAPERS + CONSTRAINED:
        ours = [our_run(name, seed) for seed in SEEDS]
        theirs = [peer_run("nsga2", name, seed) for seed in SEEDS]
        box = scoring_box(name, [r["front"] for r in ours] + [r["front_20000"] for r in theirs])
        rows[name] = {
            "auto at 300": median_volume(ours, "front", box),
            **{f"NSGA-II at {b}": median_volume(theirs, f"front_{b}", box) for b in (300, 3000)},
        }
    return pd.DataFrame(rows).T.rename_axis("problem")


def report_wing() -> None:
    reference = wing_reference(trimmed=False)
    best = hypervolume(reference, box_of(reference))
    for gradients in (False, True):
        runs = [wing_run(False, gradients, 300, seed) for seed in WING_SEEDS]
        shares = [hypervolume(run["front"], box_of(reference)) / best for run in runs]
        spent = np.median([run["gradients"] for run in runs])
        print(f"wing, gradients={gradients}: {np.round(shares, 3)} of SLSQP; {spent} gradients")
    ends = wing_reference(trimmed=True).min(axis=0)
    for seed in WING_SEEDS:
        front = wing_run(True, True, 600, seed)["front"]
        misses = front.min(axis=0, initial=np.inf) / ends - 1
        print(f"trimmed wing, seed {seed}: {len(front)} designs, ends off by {misses.round(4)}")


def report_own_time() -> None:
    """The car's formulas take microseconds, so nearly all of the time is the optimiser's."""
    for budget in (300, 2000):
        started = time.process_time()
        md.optimize(problem_named("car-side-impact"), max_evaluations=budget, seed=1)
        print(f"own time at {budget} runs: {1e3 * (time.process_time() - started) / budget:.1f} ms")


def draw() -> None:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    car, beam, wings = figure.subplots(1, 3)
    peers: Callable[[str], list[dict[str, Floats]]]
    peers = lambda name: [peer_run("nsga2", name, seed) for seed in SEEDS]  # noqa: E731
    beam_box = scoring_box("welded-beam", [run["front_20000"] for run in peers("welded-beam")])
    panels = [
        (car, "car-side-impact", CAR_BOX),
        (beam, "welded-beam", beam_box),
        (wings, "wing", box_of(wing_reference(trimmed=False))),
    ]
    for axes, name, box in panels:
        if name == "wing":
            theirs = [wing_peer(seed) for seed in WING_SEEDS]
            ours = {
                label: [wing_run(False, gradients, 300, seed) for seed in WING_SEEDS]
                for label, gradients in (("auto", False), ("auto, gradients=True", True))
            }
        else:
            theirs, ours = peers(name), {"auto": [our_run(name, seed) for seed in SEEDS]}
        spent = np.arange(20, 301, 10)
        for (label, runs), color in zip(ours.items(), ("#0072B2", "#009E73"), strict=False):
            curves = [
                [hypervolume(np.minimum(r["every"][:n], 1e30), box) for n in spent] for r in runs
            ]
            axes.plot(spent, np.median(curves, axis=0), color=color, label=label)
        budgets = [b for b in BUDGETS if f"front_{b}" in theirs[0]]
        key = "all" if f"all_{budgets[0]}" in theirs[0] else "front"
        volumes = [median_volume(theirs, f"{key}_{b}", box) for b in budgets]
        axes.plot(budgets, volumes, "o--", color="#D55E00", label="pymoo NSGA-II")
        axes.set(title=name, xscale="log", xlabel="model runs", ylim=0)
        axes.grid(alpha=0.3)
    car.set_ylabel("hypervolume of all designs so far")
    figure.legend(*wings.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(ROOT / "docs" / "images" / "costly.png", dpi=110)


if __name__ == "__main__":
    scores = [hypervolume(our_run("car-side-impact", s, 105)["front"], CAR_BOX) for s in SEEDS]
    print(f"car score at 300 runs: median {np.median(scores):.4f}, least {min(scores):.4f}")
    report_own_time()
    report_wing()
    table = against_nsga2()
    table.round(4).to_csv(RESULTS / "costly_models.csv")
    print(table.loc[ENGINEERING].round(4))
    print("below NSGA-II at 300:", table[table["auto at 300"] < table["NSGA-II at 300"]], sep="\n")
    draw()
