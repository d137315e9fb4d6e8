"""The MODEL argument: a built-in name, a study file, or ``file.py:name``."""

import sys
from contextlib import suppress
from importlib.util import module_from_spec, spec_from_file_location
from inspect import signature
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from ..catalog import look_up
from ..errors import InputError

_MODULE = "mopso_user_model"


def is_study_file(spec: str) -> bool:
    return spec.lower().endswith(".toml")


def short_name(spec: str) -> str:
    """What the run and its report are called."""
    return Path(spec if is_study_file(spec) else spec.rsplit(":", 1)[0]).stem


def absolute_spec(spec: str) -> str:
    """The same, whatever the working directory becomes."""
    file, _, function = spec.rpartition(":")
    return f"{Path(file).absolute()}:{function}" if file.endswith(".py") else spec


def exception_named(name: str) -> Any:
    """A class by its full name, or by its own name if the model or a library has defined it."""
    for prefix in ("", "builtins.", f"{_MODULE}."):
        with suppress(ImportError, AttributeError, ValueError):
            if isinstance(found := resolve_name(prefix + name), type):
                return found
    classes = [BaseException]
    for each in classes:
        classes += each.__subclasses__()
    named = {each for each in classes if each.__name__ == name}
    for base in named:  # OpenMDAO, for one, derives its CalledProcessError from Python's.
        if all(issubclass(each, base) for each in named):
            return base
    full_names = sorted(f"{each.__module__}.{name}" for each in named)
    example = " or ".join(full_names) or "numpy.linalg.LinAlgError"
    raise InputError(f"--fail-on names {name!r}. Give a class by its full name, as in {example}.")


def build_model(spec: str) -> Any:
    """The ``om.Problem`` or `DesignProblem` that `spec` stands for."""
    from ..problem.design_problem import DesignProblem
    from ..study.problems import is_openmdao_problem

    file, _, name = spec.rpartition(":")
    if is_study_file(spec):
        from ..studyfile.reader import read_study

        return read_study(Path(spec)).problem
    if spec.endswith(".py"):
        raise InputError(f"Name the problem, or the function that builds it, too: {spec}:function.")
    if file.endswith(".py"):
        builder, keywords = _defined_in(Path(file), name), dict[str, int]()
        if isinstance(builder, DesignProblem) or is_openmdao_problem(builder):
            return builder
        if not callable(builder):
            raise InputError(f"{file} defines no function {name!r}, and no problem of that name.")
    else:
        entry, keywords = look_up(spec)
        builder = entry.build
    try:
        signature(builder).bind(**keywords)
    except TypeError as error:
        raise InputError(f"Cannot build {spec}: {error}.") from None
    return builder(**keywords)


def _defined_in(path: Path, name: str) -> Any:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    sys.path.insert(0, str(path.resolve().parent))  # As Python does for a script.
    spec = spec_from_file_location(_MODULE, path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, name, None)
