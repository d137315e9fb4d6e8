"""What a table's own columns say of its rows: that a run failed, is infeasible, or is pending."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Mask
from ..problem.columns import EQUALITY_TOLERANCE
from .labels import PREFIX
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

#: By the last words of a column's name: the status of a row in which it is false, or true.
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


class StatusColumn:
    """What one column says of the rows, judged by its name and its cells.

    Attributes:
        statuses: Each row's `RowStatus`, or None if the column says nothing that is certain.
        diagnostic: What is not certain, for the user to settle with a limit.
    """

    def __init__(self, table: Table, index: int) -> None:
        self._table, self._index, self._name = table, index, table.columns[index].name
        self._key = word(PREFIX.sub("", self._name))
        self.diagnostic: Diagnostic | None = None
        self.statuses = self._read()

    @cached_property
    def _values(self) -> Floats:
        return self._table.values(self._index)

    @cached_property
    def _sample(self) -> list[Any]:
        """The first cells that are not blank."""
        cells = self._table.cells.column(self._index, _CELLS_SAMPLED)
        return [cell for cell in cells if not _is_blank(cell)]

    def _map(self, judge: Callable[[Any], int]) -> RowStatuses:
        return self._table.cells.map(self._index, judge, np.int8)

    def _words(self, rows: Mask) -> list[str]:
        """The first few distinct cells of some rows."""
        cells = self._table.take(rows).cells.column(self._index, _CELLS_SAMPLED)
        return list(dict.fromkeys("" if cell is None else str(cell) for cell in cells))[:4]

    def _read(self) -> RowStatuses | None:
        name, key, has_words = self._name, self._key, self._table.cells.has_words(self._index)
        has_units = self._table.columns[self._index].units not in (None, "-")
        if name.startswith("system_attrs_constraints:"):  # Optuna's are met at zero or below.
            return _where(self._values > 0, RowStatus.INFEASIBLE)
        if key in ("constraints", "constraint") and any(map(_is_list, self._sample)):
            return self._map(_listed_constraints)
        # Neither "mass (std error)" nor a "mass_err" that is never zero is a flag.
        is_bar = (bar := _ERROR_BAR.fullmatch(name)) and self._table.index_of(bar[1]) is not None
        if bar and is_bar and (bar[2] or not (has_words or (self._values == 0).any())):
            return None
        if not has_units and (condition := _condition(name) or self._leading_condition()):
            return self._flag(*condition)
        if has_words and 2 * sum(map(is_number, self._sample)) <= len(self._sample):
            return None if has_units else self._text()
        kinds = (_STATUS, _DAKOTA, _EXIT_CODE, _VIOLATION, _CONSTRAINT, _MARGIN)
        is_abridged = {"con", "cons", "constr"} & set(words_in(name))
        if is_abridged or key == "exitflag" or any(kind.fullmatch(key) for kind in kinds):
            return self._numeric(self._values)
        if not has_words:
            return None
        failed = np.isnan(self._values)  # A word such as "crashed" may stand among the numbers.
        gaps = self._table.take(failed).cells
        failed[failed] = gaps.map(self._index, lambda cell: means_failure(str(cell)), bool)
        return _where(failed, RowStatus.FAILED) if failed.any() else None

    def _leading_condition(self) -> tuple[bool, RowStatus] | None:
        leading = _LEADING.match(" ".join(words_in(self._name)))
        return _condition(leading[0]) if leading and None not in map(truth, self._sample) else None

    def _flag(self, must_hold: bool, status: RowStatus) -> RowStatuses | None:
        """A column of true and false. A row has `status` where it is not `must_hold`."""

        def judge(cell: Any) -> int:
            if _is_blank(cell):
                return _EMPTY
            if (holds := truth(cell)) is not None:
                return RowStatus.FINE if holds == must_hold else status
            if is_number(cell):
                return _UNKNOWN
            if (meaning := status_of(str(cell))) is None:
                return status if _ERROR_TEXT.fullmatch(self._key) else RowStatus.UNCLEAR
            return status if must_hold and meaning == RowStatus.FAILED else meaning

        if ((codes := self._map(judge)) == _UNKNOWN).any():
            if not (self._values[np.isfinite(self._values)] % 1).any() or "feas" in self._key:
                self._question_codes()
            return None
        if (codes > RowStatus.FINE).all() and not any(map(_is_understood, self._words(codes > 0))):
            return None  # Such as the failure mode of each design.
        if must_hold and (codes == RowStatus.FINE).any() and not (codes == status).any():
            codes[codes == _EMPTY] = RowStatus.UNCLEAR  # Perhaps only the good rows were ticked.
        return self._question_unclear(codes)

    def _text(self) -> RowStatuses | None:
        def judge(cell: Any) -> int:
            if key.endswith("status") and word(cell) in ("true", "false"):
                return RowStatus.FINE if truth(cell) else RowStatus.FAILED
            meaning = _EMPTY if _is_blank(cell) else status_of(str(cell))
            return _UNKNOWN if meaning is None else meaning

        if _ERROR_TEXT.fullmatch(key := self._key):
            return self._flag(False, RowStatus.FAILED)
        if _VIOLATION.fullmatch(key):
            return self._flag(False, RowStatus.INFEASIBLE)
        if key == "constraints":
            return self._map(_listed_constraints)
        is_note, is_status = key in NOTE_NAMES or self._name == REMARKS, _STATUS.fullmatch(key)
        if not (is_note or is_status) and len(set(map(str, self._sample))) > _CELLS_SAMPLED / 2:
            return None
        codes = self._map(judge)
        unknown, has_fine = codes == _UNKNOWN, (codes == RowStatus.FINE).any()
        bad = self._words(np.isin(codes, (RowStatus.FAILED, RowStatus.INFEASIBLE)))
        if is_status:
            if has_fine:
                codes[unknown] = RowStatus.UNCLEAR
            elif len(words := self._words(unknown)) > 1:
                self._question_success(words, words[0])
            return self._question_unclear(codes)
        # Any other column counts only if all its words are known, as modeFRONTIER's types are.
        is_type = has_fine and any("feasible" in word(cell) for cell in self._words(codes >= 0))
        is_sentence = self._table.keeps_notes and any(" " in cell for cell in bad)
        if not unknown.any() and (is_type or (bad and (is_note or has_fine) and not is_sentence)):
            return codes.clip(0)
        if bad:
            self._question(f"says {bad[0]!r:.60} of a row", "It was kept.", f"!={bad[0]}")
        return None

    def _numeric(self, values: Floats) -> RowStatuses | None:
        known, key = values[np.isfinite(values)], self._key
        are_whole = not (known % 1).any()
        if key == "exitflag" and 2 * (known == 0).sum() < len(known):
            # MATLAB's is positive for success and -2 for no feasible point. Others use 0.
            failed = _where(values <= 0, RowStatus.FAILED)
            return np.where(values == -2, np.int8(RowStatus.INFEASIBLE), failed)
        if _EXIT_CODE.fullmatch(key):
            if are_whole and (known == 0).any():
                return _where(np.abs(values) > 0, RowStatus.FAILED)
            if key != "rc":  # That may be a radius.
                self._question_codes()
        elif key == "exitflag" or _STATUS.fullmatch(key):
            if are_whole and key != "result":
                self._question_codes()
        elif dakota := _DAKOTA.fullmatch(key):
            return self._dakota_constraint(values, is_equality=not dakota[1])
        elif _MARGIN.fullmatch(key):
            self._question_limit(known < 0, "below", ">=0")
        # CV may also be a coefficient of variation or of flow, but then it is never zero.
        elif _VIOLATION.fullmatch(key) and (key != "cv" or (known <= _NEGLIGIBLE).any()):
            sizes = np.abs(values) if key == "overallconstraintviolation" else values  # jMetal's
            is_violated, is_negative = sizes > _NEGLIGIBLE, sizes < -_NEGLIGIBLE
            if is_violated.any() or (sizes == 0).sum() < 2 or not is_negative.any():
                return _where(is_violated, RowStatus.INFEASIBLE)
            self._question_limit(is_negative, "below", ">=0")
        elif not (re.fullmatch(r"g|c\d+", key) and (known > 0).all()):
            self._question_limit(known > _NEGLIGIBLE, "above", "<=0")
        return None

    def _dakota_constraint(self, values: Floats, is_equality: bool) -> RowStatuses | None:
        """Dakota's limit is zero unless its input file says otherwise, as it must if all miss."""
        is_broken = np.abs(values) > EQUALITY_TOLERANCE if is_equality else values > _NEGLIGIBLE
        applies = not is_broken[~np.isnan(values)].all()
        if is_broken.any():
            effect = "Its default, zero, was applied." if applies else "All rows were kept."
            rule = "==0" if is_equality else "<=0"
            self._question("is one of Dakota's constraints, but gives no limit", effect, rule)
        return _where(is_broken, RowStatus.INFEASIBLE) if applies else None

    def _question(self, finding: str, effect: str, rule: str) -> None:
        cause = f"The column {self._name!r} {finding}."
        self.diagnostic = Diagnostic(cause, effect, self._name + rule)

    def _question_unclear(self, codes: RowStatuses) -> RowStatuses:
        if unclear := self._words(codes == RowStatus.UNCLEAR):
            shown = " or ".join(repr(text) if text else "no entry" for text in unclear)
            cause = f"It is not certain what {shown} means in the column {self._name!r}."
            kept = "|".join([*self._words(codes == RowStatus.FINE), *unclear])
            self.diagnostic = Diagnostic(
                cause, "Those rows were left out.", f"{self._name}=={kept}"
            )
        return codes.clip(0)

    def _question_codes(self) -> None:
        codes, counts = np.unique(self._values[np.isfinite(self._values)], return_counts=True)
        if len(codes) > 1:
            shown = [f"{code:g}" for code in codes[:6]] + ["..."] * (len(codes) > 6)
            self._question_success(shown, f"{codes[counts.argmax()]:g}")

    def _question_success(self, words: list[str], likely: str) -> None:
        finding = f"looks like a status, but it is not certain which of {', '.join(words)}"
        self._question(f"{finding} means success", "Those rows were kept.", f"=={likely}")

    def _question_limit(self, beyond: Mask, side: str, rule: str) -> None:
        if beyond.any():
            rows = f"{beyond.sum():,} of {len(beyond):,} rows"
            finding = f"looks like a constraint, and is {side} zero in {rows}"
            self._question(f"{finding}, but its limit is not certain", "None was applied.", rule)


def _is_understood(text: str) -> bool:
    return truth(text) is not None or status_of(text) is not None


def _is_list(cell: Any) -> bool:
    return str(cell).startswith(("[", "("))


def _listed_constraints(cell: Any) -> RowStatus:
    """Optuna lists a trial's constraints in one cell. They are met at zero or below."""
    if not _is_list(cell):
        return status_of(str(cell)) or RowStatus.FINE
    numbers = re.findall(r"(?<![\w.])[-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|inf)", str(cell))
    return RowStatus.INFEASIBLE if any(float(each) > 0 for each in numbers) else RowStatus.FINE
