"""What a table's own columns say of its rows: that a run failed, is infeasible, or is pending."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Mask
from ..problem.columns import EQUALITY_TOLERANCE
from .labels import PREFIX, name_key
from .numerals import is_number
from .omissions import Diagnostic
from .table import REMARKS, Table
from .vocabulary import (
    BLANK,
    NOTE_NAMES,
    RowStatus,
    means_failure,
    status_of,
    truth,
    word,
    words_in,
)

#: Each row's `RowStatus`.
RowStatuses = NDArray[np.int8]

#: By the last words of a column's name: the standing of a row in which it is false, or true.
_MUST_HOLD = {
    RowStatus.INFEASIBLE: "(is)?feasib(le|ility)|feas|admissible|accept(ed|able)|zulässig"
    "|(constraints?|limits?)(ok|met)|satisfied|pass(ed)?|passfail|machbar|réalisable|faisable"
    "|(meets|satisfies|within|in)(constraints|limits|specs?)",
    RowStatus.FAILED: "(is)?(success(ful)?|succeeded|converged|convergence|ok|solved|valid|usable)"
    "|conv|konvergiert|gültig|erfolg(reich)?|convergé|valide|réussi|succès",
    RowStatus.PENDING: "done|finished|evaluated|completed?",
    RowStatus.EXCLUDED: "included?|keep",
}
_MUST_NOT_HOLD = {
    RowStatus.INFEASIBLE: "[iu]nfeasible|violated|unzulässig",
    RowStatus.FAILED: "fail(ed|ure)?|errors?|errored|err|crashed|diverged|unconverged|invalid"
    "|aborted|timed?out|fehler|fehlgeschlagen|erreur|échec",
    RowStatus.EXCLUDED: "virtual|excluded?|ignored?|deactivated|withdrawn",
}
#: With any other word, "included" or "finished" may well describe a part of the design.
_OF_THE_RUN = frozenset({"is", "not", "run", "job", "design", "sim", "simulation", "solver"})
#: In a column of true and false, these also count before other words, as in ``converged_cfd``.
_LEADING = re.compile(r".*\b(([iu]n)?feasible|converged|diverged|failed|crashed|succeeded)\b")
_STATUS = re.compile(
    r".*status|(run|job|trial|design|solver)?(state|outcome|result|flag)|info"
    r"|zustand|ergebnis|statut|[ée]tat|résultat"
)
_ERROR_TEXT = re.compile(
    r"(err|error|fail|failure|fehler|erreur)(s|msg|message|reason|text|meldung)?|exception|traceback"
)
_EXIT_CODE = re.compile(r".*(exit|return|error)code|(ret|err|fail)code|exit(status)?|rc|ierr|errno")
_VIOLATION = re.compile(
    r"((max|total|sum)?(cv|infeasibility)|.*viol(ations?)?)(sum|max)?"
    r"|.*(broken|violated)constraints"
)
_CONSTRAINT = re.compile(r"(g|c|con|cons|constr|ineq)\d+|.*constraint.*|g|penalty")
_ERROR_BAR = re.compile(r"(.+?)[ _(]+(std[ _]?)?err(or)?\)?", re.IGNORECASE)
_DAKOTA = re.compile(r"nln(in)?eqcon\d+")
_MARGIN = re.compile(r".*margin.*|mos")
#: Optimisers count a violation this small as none.
_NEGLIGIBLE = 1e-6
_EMPTY, _UNKNOWN = -1, -2
_CELLS_SAMPLED = 1000


@dataclass(frozen=True, eq=False)
class Mark:
    """What one column says of each row, and what remains in doubt."""

    index: int
    statuses: RowStatuses | None = None
    diagnostic: Diagnostic | None = None


def marks(table: Table) -> Iterator[Mark]:
    own = {table.own_column(name) for name in ("message", "note") if table.n_written}
    for index, column in enumerate(table.columns if len(table) else ()):
        is_allowed = table.status_keys is None or name_key(column.name) in table.status_keys
        is_quantity = table.is_quantity(index) or column.name.startswith("params_")
        is_candidate = is_allowed and not is_quantity and index not in own
        if is_candidate and (mark := _Column(table, index).mark()):
            yield mark


def is_status_name(name: str) -> bool:
    """Whether a column of this name may well be empty, as there was nothing to say."""
    key = word(PREFIX.sub("", name))
    is_mark = any(kind.fullmatch(key) for kind in (_STATUS, _ERROR_TEXT, _VIOLATION))
    return is_mark or bool(_condition(name) or {*words_in(name)} & {*NOTE_NAMES, "warnings"})


def _condition(name: str) -> tuple[bool, RowStatus] | None:
    """For a name such as ``mesh_ok``: whether it must be true, and what a row is otherwise."""
    words = [each for each in words_in(name.removesuffix(" (run)")) if each != "flag"]
    for count in (2, 1):
        last, is_denied = "".join(words[-count:]), words[-count - 1 : -count] in (["not"], ["no"])
        for must_hold, patterns in ((True, _MUST_HOLD), (False, _MUST_NOT_HOLD)):
            for status, pattern in patterns.items():
                is_vague = status in (RowStatus.PENDING, RowStatus.EXCLUDED)
                if re.fullmatch(pattern, last) and (not is_vague or {*words[:-1]} <= _OF_THE_RUN):
                    return must_hold != is_denied, status
    return None


def _is_blank(cell: Any) -> bool:
    return cell is None or str(cell).lower() == "nan" or bool(BLANK.fullmatch(str(cell)))


def _where(condition: Mask, status: RowStatus) -> RowStatuses:
    return np.where(condition, np.int8(status), np.int8(RowStatus.FINE))


class _Column:
    """One column, examined by its name and its cells."""

    def __init__(self, table: Table, index: int) -> None:
        self.table, self.index, self.name = table, index, table.columns[index].name
        self.key = word(PREFIX.sub("", self.name))

    def mark(self) -> Mark | None:
        has_units = self.table.columns[self.index].units not in (None, "-")
        if self.name.startswith("system_attrs_constraints:"):  # Optuna's are met at zero or below.
            return Mark(self.index, _where(self.table.values(self.index) > 0, RowStatus.INFEASIBLE))
        if self.key in ("constraints", "constraint") and self._holds_lists():
            return Mark(self.index, self.table.cells.map(self.index, _listed_constraints, np.int8))
        if self._is_error_bar():
            return None
        if not has_units and (condition := _condition(self.name) or self._leading_condition()):
            return self._flag(*condition)
        if has_words := self.table.cells.has_words(self.index):
            filled = [cell for cell in self._sample if not _is_blank(cell)]
            if 2 * sum(map(is_number, filled)) <= len(filled):
                return None if has_units else self._text(len(set(map(str, filled))))
        kinds = (_STATUS, _DAKOTA, _EXIT_CODE, _VIOLATION, _CONSTRAINT, _MARGIN)
        is_abridged = {"con", "cons", "constr"} & set(words_in(self.name))
        if is_abridged or self.key == "exitflag" or any(k.fullmatch(self.key) for k in kinds):
            return self._numeric(self.table.values(self.index))
        return self._failures_among_numbers() if has_words else None

    @cached_property
    def _sample(self) -> list[Any]:
        return self.table.cells.column(self.index, _CELLS_SAMPLED)

    def _holds_lists(self) -> bool:
        return any(str(cell)[:1] in ("[", "(") for cell in self._sample)

    def _is_error_bar(self) -> bool:
        """Such as ``mass_err``, which is never zero, or ``mass (std error)``. Neither is a flag."""
        found = _ERROR_BAR.fullmatch(self.name)
        if not found or self.table.index_of(found[1]) is None:
            return False
        has_zeros = (self.table.values(self.index) == 0).any()
        return bool(found[2]) or not (has_zeros or self.table.cells.has_words(self.index))

    def _leading_condition(self) -> tuple[bool, RowStatus] | None:
        if not (leading := _LEADING.match(" ".join(words_in(self.name)))):
            return None
        is_flag = all(_is_blank(cell) or truth(cell) is not None for cell in self._sample)
        return _condition(leading[0]) if is_flag else None

    def _failures_among_numbers(self) -> Mark | None:
        gaps = np.isnan(self.table.values(self.index))
        meaning = self.table.take(gaps).cells.map(self.index, lambda c: means_failure(str(c)), bool)
        gaps[gaps] = meaning
        return Mark(self.index, _where(gaps, RowStatus.FAILED)) if meaning.any() else None

    def _flag(self, must_hold: bool, status: RowStatus) -> Mark | None:
        def judge(cell: Any) -> int:
            if _is_blank(cell):
                return _EMPTY
            if (holds := truth(cell)) is not None:
                return RowStatus.FINE if holds == must_hold else status
            if is_number(cell):
                return _UNKNOWN
            meaning = status_of(str(cell))
            if meaning is None:
                return status if _ERROR_TEXT.fullmatch(self.key) else RowStatus.UNCLEAR
            return status if must_hold and meaning == RowStatus.FAILED else meaning

        codes = self.table.cells.map(self.index, judge, np.int8)
        if (codes == _UNKNOWN).any():
            values = self.table.values(self.index)
            is_code = not (values[np.isfinite(values)] % 1).any() or "feas" in self.key
            return self._question_codes(values) if is_code else None
        if (codes > RowStatus.FINE).all() and not any(map(_is_understood, self._words(codes > 0))):
            return None  # Such as the failure mode of each design.
        if must_hold and (codes == RowStatus.FINE).any() and not (codes == status).any():
            codes[codes == _EMPTY] = RowStatus.UNCLEAR  # Perhaps only the good rows were ticked.
        return self._judged(codes)

    def _text(self, n_distinct: int) -> Mark | None:
        def judge(cell: Any) -> int:
            meaning = _EMPTY if _is_blank(cell) else status_of(str(cell))
            if self.key.endswith("status") and word(cell) in ("true", "false"):
                return RowStatus.FINE if truth(cell) else RowStatus.FAILED
            return _UNKNOWN if meaning is None else meaning

        if _ERROR_TEXT.fullmatch(self.key):
            return self._flag(False, RowStatus.FAILED)
        if _VIOLATION.fullmatch(self.key):
            return self._flag(False, RowStatus.INFEASIBLE)
        if self.key == "constraints":
            return Mark(self.index, self.table.cells.map(self.index, _listed_constraints, np.int8))
        is_note = self.key in NOTE_NAMES or self.name == REMARKS
        is_status = bool(_STATUS.fullmatch(self.key))
        if not (is_note or is_status) and n_distinct > _CELLS_SAMPLED / 2:
            return None
        codes = self.table.cells.map(self.index, judge, np.int8)
        unknown, has_fine = codes == _UNKNOWN, (codes == RowStatus.FINE).any()
        is_bad = np.isin(codes, (RowStatus.FAILED, RowStatus.INFEASIBLE))
        if has_fine and not unknown.any():  # Such as modeFRONTIER's types of design
            is_status |= any("feasible" in word(cell) for cell in self._words(codes >= 0))
        if is_status and has_fine:
            codes[unknown] = RowStatus.UNCLEAR
        elif is_status and len(words := self._words(unknown)) > 1:
            return Mark(self.index, codes.clip(0), self._which_succeeded(words, words[0]))
        if self.table.keeps_notes and any(" " in cell for cell in self._words(is_bad)):
            is_note = has_fine = False
        if is_status or (is_bad.any() and not unknown.any() and (is_note or has_fine)):
            return self._judged(codes)
        for cell in self._words(is_bad)[:1]:
            text = f"The column {self.name!r} says {cell!r:.60} of a row."
            return Mark(
                self.index, diagnostic=Diagnostic(text, "It was kept.", f"{self.name}!={cell}")
            )
        return None

    def _numeric(self, values: Floats) -> Mark | None:
        known, key = values[np.isfinite(values)], self.key
        if key == "exitflag" and 2 * (known == 0).sum() < len(known):
            # MATLAB's is positive for success and -2 for no feasible point. Others use 0.
            failed = _where(values <= 0, RowStatus.FAILED)
            return Mark(self.index, np.where(values == -2, np.int8(RowStatus.INFEASIBLE), failed))
        if _EXIT_CODE.fullmatch(key):
            if (known % 1).any() or not (known == 0).any():  # Such as a radius
                return None if key == "rc" else self._question_codes(values)
            return Mark(self.index, _where(np.abs(values) > 0, RowStatus.FAILED))
        if key == "exitflag" or _STATUS.fullmatch(key):
            return None if (known % 1).any() or key == "result" else self._question_codes(values)
        if dakota := _DAKOTA.fullmatch(key):
            return self._dakota_constraint(values, is_equality=not dakota[1])
        if _MARGIN.fullmatch(key):
            return self._question_limit(known < 0, "below", ">=0")
        # CV may also be a coefficient of variation or of flow, but then it is never zero.
        if _VIOLATION.fullmatch(key) and (key != "cv" or (known <= _NEGLIGIBLE).any()):
            return self._violations(values)
        if re.fullmatch(r"g|c\d+", key) and (known > 0).all():
            return None
        return self._question_limit(known > _NEGLIGIBLE, "above", "<=0")

    def _dakota_constraint(self, values: Floats, is_equality: bool) -> Mark | None:
        """Dakota's limit is zero unless its input file says otherwise."""
        is_broken = np.abs(values) > EQUALITY_TOLERANCE if is_equality else values > _NEGLIGIBLE
        rule = f"{self.name}<=0"
        if is_equality:
            rule = f"{-EQUALITY_TOLERANCE:g}<={self.name}<={EQUALITY_TOLERANCE:g}"
        cause = f"The column {self.name!r} is one of Dakota's constraints, but gives no limit."
        if is_broken[~np.isnan(values)].all():
            return Mark(
                self.index,
                diagnostic=Diagnostic(cause, "No row meets zero, so all were kept.", rule),
            )
        diagnostic = Diagnostic(cause, "Its default, zero, was applied.", rule)
        statuses = _where(is_broken, RowStatus.INFEASIBLE)
        return Mark(self.index, statuses, diagnostic if is_broken.any() else None)

    def _violations(self, values: Floats) -> Mark | None:
        if self.key == "overallconstraintviolation":  # jMetal's is negative.
            values = np.abs(values)
        is_violated = values > _NEGLIGIBLE
        if not is_violated.any() and (values == 0).sum() > 1 and (values < -_NEGLIGIBLE).any():
            return self._question_limit(values < -_NEGLIGIBLE, "below", ">=0")
        return Mark(self.index, _where(is_violated, RowStatus.INFEASIBLE))

    def _judged(self, codes: RowStatuses) -> Mark:
        if not (unclear := self._words(codes == RowStatus.UNCLEAR)):
            return Mark(self.index, codes.clip(0))
        text = (
            f"It is not certain what {' or '.join(repr(w) if w else 'no entry' for w in unclear)} "
            f"means in the column {self.name!r}."
        )
        kept = "|".join([*self._words(codes == RowStatus.FINE), *unclear])
        diagnostic = Diagnostic(text, "Those rows were left out.", f"{self.name}=={kept}")
        return Mark(self.index, codes.clip(0), diagnostic)

    def _words(self, rows: Mask) -> list[str]:
        cells = self.table.take(rows).cells.column(self.index, _CELLS_SAMPLED)
        return list(dict.fromkeys("" if cell is None else str(cell) for cell in cells))[:4]

    def _question_codes(self, values: Floats) -> Mark | None:
        codes, counts = np.unique(values[np.isfinite(values)], return_counts=True)
        if len(codes) < 2:
            return None
        shown = [f"{code:g}" for code in codes[:6]] + ["..."] * (len(codes) > 6)
        return Mark(
            self.index, diagnostic=self._which_succeeded(shown, f"{codes[counts.argmax()]:g}")
        )

    def _which_succeeded(self, words: list[str], likely: str) -> Diagnostic:
        return Diagnostic(
            f"The column {self.name!r} looks like a status, but it is not certain which of "
            f"{', '.join(words)} means success.",
            "Those rows were kept.",
            f"{self.name}=={likely}",
        )

    def _question_limit(self, beyond: Mask, side: str, rule: str) -> Mark | None:
        text = (
            f"The column {self.name!r} looks like a constraint, and is {side} zero in "
            f"{beyond.sum():,} of {len(beyond):,} rows, but its limit is not certain."
        )
        diagnostic = Diagnostic(text, "None was applied.", self.name + rule)
        return Mark(self.index, diagnostic=diagnostic) if beyond.any() else None


def _is_understood(text: str) -> bool:
    return truth(text) is not None or status_of(text) is not None


def _listed_constraints(cell: Any) -> RowStatus:
    """Optuna lists a trial's constraints in one cell. They are met at zero or below."""
    numbers = re.findall(r"(?<![\w.])[-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|inf)", str(cell))
    if str(cell)[:1] in ("[", "("):
        is_broken = any(float(each) > 0 for each in numbers)
        return RowStatus.INFEASIBLE if is_broken else RowStatus.FINE
    return status_of(str(cell)) or RowStatus.FINE
