"""Pairs of a fine and a coarse model.

The wing and the bracket have two real meshes. For a formula, the coarse model is the fine one at a
shifted design, with outputs that are 15% too low and carry a smooth error of their own.
"""

import runpy
from collections.abc import Callable
from typing import Any

import numpy as np
from common import ROOT, problem_named
from few_runs_problems import c2_dtlz2, few_runs_problem

import mopso_design as md
from mopso_design.arrays import Floats
from mopso_design.problem.model import Model

#: The second list was fixed before the search was first run, and only scored.
DEVELOPED_ON = ["c2-dtlz2", "dtlz2", "car-side-impact", "wing", "bracket"]
SET_ASIDE = ["zdt3-6", "stepped-beam"]
MESHES = ("wing", "bracket")


def stepped_beam(x: Floats) -> tuple[list[float], Floats]:
    """Vanderplaats' cantilever in eight steps: its volume and deflection, under stress limits."""
    width, height = x[:8], x[8:]
    arms = np.linspace(500, 0, 9)
    sag = 5e4 / (3 * 2e7) * (-np.diff(arms**3) / (width * height**3 / 12)).sum()
    stress = 6 * 5e4 * arms[:-1] / (width * height**2)
    return [62.5 * width @ height, sag], stress / 14e3 - 1


def fine_model(name: str) -> Any:
    if name == "dtlz2":
        return md.DesignProblem.from_arrays(lambda x: c2_dtlz2(x)[0], [0] * 12, [1] * 12)
    if name == "stepped-beam":
        bounds = [1] * 8 + [20] * 8, [5] * 8 + [65] * 8
        return md.DesignProblem.from_arrays(stepped_beam, *bounds, 2, 8)
    if name in MESHES:
        return meshed(name, is_fine=True)
    return problem_named(name) if name == "car-side-impact" else few_runs_problem(name)


def meshed(name: str, is_fine: bool) -> Any:
    """The examples: with 5 or 2 panels on the half wing, and 54 or 12 elements in the bracket."""
    build = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))[name]
    names = build.__globals__
    if name == "bracket":
        names["ALONG"], names["ACROSS"], names["RINGS"] = (6, 3, 3) if is_fine else (4, 2, 1)
    else:
        generate = names["generate_mesh"]
        names["generate_mesh"] = lambda mesh: generate(mesh | {"num_y": 11 if is_fine else 5})
    return build()


class _Formula(Model):
    def __init__(self, run: Callable[[Floats], Floats]) -> None:
        self.run = run  # type: ignore[method-assign]


def coarse_model(name: str, is_related: bool = True) -> Any:
    if name in MESHES:
        return meshed(name, is_fine=False)
    fine, rng = fine_model(name), np.random.default_rng(0)
    cube = fine.region.cube
    y = fine.evaluate(cube.decode(rng.random((200, len(cube.free)))))
    middle, spread = np.median(y, axis=0), np.subtract(*np.quantile(y, [0.75, 0.25], axis=0))
    shift = 0.05 * rng.choice([-1, 1], len(cube.free))
    slopes = rng.normal(size=(len(cube.free), y.shape[1])) * 3 / np.sqrt(len(cube.free))
    phases = rng.uniform(0, 2 * np.pi, y.shape[1])

    def run(x: Floats) -> Floats:
        unit = cube.encode(x)
        waves = spread * np.sin(unit @ slopes + phases)
        if not is_related:
            return middle + waves
        # The shift vanishes at the bounds, so that the shifted design stays within them.
        return 0.85 * fine.evaluate(cube.decode(unit + 4 * unit * (1 - unit) * shift)) + waves / 10

    return md.DesignProblem._of(fine.schema, _Formula(run))
