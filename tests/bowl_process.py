"""A run in a process of its own: ``python bowl_process.py OPTIONS_AS_JSON``.

The model logs each call, and sends its process the signal ``stop`` on the call
numbered ``at``, or ``after`` seconds from that call on.
"""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

from plain_support import bowls, child_environment, two_bowls

import mopso_design as md


def outputs(x):
    if x[1] > 1.5:
        raise md.EvaluationError("too high")
    return two_bowls(x), [0.1 - x[2]]


def problem(model=outputs):
    return bowls(model, n_variables=3, n_constraints=1)


def command(**options):
    return [sys.executable, __file__, json.dumps(options)]


def run_process(**options):
    return subprocess.run(
        command(**options), env=child_environment(), capture_output=True, text=True, timeout=200
    )


def calls():
    """Each process has a file of its own, as appending is not atomic on Windows."""
    return [call for path in Path().glob("calls-*.txt") for call in path.read_text().split()]


def main(stop=None, at=None, after=0, seconds=0, file_size=None, **options):
    n_calls, parent = 0, os.getpid()

    def model(x):
        nonlocal n_calls
        n_calls += 1
        with open(f"calls-{os.getpid()}.txt", "a") as log:
            print(x.tobytes().hex() if file_size is None else "", file=log)
        if n_calls == at and after:
            threading.Timer(after, os.kill, (parent, stop)).start()
        elif n_calls == at:
            if stop is not None:
                os.kill(parent, stop)
            time.sleep(60)
        time.sleep(seconds)
        return outputs(x)

    if file_size is not None:
        import resource

        md.optimize(problem(), **options)  # Compiles while there is still room.
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_size, file_size))
    print(md.optimize(problem(model), run_dir="run", resume=True, **options).status)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
