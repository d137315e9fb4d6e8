"""The OpenMDAO form of a test problem."""

from __future__ import annotations

from typing import Any

import openmdao.api as om

from .benchmark import Benchmark


class BenchmarkComponent(om.ExplicitComponent):
    """A test problem from the vector `x` to the vectors `f` and, if it has constraints, `g`."""

    def __init__(self, benchmark: Benchmark) -> None:
        super().__init__()
        self.benchmark = benchmark

    def setup(self) -> None:
        """Declare the vectors, with finite-difference derivatives."""
        benchmark = self.benchmark
        # The centre of the box would hand several problems a Pareto-optimal initial design.
        self.add_input("x", benchmark.lower + 0.73 * (benchmark.upper - benchmark.lower))
        self.add_output("f", shape=benchmark.n_objectives)
        if benchmark.n_constraints:
            self.add_output("g", shape=benchmark.n_constraints)
        self.declare_partials("*", "x", method="fd")

    def compute(self, inputs: Any, outputs: Any) -> None:
        """Evaluate one design."""
        values = self.benchmark.evaluate(inputs["x"][None])
        if isinstance(values, tuple):
            outputs["f"], outputs["g"] = values[0][0], values[1][0]
        else:
            outputs["f"] = values[0]


def benchmark_problem(benchmark: Benchmark) -> om.Problem:
    """Return the test problem, ready for a driver and `setup()`."""
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("benchmark", BenchmarkComponent(benchmark), promotes=["*"])
    problem.model.add_design_var("x", lower=benchmark.lower, upper=benchmark.upper)
    problem.model.add_objective("f")
    if benchmark.n_constraints:
        problem.model.add_constraint("g", upper=0.0)
    return problem
