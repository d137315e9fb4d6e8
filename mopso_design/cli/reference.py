"""The reference front that ``run`` makes after the search, and what it may cost."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ..errors import check_count
from ..study.options import Options, Scope, options_of
from .output import say

if TYPE_CHECKING:
    from ..data.result import Result

#: The reference front may take as long as the search did, and always this many seconds.
_LEAST_SECONDS = 60


@dataclass(frozen=True)
class ReferencePlan:
    """What the flags or the study file ask of the reference front."""

    KEYS: ClassVar = ("reference_points", "reference_evaluations")
    reference_points: int = 100
    reference_evaluations: int | None = None

    def __post_init__(self) -> None:
        check_count("--reference-points", self.reference_points, 0)
        if self.reference_evaluations is not None:
            check_count("--reference-evaluations", self.reference_evaluations, 1)

    def announce(self, options: Options) -> None:
        """Say what it may cost, while the user is still looking."""
        if not self.reference_points or options.noisy or options.uncertain:
            return
        runs = f"at most {self.reference_evaluations or options.max_evaluations:,} further runs"
        say(
            f"After the search, a reference front may take as long again, or {_LEAST_SECONDS} s, "
            f"and {runs}{'' if self.reference_evaluations else ' if the model starts programs'}. "
            "--reference-points 0 leaves it out."
        )

    def carry_out(
        self, problem: Any, result: Result, seconds: float, options: Options
    ) -> Result | None:
        """The reference front for a search that took `seconds`, if there can be one."""
        from ..api import reference_front
        from ..fronts.diagnostics import DiagnosticWarning
        from ..fronts.scatter import scattering_outputs
        from ..storage.run_file import REFERENCE_NAME, read_meta

        can_move = any(c.is_continuous and c.lower < c.upper for c in result.schema.variables)
        if not (self.reference_points and can_move) or options.uncertain or options.reliability:
            return None
        if options.noisy or scattering_outputs(result.schema, result.estimates):
            say(
                "There is no reference front, because scatter would mislead its solver. To check "
                "a design with fresh runs, use: mopso-design confirm"
            )
            return None
        shared = options_of(Scope.MODEL_RUNS).keys() - options_of(Scope.STUDY) - {"executor"}
        given = {name: getattr(options, name) for name in [*shared, "trust_outputs"]}
        run_dir, most = Path(options.run_dir or ""), self.reference_evaluations
        if most is None and (options.case_dir or read_meta(run_dir).get("starts_programs")):
            most = max(result.n_evaluations, 1)
        given |= {"max_evaluations": most, "max_time": max(seconds, _LEAST_SECONDS)}
        if options.case_dir is not None:
            given["case_dir"] = options.case_dir / "reference"
        if getattr(getattr(problem, "comm", None), "size", 1) == 1:  # Each rank makes its own.
            given |= {"run_dir": run_dir / REFERENCE_NAME, "resume": "unchecked"}
        if most is not None:
            say(f"The reference front takes at most {most:,} runs (--reference-evaluations).")
        # The search has given these warnings already.
        with warnings.catch_warnings(action="ignore", category=DiagnosticWarning):
            reference = reference_front(problem, self.reference_points, initial=result, **given)
        say(f"Reference front by {reference.settings['algorithm']}: {reference.message}")
        return reference if reference.success else None
