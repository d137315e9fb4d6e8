"""AgMOPSO's own cost on vectorised ZDT1, beside pygmo's C++ NSGA-II and at ten times the budget.

The contenders take turns and are timed in CPU seconds, so that a busy machine slows them alike.
That holds only roughly: Python suffers more than C++ from sharing a core, so use an idle one.
"""

import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time

import pandas as pd
import pygmo
from threadpoolctl import threadpool_limits

import mopso_design as md
from mopso_models import CATALOG

RESULT = Path(__file__).parent / "results" / "papers" / "speed.csv"
BUDGET, POPULATION, ROUNDS = 25_000, 100, 15


def agmopso(evaluations: int, seed: int) -> None:
    result = md.optimize(CATALOG["zdt1"].vectorized(), "agmopso", evaluations, seed, progress=False)
    assert len(result.estimates) == evaluations


def pygmo_nsga2(evaluations: int, seed: int) -> None:
    population = pygmo.population(pygmo.zdt(1, 30), POPULATION, seed=seed)
    nsga2 = pygmo.algorithm(pygmo.nsga2(gen=evaluations // POPULATION - 1, seed=seed))
    assert nsga2.evolve(population).problem.get_fevals() == evaluations


def cpu_seconds(run: Callable[[], None]) -> float:
    started = process_time()
    run()
    return process_time() - started


def peak_megabytes(run: Callable[[], None]) -> float:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    contenders = [(pygmo_nsga2, BUDGET), (agmopso, BUDGET), (agmopso, 10 * BUDGET)]
    for run, _ in contenders:
        run(BUDGET, 0)  # Loads the compiled kernels.
    seconds = pd.DataFrame(
        [cpu_seconds(partial(run, evaluations, seed)) for run, evaluations in contenders]
        for seed in range(1, ROUNDS + 1)
    )
    table = pd.DataFrame(
        {
            "algorithm": run.__name__,
            "evaluations": evaluations,
            "median_seconds": seconds[i].median(),
            "least_seconds": seconds[i].min(),
            "most_seconds": seconds[i].max(),
            # Python cannot see what C++ allocates.
            "peak_mb": peak_megabytes(partial(run, evaluations, 1)) if run is agmopso else None,
        }
        for i, (run, evaluations) in enumerate(contenders)
    ).round(4)
    table.to_csv(RESULT, index=False)
    theirs, ours, longer = table["median_seconds"]
    print(table.to_string(index=False))
    print(f"agmopso takes {ours / theirs:.2f} of pygmo's time.")
    memory = table["peak_mb"][2] / table["peak_mb"][1]
    print(
        f"Ten times the budget takes {longer / ours:.1f} times the time, {memory:.1f} the memory."
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
