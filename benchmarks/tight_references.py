"""Reference fronts of models with many variables: how many rows a tight budget gives."""

import argparse
from typing import Any

import numpy as np
from many_variables_problems import cantilever, wing
from many_variables_sweep import Sweep
from openmdao.api import Problem
from openmdao.test_suite.test_examples.beam_optimization.beam_group import BeamGroup

import mopso_design as md

BUDGET, POINTS, SWEEP_POINTS = 300, 7, 10


class Beam(BeamGroup):
    """OpenMDAO's example, with its volume as a second objective in place of a constraint."""

    def add_constraint(self, name: str, **_: Any) -> None:
        self.add_objective(name)


def build(name: str) -> Any:
    if name == "wing":
        return wing()
    return Problem(Beam(E=1.0, L=1.0, b=0.1, volume=0.01, num_elements=int(name)))


def plain_sweep_runs(n_elements: int) -> int:
    case = cantilever(n_elements)
    sweep = Sweep(lambda x: case.run(x[None])[0], case.jacobian, (case.lower, case.upper))
    sweep.front(case.start, SWEEP_POINTS, tolerance=1e-7, iterations=200)
    return len(sweep.runs)


def measure(name: str, seed: int) -> str:
    front = md.reference_front(build(name), POINTS, seed=seed, max_evaluations=BUDGET)
    ends = np.array2string(front.f[[0, -1]].ravel(), precision=4, max_line_width=200)
    text = f"{name}, seed {seed}: {len(front.f)} rows in {front.n_evaluations} runs, ends {ends}."
    if name == "wing":
        return text
    runs = md.reference_front(build(name), SWEEP_POINTS, seed=seed).n_evaluations
    return (
        f"{text} {SWEEP_POINTS} points: {runs} runs, a plain sweep {plain_sweep_runs(int(name))}."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=["50", "100", "200", "wing"])
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    for name in given.models:
        for seed in range(given.seeds):
            print(measure(name, seed), flush=True)
