"""The reliability of the rows of a finished result."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Floats, Indices
from ...data.estimates import Runs, Source
from ...data.log import RunLog
from ...data.reliability import Reliability
from ...data.result import Result
from ...errors import InputError, StorageError, warn
from ...problem.uncertain import Uncertain
from ...storage.rows import unpacked
from ...surrogate.gaussian_process import one_thread
from ...tolerances.estimation import from_counts, from_surrogate, least_sure_builds, normal_scores
from ...tolerances.inputs import Tolerances
from ...tolerances.model import MOST_RUNS, BuildModel, Builds
from ..opening import open_ledger
from ..options import OPTIONS, Scope
from ..problems import runner_for
from ..running.evaluator import Evaluator
from ..running.session import carry_out
from ..settings import settled

if TYPE_CHECKING:
    import pandas as pd

#: With so many runs for each design, the runs are counted and no surrogate is needed.
_RUNS_TO_COUNT = 500
_ROUNDS = 5
#: A derivative is given to the surrogate as a build this many deviations from the design.
_STEP, _MOST_STEPS = 0.2, 150


def reliability_of(
    problem: Any,
    result: Result,
    uncertain: Sequence[Uncertain],
    ids: Indices,
    budget: int,
    given: dict[str, Any],
) -> pd.DataFrame:
    uncertain = OPTIONS["uncertain"].kind.check("uncertain", uncertain)
    budget = OPTIONS["max_evaluations"].kind.check("max_evaluations", budget)
    options = settled(
        given if given.get("resume") else {"seed": result.seed} | given, Scope.CONFIRM
    )
    with runner_for(problem, options) as runner:
        if result.schema != (schema := runner.problem.schema):
            difference = result.schema.difference(schema)
            raise InputError(f"The result is that of another problem: {difference}.")
        tolerances = Tolerances.declared(runner.problem, uncertain)
        x = result.estimates.x[result.estimates.rows(ids)]
        log = _earlier_runs(result)
        ledger = open_ledger(runner.problem, options, hints=x, log=log, kind="reliability study")
        with closing(ledger):
            notes = tolerances.notes() | {"rows": ids.tolist()}
            # An input that the search supplied stays at its nominal value if it is not named now.
            notes["nominal_inputs"] = (
                result.settings.get("nominal_inputs", {}) | notes["nominal_inputs"]
            )
            if any(ledger.meta.get(name, notes[name]) != notes[name] for name in notes):
                raise StorageError(
                    f"{options.run_dir} holds the builds of other rows or other uncertain inputs. "
                    "Choose another directory."
                )
            ledger.budget = budget
            ledger.note(**notes, settings={"algorithm": "reliability", "front_size": None})
            study = _Study(Evaluator(ledger, runner), tolerances, ids, x, result)
            ended = carry_out(study.evaluator, study.work, lambda _: {"front": ids.tolist()})
    if ended.status != "completed":
        warn(f"Not all builds were run ({ended.status}), so the intervals are wider.")
    with one_thread():
        found = study.estimate()
    if found.n_failed:
        warn(
            f"{found.n_failed:,} of {found.n_builds:,} builds failed to run, the last with: "
            f"{ledger.log.failures[max(ledger.log.failures)]}. They count as failures."
        )
    frame = found.frame(schema)
    frame.attrs["n_evaluations"] = ended.n_evaluations
    return frame


def _earlier_runs(result: Result) -> RunLog:
    """A log in which the result's runs keep their ids, and cost nothing."""
    runs = result.runs.valid()
    details = runs.details.copy()
    details["source"] = Source.KNOWN
    failures = {id_: runs.failures.get(id_, "Failed") for id_ in runs.ids[runs.failed].tolist()}
    log = RunLog.of(Runs(runs.ids, runs.x, runs.y, failures, details), [])
    log.unsaved += runs.ids.tolist()
    if result.perturbed_runs is not None:
        x, conditions, y = result.perturbed_runs
        log.set_conditions(ids := log.add(x, source=Source.KNOWN), conditions)
        failed = np.flatnonzero(np.isnan(y[:, 0])).tolist()
        log.finish(ids.tolist(), y, dict.fromkeys(failed, "Failed in the search"))
    return log


