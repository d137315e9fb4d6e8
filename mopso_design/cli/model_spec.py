"""The MODEL argument: a built-in name, or ``file.py:function``."""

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


def short_name(spec: str) -> str:
    return Path(spec.rsplit(":", 1)[0]).stem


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
    file, _, function = spec.rpartition(":")
    if spec.endswith(".py"):
        raise InputError(f"Name the function that builds the problem too: {spec}:function.")
    if file.endswith(".py"):
        builder, keywords = _function_in(Path(file), function), dict[str, int]()
    else:
        entry, keywords = look_up(spec)
        builder = entry.build
    try:
        signature(builder).bind(**keywords)
    except TypeError as error:
        raise InputError(f"Cannot build {spec}: {error}.") from None
    return builder(**keywords)


def _function_in(path: Path, name: str) -> Any:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    sys.path.insert(0, str(path.resolve().parent))  # As Python does for a script.
    spec = spec_from_file_location(_MODULE, path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    function = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{path} defines no function {name!r}.")
    return function
