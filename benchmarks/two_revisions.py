"""Whether two git revisions run the same designs on plain problems, and how fast.

``python benchmarks/two_revisions.py OLD NEW``. Times are CPU seconds, the least of several tries.
"""

import json
import os
import subprocess
import sys
import tempfile
from hashlib import sha256
from pathlib import Path
from time import process_time

import numpy as np

SEEDS, TRIES = range(1, 8), 2
CASES = {
    "auto, screened": {"max_evaluations": 60},
    "auto": {"max_evaluations": 2000, "surrogate": False},
    "c-agmopso": {"max_evaluations": 2000, "algorithm": "c-agmopso"},
}


def beam(d: dict) -> dict:
    stiffness = {"steel": 210, "aluminium": 70}[d["metal"]] * (d["t"] ** 3).sum() + 9 * d["ribs"]
    mass = (7.8 if d["metal"] == "steel" else 2.7) * d["t"].sum() + d["ribs"]
    return {"mass": mass, "sag": 1e3 / stiffness, "taper": np.ptp(d["t"])}


def measure() -> dict[str, tuple[str, float]]:
    """For each case, a digest of every design that was run, and the time of all seeds."""
    import mopso_design as md

    assert Path(md.__file__).is_relative_to(Path.cwd())
    variables = [
        md.Real("t", 1, 5, size=6),
        md.Integer("ribs", 0, 9),
        md.Choice("metal", ["steel", "aluminium"]),
    ]
    goals, limits = [md.Minimize("mass"), md.Minimize("sag")], [md.Constraint("taper", upper=2)]
    problem, found = md.DesignProblem(beam, variables, goals, limits), {}
    for name, options in CASES.items():
        md.optimize(problem, seed=0, **options)  # Imports and compilation are not timed.
        started = process_time()
        runs = [md.optimize(problem, seed=seed, **options).history for seed in SEEDS]
        found[name] = (
            sha256(np.vstack([run[["mass", "sag"]] for run in runs]).tobytes()).hexdigest(),
            process_time() - started,
        )
    return found


def measured_in(folder: Path) -> dict[str, tuple[str, float]]:
    command = [sys.executable, Path(__file__).absolute()]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def compare(*revisions: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch).resolve() / side for side in ("old", "new")]
        for revision, folder in zip(revisions, folders, strict=True):
            folder.mkdir()
            archive = subprocess.check_output(["git", "archive", revision, "mopso_design"])
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        tries = [[measured_in(folder) for folder in folders] for _ in range(TRIES)]
    for name in CASES:
        is_same = len({side[name][0] for pair in tries for side in pair}) == 1
        old, new = np.min([[side[name][1] for side in pair] for pair in tries], axis=0)
        print(f"{name:16}{'same' if is_same else 'other'} designs; {old:.2f} s, then {new:.2f} s")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        print(json.dumps(measure()))
    else:
        compare(*sys.argv[1:])