class _Study:
    """Spends the budget on builds of the designs `x`."""

    def __init__(
        self, evaluator: Evaluator, tolerances: Tolerances, ids: Indices, x: Floats, result: Result
    ) -> None:
        self.evaluator, self._ledger, self._log = evaluator, evaluator.ledger, evaluator.log
        self._tolerances, self._ids, self._x = tolerances, ids, x
        self._noisy = result.estimates.confidence is not None
        self._kernels: dict[Any, Any] = {}
        # A reading that scatters would count as a failure where the true value holds.
        is_counted = self._ledger.budget >= _RUNS_TO_COUNT * len(x) and not self._noisy
        self._ledger.note(is_counted=self._ledger.meta.get("is_counted", is_counted))
        if self._ledger.meta["is_counted"]:
            seed = self._ledger.meta["seed"]
            self._scores = normal_scores.__wrapped__(
                self._ledger.budget // len(x), len(tolerances), seed
            )

    def work(self) -> str:
        self.evaluator.run(self._log.pending_ids())
        if self._ledger.meta["is_counted"]:
            # The designs take turns, so that an early stop treats them all alike.
            turns = np.arange(len(self._own_builds()), len(self._scores) * len(self._x))
            self._run(self._x[turns % len(self._x)], self._scores[turns // len(self._x)])
        else:
            self._check_earlier_runs()
            self._differentiate()
            self._learn()
        return self.evaluator.stop_reason or "completed"

    def estimate(self) -> Reliability:
        own, n, confidence = self._own_builds(), len(self._x), self._ledger.options.confidence
        own = own[self._log.is_done(own)]
        if self._ledger.meta["is_counted"] and len(own) >= n:
            y = [self._log.y[own[row::n]][: len(self._scores)] for row in range(n)]
            found = from_counts(self._tolerances, self._ids, self._scores, y, confidence)
        elif (model := self._model()) is not None:
            count = 2 ** int(np.clip(np.log2(2**17 / n), 10, 14))
            found = from_surrogate(model, self._ids, self._x, confidence, count)
        else:
            n_failed = len(self._log.failures.keys() & own.tolist())
            raise InputError(
                f"Too few builds gave a result: {len(own)} were run, and {n_failed} failed. "
                "Give a larger max_evaluations, or check the sizes and units in uncertain."
            )
        n_failed = int(np.isnan(self._log.y[own, 0]).sum())
        return replace(found, n_builds=len(own), n_failed=n_failed)

    def _own_builds(self) -> Indices:
        ids = np.array(sorted(self._log.conditions), dtype=int)
        return ids[self._log.source[ids] == Source.MODEL]

    def _run(self, x: Floats, scores: Floats) -> None:
        if len(x) and not self.evaluator.stop_reason:
            conditions = self._tolerances.conditions(self._tolerances.builds(x, scores))
            self.evaluator.run(self._ledger.claim_under(x, conditions))

    def _check_earlier_runs(self) -> None:
        """They are of use only if the model, with the other inputs at nominal, repeats them."""
        log, id_, schema = self._log, int(self._ids[0]), self._ledger.schema
        if self._noisy or log.cost_of("check") or not self._ledger.remaining:
            return
        outcome = self.evaluator.dispatcher.run_again(id_, log.x[id_])
        log.spend("check", id_)
        now, then = outcome.y[0, : schema.n_judged], log.y[id_, : schema.n_judged]
        sizes = np.median(np.abs(np.nan_to_num(log.y[log.done_ids(), : len(now)])), axis=0)
        for column in np.flatnonzero(~np.isclose(now, then, 1e-4, 1e-6 * sizes))[:1]:
            inputs = ", ".join(f"{k}={v:g}" for k, v in self._tolerances.other_inputs.items())
            if self._ledger.options.resume != "unchecked":
                raise InputError(
                    f"Design {id_} gave {schema.responses[column].name} = {then[column]:.6g}, and "
                    f"now gives {now[column]:.6g}{inputs and f' with the nominal {inputs}'}. The "
                    "result's runs are those of another model. Search again with "
                    "optimize(problem, uncertain=...), and with noisy=True if the results scatter."
                )

    def _differentiate(self) -> None:
        """Take the model's own derivatives at a few designs, if they cost one run each."""
        model, ledger, width = self.evaluator.model, self._ledger, self._n_varied
        if self._noisy or not width or model.runs_per_jacobian or not model.has_coded_derivatives:
            return
        if "derivatives" in ledger.meta or ledger.budget < 10:
            return
        count = min(len(self._ids), max(_MOST_STEPS // width, 1), ledger.budget // 5)
        for id_ in self._ids[np.linspace(0, len(self._ids) - 1, count).astype(int)].tolist():
            if (
                id_ not in self._log.jacobians
                and ledger.remaining
                and not self.evaluator.stop_reason
            ):
                self._log.spend("derivatives", id_)  # The model is solved there again.
                if self.evaluator.differentiate(id_) or self._log.jacobians[id_] is None:
                    break
        ledger.note(derivatives=self._derivatives_hold())

    def _derivatives_hold(self) -> bool:
        """Whether the first Jacobian predicts a build that is very near its design."""
        log, schema, id_ = self._log, self._ledger.schema, int(self._ids[0])
        if (packed := log.jacobians.get(id_)) is None:
            return False
        x, jacobian, last = log.x[id_], unpacked(packed, schema), log.size
        build = self._tolerances.builds(x, 0.02 * normal_scores(1, len(self._tolerances)))
        step = np.nan_to_num(build[0, : len(x)] - x)
        conditions = self._tolerances.conditions(self._tolerances.nominal(x[None] + step))
        self.evaluator.run(self._ledger.claim_under(x[None], conditions))
        if log.size == last:
            return False
        change = np.delete((log.y[last] - log.y[id_])[: schema.n_judged], schema.explicit)
        sizes = np.maximum(np.abs(jacobian) @ np.abs(step), np.abs(change))
        return bool((np.abs(change - jacobian @ step) <= 0.05 * sizes + 1e-12).all())

    @property
    def _n_varied(self) -> int:
        return len(self._tolerances) - len(self._tolerances.other_inputs)

    def _learn(self) -> None:
        ledger, width = self._ledger, len(self._tolerances)
        n_planned = min(ledger.budget, 2 * MOST_RUNS // 3)
        size = -(-n_planned // _ROUNDS)
        while (n_left := n_planned - self._log.n_runs) > 0 and not self.evaluator.stop_reason:
            rng, count = (
                np.random.default_rng([ledger.meta["seed"], self._log.size]),
                min(size, n_left),
            )
            with one_thread():
                if self._log.n_runs >= size and (model := self._model()) is not None:
                    some = rng.permutation(len(self._x))[: 5 * count]
                    rows, scores = least_sure_builds(model, self._x[some], count, rng)
                    rows = some[rows]
                else:
                    rows = np.linspace(0, len(self._x) - 1, count).astype(int)
                    scores = np.clip(1.5 * rng.standard_normal((count, width)), -4, 4)
            self._run(self._x[rows], scores)

    def _model(self) -> BuildModel | None:
        builds = Builds.of(self._log, self._tolerances)
        for id_, packed in self._log.jacobians.items():
            if packed is not None and self._ledger.meta.get("derivatives"):
                builds = self._steps_from(id_, unpacked(packed, self._ledger.schema)).joined(builds)
        if not builds.can_show(self._tolerances):
            return None
        return BuildModel(self._tolerances, builds, self._noisy, self._x, self._kernels)

    def _steps_from(self, id_: int, jacobian: Floats) -> Builds:
        """A small step in each uncertain variable, with the responses that the derivatives give."""
        schema, tolerances, x = self._ledger.schema, self._tolerances, self._log.x[id_]
        stepped = tolerances.builds(x, _STEP * np.eye(len(tolerances)))
        steps = (stepped - tolerances.builds(x, np.zeros((1, len(tolerances)))))[:, : len(x)]
        steps = np.nan_to_num(steps[np.nan_to_num(steps).any(axis=1) & np.isfinite(jacobian).all()])
        y = np.tile(self._log.y[id_], (len(steps), 1))
        y[:, np.setdiff1d(range(schema.n_judged), schema.explicit)] += steps @ jacobian.T
        return Builds(tolerances.nominal(x + steps), y, np.zeros(len(steps), dtype=bool))
