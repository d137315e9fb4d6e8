"""Using an ``om.Problem`` without its driver, as `optimize`, `reference_front` and `Study` do."""

import os
import warnings
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any

from ..execution.runner import ProblemFactory
from ..study.options import Options
from .adapter import build_worker_copy
from .driver import MOPSODriver

#: What a model may depend on to run at all, whatever is done with it.
_MODELS_NEEDS = ("fail_on", "case_dir", "case_template")


def factory_for(
    problem: Any, factory: Callable[[], Any] | None, **settings: Any
) -> ProblemFactory | None:
    """How a worker builds `problem`: with this factory, or else with its driver's."""
    if not isinstance(problem.driver, MOPSODriver):
        return factory and partial(build_worker_copy, factory, **settings)
    factory = factory or problem.driver.options["factory"]
    return factory and partial(build_worker_copy, factory, **problem.driver._reading, **settings)


def warn_of_unused_options(problem: Any, options: Options, searching: bool) -> None:
    """Name the options that were set on the Problem's driver, and that a call goes without."""
    if not isinstance(problem.driver, MOPSODriver):
        return
    defaults = {field.name: getattr(Options, field.name) for field in fields(Options)}
    if searching:
        defaults |= {"run_parallel": False, "procs_per_model": 1}
    else:
        defaults = {name: defaults[name] for name in _MODELS_NEEDS if not getattr(options, name)}
    unused = [
        name
        for name, default in defaults.items()
        if not _same(own := problem.driver.options[name], default)
        and not _same(own, getattr(options, name, default))
    ]
    if unused:
        warnings.warn(
            f"These options of the Problem's MOPSODriver do not apply here: {', '.join(unused)}. "
            f"Give them as arguments{', or call run_driver' if searching else ''}.",
            stacklevel=2,
        )


def _same(own: Any, used: Any) -> bool:
    """Whether a driver's option is the one in use, which `Options` may have given another form."""
    if isinstance(used, Path) and isinstance(own, str | os.PathLike):
        return Path(own).absolute() == used
    if isinstance(used, tuple):
        return (tuple(own) if isinstance(own, list | tuple | set) else (own,)) == used
    are_plain = isinstance(own, Number | str) and isinstance(used, Number | str)
    return bool(own == used) if are_plain else own is used
