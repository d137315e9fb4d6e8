"""A surrogate of the model as it is built: its inputs are the variables and the other inputs."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Floats, Indices, Mask
from ..data.log import RunLog
from ..problem.columns import VariableColumn
from ..surrogate.gaussian_process import GaussianProcess, Kernel, Posterior, likeliest_kernel
from ..surrogate.inputs import DesignInputs
from ..surrogate.noisy_process import NoisyProcess, Readings, likeliest_noisy_kernel
from ..surrogate.transforms import clip_outliers
from .inputs import Tolerances

#: A process holds at most so many runs, and its kernel is tuned on at most so many.
MOST_RUNS, _MOST_TUNED = 450, 220
FEWEST_RUNS = 5
#: The kernels are tuned again when the runs have grown by this factor.
_RETUNE = 1.3
#: A process's own error is too small on average, because its kernel is only an estimate.
_CAUTION = 1.3
#: How sharply the border between runs that worked and runs that failed is known.
_BORDER_ERROR = 0.12


class Limit(NamedTuple):
    """One side of an inequality on an output. `sign` is 1 for an upper limit."""

    column: int
    sign: float
    bound: float


class Margins(NamedTuple):
    """How far builds lie inside a limit, and the surrogate's error in that, on a warped scale."""

    mean: Floats
    std: Floats


