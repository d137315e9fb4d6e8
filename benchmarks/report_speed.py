"""The CPU time that it takes to write a report, and the size of the file.

It uses only the public API, so PYTHONPATH can point it at another release. The runs are stored in
runs/benchmarks/reports, and are made on the first call.
"""

import time
from pathlib import Path

import numpy as np

import mopso_design as md
from mopso_models.catalog import CATALOG

FOLDER = Path("runs/benchmarks/reports")
REPEATS = 7


def fragile(n_variables):
    """Two objectives, and a tenth of the space in which the model fails."""

    def model(x):
        f = np.column_stack([x[:, 0], 1 - x[:, 0] ** 0.5 + x[:, 1:].mean(axis=1)])
        return np.where(x[:, [1]] > 0.9, np.nan, f)

    lower, upper = np.zeros(n_variables), np.ones(n_variables)
    return md.DesignProblem.from_arrays(model, lower, upper, 2, vectorized=True)


def stored(name, make, *arguments, **options):
    if not (FOLDER / name).exists():
        make(*arguments, seed=1, run_dir=FOLDER / name, **options)
    return md.load(FOLDER / name)


def main():
    car = CATALOG["car-side-impact"].vectorized()
    search = stored("car", md.optimize, car, "auto", 5000, surrogate=False)
    cases = {
        "car, with a reference": (
            search,
            stored("ref", md.reference_front, car, 30, initial=search),
        ),
        "100,000 runs": (stored("long", md.optimize, fragile(10), "mmopso", 100_000), None),
        "1,000 variables": (stored("wide", md.optimize, fragile(1000), "mmopso", 1000), None),
    }
    for name, (result, reference) in cases.items():
        times = []
        for _ in range(REPEATS):
            start = time.process_time()
            path = md.write_report(result, FOLDER / "report.html", reference)
            times.append(time.process_time() - start)
        print(f"{name:<22} {min(times):.2f} s  {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
