"""Problems with uncertain inputs, for `reliability.py`. Their formulas take whole batches."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import mopso_design as md
from mopso_models.engineering import beam, brake, car, car_reliability, gearbox, truss

#: These were chosen before any method was tried, and no setting was tuned on them.
HELD_OUT = ("speed-reducer", "short-column", "spring")


class Case(NamedTuple):
    problem: md.DesignProblem
    function: Callable[[dict[str, Any]], dict[str, Any]]
    uncertain: list[md.Uncertain]


def _built_in(model: Any, uncertain: list[md.Uncertain]) -> Case:
    return Case(model.vectorized(), model.evaluate, uncertain)


def _own(
    function: Any, bounds: dict[str, Any], goals: str, limits: dict[str, float], uncertain: Any
) -> Case:
    problem = md.DesignProblem(
        function,
        [md.Real(name, *bounds[name]) for name in bounds],
        [md.Minimize(name) for name in goals.split()],
        [md.Constraint(name, upper=limits[name]) for name in limits],
        vectorized=True,
    )
    return Case(problem, function, uncertain)


def _relative(model: Any, share: float) -> list[md.Uncertain]:
    return [md.Uncertain(v.name, relative_std=share) for v in model.variables if not v.integer]


def _cantilever(v: dict[str, Any]) -> dict[str, Any]:
    """After Wu et al. (2001), with a Gumbel load and a lognormal strength."""
    w, t = v["w"], v["t"]
    stress = 600 * v["vertical"] / (w * t**2) + 600 * v["lateral"] / (w**2 * t)
    bending = np.hypot(v["vertical"] / t**2, v["lateral"] / w**2)
    return {
        "area": w * t,
        "sag": 4e6 * bending / (v["modulus"] * w * t),
        "usage": stress / v["strength"],
    }


def _three_limits(v: dict[str, Any]) -> dict[str, Any]:
    """The limits of Youn and Choi (2004), with a second objective."""
    a, b = v["a"], v["b"]
    return {
        "total": a + b,
        "balance": b - a,
        "g1": 1 - a**2 * b / 20,
        "g2": 1 - (a + b - 5) ** 2 / 30 - (a - b - 12) ** 2 / 120,
        "g3": 1 - 80 / (a**2 + 8 * b + 5),
    }


def _short_column(v: dict[str, Any]) -> dict[str, Any]:
    """After Kuschel and Rackwitz (1997), with independent loads and depth as a second objective."""
    b, h, strength = v["b"], v["h"], v["strength"]
    usage = 4 * v["moment"] / (b * h**2 * strength) + (v["force"] / (b * h * strength)) ** 2
    return {"area": b * h, "depth": 1.0 * h, "usage": usage}


def _spring(v: dict[str, Any]) -> dict[str, Any]:
    """A coil spring under a Weibull load: its volume against its stress."""
    d, coil, turns = v["wire"], v["coil"], v["turns"]
    index, rate = coil / d, v["shear_modulus"] * d**4 / (8 * turns * coil**3)
    stress = 8 * v["load"] * coil / (np.pi * d**3) * (1 + 1.5 / index)
    return {
        "volume": np.pi**2 * coil * d**2 * (turns + 2) / 4,
        "stress": stress,
        "usage": stress / 800,
        "stiffness": rate / 30,
        "length": (v["load"] / rate + 1.05 * (turns + 2) * d) / 200,
    }


_U = md.Uncertain
CASES: dict[str, Callable[[], Case]] = {
    "car": partial(_built_in, car.MODEL, [_U(v.name, std=0.03) for v in car.MODEL.variables]),
    "car-11": partial(
        _built_in, car_reliability.MODEL, car_reliability.study_options()["uncertain"]
    ),
    "welded-beam": partial(_built_in, beam.MODEL, _relative(beam.MODEL, 0.02)),
    "truss": partial(_built_in, truss.MODEL, _relative(truss.MODEL, 0.03)),
    "disc-brake": partial(_built_in, brake.MODEL, _relative(brake.MODEL, 0.01)),
    "cantilever": partial(
        _own, _cantilever, {"w": (1, 5), "t": (1, 5)}, "area sag", {"usage": 1},
        [
            _U("w", std=0.02), _U("t", std=0.02), _U("vertical", stats.gumbel_r(950, 80)),
            _U("lateral", stats.norm(500, 100)), _U("modulus", stats.norm(2.9e7, 1.45e6)),
            _U("strength", stats.lognorm(0.05, scale=4e4)),
        ],
    ),
    "three-limits": partial(
        _own, _three_limits, {"a": (1, 8), "b": (1, 8)}, "total balance",
        {"g1": 0, "g2": 0, "g3": 0}, [_U("a", std=0.2), _U("b", std=0.2)],
    ),
    "speed-reducer": partial(_built_in, gearbox.MODEL, _relative(gearbox.MODEL, 0.003)),
    "short-column": partial(
        _own, _short_column, {"b": (5, 20), "h": (12, 30)}, "area depth", {"usage": 1},
        [
            _U("b", relative_std=0.02), _U("h", relative_std=0.02),
            _U("force", stats.norm(500, 100)), _U("moment", stats.gumbel_r(1820, 310)),
            _U("strength", stats.lognorm(0.1, scale=5)),
        ],
    ),
    "spring": partial(
        _own, _spring, {"wire": (3, 9), "coil": (25, 70), "turns": (4, 20)}, "volume stress",
        {"usage": 1, "stiffness": 1, "length": 1},
        [
            _U("wire", std=0.04), _U("coil", relative_std=0.01), _U("turns", std=0.1),
            _U("load", stats.weibull_min(12, scale=800)), _U("shear_modulus", stats.norm(8e4, 2e3)),
        ],
    ),
}  # fmt: skip
