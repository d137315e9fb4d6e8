"""Run the papers' experiments, and write their full tables to benchmarks/results/papers.

Each study has a directory there, with its `runs.csv` and its `table.csv`. Saved runs are not
repeated: delete a directory to measure that study again.
"""

import argparse
from dataclasses import replace
from math import gamma, pi
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
from numpy.random import Generator

import mopso_design as md
from mopso_design.algorithms.operators.swarm import Swarm
from mopso_design.algorithms.papers.mmopso import ACCELERATION, INERTIA
from mopso_design.arrays import Floats
from mopso_design.cli.benchmark.log import RunLog
from mopso_design.cli.benchmark.plan import Run, Study, problem_of
from mopso_design.cli.benchmark.presets import preset
from mopso_design.cli.benchmark.runner import carry_out
from mopso_design.cli.benchmark.summary import summarize
from mopso_models import analytic

RESULTS = Path(__file__).parent / "results" / "papers"
SEEDS, MANY_OBJECTIVE_SEEDS, NSGA3_SEEDS = 10, 5, 2
#: A figure is met by an IGD of at most this many times the published one, or by a hypervolume
#: that is at most so much below it.
IGD_RATIO, SHORTFALL, MAOPSO_SHORTFALL = 1.25, 0.02, 0.03


class PerVariableMMOPSO(md.MMOPSO):
    """Draws equation 13's factors for each variable, as its authors' code for AgMOPSO does."""

    def _velocity(self, swarm: Swarm, pbest: Floats, gbest: Floats, rng: Generator) -> Floats:
        leaders = np.where(rng.random((len(pbest), 1)) < self.threshold, pbest, gbest)
        pull = rng.uniform(*ACCELERATION, pbest.shape) * rng.random(pbest.shape)
        return rng.uniform(*INERTIA, pbest.shape) * swarm.v + pull * (leaders - swarm.x)


def sphere_hypervolume(m: int) -> float:
    """That of the true front of DTLZ2 to DTLZ4: the box up to 1.1, less a part of the unit ball."""
    return 1 - pi ** (m / 2) / gamma(m / 2 + 1) / 2**m / 1.1**m


def patches_hypervolume(m: int) -> float:
    """That of DTLZ7's true front. Its last objective is 2 m less a wave in each of the others."""
    f = np.linspace(0, 1.1, 110_001)
    best_wave = np.maximum.accumulate(np.where(f <= 1, f * (1 + np.sin(3 * pi * f)), 0))
    return 1 - (2 * m - (m - 1) * best_wave.mean()) / (1.1 * 2 * m)


#: In DTLZ5 and DTLZ6, the last two objectives never lie inside the ellipse with half-axes
#: 1 / sqrt(2) and 1. That holds for the designs off their curve too.
ARC_BOUND = 1 - pi / 4 / 2**0.5 / 1.1**2
#: The entries of AgMOPSO's Table III that exceed what any front has under the stated reference.
CEILINGS = {
    "dtlz7:n_objectives=5": patches_hypervolume(5),
    "dtlz2:n_objectives=10": sphere_hypervolume(10),
    "dtlz4:n_objectives=10": sphere_hypervolume(10),
    "dtlz5:n_objectives=10": ARC_BOUND,
    "dtlz6:n_objectives=10": ARC_BOUND,
    "dtlz7:n_objectives=10": patches_hypervolume(10),
}


def with_ten_variables(study: Study) -> Study:
    cases = [replace(case, problem=f"{case.problem},n_variables=10") for case in study.cases]
    return replace(study, cases=cases)


