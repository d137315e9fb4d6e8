"""The sampling plan for results that scatter."""

from dataclasses import dataclass, replace

import numpy as np

from ..data.confidence import student_factor
from ..data.estimates import Estimates, Runs
from .plan import SamplingPlan
from .pooling import Groups, pooled


@dataclass(frozen=True)
class ScatterPlan(SamplingPlan):
    """Estimates each design's true means from its own runs and from those of its neighbours."""

    confidence: float = 0.95

    def estimates(self, runs: Runs) -> Estimates:
        from ..surrogate.gaussian_process import one_thread  # These load SciPy's optimisers.
        from ..surrogate.inputs import DesignInputs
        from ..surrogate.smoothing import smooth_outputs

        groups = Groups.of(runs)
        designs = groups.first_runs(runs)
        y, (std, scatter) = designs.y.copy(), np.zeros((2, *designs.y.shape))
        rows, ran, wild = np.flatnonzero(~designs.failed), ~runs.failed, runs.ids[:0]
        if len(rows):
            inputs, x = DesignInputs(self.schema, designs.x[rows]), designs.x[rows]
            design = np.searchsorted(rows, groups.of_run[ran])
            with one_thread():
                outputs = smooth_outputs(self.schema, inputs(x), inputs.growth, design, runs.y[ran])
            is_single = np.bincount(design) == 1
            for j, output in enumerate(outputs):
                # Nothing tells whether a lone wild reading is true, so its error is unknown.
                unknown = output.apart & is_single & (output.std > 0)
                y[rows, j], std[rows, j] = output.mean, np.where(unknown, np.inf, output.std)
                scatter[rows, j] = output.scatter
                wild = np.union1d(wild, runs.ids[ran][output.wild])
        return replace(
            designs, y=y, std=std, scatter=scatter, confidence=self.confidence, wild_runs=wild
        )


@dataclass(frozen=True)
class ConfirmationPlan(ScatterPlan):
    """Judges each design by its own runs alone, so that it checks the search's estimates."""

    def estimates(self, runs: Runs) -> Estimates:
        designs = pooled(runs, Groups.of(runs))
        assert designs.std is not None
        assert designs.n_runs is not None
        is_single = (designs.n_runs == 1)[:, None] & ~designs.failed[:, None]
        std = np.where(is_single, np.inf, designs.std * student_factor(designs.n_runs - 1)[:, None])
        return replace(designs, std=std, confidence=self.confidence)