@dataclass(frozen=True, eq=False)
class Builds:
    """The finished runs of a log, nominal and perturbed, with the values that the model got."""

    inputs: Floats
    y: Floats
    is_perturbed: Mask

    @classmethod
    def of(cls, log: RunLog, tolerances: Tolerances) -> "Builds":
        ids = [
            id_ for id_ in log.done_with_conditions() if tolerances.explains(log.conditions[id_])
        ]
        ids = sorted([*log.done_ids().tolist(), *map(int, ids)])
        conditions = [log.conditions.get(id_, {}) for id_ in ids]
        inputs = tolerances.as_run(log.x[ids], conditions)
        builds = cls(inputs, log.y[ids], np.array(list(map(bool, conditions)), dtype=bool))
        if not (failed := np.isnan(builds.y[:, 0])).any():
            return builds
        worked = {row.tobytes() for row in inputs[~failed]}  # As a retry may have.
        return builds[~failed | [row.tobytes() not in worked for row in inputs]]

    def __getitem__(self, rows: Any) -> "Builds":
        return Builds(self.inputs[rows], self.y[rows], self.is_perturbed[rows])

    def __len__(self) -> int:
        return len(self.y)

    def joined(self, other: "Builds") -> "Builds":
        return Builds(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def failed(self) -> Mask:
        return np.isnan(self.y[:, 0])

    def can_show(self, tolerances: Tolerances) -> bool:
        """Whether enough runs have worked, and have varied the other inputs, to fit a surrogate."""
        n_others, worked = len(tolerances.other_inputs), ~self.failed
        is_varied = not n_others or (worked & self.is_perturbed).sum() > n_others
        return bool(is_varied and worked.sum() >= FEWEST_RUNS)


class BuildModel:
    """Predicts the objectives of builds, their margins to each limit, and whether they run at all.

    Args:
        designs: If given, the runs near these designs are preferred when there are too many.
        kernels: A cache that saves tuning. The model is the same with or without it.

    Attributes:
        limits: The inequalities on outputs. Equalities and rules concern only the nominal design.
    """

    def __init__(
        self,
        tolerances: Tolerances,
        builds: Builds,
        noisy: bool,
        designs: Floats | None = None,
        kernels: dict[Any, Any] | None = None,
    ) -> None:
        self.tolerances, self.schema = tolerances, (schema := tolerances.schema)
        self._noisy, self._kernels = noisy, {} if kernels is None else kernels
        self._set_inputs(builds)
        self.limits = limits_of(tolerances)
        self._builds = builds[self._most_useful(builds, designs)]
        self._z = self.encoded(self._builds.inputs)
        n_early = int(_RETUNE ** int(np.log(len(builds) + 0.5) / np.log(_RETUNE))) + 1
        early = builds[:n_early]
        if len(builds) < 50 or (~early.failed & early.is_perturbed).sum() < 3 * len(tolerances):
            early = builds
        self._tuning = early[self._most_useful(early, designs, _MOST_TUNED)]
        if self._kernels.get("runs") != (key := self._tuning.y.tobytes()):
            self._kernels.clear()
            self._kernels["runs"] = key
        self._processes: dict[str, Posterior] = {}
        self.has_failures = bool(self._builds.failed.any())
        self.n_objectives = len(schema.objectives)

    def encoded(self, builds: Floats) -> Floats:
        return self._inputs(np.maximum(builds, self._floor))

    def at(self, x: Floats, scores: Floats) -> Floats:
        """The processes' inputs for builds of the designs `x`."""
        return self.encoded(self.tolerances.builds(x, scores))

    def process(self, column: int) -> Posterior:
        """The posterior of one response, which is fitted when it is first needed."""
        if (name := self.schema.responses[column].name) not in self._processes:
            self._processes[name] = self._fitted(name, column)
        return self._processes[name]

    def values(self, column: int, z: Floats, shift: float = 0.0) -> Floats:
        """A response in the user's units, moved by `shift` times the surrogate's error."""
        process = self.process(column)
        mean, left = process.predict(z)
        return process.warp.inverse(mean[:, 0] + shift * np.sqrt(left) * process.deviation)

    def margins(self, limit: Limit, z: Floats) -> Margins:
        process = self.process(limit.column)
        mean, left = process.predict(z)
        std = _CAUTION * np.sqrt(left + process.kernel.nugget) * process.deviation
        return Margins(limit.sign * (process.warp(np.array(limit.bound)) - mean[:, 0]), std + 1e-13)

    def margins_and_slopes(self, x: Floats) -> list[tuple[Floats, Floats]]:
        """For each limit, the designs' margins at scores of zero, and their slopes by score."""
        zero = np.zeros((len(x), len(self.tolerances)))
        z = self.at(x, zero)
        rates = (self.at(x, zero + 1) - self.at(x, zero - 1))[:, self._moved] / 2 * self._moves
        found = []
        for limit in self.limits:
            process = self.process(limit.column)
            mean, slopes = process.slopes(z)
            margins = limit.sign * (process.warp(np.array(limit.bound)) - mean[:, 0])
            found.append((margins, -limit.sign * slopes[:, self._moved, 0] * rates))
        return found

    def margins_to_failure(self, z: Floats) -> Margins:
        """From 1 at a run that worked to -1 at one that failed, by the nearest run of each kind."""
        failed = self._builds.failed
        if (key := ("failures", failed.tobytes())) not in self._kernels:
            rows = np.unique(np.linspace(0, len(failed) - 1, _MOST_TUNED).astype(int))
            labels = failed[rows, None].astype(float)
            self._kernels[key] = likeliest_kernel(self._z[rows], labels, 0 * self._inputs.growth)
        kernel: Kernel = self._kernels[key]
        distances = cdist(kernel.stretched(z), kernel.stretched(self._z))
        bad, good = distances[:, failed].min(axis=1), distances[:, ~failed].min(axis=1)
        return Margins((bad - good) / (bad + good + 1e-300), np.full(len(z), _BORDER_ERROR))

    def _set_inputs(self, builds: Builds) -> None:
        """The cube spans the variables' bounds, and four deviations of the other inputs."""
        tolerances, variables = self.tolerances, self.schema.variables
        bounds = np.array([(column.lower, column.upper) for column in variables]).T
        x = builds.inputs[~builds.is_perturbed, : len(variables)]
        if np.isinf(bounds).any():  # As in a reference front.
            bounds = np.where(np.isinf(bounds), [x.min(axis=0), x.max(axis=0)], bounds)
        corners, sides = tolerances.nominal(bounds), np.ones(len(tolerances)) * [[-1], [1]]
        reaches_zero = (corners[0] > 0) & (tolerances.builds(bounds, 2 * sides)[0] <= 0)
        is_widened = (corners[0] == corners[1]) | reaches_zero
        corners = np.sort(np.where(is_widened, tolerances.builds(bounds, 4 * sides), corners), 0)
        others = [VariableColumn(name, None, 0.0, 1.0) for name in tolerances.other_inputs]
        self._inputs = DesignInputs(replace(self.schema, variables=(*variables, *others)), corners)
        # A positive input may be taken by its logarithm, so it must stay above zero.
        self._floor = np.where(corners[0] > 0, corners[0] / 10, -np.inf)
        moved = np.where(
            np.eye(corners.shape[1], dtype=bool)[tolerances.indices], corners[1], corners[0]
        )
        changes = np.abs(self.encoded(moved) - self.encoded(corners[:1]))
        self._moved, self._moves = changes.argmax(axis=1), changes.any(axis=1)

    def _most_useful(
        self, builds: Builds, designs: Floats | None, most: int = MOST_RUNS
    ) -> Indices:
        """Perturbed runs take up to two thirds of the room. The latest or nearest come first."""
        if len(builds) <= most:
            return np.arange(len(builds))
        order = np.arange(len(builds))[::-1]
        if designs is not None:
            distances = cdist(
                self.encoded(builds.inputs), self.encoded(self.tolerances.nominal(designs))
            )
            order = np.argsort(distances.min(axis=1), kind="stable")
        perturbed = order[builds.is_perturbed[order]]
        first = perturbed[
            np.unique(
                np.linspace(0, len(perturbed) - 1, min(len(perturbed), 2 * most // 3)).astype(int)
            )
        ]
        return np.sort(np.append(first, order[~np.isin(order, first)])[:most])

    def _fitted(self, name: str, column: int) -> Posterior:
        def data(builds: Builds) -> tuple[Floats, Any]:
            y = builds.y[~builds.failed, column]
            finite = y[np.isfinite(y)] if np.isfinite(y).any() else np.sign(y) * 1e30
            y = clip_outliers(np.clip(y, finite.min(), finite.max())[:, None])
            readings = Readings(y[:, 0], np.ones(len(y)), np.zeros(len(y)))
            return self.encoded(builds.inputs[~builds.failed]), readings if is_noisy else y

        is_noisy = self._noisy and np.ptp(self._builds.y[~self._builds.failed, column]) > 0
        if name not in self._kernels:
            tune = likeliest_noisy_kernel if is_noisy else likeliest_kernel
            self._kernels[name] = tune(*data(self._tuning), self._inputs.growth)
        posterior = NoisyProcess.settled if is_noisy else GaussianProcess
        return posterior(self._kernels[name], *data(self._builds))


def limits_of(tolerances: Tolerances) -> list[Limit]:
    schema, limits = tolerances.schema, []
    for i, (column, *bounds) in enumerate(zip(schema.constraints, *schema.limits, strict=True)):
        if not (column.explicit or column.is_equality):
            sides = zip((-1.0, 1.0), bounds, strict=True)
            limits += [
                Limit(len(schema.objectives) + i, *side) for side in sides if np.isfinite(side[1])
            ]
    return limits
