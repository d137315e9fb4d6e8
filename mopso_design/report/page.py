"""The trade-off report: one HTML file that needs no network."""

import json
import os
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..analysis.findings import Findings
from ..analysis.influence import FEWEST_FOR_A_TREND, between_bounds
from ..analysis.sampling import evenly
from ..arrays import Floats
from ..data.reliability import as_percent
from ..data.result import Result
from ..errors import InputError
from ..tables.files import as_path, save
from ..tables.limits import Limits
from . import sentences, wording
from .counts import remarks
from .experiment import experiment
from .payload import payload
from .reliability import front_panels
from .responses import responses
from .runs import Runs, findings_of
from .tradeoff import tradeoff

#: In the order in which they build on each other.
_SCRIPTS = (
    "format selection address pointer charts scatter parallel table controls detail main live"
)
_FILTERS = "bare_value change counted listed margin number percent quantity shortened value_range"
_MOST_TICKS = 150
BEACON_NAME = "report-version.js"


def write_report(
    result: Runs,
    path: str | os.PathLike[str],
    reference: Any = None,
    *,
    title: str = "Trade-off report",
    limits: Limits = None,
) -> Path:
    """Write an interactive report that opens offline, and return its path.

    Parameters
    ----------
    result
        A `Result`, or several to compare, in a list or in a dict by name.
    path
        The file to write, ending in ``.html``.
    reference
        A front to judge the result by, in any form that `compare` takes.
    title
        The page's heading.
    limits
        Rules such as ``"stress<=250"``, for whichever front has that column.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), max_evaluations=30, seed=1)
    >>> md.write_report(result, "report.html", title="Truss").name
    'report.html'
    """
    if (target := as_path(path)).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is an HTML file. End the name {target.name!r} in .html.")
    if (
        isinstance(result, Result)
        and not (result.schema.objectives or limits)
        and reference is None
    ):
        save(target, _rendered("experiment.html", title=title, **experiment(result)))
    else:
        write_page(findings_of(result, reference, limits), target, title)
    return target


def write_page(findings: Findings, path: Path, title: str, live: str | None = None) -> None:
    """With a version as `live`, the page reloads when the beacon beside it names another one."""
    from plotly.offline import get_plotlyjs

    candidates, assets = findings.candidates, files("mopso_design.report") / "assets"
    failures = findings.failures.get(candidates.lead_name)
    regions = failures.regions if failures else []
    data = payload(candidates, findings.reference, findings.convergence, regions)
    page = _rendered(
        "page.html",
        title=title,
        live=live,
        beacon=BEACON_NAME,
        findings=findings,
        candidates=candidates,
        answer=findings.answer,
        tradeoff=tradeoff(candidates, findings.sensitivities),
        front_panels=front_panels(findings),
        between_bounds=between_bounds,
        fewest_for_a_trend=FEWEST_FOR_A_TREND,
        responses=responses(findings.effects),
        data=data,
        # With no "<" left in it, no name or message can end the script element.
        json=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script="\n".join((assets / f"{name}.js").read_text("utf-8") for name in _SCRIPTS.split()),
    )
    save(path, page)


def _rendered(template: str, **values: Any) -> bytes:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("mopso_design.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update({name: getattr(wording, name) for name in _FILTERS.split()})
    environment.filters.update(count="{:,}".format, ticks=_ticks, record=_record, remarks=remarks)
    environment.filters.update(as_percent=as_percent)
    style = (files("mopso_design.report") / "assets" / "report.css").read_text("utf-8")
    values |= {"say": sentences, "version": __version__, "style": style}
    return environment.get_template(template).render(values).encode("utf-8", "replace")


def _ticks(positions: Floats) -> list[float]:
    """Positions from 0 to 1, as the percentages that a strip draws."""
    return list(np.round(100 * evenly(np.sort(positions), _MOST_TICKS), 1).tolist())


def _record(run: Result) -> dict[str, str]:
    """What it takes to repeat the run."""
    facts: dict[str, Any] = {"seed": run.seed, "status": run.status, **run.settings}
    facts |= {"gradient evaluations": run.n_gradients or None, "versions": run.versions or None}
    return {name: _as_text(value) for name, value in facts.items() if value is not None}


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_as_text(entry)}" for key, entry in value.items())
    return str(value)
