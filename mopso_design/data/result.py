"""What a run found."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats, Indices
from ..problem.columns import VariableColumn
from ..problem.schema import Schema
from .agreement import Agreement
from .estimates import NONE, Estimates, Runs
from .reliability import PerturbedRuns, Reliability
from .scaling import typical_size
from .solves import Solve, solves_frame
from .uncertainty import errors_frame, near_miss_rows, on_scatter

if TYPE_CHECKING:
    import pandas as pd

_NEAREST_MISSES = 10
ENDINGS = {
    "max_evaluations": "the budget (max_evaluations) was spent",
    "max_time": "the time limit (max_time) was reached",
    "converged": "the front stopped improving (patience)",
    "exhausted": "every possible design was run",
    "stalled": "the search found no new design to try",
    "callback": "the callback asked to stop",
    "interrupted": "the run was interrupted",
    "stopped": "the run was asked to stop",
    "outage": "a design that had worked now fails, so the model seems to have stopped working "
    '("{}"); a resume runs the designs that failed last again',
    "waiting": "the study is in progress",
    "failed": "every design tried had failed",
    "error": "an error ended the run",
    "unfinished": "the run is still going or was killed",
    "incomplete": "the solver did not reach the whole front",
    "completed": "the work is complete",
}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The feasible trade-offs that a study found, and all its runs.

    `optimize`, `reference_front`, `refine`, `confirm` and `load` return one. So do the driver's
    ``pareto`` and a study's ``result``.

    Attributes
    ----------
    table : pandas.DataFrame
        The feasible, non-dominated designs, in your names, units and signs. The index is their id.
    x, f, g : numpy.ndarray
        The table's variables, objectives and constrained quantities.
    units : dict
        The unit of each column that has one.
    history : pandas.DataFrame
        Every run, with columns such as ``feasible``, ``failed`` and ``message``.
    success : bool
        Whether any design is feasible.
    status, message : str
        Why the study ended: as a word, such as ``"max_evaluations"``, and as a sentence.
    least_violating : pandas.DataFrame
        If nothing is feasible, the nearest misses and the constraints that each one breaks.
    errors, near_misses : pandas.DataFrame
        For results that scatter: the standard errors of the table, and the designs that more runs
        could bring into it.
    solves : pandas.DataFrame
        For a reference front or a refinement, a row for each solve.
    n_evaluations, n_gradients : int
        How often the model was run, and how often its derivatives were computed.
    seed : int
        The seed that was used, also if you gave none.
    settings, versions : dict
        The algorithm and the options, and the versions of this package and its main libraries.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), max_evaluations=30, seed=1)
    >>> result.success, result.status, len(result.history)
    (True, 'max_evaluations', 30)
    >>> lightest = result.table.sort_values("volume").iloc[0]
    """

    schema: Schema
    estimates: Estimates
    #: The designs that make up the table, in its order.
    front_ids: Indices
    status: str
    n_evaluations: int
    n_gradients: int = 0
    seed: int | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    #: The evaluation of the design that the model came with.
    baseline_id: int | None = None
    #: Further columns of the table, such as those that `refine` reports.
    annotations: dict[str, Floats] = field(default_factory=dict)
    #: Designs that were given out and have no outcome yet.
    pending_ids: Indices = field(default_factory=lambda: np.empty(0, dtype=int))
    pending_x: Floats = field(default_factory=lambda: np.empty((0, 0)))
    #: Every run that has ended, where those are not the estimates themselves.
    raw_runs: Runs | None = None
    #: Of `n_evaluations`, the runs with which the driver left its model at the compromise.
    n_closing_runs: int = 0
    solve_records: tuple[Solve, ...] = ()
    #: How a coarse model was used, if there was one.
    coarse: Agreement | None = None
    #: Sentences that end the message.
    remarks: tuple[str, ...] = ()
    #: In a search for reliable designs, that of the designs which came near the target.
    reliability: Reliability | None = None
    perturbed_runs: PerturbedRuns | None = None

    @property
    def success(self) -> bool:
        """Whether there is a feasible front."""
        return len(self.front_ids) > 0

    @property
    def n_pending(self) -> int:
        return len(self.pending_ids)

    @property
    def runs(self) -> Runs:
        """Every run that has ended, as the history shows them."""
        runs = self.estimates if self.raw_runs is None else self.raw_runs
        return runs if isinstance(runs, Runs) else Runs(**vars(runs))

    @cached_property
    def table(self) -> pd.DataFrame:
        """The feasible, non-dominated designs, indexed by the evaluation's id."""
        extra = self.annotations | self._reliability_column(self.front_ids)
        frame = self._frame(self.estimates, self._front_rows, extra)
        frame.attrs["is_front"] = True
        return frame

    @cached_property
    def errors(self) -> pd.DataFrame:
        """The standard error of each output in the table, and each design's number of ``runs``.

        The errors are zero where the results are exact.
        """
        return errors_frame(self.schema, self.estimates, self._front_rows)

    @cached_property
    def near_misses(self) -> pd.DataFrame:
        """With results that scatter, the designs that more runs could bring into the table.

        ``chance`` is the probability that a design's true means meet all limits.
        """
        rows = near_miss_rows(self.schema, self.estimates, self._front_rows)
        return self._frame(
            self.estimates, rows, {"chance": self.estimates.chance(self.schema, rows)}
        )

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column that has one."""
        return dict(self.schema.units)

    @property
    def x(self) -> Floats:
        """The table's variables. The array holds objects if any variable is a `Choice`."""
        variables = self.schema.variables
        if any(column.kind == "choice" for column in variables):
            x = self.estimates.x[self._front_rows]
            designs = design_frame(self.schema, self.front_ids, x).to_numpy(dtype=object)
            return np.where(np.isnan(x), np.nan, designs)
        return self.estimates.x[self._front_rows]

    @property
    def f(self) -> Floats:
        """The table's objectives, with the user's signs."""
        return self.estimates.y[self._front_rows, : len(self.schema.objectives)]

    @property
    def g(self) -> Floats:
        """The table's constrained quantities."""
        return self.schema.constraint_values(self.estimates.y[self._front_rows])

    @cached_property
    def history(self) -> pd.DataFrame:
        """Every evaluation, with how it went and where it came from."""
        import pandas as pd

        done, batch = self.runs, self.runs.details["batch"].astype(int)

        def texts(by_id: dict[int, str]) -> Floats:
            column = np.full(len(done), "", dtype=object)
            _put(column, done.ids, by_id)
            return column

        outcome = {"feasible": done.feasible(self.schema), "failed": done.failed}
        frame = self._frame(done, slice(None), outcome | {"message": texts(done.failures)})
        origin = {
            "on_front": np.isin(done.ids, self.front_ids),
            "batch": pd.arrays.IntegerArray(batch, batch == NONE),
            "seconds": done.details["seconds"].copy(),
            "known": done.known.copy(),
        }
        optional = {"folder": done.folders, "note": done.notes, "corrections": done.corrections}
        origin |= {name: texts(by_id) for name, by_id in optional.items() if by_id}
        if self.estimates.n_runs is not None:
            origin["repeat_of"] = repeat_column(done.ids, done.ids[done.first_rows()])
        origin |= {"withdrawn": done.withdrawn} if done.withdrawn.any() else {}
        # A column of the model's keeps its name.
        named = {f"{name} (run)" if name in frame else name: origin[name] for name in origin}
        whole = pd.concat([frame, pd.DataFrame(named, index=frame.index)], axis=1)
        whole.attrs = frame.attrs
        return whole

    @cached_property
    def least_violating(self) -> pd.DataFrame:
        """If nothing is feasible, the nearest misses and the constraints ``blocking`` each."""
        rows, excess = self._nearest_misses
        names = np.array([column.name for column in self.schema.constraints], dtype=object)
        blocking = np.array([", ".join(names[row > 0]) for row in excess], dtype=object)
        extra = {"violation": excess.sum(axis=1), "blocking": blocking}
        extra |= self._reliability_column(self.estimates.ids[rows])
        return self._frame(self.estimates, rows, extra)

    @cached_property
    def solves(self) -> pd.DataFrame:
        """Each solve of `reference_front` or `refine`: its start, status, iterations and runs."""
        return solves_frame(self.solve_records)

    @cached_property
    def message(self) -> str:
        """The outcome in one sentence, and for a reference or a refinement how its solves went."""
        scatter = on_scatter(self.schema, self.estimates, self._front_rows)
        builds = [] if self.reliability is None else [self.reliability.sentence()]
        coarse = [self.coarse.remark] if self.coarse else []
        return " ".join([self._outcome(), *scatter, *builds, *coarse, *self.remarks])

    def _outcome(self) -> str:
        runs, errors = _counted(self.n_evaluations, "model run"), self.estimates.failures
        ending = ENDINGS.get(self.status, self.status).format(errors and errors[max(errors)])
        if self.n_pending:
            ending += f", with {_counted(self.n_pending, 'design')} pending"
        known = self.estimates.ids[self.estimates.known].tolist()
        n_known_failures = len(errors.keys() & known)
        runs += _failed(len(errors) - n_known_failures)
        if known:
            runs += f" and {_counted(len(known), 'known design')}{_failed(n_known_failures)}"
        is_a_list = self.settings.get("algorithm") in ("evaluate", "sample")
        if is_a_list and self.success and "refined" not in self.settings:
            feasible = f"{int(self.estimates.feasible(self.schema).sum()):,} feasible"
            front = f", {len(self.front_ids):,} non-dominated" if self.schema.objectives else ""
            return f"Made {runs}: {feasible}{front}; {ending}."
        if self.settings.get("algorithm") == "confirmation":
            designs = _counted(int((~self.estimates.failed).sum()), "design")
            return f"Confirmed {len(self.front_ids):,} of {designs} in {runs}; {ending}."
        if self.success:
            found = _counted(len(self.front_ids), "feasible, non-dominated design")
            return f"Found {found} in {runs}; {ending}."
        if self.reliability is not None and len(self.reliability.ids):
            target = f"{100 * (self.reliability.target or 0):g}%"
            return f"No design was shown to reach a reliability of {target} in {runs}; {ending}."
        if n_feasible := int(self.estimates.feasible(self.schema).sum()):
            return (
                f"Reached no solution in {runs}, of which {n_feasible:,} met the limits; {ending}."
            )
        if self.estimates.confidence and (self.estimates.chance(self.schema) >= 0.5).any():
            return f"No design was shown to meet its limits in {runs}; {ending}."
        return f"Found no feasible design in {runs}{self._why_none_is_feasible()}; {ending}."

    def _why_none_is_feasible(self) -> str:
        if len(excess := self._nearest_misses[1]):
            broken = [self.schema.constraints[i].rule for i in np.flatnonzero(excess[0])]
            more = f" and {len(broken) - 5} more" if len(broken) > 5 else ""
            return f": the nearest miss breaks {', '.join(broken[:5])}{more}"
        if self.reliability is not None and not len(self.estimates):
            return ": the search begins with perturbed builds, and has run no nominal design yet"
        if not self.estimates.failed.all():
            return ": those that gave a result lie outside the bounds"
        counts = Counter(self.estimates.failures.values()).most_common(2)
        is_tie = len(counts) == 2 and counts[0][1] == counts[1][1]
        how = "for example" if is_tie else "most often"
        return f': all failed, {how} with "{counts[0][0]}"' if counts else ""

    def __repr__(self) -> str:
        return f"<Result: {self.message}>"

    def _repr_html_(self) -> str:
        shown = self.table if self.success else self.least_violating
        labels = {name: f"{name} [{unit}]" for name, unit in self.schema.units.items()}
        rows = shown.rename(columns=labels).to_html(max_rows=12, max_cols=20, border=0)
        return f"<p><strong>{escape(self.message)}</strong> Seed: {self.seed}.</p>{rows}"

    @cached_property
    def _front_rows(self) -> Indices:
        return self.estimates.rows(self.front_ids)

    @cached_property
    def _nearest_misses(self) -> tuple[Indices, Floats]:
        """Their rows, and each constraint's excess relative to what is typical for it."""
        if not self.success and (found := self.reliability) is not None and len(found.ids):
            best = np.argsort(-found.value, kind="stable")[:_NEAREST_MISSES]
            breaks = found.breaks[best, :-1]  # Here the excess is the chance of breaking a limit.
            return self.estimates.rows(found.ids[best]), breaks * (breaks > 1e-4)
        y = self.estimates.y[: 0 if self.success else None]
        rows = np.flatnonzero(~np.isnan(y[:, 0]) & ~self.schema.feasible(y))
        excess = self.schema.excess(y[rows])
        excess /= typical_size(excess)
        nearest = np.argsort(excess.sum(axis=1), kind="stable")[:_NEAREST_MISSES]
        return rows[nearest], excess[nearest]

    def _reliability_column(self, ids: Indices) -> dict[str, Floats]:
        if self.reliability is None or not np.isin(ids, self.reliability.ids).all():
            return {}
        is_taken = "reliability" in {column.name for column in self.schema.columns}
        return {
            "reliability (estimate)" if is_taken else "reliability": self.reliability.of(ids).value
        }

    def _frame(self, done: Estimates, rows: Indices | slice, extra: dict[str, Any]) -> pd.DataFrame:
        frame = design_frame(self.schema, done.ids[rows], done.x[rows], done.y[rows], extra)
        for name in {name for texts in done.texts.values() for name in texts}:
            label = f"{name} (model)" if name in extra else name
            column = frame[label].to_numpy(dtype=object, copy=True)
            by_id = {id_: texts[name] for id_, texts in done.texts.items() if name in texts}
            _put(column, done.ids[rows], by_id)
            frame[label] = column
        return frame


