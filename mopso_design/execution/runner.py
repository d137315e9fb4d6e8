"""The interface of everything that carries out jobs, and its simplest form."""

from collections.abc import Callable

from ..problem.design_problem import DesignProblem
from .attempt import Job, ModelCaller, Outcome

#: Builds the problem in another process.
ProblemFactory = Callable[[], DesignProblem]


class Runner:
    """Carries out jobs one after another in this process. Subclasses do so elsewhere."""

    #: How many jobs run at once.
    n_workers = 1
    #: Whether it takes more jobs than that, and lines them up itself.
    has_queue = False
    #: How many times Ctrl-C must be pressed to abandon the jobs under way.
    signals_to_abandon: float = 1

    def __init__(self, caller: ModelCaller) -> None:
        self.caller, self.problem = caller, caller.problem
        self._job: Job | None = None
        self._finished: list[tuple[Job, Outcome | None]] = []

    def start(self, job: Job) -> None:
        self._job = job

    def wait(self) -> None:
        """Block until there may be something to collect. This alone may be interrupted."""
        if (job := self._job) is not None:
            self._job = None
            self._finished.append((job, self.caller.attempt(job)))

    def collect(self) -> list[tuple[Job, Outcome | None]]:
        """The jobs that have ended since the last call. One that never began has no outcome."""
        finished, self._finished = self._finished, []
        return finished

    def collect_ready(self) -> list[tuple[Job, Outcome | None]]:
        """The same with no `wait` before it, and quickly."""
        return self.collect()

    def cancel_queued(self) -> None:
        """End the jobs that have not begun."""

    def close(self) -> None:
        """Give up the jobs under way, and release whatever the runner started."""
