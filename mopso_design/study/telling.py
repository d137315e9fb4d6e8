"""Logging results that come from outside. The caller undoes it all if an error is raised."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.estimates import State
from ..data.log import RunLog
from ..errors import InputError
from ..inputs.results_table import Results, completed
from ..problem.schema import Schema
from .ledger import Ledger

#: A spreadsheet saves the digits that it shows: at least six, unless it was told otherwise.
_SHOWN = 5e-6
#: A design that was built this share of a variable's range off is more likely a typing error.
_FAR_OFF = 0.1


class Receipt(NamedTuple):
    """What a `tell` did, and what the user should know of it."""

    finished: list[int]
    corrected: list[int]
    #: A sentence for each variable that was built differently, and whether it is far off.
    deviations: dict[str, bool]
    notes: list[str]


def record_told(ledger: Ledger, told: Results, replace: bool, partial: bool) -> Receipt:
    """Log told rows. One that lacks an objective or a constraint stays pending with what it has.

    Args:
        replace: Whether a row may change a result. The journal keeps the old one.
        partial: Whether a row also stays pending while it lacks a further output.
    """
    log, schema, ids = ledger.log, ledger.schema, told.ids
    check_ids(log, ids.tolist())
    told = _with_builds_recorded(ledger, told, replace)
    for row, comment in told.comments.items():
        if f"\n{comment}\n" not in f"\n{log.notes.get(int(ids[row]))}\n":
            log.annotate(int(ids[row]), note=comment)
    has_results = np.asarray(~np.isnan(told.y).all(axis=1))
    has_results[[*told.failures, *told.texts]] = True
    # A sheet may still have the empty rows of designs whose results came another way.
    may_move = replace and not told.is_text
    is_used = has_results | log.is_pending(ids) | (may_move & ~np.isnan(log.y[ids, 0]))
    is_void = is_used & (log.state[ids] == State.WITHDRAWN) & (not replace)
    receipt = Receipt([], [], {}, list(told.notes))
    if is_void.any():
        receipt.notes.append(
            f"Design {listed(ids[is_void])} stays withdrawn. To bring a design back, tell its "
            "results with replace=True (--replace)."
        )
    x, y = _as_built(ledger, told, is_used & ~is_void), told.y.copy()
    if len(schema.explicit) or len(schema.conditional):
        x, y[:, schema.explicit] = _judged(ledger, ids, x, has_results)
    blank = np.zeros(y.shape, dtype=bool) if told.blank is None else told.blank
    y = np.where(blank | _same(y, log.y[ids], told.is_text), log.y[ids], y)
    for row, id_ in enumerate(ids.tolist()):  # A text is given, although its number is NaN.
        if id_ in log.texts:
            blank[row] &= [column.name not in log.texts[id_] for column in schema.responses]
    merged = completed(told._replace(x=x, y=y, blank=blank & np.isnan(y)), schema)
    needed = slice(None if partial else schema.n_judged)
    for row in np.flatnonzero(is_used & ~is_void).tolist():
        is_whole = merged.blank is None or not merged.blank[row, needed].any()
        _record_row(ledger, merged, row, is_whole, replace, receipt)
    return receipt


def check_ids(log: RunLog, ids: list[int]) -> None:
    for id_ in ids:
        if not 0 <= id_ < log.size or log.state[id_] == State.ABSENT:
            pending = listed(log.pending_ids()) or "none"
            raise InputError(f"No design with the id {id_} was asked for. Pending: {pending}.")


def listed(ids: Indices | list[int]) -> str:
    return ", ".join(map(str, ids[:20])) + (f" and {len(ids) - 20:,} more" if len(ids) > 20 else "")


def pending_twins(ledger: Ledger, x: Floats, is_text: bool) -> Indices:
    """For each design, the pending one that it equals but for a spreadsheet's rounding, or -1."""
    schema, pending = ledger.schema, ledger.log.pending_ids()
    if not (len(pending) and len(x)):
        return np.full(len(x), -1)
    from scipy.spatial import KDTree

    x, asked = schema.filled(x), schema.filled(ledger.log.x[pending])
    ranges = np.array([column.upper - column.lower or 1.0 for column in schema.variables])
    nearest = KDTree(asked / ranges).query(x / ranges)[1]
    return np.where(
        _same(x, asked[nearest], is_text, _spans(schema)).all(axis=1), pending[nearest], -1
    )


