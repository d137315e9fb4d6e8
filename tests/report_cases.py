"""Results built from given numbers, so that the right answers can be worked out by hand."""

import html
import re
from dataclasses import replace

import numpy as np

import mopso_design as md
from mopso_design.data.estimates import Estimates
from mopso_design.fronts.table import front_ids
from mopso_design.problem.columns import ConstraintColumn, ObjectiveColumn, VariableColumn
from mopso_design.problem.schema import Schema

MASS = ObjectiveColumn("mass", "kg")
COST = ObjectiveColumn("cost", "$")
STIFFNESS = ObjectiveColumn("stiffness", "N/mm", maximize=True)
HOSTILE = '=1+1 </script><img src=x onerror="alert(1)"> $\\frac$ & 5%_|'


def words(path):
    """What the page says without its scripts."""
    page = path.read_text("utf-8")
    body = page[page.index("<main>") : page.index("</main>")]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def result_of(y, objectives=None, x=None, variables=None, constraints=(), errors=None, **more):
    """Evaluation i has the id i. A row of NaN needs an entry in `errors`."""
    y = np.array(y, dtype=float)
    x = np.linspace(0, 1, len(y))[:, None] if x is None else np.array(x, dtype=float)
    objectives = objectives or [ObjectiveColumn(f"f{i}", None) for i in range(y.shape[1])]
    variables = variables or [VariableColumn(f"x[{i}]", None, 0, 1) for i in range(x.shape[1])]
    schema = Schema(tuple(variables), tuple(objectives), tuple(constraints))
    done = Estimates(np.arange(len(y)), x, y, errors or {})
    result = md.Result(schema, done, np.zeros(0, int), "max_evaluations", len(y), seed=7)
    return (
        replace(result, **more)
        if "front_ids" in more
        else replace(result, front_ids=front_ids(schema, done), **more)
    )


def panel(stress_limit=250.0):
    """Ids 0 to 20 are the front: mass 10, 11 ... 30 kg, at 50 N/mm for each kg.

    Id 21 is the initial design, and dominated; 22 is infeasible; 23 to 42 failed.
    """
    t = np.linspace(1, 3, 21)
    front = np.column_stack([10 * t, 500 * t, 250 / t])
    y = [*front, [25, 800, 100], [5, 900, 400], *[[np.nan] * 3] * 20]
    thickness = [*t, 2.5, 0.5, *np.linspace(3.5, 4, 20)]
    return result_of(
        y,
        [MASS, STIFFNESS],
        [[value, 9, place % 2] for place, value in enumerate(thickness)],
        [
            VariableColumn("t", "mm", 0.5, 4),
            VariableColumn("ribs", None, 2, 9, "integer"),
            VariableColumn("alloy", None, 0, 1, "choice", ("2024", HOSTILE)),
        ],
        [ConstraintColumn("stress", "MPa", None, stress_limit)],
        {id_: f"mesh failed at step {id_}" for id_ in range(23, 43)},
        baseline_id=21,
    )


def damped():
    """Six designs, half of them with a damper and its spring, and all with an endless life."""
    rows = np.arange(6)
    spring = [np.nan, np.nan, np.nan, 10, 1e3, 1e5]
    return result_of(
        np.column_stack([rows + 1, 6 - rows, np.full(6, np.inf)]),
        [MASS, COST],
        np.column_stack([rows // 2, rows // 3, spring]),
        [
            VariableColumn("bolt", None, 0, 2, "choice", ("M6", "M8", "M10"), ordered=True),
            VariableColumn("damper", None, 0, 1, "choice", ("none", "tuned")),
            VariableColumn("spring", "N/m", 1, 1e6, log=True, conditional=True),
        ],
        [ConstraintColumn("life", "h", 1e4, None)],
        baseline_id=0,
    )


def sphere(n_objectives, n_designs=60, n_variables=3, seed=0):
    rng = np.random.default_rng(seed)
    f = np.abs(rng.standard_normal((n_designs, n_objectives)))
    f /= np.linalg.norm(f, axis=1, keepdims=True)
    return result_of(f, x=rng.random((n_designs, n_variables)))


ODD_CASES = {
    "one objective": lambda: result_of([[3], [1], [2]], [STIFFNESS]),
    "one design": lambda: result_of([[1, 2]]),
    "three objectives": lambda: sphere(3),
    "five objectives": lambda: sphere(5),
    "ten objectives": lambda: sphere(10),
    "500 variables": lambda: sphere(2, n_variables=500),
    "inactive variables": damped,
    "nothing feasible": lambda: panel(stress_limit=1.0),
    "all failed": lambda: result_of([[np.nan] * 2] * 2, errors={0: HOSTILE, 1: "no licence"}),
    "nothing run": lambda: result_of(np.empty((0, 2))),
    "hostile names": lambda: result_of(
        [[1, 3], [2, 2], [3, 1]], [ObjectiveColumn(HOSTILE, "$"), ObjectiveColumn("_$", "<b>")]
    ),
    "several runs": lambda: {
        HOSTILE: panel(),
        "infeasible": panel(stress_limit=1.0),
        "other variables": result_of([[9, 400], [20, 1200]], [MASS, STIFFNESS]),
    },
}
