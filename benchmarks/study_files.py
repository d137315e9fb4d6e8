"""What `status` takes on a long study, and what reading a solver's large output takes, on Linux.

``python benchmarks/study_files.py [status] [outputs]``
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

N_RUNS, N_VARIABLES, MEGABYTES = 100_000, 30, 500
STUDY = f"""
import sys, numpy as np, mopso_design as md
def zdt1(x):
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])
lower, upper = np.zeros({N_VARIABLES}), np.ones({N_VARIABLES})
problem = md.DesignProblem.from_arrays(zdt1, lower, upper, vectorized=True)
md.optimize(problem, max_evaluations={N_RUNS}, seed=1, run_dir=sys.argv[1])
"""
READ = """
import json, sys, pathlib
from mopso_design.solver.readers import Reader
assert Reader(**json.loads(sys.argv[2])).read(pathlib.Path(sys.argv[1])) == 2500
"""
#: The start, a repeated part and the end of each kind of file, and how its value is found.
OUTPUTS = {
    "pattern": ("", "node 17 disp 1.25D-03 2.50D-03 3.75D-03\n", "MASS 2.5D+03\n", r"MASS (\\S+)"),
    "column": ("time,x,y,z,f\n", "0.125000,1.250000,2.500000,3.750000,1.0\n", "0,0,0,0,2500", "f"),
    "key": ('{"field": [', "1.2345678901234567, ", '0], "mass": 2500}', "mass"),
}


def measured(*arguments: object) -> str:
    """What a fresh Python process takes."""
    started = time.monotonic()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, code, usage = os.wait4(process.pid, 0)
    assert code == 0
    return (
        f"{usage.ru_utime + usage.ru_stime:.2f} CPU seconds, {time.monotonic() - started:.2f} s "
        f"by the clock, {usage.ru_maxrss / 1e3:.0f} MB"
    )


def status(folder: Path) -> None:
    subprocess.run([sys.executable, "-c", STUDY, folder], check=True)
    for _ in range(3):
        print(f"status on {N_RUNS:,} runs:", measured("-m", "mopso_design", "status", folder))


def outputs(folder: Path) -> None:
    for kind, (start, part, end, place) in OUTPUTS.items():
        with (path := folder / "output").open("w") as file:
            file.write(start)
            file.writelines(part * (10**6 // len(part)) for _ in range(MEGABYTES))
            file.write(end)
        print(
            f"A {kind} in {MEGABYTES} MB:", measured("-c", READ, path, f'{{"{kind}": "{place}"}}')
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ["status", "outputs"]:
        with tempfile.TemporaryDirectory() as scratch:
            {"status": status, "outputs": outputs}[name](Path(scratch))