def _with_builds_recorded(ledger: Ledger, told: Results, replace: bool) -> Results:
    """The variables that are told of a perturbed run go to its conditions. Its design stays."""
    log, x, variables = ledger.log, told.x.copy(), ledger.schema.variables
    for row, id_ in enumerate(told.ids.tolist()):
        if (built := log.conditions.get(id_, {}).get("variables")) is None:
            continue
        held = np.array([built.get(c.name, v) for c, v in zip(variables, log.x[id_], strict=True)])
        is_kept = np.isnan(x[row] + held) | _same(x[row], held, told.is_text, _spans(ledger.schema))
        if not is_kept.all() and (replace or log.is_pending(id_)):
            changed = {variables[i].name: float(x[row, i]) for i in np.flatnonzero(~is_kept)}
            conditions = log.conditions[id_] | {"variables": built | changed}
            log.set_conditions(np.array([id_]), [conditions])
        x[row] = np.nan
    return told._replace(x=x)


def _record_row(
    ledger: Ledger, told: Results, row: int, is_whole: bool, replace: bool, receipt: Receipt
) -> None:
    log, schema, id_ = ledger.log, ledger.schema, int(told.ids[row])
    x, y, failure, texts = told.x[row], told.y[row], told.failures.get(row), told.texts.get(row, {})
    old, new = np.append(log.x[id_], log.y[id_]), np.append(x, y)
    was_pending, old_texts = log.is_pending(id_), log.texts.get(id_, {})
    differs = (old != new) & ~(np.isnan(old) & np.isnan(new))
    has_new_cause = replace and failure not in (None, log.failures.get(id_))
    has_news = differs.any() or has_new_cause or not texts.items() <= old_texts.items()
    if not has_news and was_pending != is_whole:
        return
    overwrites = differs & ~np.isnan(old)
    is_change = overwrites.any() or any(old_texts.get(k, v) != v for k, v in texts.items())
    is_change |= id_ in log.failures or log.state[id_] == State.WITHDRAWN
    if is_change and not (was_pending or replace):
        column = int((overwrites if overwrites.any() else differs).argmax())
        name = schema.columns[column].name
        was = "as failed" if id_ in log.failures else f"with {name} = {old[column]:.10g}"
        now = "as failed" if failure else f"with {name} = {new[column]:.10g}"
        raise InputError(
            f"Design {id_} was told {was}, and now {now if differs.any() else 'with other text'}. "
            "A result cannot be changed by accident, so nothing was recorded. To correct it, give "
            "replace=True (--replace)."
        )
    for index in np.flatnonzero(differs[: len(x)]).tolist():
        receipt.deviations.update([_deviation(schema, id_, index, log.x[id_], x)])
    is_told = ~np.isin(np.arange(len(y)), schema.explicit)
    if not was_pending or (overwrites[len(x) :] & is_told).any():
        log.take_back([id_], "corrected" if is_change else "completed")
        receipt.corrected.extend([id_] * bool(is_change))
    log.fill(id_, x, y)
    log.annotate(id_, texts=old_texts | texts)
    if is_whole:
        log.finish([id_], y, {0: failure} if failure else {})
        receipt.finished.extend([id_] * bool(was_pending))


def _deviation(
    schema: Schema, id_: int, index: int, asked: Floats, built: Floats
) -> tuple[str, bool]:
    column = schema.variables[index]
    is_shown = np.arange(len(asked)) == index
    was, now = (schema.describe(np.where(is_shown, x, np.nan)) or "none" for x in (asked, built))
    text = f"Design {id_} was asked for with {was}, and told with {now}."
    if built[index] < column.lower or built[index] > column.upper:
        bounds = f"{column.lower:g} to {column.upper:g}"
        return f"{text} That is outside the bounds, {bounds}, so it stays out of the table.", True
    return text, abs(built[index] - asked[index]) > _FAR_OFF * (column.upper - column.lower)


