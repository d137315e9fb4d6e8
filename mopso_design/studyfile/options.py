"""The section ``[run]`` of a study file: every option that has a flag on the command line."""

from pathlib import Path
from typing import Any

from ..errors import check_count
from ..study.options import Scope, options_of
from .document import Document, path_in

#: The options that ``run`` has and `optimize` does not, with the least value of each.
_OF_THE_COMMAND = {"reference_points": 0, "reference_evaluations": 1}


def run_options(document: Document) -> dict[str, Any]:
    """The checked values, with paths made absolute."""
    options = options_of(Scope.OPTIMIZE)
    # A solver's failures need no `fail_on`, which names Python's classes.
    kinds = {n: o.kind for n, o in options.items() if o.kind.flag is not None and n != "fail_on"}
    values = dict(document.table("run", allowed=[*kinds, *_OF_THE_COMMAND]))
    for name, value in values.items():
        with document.at("run", name):
            if name in _OF_THE_COMMAND:
                check_count(name, value, _OF_THE_COMMAND[name])
                continue
            if (kinds[name].flag or {}).get("type") is Path:
                value = document.path.parent / Path(path_in(value)).expanduser()
            values[name] = kinds[name].check(name, value)
    return values
