"""Using an ``om.Problem`` from outside its driver, as `optimize`, `Study` and the commands do."""

from collections.abc import Callable
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any

from ..data.result import Result
from ..errors import warn
from ..execution import forking
from ..execution.runner import ProblemFactory
from ..study.options import OPTIONS, Options, Scope
from .adapter import build_worker_copy
from .declared import Additions
from .driver import MOPSODriver
from .systems import is_set_up

#: What a model may depend on to run at all, whatever is done with it.
_MODELS_NEEDS = ("fail_on", "case_dir", "case_template")


def factory_for(
    problem: Any, factory: Callable[[], Any] | None, unbounded: bool = False
) -> ProblemFactory | None:
    """How a worker builds `problem`: with this factory, or else with its driver's."""
    if isinstance(problem.driver, MOPSODriver):
        factory = factory or problem.driver.options["factory"]
    additions = Additions.of(problem.driver)
    return factory and partial(build_worker_copy, factory, additions=additions, unbounded=unbounded)


def warn_of_unused_options(problem: Any, options: Options) -> None:
    """Name the options that were set on the Problem's driver, and that a call goes without."""
    if not isinstance(driver := problem.driver, MOPSODriver):
        return
    own, searching = driver.given_options(), options.scope in Scope.SEARCHES
    if not searching:
        own = {n: own[n] for n in _MODELS_NEEDS if n in own and not getattr(options, n)}
    unused = [
        name
        for name, value in own.items()
        if not any(
            _same(name, value, other) for other in (OPTIONS[name].default, getattr(options, name))
        )
    ]
    unused += ["run_parallel"] * (searching and bool(driver.options["run_parallel"]))
    unused += ["procs_per_model"] * (searching and driver.options["procs_per_model"] != 1)
    if unused:
        warn(
            f"These options of the Problem's MOPSODriver do not apply here: {', '.join(unused)}. "
            f"Give them as arguments{', or call run_driver' if searching else ''}."
        )


def _same(name: str, own: Any, used: Any) -> bool:
    own = own if own is None else OPTIONS[name].kind.check(name, own)
    return bool(own == used) if isinstance(own, Number | str | Path | tuple) else own is used


def run_with_driver(problem: Any, factory: Callable[[], Any], options: dict[str, Any]) -> Result:
    """Optimise a problem with its own `MOPSODriver` if it has one, else with a new one."""
    if not isinstance(problem.driver, MOPSODriver):
        problem.driver = MOPSODriver()
    driver = problem.driver
    driver.options.update(options)
    if not is_set_up(problem):
        problem.setup()
    if driver.options["factory"] is None and (
        forking.has_other_threads() or forking.fork_barrier()
    ):
        driver.options["factory"] = factory
    problem.run_driver()
    assert driver.pareto is not None
    return driver.pareto
