"""A plate whose readings scatter about known true means."""

import numpy as np
import pandas as pd

import mopso_design as md

STD = {"mass": 0.1, "sag": 0.04, "stress": 8.0}
VARIABLES = [md.Real("t", 1, 4), md.Real("u", 0, 1)]
GOALS = [md.Minimize("mass"), md.Minimize("sag")]
LIMIT = [md.Constraint("stress", upper=250)]


def true(v):
    t, u = v["t"], v["u"]
    return {"mass": t + u, "sag": 1 / t + 0.2 * u, "stress": 400 - 60 * t - 120 * u}


def read(v, seed=None):
    rng = np.random.default_rng(md.current_case().seed if seed is None else seed)
    return {name: value + STD[name] * rng.standard_normal() for name, value in true(v).items()}


def plate(model=read, variables=VARIABLES, constraints=LIMIT):
    return md.DesignProblem(model, variables, GOALS, constraints)


def four_repeats(stresses=(262, 258, 249, 266)):
    rows = [{"t": 2.3, "u": 0.0, "mass": 2.3, "sag": 0.43, "stress": s} for s in stresses]
    return pd.DataFrame([*rows, true({"t": 4, "u": 0}) | {"t": 4, "u": 0}])
