"""The files that the commands write on a result: its table, summary, figure and report."""

import json
from pathlib import Path
from typing import Any

from ..analysis.findings import Findings
from ..analysis.plain_data import plain_data
from ..data.result import Result
from ..tables.files import replacing, save
from ..tables.writer import write_table
from .figures import front_figure
from .page import write_page
from .runs import Runs, findings_of

_FIELDS = "success status message n_evaluations n_gradients seed settings versions"


def write_files(out: Path, title: str, result: Runs, reference: Any) -> Findings:
    """The tables come first, so that an error in a later file cannot cost them."""
    findings = findings_of(result, reference, None)
    for path, run in zip(
        table_paths(out, len(findings.runs)), findings.given.values(), strict=True
    ):
        write_table(run, path)
    summary = json.dumps(plain_data(_summary(title, findings)), indent=2, allow_nan=False)
    save(out / "summary.json", f"{summary}\n".encode())
    with replacing(out / "front.png") as draft:
        front_figure(findings).savefig(draft)
    write_page(findings, out / "report.html", title)
    return findings


def table_paths(out: Path, n_runs: int) -> list[Path]:
    suffixes = [""] if n_runs == 1 else [f"-{number + 1}" for number in range(n_runs)]
    return [out / f"pareto{suffix}.csv" for suffix in suffixes]


def _summary(title: str, findings: Findings) -> dict[str, Any]:
    runs = {
        name: _facts(run) | {"comparison": findings.comparisons.get(name)}
        for name, run in findings.given.items()
    }
    summary: dict[str, Any] = {"model": title}
    summary |= runs.popitem()[1] if len(runs) == 1 else {"runs": runs}
    if reference := findings.reference_run:
        summary["reference"] = {"message": reference.message, "status": reference.status}
    return summary | {"findings": findings}


def _facts(run: Result) -> dict[str, Any]:
    objectives = zip(run.schema.objectives, run.f.T, strict=True)
    return {name: getattr(run, name) for name in _FIELDS.split()} | {
        "n_designs": len(run.front_ids),
        "objectives": {column.label: [f.min(), f.max()] for column, f in objectives if len(f)},
        "units": run.units,
    }
