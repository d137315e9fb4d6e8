"""The commands' flags, made from the declarations of the options."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..study.options import Scope, options_of

#: The flags that were released under another name than their option's.
_ALSO = {"max_evaluations": ["--evaluations"]}


def add_option_flags(parser: argparse.ArgumentParser, scope: Scope) -> None:
    """Add a flag for each option of `scope` that can be typed."""
    group = parser.add_argument_group(
        "options of the study",
        "A resumed study keeps each stored option that is not given. The value none clears one.",
    )
    for name, option in options_of(scope).items():
        if option.kind.flag is None:
            continue
        keywords = dict(option.kind.flag) or {"action": argparse.BooleanOptionalAction}
        if "type" in keywords:
            keywords["type"] = _or_none(keywords["type"])
        default = f" The default is {option.default}." if option.default else ""
        flags = [*_ALSO.get(name, ()), f"--{name.replace('_', '-')}"]
        text = option.description + default
        group.add_argument(*flags, dest=name, default=argparse.SUPPRESS, help=text, **keywords)


def given_options(arguments: argparse.Namespace, scope: Scope) -> dict[str, Any]:
    """The options whose flags were given. Paths are absolute, as a model may change directory."""
    declared = [name for name, option in options_of(scope).items() if option.kind.flag is not None]
    given = {name: value for name, value in vars(arguments).items() if name in declared}
    return {k: v.expanduser().absolute() if isinstance(v, Path) else v for k, v in given.items()}


def _or_none(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def value(text: str) -> Any:
        return None if text == "none" else parse(text)

    value.__name__ = parse.__name__  # For argparse's message on a wrong value.
    return value
