"""The trade-off report: one HTML file that needs no network."""

import json
import os
from importlib.resources import files
from pathlib import Path
from typing import Any

from .. import __version__
from ..analysis.convergence import convergence
from ..analysis.failures import regions
from ..data.result import Result
from ..errors import InputError
from ..fronts.diagnostics import diagnostics
from ..tables.files import as_path, save
from ..tables.limits import Limits
from .answer import answer
from .candidates import Candidates
from .payload import payload
from .runs import Runs, checked_runs, runs_and_reference
from .tradeoff import tradeoff
from .trust import trust
from .wording import number

#: In the order in which they build on each other.
_SCRIPTS = "format selection address charts scatter parallel table controls detail main"


def write_report(
    result: Runs,
    path: str | os.PathLike[str],
    reference: Any = None,
    *,
    title: str = "Trade-off report",
    limits: Limits = None,
) -> Path:
    """Write an interactive report that opens offline, and return its path.

    Args:
        result: A `Result`, or several to compare, in a list or in a dict by name.
        path: The file to write, ending in ``.html``.
        reference: A front to judge the result by, in any form that `compare` takes.
        title: The page's heading.
        limits: Rules such as ``"stress<=250"``, for whichever front has that column.
    """
    (runs, front), target = runs_and_reference(result, reference, limits), as_path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is an HTML file. End the name {target.name!r} in .html.")
    candidates = Candidates.of(runs)
    solved = reference if isinstance(reference, Result) else None
    evidence = front, convergence(runs.values(), front), regions(candidates.lead.estimates)
    page = _render(
        title=title,
        candidates=candidates,
        diagnostics={
            n: diagnostics(r.schema, r.estimates) for n, r in checked_runs(result).items()
        },
        answer=answer(candidates),
        tradeoff=tradeoff(candidates, solved),
        trust=trust(candidates, solved, *evidence),
        data=payload(candidates, *evidence),
    )
    save(target, page.encode("utf-8", "replace"))
    return target


def _render(data: dict[str, Any], **sections: Any) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from plotly.offline import get_plotlyjs

    environment = Environment(
        loader=PackageLoader("mopso_design.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, count="{:,}".format)
    assets = files("mopso_design.report") / "assets"
    return environment.get_template("page.html").render(
        **sections,
        version=__version__,
        data=data,
        # With no "<" left in it, no name or message can end the script element.
        json=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        style=(assets / "report.css").read_text("utf-8"),
        plotly=get_plotlyjs(),
        script="\n".join((assets / f"{name}.js").read_text("utf-8") for name in _SCRIPTS.split()),
    )