def _as_built(ledger: Ledger, told: Results, is_used: Mask) -> Floats:
    """The designs with the values that were given, but for those that differ only by rounding."""
    schema, given, held = ledger.schema, told.x, ledger.log.x[told.ids]
    is_kept = np.isnan(given) | _same(given, schema.filled(held), told.is_text, _spans(schema))
    x = np.where(is_kept | ~is_used[:, None], held, given)
    is_integer = np.array([column.kind == "integer" for column in schema.variables])
    is_fraction = is_integer & (np.nan_to_num(x) % 1 > 0)
    for row, column in np.argwhere(np.isinf(x) | is_fraction)[:1]:
        raise InputError(
            f"Design {told.ids[row]} has {schema.variables[column].name} = {x[row, column]}. "
            f"Give a {'whole' if is_integer[column] else 'finite'} number."
        )
    if x.shape[1] > 1 and any(column.is_continuous for column in schema.variables):
        rows = np.flatnonzero(is_used & ~is_kept.all(axis=1) & ~np.isnan(given).any(axis=1))
        for row, other in zip(rows, pending_twins(ledger, given[rows], told.is_text), strict=True):
            half_digit = [0.5001 * min(_last_digit(value), 1) for value in given[row]]
            if other >= 0 and (np.abs(given[row] - schema.filled(held[row])) > half_digit).any():
                raise InputError(
                    f"The row with the id {told.ids[row]} holds the variables of design {other}. "
                    "Were the rows sorted without their ids?"
                )
    return x


def _judged(ledger: Ledger, ids: Indices, x: Floats, has_results: Mask) -> tuple[Floats, Floats]:
    """Told designs with NaN for their inactive variables, and the values of their rules."""
    region, schema, held = ledger.region, ledger.schema, ledger.log.x[ids]
    if not region.is_whole:
        x = region.tidied(x)
        return x, region.explicit_values(x)
    # The study was opened without its model, and a stored run holds no code.
    values = ledger.log.y[ids][:, schema.explicit]
    is_moved = ((x != held) & ~np.isnan(held)).any(axis=1)
    is_lost = np.isnan(values).any(axis=1) & ledger.log.is_pending(ids) & has_results
    for id_ in ids[is_moved | is_lost][:1]:
        raise InputError(
            f"Design {id_} is not as it was asked for. Pass --model, so that its constraints can "
            "be recomputed."
        )
    return held, values


def _spans(schema: Schema) -> Floats:
    return np.array(
        [(c.upper - c.lower) * (c.kind == "real" and not c.log) for c in schema.variables]
    )


def _last_digit(value: float) -> float:
    """The size of the last digit that was written, such as 0.01 for 2.48."""
    return 10.0 ** int(Decimal(repr(float(value))).normalize().as_tuple().exponent)


def _same(given: Floats, held: Floats, is_text: bool, spans: Floats | float = 0.0) -> Mask:
    """Where `given` is `held`, but for digits that are negligible in it or in its span."""
    same = np.isclose(given, held, rtol=1e-13, atol=0, equal_nan=True)
    with np.errstate(invalid="ignore"):
        distance = np.where(same, np.inf, np.abs(given - held))
    is_near = np.isfinite(distance) & (distance <= _SHOWN * np.maximum(np.abs(held), spans))
    same[is_near] = distance[is_near] < [_last_digit(value) for value in given[is_near]]
    if is_text:  # Excel shows and saves with three digits what it read with an exponent.
        is_tiny = ~same & (np.abs(held) < 1e-4)
        same[is_tiny] = given[is_tiny] == [float(f"{value:.2e}") for value in held[is_tiny]]
    return same
