"""The one rule for settings: what is given holds, else what is stored, else the default."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..algorithms.names import ALGORITHMS, described, resolve, settable
from ..algorithms.names import describe as describe_algorithm
from ..algorithms.protocol import Algorithm
from ..storage.run_file import read_meta
from .options import OPTIONS, Options, Resume, Scope, options_of

_OF_THE_ALGORITHM = ("swarm_size", "surrogate", "batch_size")


def settled(
    given: Mapping[str, Any], scope: Scope, meta: Mapping[str, Any] | None = None
) -> Options:
    """The options of a call. Given as None, an option goes back to its default.

    Args:
        meta: The notes of the stored run. By default they are read from `run_dir`, if it resumes.
    """
    if meta is None:
        place = Options(
            scope=scope, run_dir=given.get("run_dir"), resume=given.get("resume") or False
        )
        meta = read_meta(place.run_dir) if place.resume and place.run_dir else {}
    defaults = {name: option.default for name, option in options_of(scope).items()}
    own = {name: defaults[name] if value is None else value for name, value in given.items()}
    kept = {name: value for name, value in _stored(meta).items() if value is not _LOST}
    # A new value also ends the stored values that depend on the old one.
    if own.get("executor") is not None:
        kept = {name: kept[name] for name in kept.keys() - {"workers", "timeout"}}
    if "case_dir" in own and own["case_dir"] is None:
        kept = {name: kept[name] for name in kept.keys() - {"case_template", "keep_cases"}}
    algorithm = (defaults | kept | own).get("algorithm", "auto")
    has_own_settings = "algorithm" in own and not isinstance(algorithm, str)
    inheritable = () if has_own_settings else settable(resolve(algorithm))
    kept = {n: v for n, v in kept.items() if n not in _OF_THE_ALGORITHM or n in inheritable}
    if given.get("seed") is None and meta:
        own["seed"] = meta["seed"]
    return Options(scope=scope, given=given, **defaults | kept | own)


def missed(options: Options, meta: Mapping[str, Any]) -> list[str]:
    """The options that the stored run had, that could not be stored, and that were not given."""
    lost = [name for name, value in _stored(meta).items() if value is _LOST]
    return [
        name for name in lost if name in options_of(options.scope).keys() - options.given.keys()
    ]


def algorithm_of(options: Options) -> Algorithm:
    return resolve(
        options.algorithm, **{name: getattr(options, name) for name in _OF_THE_ALGORITHM}
    )


def storable(options: Options, meta: Mapping[str, Any]) -> dict[str, Any]:
    """The options as JSON. Those that this entry point does not take stay as they are stored."""
    values = {
        name: _as_json(name, getattr(options, name))
        for name, option in options_of(options.scope).items()
        if option.resume is not Resume.NOT_KEPT
    }
    return {n: v for n, v in meta.get("options", {}).items() if n in OPTIONS} | values


def search_settings(options: Options) -> dict[str, Any]:
    """What `Result.settings` says of a search: the main options, and the others that were set."""
    algorithm = algorithm_of(options)
    settings = {
        name: _as_json(name, getattr(options, name))
        for name, option in options_of(Scope.OPTIMIZE).items()
        if option.resume is Resume.REPORTED
        or (option.resume is Resume.KEPT and getattr(options, name) != option.default)
    }
    name = options.algorithm if isinstance(options.algorithm, str) else type(algorithm).__name__
    naming = {"algorithm": name, "algorithm_settings": describe_algorithm(algorithm)}
    return naming | settings | naming


#: Marks a stored value that cannot be made again. A stored run holds no code.
_LOST: Any = object()


def _as_json(name: str, value: Any) -> Any:
    if OPTIONS[name].resume is Resume.MISSED:
        return value is not None
    if name == "algorithm":
        return value if isinstance(value, str) else describe_algorithm(value)
    if name == "fail_on":
        return [f"{kind.__module__}:{kind.__qualname__}" for kind in value]
    if isinstance(value, Mapping):
        return {key: _as_json(name, entry) for key, entry in value.items()}
    if isinstance(value, Path | tuple):
        return str(value) if isinstance(value, Path) else list(value)
    return value.item() if hasattr(value, "item") else value  # A NumPy number.


def _stored(meta: Mapping[str, Any]) -> dict[str, Any]:
    stored, values = meta.get("options", {}), {}
    for name in stored.keys() & OPTIONS.keys():
        value = stored[name]
        if OPTIONS[name].resume is Resume.MISSED:
            value = _LOST if value else None
        elif name == "algorithm":
            # Formats 1 and 2 stored an object by its class's name, which may be MMOPSO.
            text = stored.get("algorithm_settings", value)
            if value.lower() not in ALGORITHMS or text.startswith(f"{value}("):
                value = described(text) or _LOST
        elif name == "fail_on":
            value = tuple(map(_imported_class, value))
            value = _LOST if None in value else value
        values[name] = value
    return values


def _imported_class(text: str) -> type | None:
    """The class of that name, if its module is loaded. A file must not make us import one."""
    module, _, qualified_name = text.partition(":")
    found: Any = sys.modules.get(module)
    for part in qualified_name.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    return found if isinstance(found, type) else None