#: Each study, and the paper's study that its figures are set beside.
STUDIES: dict[str, tuple[Study, str]] = {
    name: (preset(name), name)
    for name in (
        *("agmopso", "agmopso-niche", "c-agmopso", "mmopso"),
        *("htl-mopso", "maopso", "maopso-archive"),
    )
} | {
    "agmopso-niche-ten-variables": (
        with_ten_variables(
            preset("agmopso-niche", problems=[f"dtlz{i}:n_objectives=5" for i in range(1, 6)])
        ),
        "agmopso-niche",
    ),
    "mmopso-per-variable": (
        replace(
            preset("agmopso", problems=["wfg6", "uf9", "dtlz1", "dtlz3"]),
            contenders={"mmopso": PerVariableMMOPSO(normalize=False)},
        ),
        "agmopso",
    ),
    "nsga3": (preset("agmopso-niche", ["nsga3"], list(CEILINGS)), "agmopso-niche"),
}


def runs_of(study: Study) -> list[Run]:
    def n_seeds(run: Run) -> int:
        if run.label == "nsga3":
            return NSGA3_SEEDS
        is_many = len(problem_of(run.case.problem).schema.objectives) >= 5
        return MANY_OBJECTIVE_SEEDS if is_many else SEEDS

    return [run for run in study.runs() if run.seed <= n_seeds(run)]


def beside_paper(summary: pd.DataFrame, paper: str) -> pd.DataFrame:
    """The summary with the published figures, and whether each is met."""
    published = pd.read_csv(RESULTS / "published.csv").query("study == @paper")
    figures = published.set_index(["problem", "algorithm", "indicator"])["published"]
    problems = summary["problem"].str.removesuffix(",n_variables=10")
    keys = pd.MultiIndex.from_arrays([problems, summary["algorithm"], summary["indicator"]])
    table = summary.assign(published=figures.reindex(keys).to_numpy())
    is_igd, shortfall = table["indicator"] == "igd", SHORTFALL
    if paper == "maopso":
        shortfall = MAOPSO_SHORTFALL
    is_met = np.where(
        is_igd,
        table["mean"] <= IGD_RATIO * table["published"],
        table["mean"] >= table["published"] - shortfall,
    )
    table["verdict"] = pd.Series(np.where(is_met, "met", "missed")).mask(table["published"].isna())
    if paper == "agmopso-niche":
        table["ceiling"] = problems.map(CEILINGS).mask(is_igd)
        table.loc[~is_met & (table["published"] > table["ceiling"]), "verdict"] = "out of reach"
    return table


def shifted_zdt4() -> pd.DataFrame:
    """HTL-MOPSO's IGD on ZDT4 with every variable but the first moved, bounds and all."""
    zdt4, rows = analytic.get("zdt4"), []
    for shift in (0, 2, 5):
        offset = np.where(np.arange(len(zdt4.lower)), shift, 0)
        problem = md.DesignProblem.from_arrays(
            lambda x, offset=offset: zdt4.evaluate(x - offset),
            zdt4.lower + offset,
            zdt4.upper + offset,
            n_objectives=2,
            vectorized=True,
        )
        results = [
            md.optimize(problem, md.HTLMOPSO(normalize=False), 25_000, seed, progress=False)
            for seed in range(1, SEEDS + 1)
        ]
        igd = pd.Series([moocore.igd(result.f, ref=zdt4.true_front()) for result in results])
        rows.append({"shift": shift, "seeds": SEEDS, "mean": igd.mean(), "std": igd.std()})
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"of {', '.join(STUDIES)}")
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.studies or STUDIES:
        study, paper = STUDIES[name]
        log, runs = RunLog(RESULTS / name / "runs.csv"), runs_of(study)
        carry_out(log.missing(runs), log, arguments.workers)
        table = beside_paper(summarize(pd.DataFrame(log.rows(runs))), paper)
        table.to_csv(RESULTS / name / "table.csv", index=False, float_format="%.5g")
        for (label, indicator), rows in table.groupby(["algorithm", "indicator"], sort=False):
            if counts := rows["verdict"].value_counts().to_dict():
                print(f"{name}, {indicator} of {label}: {counts}")
    if not (path := RESULTS / "htl-mopso" / "shifted-zdt4.csv").exists():
        shifted_zdt4().to_csv(path, index=False, float_format="%.5g")


if __name__ == "__main__":
    main()
