"""What the toolkit itself costs. Each time is a ratio to a peer in the same run.

Run it on an otherwise idle machine.
"""

import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import openmdao.api as om
from common import own_folder, problem_named

import mopso_design as md
from mopso_design.arrays import Floats
from mopso_models import CATALOG

EVALUATIONS = 20_000


class Trivial(om.ExplicitComponent):
    def setup(self) -> None:
        self.add_input("x", np.full(10, 0.5))
        for name in ("f1", "f2", "g"):
            self.add_output(name)
        self.declare_partials("*", "*", method="fd")

    def compute(self, inputs: Any, outputs: Any) -> None:
        x = inputs["x"]
        outputs["f1"], outputs["f2"], outputs["g"] = x @ x, (x - 1) @ (x - 1), x[0] - x[1]


def drive(make_driver: Callable[[], Any]) -> None:
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("trivial", Trivial(), promotes=["*"])
    problem.model.add_design_var("x", lower=0, upper=1)
    problem.model.add_objective("f1")
    problem.model.add_objective("f2")
    problem.model.add_constraint("g", upper=0.1)
    problem.driver = make_driver()
    problem.setup()
    problem.run_driver()


def ours(stored: bool = False) -> md.MOPSODriver:
    run_dir = tempfile.mkdtemp(dir=".") if stored else None
    return md.MOPSODriver(max_evaluations=EVALUATIONS, seed=1, run_dir=run_dir)


def pymoo_driver() -> Any:
    driver = om.pymooDriver(optimizer="NSGA2", disp=False)
    driver.alg_settings["pop_size"] = 100
    driver.run_settings.update(seed=1, termination=("n_eval", EVALUATIONS))
    return driver


def time_ratio(a: Callable[[], object], b: Callable[[], object], repeats: int) -> float:
    """The median of a's time over b's, taking turns."""

    def seconds(work: Callable[[], object]) -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return float(np.median([seconds(a) / seconds(b) for _ in range(repeats)]))


def speed_up(wait: Callable[[], object], workers: int) -> float:
    def model(x: Floats) -> list[float]:
        wait()
        return [x @ x, (x - 1) @ (x - 1)]

    problem = md.DesignProblem.from_arrays(model, [0] * 5, [1] * 5)
    run = partial(md.optimize, problem, "auto", 600, 1)
    return time_ratio(run, partial(run, workers=workers), repeats=1)


def peak_megabytes() -> float:
    md.optimize(problem_named("zdt1"), max_evaluations=1_000_000, seed=1).table  # noqa: B018
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def late_over_early() -> float:
    """The time of the last tenth of a nine-objective run over that of the second tenth."""
    times: list[float] = []
    problem = CATALOG["dtlz2"].build(n_objectives=9)
    md.optimize(problem, "auto", 100_000, 1, callback=lambda now: times.append(now.elapsed))
    tenths = np.array_split(np.diff(times), 10)
    return float(np.median(tenths[-1]) / np.median(tenths[1]))


if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        print(f"a million evaluations: {fresh.submit(peak_megabytes).result():.0f} MB")
    with own_folder():
        plain = partial(drive, ours)
        plain()  # Loads the compiled kernels.
        md.optimize(problem_named("two-bar-truss"), max_evaluations=50)
        print(f"driver over pymooDriver: {time_ratio(plain, partial(drive, pymoo_driver), 5):.2f}")
        stored = partial(drive, partial(ours, stored=True))
        print(f"stored over not stored: {time_ratio(stored, plain, 7):.2f}")
    print(f"nine objectives, late over early: {late_over_early():.2f}")
    print(f"4 workers, 50 ms of sleep: {speed_up(partial(time.sleep, 0.05), 4):.2f} times faster")
    print(f"2 workers, busy: {speed_up(lambda: sum(range(3_000_000)), 2):.2f} times faster")
