"""A test rig: a problem with no function, and what measuring a design would give."""

import numpy as np

import mopso_design as md

DENSITY = {"steel": 7.8, "alloy": 2.7}


def measure(design):
    t, ribs = design["t"], design["ribs"]
    return {
        "mass": DENSITY[design["metal"]] * t * (1 + ribs / 10),
        "stiffness": DENSITY[design["metal"]] ** 0.8 * t**2 * np.sqrt(ribs),
        "stress": 300 / (t * ribs),
    }


def problem(function=None, limit=100.0, thickest=4.0):
    return md.DesignProblem(
        function,
        [
            md.Real("t", 0.5, thickest, units="mm"),
            md.Integer("ribs", 1, 6),
            md.Choice("metal", list(DENSITY)),
        ],
        [md.Minimize("mass", units="kg"), md.Maximize("stiffness")],
        [md.Constraint("stress", upper=limit, units="MPa")],
    )


def filled_in(batch):
    return batch.join(batch.apply(measure, axis=1, result_type="expand"))
