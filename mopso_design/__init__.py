"""Multi-objective engineering design with particle swarms.

The names in ``__all__`` are the public API. Each is imported on first use, so that
``import mopso_design`` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .algorithms.auto.settings import Auto
    from .algorithms.papers.agmopso import AgMOPSO
    from .algorithms.papers.htl_mopso import HTLMOPSO
    from .algorithms.papers.maopso import MaOPSO
    from .algorithms.papers.mmopso import MMOPSO
    from .algorithms.protocol import Algorithm, SearchSpace
    from .analysis.choice import pick
    from .analysis.comparison import compare
    from .analysis.prices import prices
    from .api import confirm, evaluate, load, optimize, reference_front, refine, reliability, sample
    from .catalog import CatalogEntry
    from .data.designs import Designs
    from .data.result import Result
    from .driver.driver import MOPSODriver
    from .driver.rows import apply
    from .errors import EvaluationError, InputError, StorageError
    from .execution.cases import current_case
    from .prediction import fit_surrogate
    from .problem.declarations import Choice, Constraint, Integer, Maximize, Minimize, Output, Real
    from .problem.design_problem import DesignProblem
    from .problem.uncertain import Uncertain
    from .report.figures import plot_convergence, plot_front, plot_parallel
    from .report.page import write_report
    from .solver.external import ExternalSolver
    from .study.running.progress import Progress
    from .study.study import Study
    from .tables.writer import write_table

__version__ = "0.1.0"

__all__ = [
    "HTLMOPSO",
    "MMOPSO",
    "AgMOPSO",
    "Algorithm",
    "Auto",
    "CatalogEntry",
    "Choice",
    "Constraint",
    "DesignProblem",
    "Designs",
    "EvaluationError",
    "ExternalSolver",
    "InputError",
    "Integer",
    "MOPSODriver",
    "MaOPSO",
    "Maximize",
    "Minimize",
    "Output",
    "Progress",
    "Real",
    "Result",
    "SearchSpace",
    "StorageError",
    "Study",
    "Uncertain",
    "apply",
    "compare",
    "confirm",
    "current_case",
    "evaluate",
    "fit_surrogate",
    "load",
    "optimize",
    "pick",
    "plot_convergence",
    "plot_front",
    "plot_parallel",
    "prices",
    "reference_front",
    "refine",
    "reliability",
    "sample",
    "write_report",
    "write_table",
]

_NAMES_BY_MODULE = {
    "algorithms.papers.agmopso": "AgMOPSO",
    "algorithms.auto.settings": "Auto",
    "algorithms.papers.htl_mopso": "HTLMOPSO",
    "algorithms.papers.maopso": "MaOPSO",
    "algorithms.papers.mmopso": "MMOPSO",
    "algorithms.protocol": "Algorithm SearchSpace",
    "analysis.choice": "pick",
    "analysis.comparison": "compare",
    "analysis.prices": "prices",
    "api": "confirm evaluate load optimize reference_front refine reliability sample",
    "catalog": "CatalogEntry",
    "data.designs": "Designs",
    "driver.driver": "MOPSODriver",
    "driver.rows": "apply",
    "errors": "EvaluationError InputError StorageError",
    "execution.cases": "current_case",
    "prediction": "fit_surrogate",
    "problem.declarations": "Choice Constraint Integer Maximize Minimize Output Real",
    "problem.design_problem": "DesignProblem",
    "problem.uncertain": "Uncertain",
    "report.figures": "plot_convergence plot_front plot_parallel",
    "report.page": "write_report",
    "data.result": "Result",
    "solver.external": "ExternalSolver",
    "study.running.progress": "Progress",
    "study.study": "Study",
    "tables.writer": "write_table",
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names.split():
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
