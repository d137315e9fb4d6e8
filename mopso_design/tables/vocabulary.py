"""The words that tools and people put in tables, and what each means."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache


class RowStatus(IntEnum):
    """Whether a row can be used. Where several apply, the later one holds."""

    FINE = 0
    INFEASIBLE = 1
    #: The file says something of it that is not understood, or its cells do not line up.
    UNCLEAR = 2
    #: Some of its results are missing.
    INCOMPLETE = 3
    PENDING = 4
    FAILED = 5
    #: Not a model run: a prediction, or a row that its author set aside.
    EXCLUDED = 6


def word(text: object) -> str:
    """Only the letters and digits, in lower case: ``<Design ID>`` is ``designid``."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", str(text)).casefold()))


def words_in(name: str) -> list[str]:
    """``solverConverged`` and ``solver_converged`` are the same two words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE | re.VERBOSE)


#: Headers of a column that numbers the designs, the most certain first. The loose ones might
#: also be a quantity, and count only at the left edge.
ID_NAMES = str.split(
    "idrow id evalid evaluationid designid runid trialid caseid designno designnumber runno "
    "runnumber trialnumber trialindex caseno"
)
LOOSE_ID_NAMES = str.split(
    "design run trial number evaluation eval case designpoint dp no nr index idx row rownames "
    "sample iteration iter lauf versuch essai"
)
TITLE_NAMES = str.split("name designname casename runname label title variant concept part")
NOTE_NAMES = str.split(
    "note notes comment comments remark remarks message msg description reason bemerkung "
    "bemerkungen kommentar notiz remarque remarques commentaire commentaires"
)

#: NaN and infinity as C, Fortran and MATLAB print them, and the stars of a Fortran overflow.
NOT_FINITE = _pattern(r"[-+]?([qs]?nanq?(\(\w*\))?|inf(inity)?|∞|1[.,]\#[a-z]+\d*)|\*{3,}")
#: A spreadsheet's error, such as #DIV/0! or #WERT!, in any language.
SHEET_ERROR = _pattern(r"\#(N/?[AVD]|[^\W\d][\w/]*[!?])|\#{3,}|Err:\d+")
#: What stands for an empty cell.
BLANK = _pattern(r"[-\u2013\u2014?.]+|<?n[./]?a\.?>?|none|null|nil|nat|<?missing>?|tbd|\[\]")

_TRUE = str.split("true t yes y 1 x wahr vrai vero verdadero ja j oui si sí")
_FALSE = str.split("false f no n 0 falsch faux falso nein non")
_TICKS = dict.fromkeys("✓✔✅", True) | dict.fromkeys("✗✘❌", False)

_STATUS_WORDS = {
    RowStatus.FINE: str.split(
        "ok okay good fine success successful succeeded succeed complete completed done finished "
        "converged solved valid feasible pass passed normal optimal uptodate evaluated computed "
        "real accepted noerror noerrors best pareto baseline dominated nondominated erfolgreich "
        "fertig abgeschlossen konvergiert zulässig terminé réussi succès convergé réalisable "
        "io normaltermination"
    ),
    RowStatus.INFEASIBLE: str.split(
        "violated violation constraintviolated constraintviolation constraintsviolated rejected nio"
    ),
    RowStatus.PENDING: str.split(
        "pending running waiting queued submitted idle new todo notrun notstarted notevaluated "
        "inprogress outofdate updaterequired candidate staged läuft offen encours enattente"
    ),
    RowStatus.EXCLUDED: str.split("virtual excluded ignored ignore deactivated disabled predicted"),
    RowStatus.FAILED: str.split(
        "pruned aborted abandoned killed cancelled canceled stopped terminated earlystopped "
        "skipped invalid incomplete bad nok notok ko err broken outofmemory oom maxiter "
        "maxiterations iterationlimit"
    ),
}
_STATUS_OF = {each: status for status, words in _STATUS_WORDS.items() for each in words}
_FAILURE = _pattern(
    r"""(?<![a-z])(fail(s|ed|ures?)?|error(s|ed)?|crash(ed)?|diverge(d|nce|nt)|abort(ed)?|exception
    |time[d\s_-]*out|segfault|unconverged|unsuccessful|fehler|fehlgeschlagen|abgebrochen
    |abbruch|divergiert|[ée]chec|[ée]chou[ée]|erreur|divergé
    |(not?|non|n't|nicht)[\s_-]*([ck]onverg|succe|solution|solved|finish|complete|erfolg)[a-z]*
    )(?![a-z])"""
)
_INFEASIBLE = _pattern(
    r"(?<![a-z])(in|un|ir|(not|non|nicht)[\s_-]*)(feasible|zulässig|réalisable|faisable)(?![a-z])"
)
_DENIED = _pattern(r"(?<![a-z])(no|without|0|kein|ohne|sans)[\s_-]+(fail|error|fehler|erreur)")

_SUMMARY = _pattern(
    r"""(col(umn)?|overall|grand|sub)?
    (min|max|minimum|maximum|minima|maxima|mean|average|avg|median|sum|total|totals|count|range
    |std|sd|stdev[ps]?|stddev|stddeviation|standarddeviation|sigma|var|variance|stderr|sem
    |best|worst|lowest|highest|ideal|nadir|utopia|target|limit|limits|lower|upper|lb|ub
    |(lower|upper)(bound|limit)s?|1stqu|3rdqu
    |mittelwert|summe|standardabweichung|moyenne|somme|écarttype|promedio)
    (values?|point|(of)?(all)?(the)?(runs|designs|columns?)?)"""
)
_PERCENTILE = _pattern(r"(25|50|75)%|.*(percentile|quartile|quantile).*")

_UNIT = (
    r"([pnuµμmcdhkMG]?(m|g|s|N|Pa|W|J|V|A|Hz|K|T|H|F|L|l|Wh|Ah|Nm|Ω|[oO]hm|bar|rad|mol|S)"
    r"|(?i:mm|kg|[kmg]pa|kn|t|h|hr|min|sec|d|yr|in|inch|ft|lb[fm]?|[kp]si|psf|kip|slug|kts?|mph|nmi"
    r"|hp|rpm|deg[cfkr]?|db|dba|eur|usd|gbp|cycles|pcs|ppm|none|unitless)|°[CF]?|C|[%$€£1])"
    r"((\^|\*\*)?-?\d|[²³])?"
)
_UNITS = re.compile(rf"\[.*\]|\(.*\)|[-\u2013]+|{_UNIT}([-/*.· ]\(?{_UNIT}\)?)*")
_PROSE = _pattern(
    r"(^|\s)(of|the|and|with|for|by|from|on|to|is|are|this|und|mit|für)\s|[a-z]{2}:(\s|$)|="
)
#: What is noted between the rows, where a run went on.
_REMARK = _pattern(
    r"""(?<!\S)(re-?(start|sum|run)(e|ed|ing)?|continued|again|after|before|here|below|above
    |first|second|third|next|last|final|new|more|other)(?!\S)|\w[.!]$"""
)


def truth(cell: object) -> bool | None:
    """True or false in any common spelling, and otherwise None."""
    text = str(cell).strip()
    key = word(re.sub(r"[.,]0*$", "", text)) if text[:1] != "-" else ""
    return True if key in _TRUE else False if key in _FALSE else _TICKS.get(text[:1])


@lru_cache(maxsize=4096)
def status_of(text: str) -> RowStatus | None:
    """What a word or phrase says of a run, if it is a known one."""
    if (meaning := _STATUS_OF.get(word(text.removeprefix("TrialState.")))) is not None:
        return meaning
    if means_failure(text):
        return RowStatus.FAILED
    if _INFEASIBLE.search(text):
        return RowStatus.INFEASIBLE
    words = words_in(text)  # Such as "Real Feasible" or "Virtual Feasible"
    is_known = "feasible" in words and _STATUS_OF.keys() >= set(words)
    return max(_STATUS_OF[each] for each in words) if is_known else None


def means_failure(text: str) -> bool:
    return bool(_FAILURE.search(text)) and not _DENIED.search(text)


def is_no_value(text: str) -> bool:
    """Whether a text, such as ``nan`` or ``crashed``, says that a run gave no number."""
    is_symbol = any(pattern.fullmatch(text) for pattern in (BLANK, NOT_FINITE, SHEET_ERROR))
    return is_symbol or bool(status_of(text))


def is_summary(text: str) -> bool:
    """Whether a row with this label holds a statistic or a bound, not a design."""
    if len(text) >= 30 or text[-1:].isdigit():
        return False
    key = word(re.sub(r"\(.*\)$", "", text))
    return bool(_SUMMARY.fullmatch(key) or _PERCENTILE.fullmatch(text))


def is_id_name(label: str) -> bool:
    return label.strip() in ("#", "N°", "n°") or word(label) in (*ID_NAMES, *LOOSE_ID_NAMES)


def is_unit(text: str) -> bool:
    return len(text) < 40 and bool(_UNITS.fullmatch(text))


def is_prose(text: str) -> bool:
    return bool(_PROSE.search(text))


def is_remark(text: str) -> bool:
    return is_prose(text) or bool(_REMARK.search(text))
