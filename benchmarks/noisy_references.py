"""Reference fronts and refinement of the engineering models, with their outputs rounded."""

import argparse

import numpy as np
import pandas as pd
from common import ENGINEERING, hypervolume

import mopso_design as md
from mopso_design.arrays import Floats
from mopso_models import CATALOG

#: A row with a residual below the first claims to be optimal, and may be off by the second.
OPTIMAL, OFF = 0.01, 0.02
ROUGH_RUNS, ROUGH_ROWS = 100, 10


def printed(name: str, digits: int) -> md.DesignProblem:
    """The model with every output as a solver's text file would have it."""
    problem = CATALOG[name].vectorized()
    exact, rounded = problem.model.run, np.vectorize(lambda value: float(f"{value:.{digits}g}"))
    problem.model.run = lambda x: rounded(exact(x))
    return problem


def distances(name: str, x: Floats, span: Floats) -> Floats:
    """For each design, the most that the exact model can gain in an objective at no cost.

    It is found by refining the design on the exact model, as a part of the front's range.
    """
    problem = CATALOG[name].vectorized()
    start = md.optimize(problem, max_evaluations=len(x), initial=x, seed=0)
    f, done = start.estimates.y[:, : len(span)], start.history["feasible"]
    # A design that breaks a limit by less than the last digit has nothing to gain.
    refined = md.refine(problem, start, rows=done.index[done])
    best = refined.estimates.y[refined.estimates.rows(refined.solves["design"].to_numpy(int))]
    return ((f[done] - best[:, : len(span)]) / span).max(axis=1)


def vouched_for(result: md.Result) -> Floats:
    """The designs of the table whose residual says that they are optimal."""
    solves = result.solves
    return result.x[result.table.index.isin(solves["design"][solves["kkt_residual"] < OPTIMAL])]


def measure(name: str, n_points: int, seed: int) -> list[dict[str, object]]:
    exact = CATALOG[name].vectorized()
    target = md.reference_front(exact, n_points, seed=seed)
    box, rows = np.array([target.f.min(axis=0), target.f.max(axis=0)]), []
    for digits in (6, 4):
        problem = printed(name, digits)
        reference = md.reference_front(problem, n_points, seed=seed)
        rough = md.optimize(problem, "auto", ROUGH_RUNS, seed, front_size=ROUGH_ROWS)
        refined = md.refine(problem, rough)
        claims = np.unique(np.vstack([vouched_for(reference), vouched_for(refined)]), axis=0)
        off = distances(name, claims, box[1] - box[0]) if len(claims) else np.zeros(0)
        true_f = exact.evaluate(reference.x)[:, : box.shape[1]]
        rows.append(
            {
                "model": name,
                "digits": digits,
                "hypervolume": hypervolume(true_f, box) / hypervolume(target.f, box),
                "runs": reference.n_evaluations,
                "exact runs": target.n_evaluations,
                "failed": (reference.solves["status"] != "converged").mean(),
                "rows": len(reference.f) + len(refined.f),
                "vouched for": len(claims),
                "wrongly": int((off > OFF).sum()),
                "worst": off.max(initial=0),
            }
        )
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=ENGINEERING)
    parser.add_argument("--points", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    for name in given.models:
        table = pd.DataFrame(measure(name, given.points, given.seed)).round(4)
        print(
            table.to_string(index=False, header=name == given.models[0], col_space=11), flush=True
        )
