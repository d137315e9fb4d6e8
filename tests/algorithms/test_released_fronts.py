"""A seed gives the front that it gave in release 0.1.0, which is where these figures come from."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import mopso_design as md


def curve(x):
    return np.column_stack([(x**2).sum(axis=1), ((x - [1, 0.5, 0.25]) ** 2).sum(axis=1)])


def surface(x):
    return np.column_stack([curve(x), ((x - [0, 1, 0.5]) ** 2).sum(axis=1)])


def bracket(design):
    """Constrained, with every kind of variable, and failing in one corner."""
    area = design["width"] * design["ribs"] * {"steel": 3.0, "alloy": 1.0}[design["metal"]]
    if design["width"] > 1.8 and design["ribs"] == 1:
        return dict.fromkeys(["mass", "sag", "stress"], np.nan)
    return {"mass": area + design["depth"], "sag": 1 / (area * design["depth"]), "stress": 9 / area}


def boxed(function, n_objectives):
    return md.DesignProblem.from_arrays(function, [0] * 3, [2] * 3, n_objectives, vectorized=True)


PROBLEMS = {
    "curve": lambda: boxed(curve, 2),
    "surface": lambda: boxed(surface, 3),
    "bracket": lambda: md.DesignProblem(
        bracket,
        [
            md.Real("width", 0.1, 2),
            md.Real("depth", 0.1, 3),
            md.Integer("ribs", 1, 4),
            md.Choice("metal", ["steel", "alloy"]),
        ],
        [md.Minimize("mass"), md.Minimize("sag")],
        [md.Constraint("stress", upper=2.0)],
    ),
}


class Climbers:
    def search(self, space, rng):
        kept = yield from space.populate(12, rng)
        weights = rng.dirichlet(np.ones(space.n_objectives), 12)
        while True:
            step = rng.normal(0, 0.2 * (1.05 - space.progress(kept)), kept.x.shape)
            tried = yield np.clip(kept.x + step, 0, 1)
            lower = (weights * tried.f).max(axis=1) < (weights * kept.f).max(axis=1)
            tied = tried.violation == kept.violation
            kept = kept.replaced((tried.violation < kept.violation) | (tied & lower), tried)


def front(algorithm, problem):
    """The sum of the front's ids, and of its objectives."""
    if algorithm == "own":
        result = md.optimize(PROBLEMS[problem](), Climbers(), 305, seed=7, front_size=400)
    else:
        result = md.optimize(PROBLEMS[problem](), algorithm, 305, seed=7, swarm_size=12)
    return int(sum(result.front_ids)), float(result.f.sum())


# Every variable's lower bound is at least zero, so HTL-MOPSO's origin has not moved.
RELEASED = [
    ("agmopso", "curve", 2363, 10.7011071943),
    ("agmopso", "surface", 3072, 25.5406385878),
    ("agmopso", "bracket", 2028, 138.5974698300),
    ("agmopso-niche", "curve", 2812, 11.3212225148),
    ("agmopso-niche", "surface", 3072, 25.5406385878),
    ("agmopso-niche", "bracket", 2106, 152.5933821870),
    ("agmopso-i", "curve", 10, 1.2844699605),
    ("agmopso-i", "surface", 2944, 24.2982625755),
    ("agmopso-i", "bracket", 1426, 96.3995186501),
    ("agmopso-ii", "curve", 1388, 11.7127181968),
    ("agmopso-ii", "surface", 2528, 24.3438033597),
    ("agmopso-ii", "bracket", 2499, 141.7591976444),
    ("mmopso", "curve", 2607, 11.2467683523),
    ("mmopso", "surface", 3228, 25.8059216622),
    ("mmopso", "bracket", 2294, 150.3081850421),
    ("mmopso-i", "curve", 2742, 11.0188534252),
    ("mmopso-i", "surface", 2850, 25.7563979762),
    ("mmopso-i", "bracket", 3193, 170.1715051140),
    ("mmopso-ii", "curve", 3402, 10.0954978340),
    ("mmopso-ii", "surface", 3089, 21.6001208083),
    ("mmopso-ii", "bracket", 2652, 116.2633490925),
    ("htl-mopso", "curve", 2930, 10.9962847558),
    ("htl-mopso", "surface", 2523, 26.0510333823),
    ("htl-mopso", "bracket", 2414, 178.6349037987),
    ("htl-mopso-cs", "curve", 2786, 10.9919864542),
    ("htl-mopso-cs", "surface", 2674, 24.4852321692),
    ("htl-mopso-cs", "bracket", 2036, 153.0809139771),
    ("htl-mopso-pso", "curve", 3075, 11.0620379771),
    ("htl-mopso-pso", "surface", 2866, 25.4502816996),
    ("htl-mopso-pso", "bracket", 2525, 164.7397574118),
    ("maopso", "curve", 3004, 11.3408851373),
    ("maopso", "surface", 2605, 25.0811803172),
    ("maopso", "bracket", 3187, 143.6163517881),
    ("own", "curve", 7145, 28.7744798694),
    ("own", "surface", 15367, 144.9429103923),
    ("own", "bracket", 7428, 371.1550921950),
]


@pytest.mark.parametrize(("algorithm", "problem", "ids", "objectives"), RELEASED)
def test_a_seed_gives_the_released_front(algorithm, problem, ids, objectives):
    assert front(algorithm, problem) == (ids, pytest.approx(objectives, rel=1e-9))


def around_zero():
    return md.DesignProblem.from_arrays(curve, [-2] * 3, [2] * 3, 2, vectorized=True)


def test_a_released_run_of_a_corrected_algorithm_resumes():
    # Stored by the release, whose teacher step pulled towards the lower bounds.
    shutil.copytree(Path(__file__).parent / "released-htl-mopso", "run")
    stored = md.load("run").estimates
    options = {"seed": 7, "swarm_size": 4}
    fresh = md.optimize(around_zero(), "htl-mopso", 80, **options)
    assert not np.array_equal(fresh.estimates.x, stored.x)
    result = md.optimize(around_zero(), "htl-mopso", 120, run_dir="run", resume=True, **options)
    assert result.n_evaluations == len(result.estimates) == 120
    assert np.array_equal(result.estimates.x[:80], stored.x)