def repeat_column(ids: Indices, repeated: Indices) -> Any:
    """The id that each run repeats. It is missing for a design's first run."""
    import pandas as pd

    return pd.arrays.IntegerArray(repeated.astype(np.int64), repeated >= ids)


def _put(column: Floats, ids: Indices, by_id: dict[int, str]) -> None:
    for row in np.flatnonzero(np.isin(ids, list(by_id))):
        column[row] = by_id[ids[row]]


def design_frame(
    schema: Schema, ids: Indices, x: Floats, y: Floats | None = None, extra: Any = ()
) -> pd.DataFrame:
    """Designs in the user's names and types, with their responses and `extra` columns if given."""
    import pandas as pd

    columns = {c.name: _typed(c, values) for c, values in zip(schema.variables, x.T, strict=True)}
    for response, values in () if y is None else zip(schema.responses, y.T, strict=True):
        columns.setdefault(response.name, values)
    columns = {f"{name} (model)" if name in extra else name: columns[name] for name in columns}
    frame = pd.DataFrame(columns | dict(extra), index=pd.Index(ids, dtype="int64", name="id"))
    senses = {c.name: "maximize" if c.maximize else "minimize" for c in schema.objectives}
    # The names as one text, since pandas copies the attrs deeply for every column that is taken.
    frame.attrs.update(units=dict(schema.units), objectives=senses, quantities="\n".join(columns))
    return frame


def _typed(column: VariableColumn, values: Floats) -> Any:
    import pandas as pd

    if column.kind == "real":
        return values
    inactive = np.isnan(values)
    whole = np.where(inactive, -1, values).astype(np.int64)
    if column.kind == "choice":
        options = np.array([*column.choices, np.nan], dtype=object)[whole]
        # pandas would take the option None for a missing text, as an inactive choice is.
        return pd.Index(options, dtype=object) if None in column.choices else options
    return pd.arrays.IntegerArray(whole, inactive) if inactive.any() else whole


def _failed(count: int) -> str:
    return f" ({count:,} failed)" if count else ""


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
