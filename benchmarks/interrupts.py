"""Whether a stored study outlasts Ctrl-C, SIGTERM and SIGKILL at random moments. Linux only.

    python benchmarks/interrupts.py [TRIALS]

Each trial forks a process that works on a stored study, and sends it one signal. The process
reports each result once it is acknowledged: when `tell` or the command has returned, or when the
model's next run begins. The study must then open, and hold every such result with its true value.
"""

import contextlib
import io
import os
import signal
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import own_folder

import mopso_design as md
from mopso_design.cli import main

Report = Callable[[Any], None]
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGKILL)
#: A study is given up for a new one after this many signals, so that the trials stay quick.
SIGNALS_PER_STUDY = 12
SETTINGS: dict[str, Any] = {"max_evaluations": 100_000, "swarm_size": 20, "resume": True}


def measure(design: Any) -> dict[str, Any]:
    return {"m": design["t"] + design["u"], "s": 1 / design["t"] + design["u"]}


def plate(function: Any = None) -> md.DesignProblem:
    variables = [md.Real("t", 1, 4), md.Real("u", 0, 1)]
    return md.DesignProblem(function, variables, [md.Minimize("m"), md.Minimize("s")])


def with_optimize(folder: str, algorithm: str, report: Report) -> None:
    previous: list[Any] = []

    def model(design: dict[str, float]) -> dict[str, float]:
        report(previous)
        previous[:] = [md.current_case().id]
        time.sleep(0.005)  # From here on, a run is promised to be stored before the next.
        return measure(design)

    md.optimize(plate(model), algorithm, run_dir=folder, **SETTINGS)


def with_study(folder: str, algorithm: str, report: Report) -> None:
    while True:
        with md.Study(plate(), algorithm, run_dir=folder, **SETTINGS) as study:
            for size in (1, 8, 100):
                study.ask(size)
                batch = study.pending
                study.tell(batch.assign(**measure(batch)))
                report(batch.index)


def with_commands(folder: str, algorithm: str, report: Report) -> None:
    flags = ["-n", "8", "--algorithm", algorithm, "--evaluations", "100000", "--swarm-size", "20"]
    while main(["ask", f"{__file__}:plate", "--out", folder, *flags]) == 0:
        with md.Study(None, run_dir=folder, resume=True) as study:
            batch = study.pending
        batch.assign(**measure(batch)).to_csv("results.csv")
        if main(["tell", folder, "results.csv"]) != 0:
            return
        report(batch.index)


def trial(work: Any, folder: str, algorithm: str, number: int, delay: float) -> set[int]:
    """The ids that were acknowledged before the signal ended the work."""
    source, sink = os.pipe()
    if (child := os.fork()) == 0:
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            sys.stdout = sys.stderr = io.StringIO()
            os.write(sink, b" ")
            work(
                folder,
                algorithm,
                lambda ids: os.write(sink, "".join(f"{i} " for i in ids).encode()),
            )
        finally:
            os._exit(0)
    os.close(sink)
    os.read(source, 1)
    time.sleep(delay)
    os.kill(child, number)
    deadline = time.monotonic() + 5  # Python drops a Ctrl-C that lands in a destructor.
    while os.waitpid(child, os.WNOHANG)[0] == 0:
        time.sleep(0.005)
        if time.monotonic() > deadline:
            os.kill(child, signal.SIGKILL)
    with open(source) as said:
        return set(map(int, said.read().split()))


def faults(folder: str, acknowledged: set[int]) -> Counter[str]:
    try:
        history = md.load(folder).history
    except md.StorageError as error:
        was_never_begun = "no stored run" in str(error) and not acknowledged
        return Counter(unreadable=not was_never_begun)
    wrong = ~np.isclose(history["m"], measure(history)["m"], rtol=1e-12)
    return Counter(lost=len(acknowledged - set(history.index)), wrong=int(wrong.sum()))


def run(n_trials: int) -> None:
    rng, works = np.random.default_rng(0), (with_optimize, with_study, with_commands)
    for algorithm in ("auto", "mmopso"):  # Load everything before forking.
        md.optimize(plate(measure), algorithm, 6000, run_dir=algorithm).history  # noqa: B018
    with contextlib.suppress(ZeroDivisionError), contextlib.redirect_stdout(io.StringIO()):
        with_commands("warm", "auto", lambda _: 1 / 0)  # type: ignore[arg-type]
    totals = {work.__name__: Counter[str]() for work in works}
    for first in range(0, n_trials, SIGNALS_PER_STUDY):
        study = first // SIGNALS_PER_STUDY
        work, algorithm, acknowledged = works[study % 3], ("auto", "mmopso")[study % 2], set[int]()
        for _ in range(min(SIGNALS_PER_STUDY, n_trials - first)):
            number, delay = rng.choice(SIGNALS), rng.uniform(0, 0.3)
            acknowledged |= trial(work, f"study{study}", algorithm, number, delay)
            totals[work.__name__].update(faults(f"study{study}", acknowledged), signals=1)
        totals[work.__name__].update(acknowledged=len(acknowledged))
    for name, total in totals.items():
        counts = ("signals", "acknowledged", "unreadable", "lost", "wrong")
        print(f"{name:14}", *(f"{key}: {total[key]:,}" for key in counts))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    __file__ = str(Path(__file__).absolute())
    with own_folder():
        run(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
