"""Problems with known true means, to which scatter is added."""

from functools import cache

import numpy as np
from common import hypervolume, problem_named, saved, scoring_box, whole
from few_runs_problems import few_runs_problem

import mopso_design as md
from mopso_design.arrays import Floats
from mopso_models import CATALOG

#: ``noisy=True`` was developed on the first list. The second was fixed beforehand and only scored.
DEVELOPED_ON = [
    *["branin-currin", "constrained-branin-currin", "dtlz2", "vehicle-safety"],
    *["welded-beam", "car-side-impact"],
]
SET_ASIDE = ["disc-brake", "two-bar-truss", "zdt1"]
#: Its scatter is a share of each value. For the others it is a share of each output's range.
PROPORTIONAL = "welded-beam"
#: The deviations of BoTorch's tutorial, which are 5% of the ranges.
BRANIN_CURRIN = np.array([15.19, 0.63])


@cache
def exact_problem(name: str) -> md.DesignProblem:
    if name == "dtlz2":
        return CATALOG[name].vectorized(n_objectives=2, n_variables=6)
    if name == "zdt1":
        return CATALOG[name].vectorized(n_variables=4)
    return problem_named(name) if name in CATALOG else few_runs_problem(name)


def bounds(name: str) -> Floats:
    return np.array([(c.lower, c.upper) for c in exact_problem(name).schema.variables]).T


@cache
def ranges(name: str) -> Floats:
    """Of each output, over the feasible designs of a random sample."""
    if name == "branin-currin":
        return BRANIN_CURRIN / 0.05
    problem, (lower, upper) = exact_problem(name), bounds(name)
    y = problem.evaluate(np.random.default_rng(0).uniform(lower, upper, (4000, len(lower))))
    return np.ptp(y[problem.schema.feasible(y)], axis=0)


def readings(name: str, level: float, x: Floats, rng: np.random.Generator) -> Floats:
    """One run of each design. An output that is an objective and a constraint is read once."""
    problem = exact_problem(name)
    y, names = problem.evaluate(x), [column.name for column in problem.schema.responses]
    draws = rng.standard_normal(y.shape)[:, [names.index(name) for name in names]]
    return y + level * (np.abs(y) if name == PROPORTIONAL else ranges(name)) * draws


def true_share(name: str, y: Floats) -> float:
    """The hypervolume of the feasible rows of the true values `y`, over the true front's."""
    problem = exact_problem(name)

    def long_run() -> dict[str, Floats]:
        result = whole(md.optimize(problem, "auto", 10_000, 0, front_size=300))
        return {"front": result.f * problem.schema.signs}

    best, schema = saved(f"scatter-best/{name}", long_run)["front"], problem.schema
    box = scoring_box("", [best])
    return hypervolume(schema.minimized(y[schema.feasible(y)]), box) / hypervolume(best, box)


def reference_point(name: str) -> Floats:
    """Where `true_share` stops measuring."""
    true_share(name, np.empty((0, len(exact_problem(name).schema.responses))))
    ideal, nadir = scoring_box("", [saved(f"scatter-best/{name}", dict)["front"]])
    return ideal + 1.1 * (nadir - ideal)
