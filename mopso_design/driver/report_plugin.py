"""The trade-off report as an OpenMDAO report: ``om.Problem(reports=["pareto"])``.

OpenMDAO imports this module for every Problem, so it loads nothing until the report is due.
"""

from pathlib import Path
from typing import Any


def register() -> None:
    """The ``openmdao_report`` entry point."""
    from openmdao.utils.reports_system import register_report

    description = "Trade-offs found by MOPSODriver"
    register_report("pareto", _write, description, "Problem", "run_driver", "post")


def _write(problem: Any) -> None:
    from ..data.result import Result
    from ..report.page import write_report

    result = getattr(problem.driver, "pareto", None)
    if isinstance(result, Result) and problem.comm.rank == 0:
        write_report(result, Path(problem.get_reports_dir()) / "pareto.html")
