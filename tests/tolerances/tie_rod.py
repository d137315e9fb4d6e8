"""A tie rod whose reliability is known exactly: its margin is linear in normal inputs."""

import numpy as np
import openmdao.api as om
from scipy import stats

import mopso_design as md

UNCERTAIN = [md.Uncertain("area", std=0.03), md.Uncertain("load", stats.norm(1.0, 0.04))]


def rod(v):
    margin = v["area"] + 0.2 * v["brace"] - v.get("load", 1.0)
    return {"mass": v["area"] + v["brace"], "sway": (1.1 - v["brace"]) ** 2, "margin": margin}


def tie_rod(function=rod, **keywords):
    return md.DesignProblem(
        function,
        [md.Real("area", 0.5, 2.0), md.Real("brace", 0.0, 1.0)],
        [md.Minimize("mass"), md.Minimize("sway")],
        [md.Constraint("margin", lower=0.0)],
        **keywords,
    )


def openmdao_rod():
    problem, in_kn = om.Problem(reports=False), {"units": "kN", "val": 1.0}
    formulas = ["mass = area + brace", "sway = (1.1 - brace)**2", "margin = area + .2*brace - load"]
    component = om.ExecComp(formulas, load=in_kn, area={"units": "cm**2", "val": 1.5})
    problem.model.add_subsystem("rod", component, promotes=["*"])
    problem.model.add_design_var("area", lower=0.5, upper=2.0)
    problem.model.add_design_var("brace", lower=0.0, upper=1.0)
    problem.model.add_objective("mass")
    problem.model.add_objective("sway")
    problem.model.add_constraint("margin", lower=0.0)
    return problem


def exact(table):
    return stats.norm.cdf(np.asarray(table["area"] + 0.2 * table["brace"] - 1.0) / 0.05)
