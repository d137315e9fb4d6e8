"""All that a report states, as data. The page, the terminal and summary.json show these.

To add a finding, work it out in a module of its own, give it a property here, and word it in
`report/sentences.py` or a template. `SUMMARY` names those that go into summary.json.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Mask
from ..data.agreement import Agreement
from ..data.result import Result
from ..fronts.coverage import uncovered
from ..fronts.diagnostics import diagnostics
from ..fronts.hypervolume import Scale, needs_estimate
from ..problem.columns import ObjectiveColumn
from .answer import Answer, answer
from .candidates import Candidates
from .comparison import Comparison, compare_fronts, reference_scale
from .constraints import Blocking, ConstraintOnFront, blocking_constraints, constraints_on_front
from .convergence import Convergence, LastQuarter, convergence, last_quarter
from .exchange import Sensitivities, sensitivities
from .failures import Failures, failures
from .importance import Effects, Importance, effects
from .influence import VariableOnFront, variables_on_front
from .plain_data import plain_data
from .progress import Progress, progress
from .reference_gap import clearly_beaten, reference_gaps
from .reliability import AsBuilt, as_built
from .scatter import Scatter, scatter
from .verdict import Difference, Verdict, differences, verdict

SUMMARY = (
    "progress differences verdicts answer blocking against_reference last_quarter constraints "
    "sensitivities variables importance failures diagnostics scatter as_built coarse"
)
#: A gap below this share of the design's value, or of the objective's range, is none.
_NO_GAP = 1e-4


@dataclass(frozen=True)
class Gap:
    """What the recommended design, whose value is `value`, gives away. See `Gaps`."""

    column: ObjectiveColumn
    value: float
    proven: float
    estimate: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class AgainstReference:
    gaps: list[Gap]
    #: The designs of the front that the reference clearly beats.
    n_beaten: int
    #: Those that lie where the reference has no designs, or clearly beat it.
    uncovered: Mask
    n_uncovered: int


@dataclass(frozen=True, eq=False)
class Findings:
    """On one run or several. Each is worked out when it is first needed.

    Those on a single run are on `lead`, which holds the recommended design.
    """

    #: The runs as the user gave them. In the candidates, penalty values are failures.
    given: dict[str, Result]
    candidates: Candidates
    #: The reference front's objectives, to minimise, and its run if it came as one.
    reference: Floats | None = None
    reference_run: Result | None = None

    @property
    def runs(self) -> dict[str, Result]:
        return self.candidates.runs

    @property
    def lead(self) -> Result:
        return self.candidates.lead

    def to_json(self) -> dict[str, Any]:
        return {name: plain_data(getattr(self, name)) for name in SUMMARY.split()}

    @cached_property
    def progress(self) -> dict[str, Progress]:
        return {name: progress(run) for name, run in self.runs.items()}

    @cached_property
    def diagnostics(self) -> dict[str, dict[str, str]]:
        return {name: diagnostics(run.schema, run.estimates) for name, run in self.given.items()}

    @cached_property
    def failures(self) -> dict[str, Failures]:
        return {name: failures(run) for name, run in self.runs.items() if run.estimates.failures}

    @cached_property
    def differences(self) -> list[Difference]:
        reference = {"the reference": self.reference_run} if self.reference_run else {}
        return differences(self.runs | reference)

    @cached_property
    def answer(self) -> Answer | None:
        row = self.candidates.compromise
        return None if row is None else answer(self.candidates, row)

    @cached_property
    def scatter(self) -> Scatter | None:
        row = self.candidates.compromise
        return scatter(self.lead, None if row is None else int(self.candidates.ids[row]))

    @cached_property
    def sensitivities(self) -> Sensitivities | None:
        """The exchange rates and the prices of limits at the recommended design."""
        candidates, row = self.candidates, self.candidates.compromise
        if row is None:
            return None
        front = candidates.f[candidates.front]
        return sensitivities(self.lead, int(candidates.ids[row]), front, self.reference_run)

    @property
    def coarse(self) -> Agreement | None:
        return self.lead.coarse

    @cached_property
    def as_built(self) -> AsBuilt | None:
        row = self.candidates.compromise
        return None if row is None else as_built(self.lead, int(self.candidates.ids[row]))

    @cached_property
    def blocking(self) -> list[Blocking]:
        lead = self.lead
        is_only_unreliable = lead.reliability is not None and len(lead.reliability.ids)
        return [] if lead.success or is_only_unreliable else blocking_constraints(lead)

    @cached_property
    def constraints(self) -> list[ConstraintOnFront]:
        return constraints_on_front(self.lead) if self.lead.success else []

    @cached_property
    def variables(self) -> list[VariableOnFront]:
        return variables_on_front(self.lead) if self.lead.success else []

    @cached_property
    def effects(self) -> Effects | None:
        row = self.candidates.compromise
        return None if row is None else effects(self.lead, int(self.candidates.ids[row]))

    @property
    def importance(self) -> list[Importance]:
        """For the objectives and the main constraints, or none if the runs tell nothing of any."""
        return [] if self.effects is None else self.effects.importances

    @cached_property
    def convergence(self) -> Convergence:
        return convergence(self.runs.values(), self.reference)

    @cached_property
    def last_quarter(self) -> LastQuarter | None:
        """None unless a search made a front."""
        lead = self.lead
        is_solved = "n_points" in lead.settings or "refined" in lead.settings
        is_solved |= lead.reliability is not None  # Its rows are all run at the end.
        if is_solved or not lead.success or lead.status in ("imported", "completed", "exhausted"):
            return None
        curve = self.convergence.curves[list(self.runs).index(self.candidates.lead_name)]
        return last_quarter(lead, *curve)

    @cached_property
    def comparisons(self) -> dict[str, Comparison]:
        """Against the reference or, for several runs without one, against their joint front."""
        candidates, target = self.candidates, self.reference
        if target is None:
            if len(self.runs) == 1 or not candidates.feasible:
                return {}
            target = candidates.f[candidates.front]
        largest = max(len(target), *(len(run.front_ids) for run in self.runs.values()))
        shared = target, candidates.objectives, reference_scale(target, self.runs.values())
        estimate = needs_estimate(largest, len(candidates.objectives))
        return {
            name: compare_fronts(run.front_ids, run.f * run.schema.signs, *shared, estimate)
            for name, run in self.runs.items()
        }

    @cached_property
    def verdicts(self) -> list[Verdict]:
        """The run with the largest hypervolume against each of the others."""
        if len(self.runs) == 1 or not self.candidates.feasible:
            return []
        volumes = {name: each["hypervolume_ratio"] for name, each in self.comparisons.items()}
        first = max(
            self.runs, key=lambda n: (np.nan_to_num(volumes[n]), n == self.candidates.lead_name)
        )
        span = Scale.of(self.candidates.f[self.candidates.front]).span
        return [verdict(self.runs, first, other, span) for other in self.runs if other != first]

    @cached_property
    def against_reference(self) -> AgainstReference | None:
        reference, lead = self.reference, self.lead
        if reference is None or not len(reference) or not lead.success:
            return None
        f, scale = lead.f * lead.schema.signs, reference_scale(reference, [lead])
        design = self.candidates.f[self.candidates.compromise]
        gaps = np.vstack(reference_gaps(design[None], reference, scale.span))
        gaps[np.abs(gaps) < _NO_GAP * np.clip(np.abs(design), 0.01 * scale.span, scale.span)] = 0
        missed = uncovered(f, reference, scale if len(reference) == 1 else None)
        return AgainstReference(
            list(map(Gap, lead.schema.objectives, design * lead.schema.signs, *gaps)),
            int(clearly_beaten(f, reference, scale.span).sum()),
            missed,
            int(missed.sum()),
        )
