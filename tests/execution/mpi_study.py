"""``mpiexec -n N python mpi_study.py OPTIONS_AS_JSON``: writes a table per rank.

Besides the driver's options, ``buggy`` is a rank that makes a programming error, and ``lonely``
one that fails a design while the other ranks of its model wait for it.
"""

import json
import sys
from pathlib import Path

import openmdao.api as om
from mpi4py import MPI

import mopso_design as md
from mopso_design.execution import mpi

options = json.loads(sys.argv[1])
buggy, lonely = options.pop("buggy", None), options.pop("lonely", None)
rank = MPI.COMM_WORLD.rank
if lonely is not None:
    mpi._GRACE_SECONDS = 1.0


class Bowl(om.ExplicitComponent):
    def initialize(self):
        self.options.declare("center")
        self.calls = 0

    def setup(self):
        self.add_input("x", [1.0, 1.0])
        self.add_output("f")
        self.declare_partials("f", "x")

    def compute(self, inputs, outputs):
        self.calls += 1
        if rank == buggy and self.calls == 5:
            raise TypeError("a typo on one rank")
        if lonely is not None:
            if rank == lonely and md.current_case().id == 3:
                raise om.AnalysisError("failed alone")
            MPI.COMM_WORLD.Barrier()
        if "case_dir" in options:
            assert Path("mesh").exists()
            Path(f"x-{self.name}").write_text(repr(float(inputs["x"][0])))
        if self.options["center"] and inputs["x"][1] > 1.5:
            raise om.AnalysisError("one branch failed")
        outputs["f"] = ((inputs["x"] - [self.options["center"], 0]) ** 2).sum()

    def compute_partials(self, inputs, partials):
        partials["f", "x"] = 2 * (inputs["x"] - [self.options["center"], 0])


problem = om.Problem()
both = problem.model.add_subsystem("both", om.ParallelGroup(), promotes=["*"])
for name, center in (("left", 0), ("right", 1)):
    both.add_subsystem(name, Bowl(center=center), promotes_inputs=["x"])
    problem.model.add_objective(f"{name}.f")
problem.model.add_design_var("x", lower=-2, upper=2)
problem.driver = md.MOPSODriver(
    **{"max_evaluations": 120, "swarm_size": 13, "seed": 1, "gradients": True} | options,
    surrogate=False,
    run_dir="run",
    resume=True,
    run_parallel=True,
)
problem.driver.add_recorder(om.SqliteRecorder("./cases.sql"))
problem.setup()
problem.run_driver()
problem.cleanup()
problem.driver.pareto.history.drop(columns=["message", "seconds"]).to_csv(f"history-{rank}.csv")
