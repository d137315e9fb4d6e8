"""The reproduction script's ceilings, and its saved tables against its saved runs."""

import runpy

import moocore
import numpy as np
import pandas as pd
import pytest
from plain_support import ROOT

from mopso_design.cli.benchmark.summary import summarize
from mopso_models import analytic

SCRIPT = runpy.run_path(str(ROOT / "benchmarks" / "reproduction.py"))


@pytest.mark.parametrize(
    ("name", "ceiling", "nadir"),
    [("dtlz2", "sphere_hypervolume", [1, 1, 1]), ("dtlz7", "patches_hypervolume", [1, 1, 6])],
)
def test_a_ceiling_is_the_true_fronts_hypervolume(name, ceiling, nadir):
    front = analytic.get(name).true_front() / nadir / 1.1
    assert 0 < SCRIPT[ceiling](3) - moocore.hypervolume(front, ref=np.ones(3)) < 0.01


@pytest.mark.parametrize("name", ["dtlz5", "dtlz6"])
def test_no_design_of_the_arcs_enters_the_ellipse(name):
    problem, rng = analytic.get(name, n_objectives=10), np.random.default_rng(0)
    x = rng.uniform(-0.3, 1.3, (5000, len(problem.lower))).clip(0, 1)
    optimum = 0.5 if name == "dtlz5" else 0.0
    x[:, 9:] = optimum + (x[:, 9:] - optimum) * rng.random((len(x), 1)) ** 40
    f = problem.evaluate(x)
    assert (2 * f[:, -2] ** 2 + f[:, -1] ** 2).min() == pytest.approx(1)


@pytest.mark.parametrize("name", ["agmopso-niche", "htl-mopso"])
def test_a_saved_table_follows_from_the_saved_runs(name):
    folder = SCRIPT["RESULTS"] / name
    made = SCRIPT["beside_paper"](summarize(pd.read_csv(folder / "runs.csv")), name)
    made, saved = (
        table.set_index(["problem", "algorithm", "indicator"]).sort_index()
        for table in (made, pd.read_csv(folder / "table.csv"))
    )
    assert saved["mean"].to_numpy() == pytest.approx(made["mean"].to_numpy(), rel=1e-4)
    assert saved["verdict"].fillna("").tolist() == made["verdict"].fillna("").tolist()
