"""The problems on which a few model runs are scored.

BoTorch's problems are written out here, so that ``auto`` runs without PyTorch and Penicillin takes
a millisecond. ``python benchmarks/few_runs_problems.py`` checks them against BoTorch's own.
"""

import math
import runpy

import numpy as np
from common import ROOT, problem_named

import mopso_design as md
from mopso_design.arrays import Floats
from mopso_design.study.problems import as_design_problem

#: ``auto`` was developed on the first list. The second was fixed beforehand and only scored.
DEVELOPED_ON = [
    *["branin-currin", "constrained-branin-currin", "c2-dtlz2", "penicillin", "vehicle-safety"],
    *["car-side-impact", "osy", "welded-beam", "wing"],
]
SET_ASIDE = ["disc-brake", "speed-reducer", "two-bar-truss", "zdt3-6", "bracket"]


def branin_currin(x: Floats) -> list[float]:
    a, b = 15 * x[0] - 5, 15 * x[1]
    valley = b - 5.1 / (4 * math.pi**2) * a**2 + 5 / math.pi * a - 6
    branin = valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(a) + 10
    ratio = np.polyval([2300, 1900, 2092, 60], x[0]) / np.polyval([100, 500, 4, 20], x[0])
    return [branin, ratio * (1 - math.exp(-0.5 / x[1]) if x[1] else 1)]


def constrained_branin_currin(x: Floats) -> tuple[list[float], list[float]]:
    return branin_currin(x), [(15 * x[0] - 7.5) ** 2 + (15 * x[1] - 7.5) ** 2 - 50]


def c2_dtlz2(x: Floats) -> tuple[Floats, list[float]]:
    angle, radius = x[0] * math.pi / 2, 0.2
    f = (1 + np.square(x[1:] - 0.5).sum()) * np.array([math.cos(angle), math.sin(angle)])
    ends = (np.square(f - 1) + np.square(f[::-1])).min() - radius**2
    return f, [min(ends, (np.square(f - math.sqrt(0.5)) - radius**2).sum())]


def penicillin(x: Floats) -> list[float]:
    """Liang and Lai's (2021) fermenter: the yield, negated, the carbon dioxide and the hours."""
    volume, biomass, kelvin, glucose, feed, feed_glucose, ph = x.tolist()
    acidity, product, gas = 10**-ph, 0.0, 0.0
    evaporation = 2.5e-4 * math.expm1(5 * (kelvin - 373) / (273 - 373))
    warmth = 7e3 * math.exp(-5100 / (1.9872 * kelvin)) - 1e33 * math.exp(-5e4 / (1.9872 * kelvin))
    vigour = 0.092 / (1 + 1e-10 / acidity + acidity / 7e-5) * warmth
    for hours in range(1, 2501):  # noqa: B007
        dilution = feed / volume - evaporation
        growth = vigour * glucose / (0.15 * biomass + glucose)
        making = 0.005 * glucose / (2e-4 + glucose + glucose**2 / 0.1)
        grown, made = (growth - dilution) * biomass, making * biomass - (0.04 + dilution) * product
        eaten = (growth / 0.45 + making / 0.9 + 0.014) * biomass
        glucose += feed * feed_glucose / volume - eaten - glucose * dilution
        gas += 0.143 * grown + 4e-7 * biomass + 1e-4
        product, volume, biomass = product + made, volume * (1 + dilution), biomass + grown
        if volume > 180 or glucose < 0 or made < 1e-11:
            break
    return [-product, gas, hours]


def vehicle_safety(x: Floats) -> list[float]:
    """Liao and others' (2008) crash model: mass, deceleration and toe-board intrusion."""
    a, b, c, d, e = x
    mass = 1640.2823 + x @ [2.3573285, 2.3220035, 4.5688768, 7.7213633, 4.4559504]
    deceleration = 6.5856 + x @ [1.15, -1.0427, 0.9738, 0.8364, 0]
    deceleration += np.dot(
        [a * d, a * e, b * d, a * a, c * c, d * d],
        [-0.3695, 0.0861, 0.3628, -0.1106, -0.3437, 0.1764],
    )
    intrusion = -0.0551 + x @ [0.0181, 0.1024, 0.0421, 0, 0]
    intrusion += np.dot(
        [a * b, b * c, b * d, c * d, c * e, b * b, d * d],
        [-0.0073, 0.024, -0.0118, -0.0204, -0.008, -0.0241, 0.0109],
    )
    return [mass, deceleration, intrusion]


def osy(x: Floats) -> tuple[list[float], list[float]]:
    a, b, c, d, e, f = x
    distance = np.square(x[:5] - [2, 2, 1, 4, 1]) @ [25, 1, 1, 1, 1]
    limits = [2 - a - b, a + b - 6, b - a - 2, a - 3 * b - 2]
    return [-distance, x @ x], [*limits, (c - 3) ** 2 + d - 4, 4 - (e - 3) ** 2 - f]


def zdt3(x: Floats) -> list[float]:
    """As BoTorch has it, where the second objective is not multiplied by g."""
    g = 1 + 9 * x[1:].mean()
    return [x[0], 1 - math.sqrt(x[0] / g) - x[0] / g * math.sin(10 * math.pi * x[0])]


#: The function, its lower and upper bounds, and the numbers of objectives and constraints.
FORMULAS = {
    "branin-currin": (branin_currin, [0, 0], [1, 1], 2, 0),
    "constrained-branin-currin": (constrained_branin_currin, [0, 0], [1, 1], 2, 1),
    "c2-dtlz2": (c2_dtlz2, [0] * 12, [1] * 12, 2, 1),
    "penicillin": (
        penicillin,
        [60, 0.05, 293, 0.05, 0.01, 500, 5],
        [120, 18, 303, 18, 0.5, 700, 6.5],
        3,
        0,
    ),
    "vehicle-safety": (vehicle_safety, [1] * 5, [3] * 5, 3, 0),
    "osy": (osy, [0, 0, 1, 0, 1, 0], [10, 10, 5, 6, 5, 10], 2, 6),
    "zdt3-6": (zdt3, [0] * 6, [1] * 6, 2, 0),
}


def few_runs_problem(name: str) -> md.DesignProblem:
    if name in FORMULAS:
        return md.DesignProblem.from_arrays(*FORMULAS[name])
    if name in ("wing", "bracket"):
        return as_design_problem(runpy.run_path(str(ROOT / "examples" / f"{name}.py"))[name]())
    return problem_named(name)


def check_against_botorch() -> None:
    import torch
    from botorch.test_functions import multi_objective as botorch

    originals = {
        "branin-currin": botorch.BraninCurrin(),
        "constrained-branin-currin": botorch.ConstrainedBraninCurrin(),
        "c2-dtlz2": botorch.C2DTLZ2(dim=12, num_objectives=2),
        "penicillin": botorch.Penicillin(),
        "vehicle-safety": botorch.VehicleSafety(),
        "osy": botorch.OSY(),
        "zdt3-6": botorch.ZDT3(dim=6),
    }
    for name, original in originals.items():
        x = np.random.default_rng(0).uniform(*original.bounds.numpy(), (200, original.dim))
        theirs = [original.evaluate_true(torch.tensor(x))]
        if FORMULAS[name][-1]:
            theirs.append(-original.evaluate_slack_true(torch.tensor(x)))
        ours = few_runs_problem(name).evaluate(x)
        print(name, "agrees" if np.allclose(ours, np.hstack(theirs), atol=1e-6) else "DIFFERS")


if __name__ == "__main__":
    check_against_botorch()
