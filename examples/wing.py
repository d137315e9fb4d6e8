"""Trade a transport wing's fuel burn against its structural mass.

The model is OpenAeroStruct's: a vortex lattice coupled to a beam with a tube spar, here on a
coarse mesh of the Common Research Model wing. It needs ``pip install "mopso-design[wing]"``.

    python examples/wing.py [model runs]
"""

import sys
from typing import Any

import numpy as np
import openmdao.api as om
from openaerostruct.integration.aerostruct_groups import AerostructGeometry, AerostructPoint
from openaerostruct.meshing.mesh_generator import generate_mesh

import mopso_design as md

# name: (value, units)
CRUISE = {
    "alpha": (9.0, "deg"),
    "v": (248.136, "m/s"),
    "Mach_number": (0.84, None),
    "re": (1e6, "1/m"),
    "rho": (0.38, "kg/m**3"),
    "speed_of_sound": (295.4, "m/s"),
    "CT": (9.80665 * 17e-6, "1/s"),
    "R": (11.165e6, "m"),
    "W0": (1.2e5, "kg"),
    "load_factor": (1.0, None),
    "empty_cg": (np.zeros(3), "m"),
}

# What the cruise point reads from the wing's geometry, by the subsystem that reads it.
GEOMETRY_INPUTS = {
    "coupled.wing.": ["local_stiff_transformed", "nodes", "mesh"],
    "wing_perf.": ["radius", "thickness", "nodes", "t_over_c"],
    "total_perf.wing_": ["cg_location", "structural_mass"],
}


def surface() -> dict[str, Any]:
    """Describe half of an aluminium wing, in three panels."""
    mesh, _ = generate_mesh({"num_x": 2, "num_y": 7, "wing_type": "CRM", "symmetry": True})
    return {
        "name": "wing",
        "mesh": mesh,
        "symmetry": True,
        "S_ref_type": "wetted",
        "twist_cp": np.array([0.0, 2.0, 2.0]),
        "t_over_c_cp": np.array([0.15]),
        "c_max_t": 0.303,
        "CL0": 0.0,
        "CD0": 0.015,
        "k_lam": 0.05,
        "with_viscous": True,
        "with_wave": False,
        "fem_model_type": "tube",
        "fem_origin": 0.35,
        "thickness_cp": np.array([0.02, 0.04, 0.06]),
        "E": 70e9,
        "G": 30e9,
        "mrho": 3000.0,
        "yield": 500e6,
        "safety_factor": 2.5,
        "wing_weight_ratio": 2.0,
        "struct_weight_relief": False,
        "distributed_fuel_weight": False,
        "exact_failure_constraint": False,
    }


def cruising(description: dict[str, Any]) -> om.Problem:
    """Return a model of the wing that `description` gives, in cruise."""
    problem = om.Problem(reports=False, group_by_pre_opt_post=False)
    model = problem.model

    conditions = model.add_subsystem("conditions", om.IndepVarComp(), promotes=["*"])
    for name, (value, units) in CRUISE.items():
        conditions.add_output(name, value, units=units)
    model.add_subsystem("wing", AerostructGeometry(surface=description))
    model.add_subsystem("cruise", QuietPoint(surfaces=[description]), promotes_inputs=list(CRUISE))
    for reader, names in GEOMETRY_INPUTS.items():
        for name in names:
            model.connect(f"wing.{name}", f"cruise.{reader}{name}")
    return problem


def wing(trimmed: bool = False) -> om.Problem:
    """Return the wing problem, ready for a driver and ``setup()``.

    Lift must at least equal weight, or equal it exactly if `trimmed`.
    """
    problem = cruising(surface())
    model = problem.model
    model.add_design_var("wing.twist_cp", lower=-10.0, upper=15.0, ref=10.0, units="deg")
    model.add_design_var("wing.thickness_cp", lower=0.01, upper=0.3, ref=0.1, units="m")
    model.add_design_var("alpha", lower=-10.0, upper=10.0, ref=10.0, units="deg")
    model.add_objective("cruise.fuelburn", ref=1e5, units="kg")
    model.add_objective("wing.structural_mass", ref=1e4, units="kg")
    model.add_constraint("cruise.wing_perf.failure", upper=0.0)
    # L_equals_W is 1 - lift / weight.
    if trimmed:
        model.add_constraint("cruise.L_equals_W", equals=0.0)
    else:
        model.add_constraint("cruise.L_equals_W", upper=0.0)
    return problem


class QuietPoint(AerostructPoint):
    """A flight point whose solver does not print each iteration."""

    def configure(self) -> None:
        """Silence the solver, which exists only once the point has been set up."""
        super().configure()
        self.coupled.nonlinear_solver.options["iprint"] = -1


def main() -> None:
    """Optimise the wing and print its Pareto table."""
    budget = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    problem = wing()
    problem.driver = md.MOPSODriver(max_evaluations=budget, gradients=True, seed=1)
    problem.setup()
    problem.run_driver()
    print(problem.driver.pareto.message)
    print(problem.driver.pareto.table[["cruise.fuelburn", "wing.structural_mass", "alpha"]])


if __name__ == "__main__":
    main()
