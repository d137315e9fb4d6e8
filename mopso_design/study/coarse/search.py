"""A search that lets a coarse model find the designs that are worth a fine run.

It has three stages. A few designs are run on both models, until it is clear whether the two agree.
The coarse model is then searched by itself. After that, each fine design is chosen on the coarse
model as corrected by the fine runs so far. ``auto`` goes on alone if the coarse model is dropped.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...algorithms.auto.correction import LEAST_CORRELATION, CorrectedForecaster
from ...algorithms.auto.forecast import Kernels
from ...arrays import Floats, Indices
from ...data.agreement import correlation
from ...data.designs import Designs
from ...data.estimates import within_bounds
from ...data.scaling import typical_size
from ...errors import InputError, warn
from ...fronts.dominance import nondominated
from ...surrogate.gaussian_process import one_thread
from ..running.evaluator import Evaluator
from ..study import Study
from ..view import SearchView
from .runs import CoarseModel, CoarseResults

#: The models are compared on at least so many designs, and given up on after so many.
_FEWEST_PAIRS, _MOST_PAIRS, _MOST_TRIED = 4, 8, 30
#: Their agreement must be this many standard errors beyond chance.
_EVIDENCE = 2.3
#: Before each fine run, coarse runs may cost this much and be so many, in batches of so many.
_CYCLE_COST, _CYCLE_RUNS, _COARSE_BATCH = 0.55, 11, 4
#: The coarse model is dropped if so many of the designs that it led to, in a row, gain nothing.
_MOST_MISSES = 10
#: After so many fine runs, a surrogate of those alone does as well, and is quicker.
_MOST_GUIDED = 100
#: The coarse surrogate has at most so many runs, and new kernels when they grow by this factor.
_MOST_TRAINING, _REFIT = 240, 1.4
#: A search piles equalities up at zero, where a Gaussian process would then put a steep warp. So
#: the coarse ones are shifted, and the correction takes that back with any other offset.
_EQUALITY_SHIFT = 100.0


class CoarseSearch:
    """All its state is in the two logs and the note ``coarse``, so that it can be resumed."""

    def __init__(self, study: Study, evaluator: Evaluator, coarse: CoarseResults) -> None:
        self._study, self._evaluator, self._coarse = study, evaluator, coarse
        self._ledger, self._log, self._columns = study.ledger, evaluator.log, coarse.columns
        self._model = coarse if isinstance(coarse, CoarseModel) else None
        self._batch_size = study.ledger.options.batch_size or 1
        self._kernels: tuple[int, Kernels] | None = None
        if self._model is None:
            usable = (~self._coarse_designs(np.arange(len(coarse.x))).failed).sum()
            if usable < _MOST_PAIRS:
                raise InputError(
                    f"coarse has {usable} results within the bounds. Give at least {_MOST_PAIRS}."
                )

    def work(self) -> None:
        """Until the budget is spent, the search is stopped, or ``auto`` is to go on alone."""
        if self._notes.get("n_runs", math.inf) > len(self._coarse.x):  # It is new to this study.
            self._note(stage="compare", dropped="", pairs={})
        stages = {"compare": self._compare, "search": self._search, "guide": self._guide}
        try:
            while (step := stages.get(self._notes["stage"])) and self._may_go_on:
                step()
                self._ledger.save(now=False)
        finally:
            self._note()

    @property
    def _notes(self) -> dict[str, Any]:
        return dict(self._ledger.meta.get("coarse", {}))

    @property
    def _may_go_on(self) -> bool:
        return not (self._evaluator.stop_reason or self._ledger.ending)

    def _note(self, **notes: Any) -> None:
        """Also charge the budget for the coarse runs, rounded up to whole fine runs."""
        n_runs = len(self._coarse.x)
        cost = round(n_runs * self._coarse.cost, 9) if self._model else self._notes.get("cost", 0)
        if owed := math.ceil(cost) - self._log.cost_of("coarse"):
            self._log.spend("coarse", cost=owed)
        self._ledger.note(coarse=self._notes | notes | {"n_runs": n_runs, "cost": cost})

    def _affordable(self, n_made: int) -> int:
        """The coarse runs that can follow the first `n_made`, and still leave a fine run."""
        if self._model is None:
            return 0
        left = self._ledger.remaining - 1 + self._log.cost_of("coarse")
        return max(int(round(left / self._model.cost, 9)) - n_made, 0)

    def _hand_over(self, dropped: str = "") -> None:
        self._note(stage="over", dropped=dropped)
        if dropped:
            warn(f"The coarse model was dropped, because {dropped}. The search goes on without it.")

    def _compare(self) -> None:
        """On the search's own first designs, so that no fine run is lost if the two disagree."""
        fine = self._fine_designs()
        ids = fine.id[~fine.failed]
        ids = ids[np.unique(np.linspace(0, len(ids) - 1, min(len(ids), _MOST_TRIED)).astype(int))]
        if self._model is not None and len(ids):
            x = self._log.x[ids]
            self._model.run(x[self._model.find(x) < 0][: self._affordable(len(self._model.x))])
            self._note()
        if not self._may_go_on:
            return
        enough = self._model is not None or len(ids) >= _FEWEST_PAIRS
        n, strength = self._agreement(fine) if enough else (0, 0.0)
        evidence = np.arctanh(strength) * math.sqrt(max(n - 3, 0) * self._columns.ends[0])
        if evidence > _EVIDENCE and strength > LEAST_CORRELATION:
            self._note(stage="search")
        elif len(ids) >= _MOST_PAIRS or len(fine) >= _MOST_TRIED:
            why = "its objectives do not follow the fine model's"
            self._hand_over(why if n >= _FEWEST_PAIRS else "too few designs ran on both models")
        elif len(new := self._study.propose(max(_FEWEST_PAIRS - len(fine), self._batch_size))):
            self._evaluator.run(new)
        else:
            self._hand_over()

    def _search(self) -> None:
        model = self._model
        if model is not None and self._affordable(len(model.x)) >= _CYCLE_RUNS and model.search():
            self._note()
        elif self._may_go_on:
            size = len(self._coarse.x)
            self._note(stage="guide", n_searched=size, n_seen=size, first_guided=self._log.size)

    def _guide(self) -> None:
        """Choose the next fine designs, and run the coarse model wherever that is better value.

        A resumed study repeats this from the coarse runs that it began with, and looks the rest up.
        """
        fine, notes, model = self._fine_designs(), self._notes, self._model
        if self._has_had_its_day(fine):
            return
        n_seen = notes["n_seen"] if model else len(self._coarse.x)
        allowance = min(int(_CYCLE_COST / model.cost), _CYCLE_RUNS) if model else 0
        space = SearchView(self._ledger).space()
        rng, forecaster = np.random.default_rng([self._ledger.meta["seed"], self._log.size]), None
        while True:
            allowance = min(allowance, self._affordable(n_seen) - self._batch_size)
            count = max(_COARSE_BATCH if allowance > _COARSE_BATCH + 1 else 1, self._batch_size)
            with one_thread():
                forecaster = self._forecaster(fine, n_seen, forecaster)
                unit, x = self._ledger.region.allowed(forecaster.pick(space, count, rng))
                suits_coarse = forecaster.suits_coarse(unit, self._coarse.cost)
            is_last = allowance <= 1 or not suits_coarse[: self._batch_size].any()
            # A fine design is run on the coarse model too, which gives their exact difference.
            x = x[: self._batch_size] if is_last else x[suits_coarse]
            if model is not None:
                ids = model.run(x[: self._affordable(n_seen)])
                n_seen, allowance = max(n_seen, int(ids.max(initial=0)) + 1), allowance - len(x)
            if self._evaluator.stop_reason:
                return
            if is_last:
                break
        self._note(n_seen=n_seen)
        size = self._log.size
        self._evaluator.run(self._ledger.claim(x))
        self._agreement(self._fine_designs())
        if self._log.size == size:  # Nothing new is left near the front.
            self._hand_over()

    def _has_had_its_day(self, fine: Designs) -> bool:
        guided = fine.id[fine.id >= self._notes["first_guided"]]
        feasible = fine[fine.feasible]
        gains = np.isin(guided, feasible.id[nondominated(feasible.f)])
        if self._agreement(fine)[1] < LEAST_CORRELATION:
            self._hand_over("its objectives no longer follow the fine model's")
        elif len(guided) >= _MOST_MISSES and not gains[-_MOST_MISSES:].any():
            why = f"none of the last {_MOST_MISSES} designs that it led to was a gain"
            self._hand_over(why if self._columns.ends[0] > 1 else "")  # One optimum is soon found.
        elif len(guided) >= _MOST_GUIDED:
            self._hand_over()
        return bool(self._notes["stage"] == "over")

    def _agreement(self, fine: Designs) -> tuple[int, float]:
        """Note both models' outputs. Returns the pairs' number and the objectives' correlation."""
        ids = fine.id[~fine.failed]
        ours = self._columns.values(self._log.y[fine.id], of_coarse=False)[~fine.failed]
        if self._model is None:
            with one_thread():
                forecaster = self._forecaster(fine, len(self._coarse.x), None)
            theirs = forecaster.coarse_values
            theirs[:, self._columns.ends[1] :] -= _EQUALITY_SHIFT
            theirs *= self._scales()
        else:
            rows = self._model.find(self._log.x[ids])
            theirs = self._columns.values(self._model.y, of_coarse=True)[rows[rows >= 0]]
            ours, theirs = (v[~np.isnan(theirs[:, 0])] for v in (ours[rows >= 0], theirs))
        both = list(zip(self._columns.terms, theirs.T, ours.T, strict=True))
        pairs = {
            t.label: t.in_user_units(np.array(v)).tolist() for t, *v in both if t.coarse.indices
        }
        self._note(pairs=pairs)
        each = np.clip(
            [correlation(a, b) for _, a, b in both[: self._columns.ends[0]]], -0.99, 0.99
        )
        return len(ours), float(np.tanh(np.arctanh(each).mean()))

    def _forecaster(
        self, fine: Designs, n_seen: int, earlier: CorrectedForecaster | None
    ) -> CorrectedForecaster:
        n_fitted = min(self._notes.get("n_searched", n_seen), n_seen) if self._model else n_seen
        while math.ceil(_REFIT * n_fitted) <= n_seen:
            n_fitted = math.ceil(_REFIT * n_fitted)
        if self._kernels is None or self._kernels[0] != n_fitted:
            # The budget decides how many constraints get a kernel of their own.
            space = replace(SearchView(self._ledger).space(), budget=_MOST_TRAINING, n_free=0)
            self._kernels = n_fitted, Kernels(space, self._coarse_designs(self._training(n_fitted)))
        rows = self._training(n_seen)
        if self._model is not None:
            paired = self._model.find(self._log.x[fine.id])
            rows = np.union1d(rows, paired[(paired >= 0) & (paired < n_seen)])
        return CorrectedForecaster(self._kernels[1], self._coarse_designs(rows), fine, earlier)

    def _training(self, n: int) -> Indices:
        """Of many coarse runs, the first ones, which are scattered, and the latest."""
        first = _MOST_TRAINING // 5
        return np.union1d(
            np.arange(min(n, first)), np.arange(max(n + first - _MOST_TRAINING, 0), n)
        )

    def _fine_designs(self) -> Designs:
        """Of many, as with ``known=``, the front and the latest."""
        ids, schema = self._log.done_ids(), self._ledger.schema
        designs = self._designs(ids, self._log.x[ids], self._log.y[ids], of_coarse=False)
        misses = ~designs.failed & ~schema.feasible(self._log.y[designs.id])
        designs = replace(designs, violation=designs.violation + misses)
        feasible = designs[designs.feasible]
        front = feasible.id[nondominated(feasible.f)][-_MOST_TRAINING:]
        return designs[np.isin(designs.id, np.union1d(front, designs.id[-_MOST_TRAINING:]))]

    def _coarse_designs(self, rows: Indices) -> Designs:
        designs = self._designs(rows, self._coarse.x[rows], self._coarse.y[rows], of_coarse=True)
        return replace(designs, h=designs.h + _EQUALITY_SHIFT)

    def _designs(self, ids: Indices, x: Floats, y: Floats, of_coarse: bool) -> Designs:
        """Those within the bounds. Their violation tells only whether they failed."""
        values = self._columns.values(y, of_coarse) / self._scales()
        f, g, h = np.split(values, self._columns.ends, axis=1)
        inside, violation = (
            within_bounds(self._ledger.schema, x),
            np.where(np.isnan(f[:, 0]), np.inf, 0),
        )
        unit = self._ledger.region.cube.encode(x[inside])
        return Designs(ids[inside], unit, f[inside], violation[inside], g[inside], h[inside])

    def _scales(self) -> Floats:
        """So that a stress in Pa does not drown a deflection in m."""
        first = self._columns.values(self._coarse.y[:_FEWEST_PAIRS], of_coarse=True)
        return typical_size(np.nan_to_num(first))
