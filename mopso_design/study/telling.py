"""Recording results that come from outside: all of them, or, if one is wrong, none."""

from decimal import Decimal

import numpy as np

from ..arrays import Floats, Mask
from ..data.log import RunLog
from ..errors import InputError
from ..inputs.results_table import Results, completed
from ..problem.region import Region
from ..problem.schema import Schema

#: A spreadsheet saves the digits that it shows: at least six, unless it was told otherwise.
_SHOWN = 5e-6


def record_told(history: RunLog, schema: Schema, told: Results, region: Region | None) -> list[int]:
    """Returns the ids that were pending and now have an outcome.

    A stored run holds no code, so it has no `region` to judge a design that was built otherwise.
    """
    ids, x = told.ids.tolist(), told.x.copy()
    for id_ in ids:
        if not (0 <= id_ < history.size and (history.pending[id_] or history.done[id_])):
            pending = ", ".join(map(str, history.pending_ids()[:20])) or "none"
            raise InputError(f"No design with the id {id_} was asked for. Pending: {pending}.")
    for row, id_ in enumerate(ids):
        x[row] = _as_built(history, schema, id_, x[row], told.is_text)
        if len(schema.explicit) or len(schema.conditional):
            x[row], told.y[row, schema.explicit] = _judged(history, schema, region, id_, x[row])
    told = completed(told._replace(x=x), schema)
    first_row: dict[int, int] = {}
    for row, id_ in enumerate(ids):
        now = x[row], told.y[row]
        if history.done[id_]:
            _check_same(schema, id_, (history.x[id_], history.y[id_]), now, told.is_text)
        elif (first := first_row.setdefault(id_, row)) != row:
            _check_same(schema, id_, (x[first], told.y[first]), now, told.is_text)
    for id_, row in first_row.items():
        if not np.array_equal(x[row], history.x[id_], equal_nan=True):
            history.replace_design(id_, x[row])
        history.record(
            np.array([id_]), told.y[row], {id_: told.failures[row]} if row in told.failures else {}
        )
    return list(first_row)


def _as_built(history: RunLog, schema: Schema, id_: int, given: Floats, is_text: bool) -> Floats:
    """The design with the values that were given, but for those that differ only by rounding."""
    held = history.x[id_]
    spans = np.array(
        [(c.upper - c.lower) * (c.kind == "real" and not c.log) for c in schema.variables]
    )
    x = np.where(np.isnan(given) | _same(given, schema.filled(held), is_text, spans), held, given)
    for column, value in zip(schema.variables, x.tolist(), strict=True):
        if np.isinf(value) or (column.kind == "integer" and value % 1 > 0):
            kind = "whole" if column.kind == "integer" else "finite"
            raise InputError(f"Design {id_} has {column.name} = {value}. Give a {kind} number.")
    is_telling = len(x) > 1 and any(column.is_continuous for column in schema.variables)
    if is_telling and not np.isnan(given).any() and not np.array_equal(x, held, equal_nan=True):
        for other in history.pending_ids():
            if _same(given, schema.filled(history.x[other]), is_text, spans).all():
                raise InputError(
                    f"The row with the id {id_} holds the variables of design {other}. Were the "
                    "rows sorted without their ids?"
                )
    return x


def _judged(
    history: RunLog, schema: Schema, region: Region | None, id_: int, x: Floats
) -> tuple[Floats, Floats]:
    """A told design with NaN for its inactive variables, and its explicit constraints."""
    if region is not None:
        x = region.tidied(x[None])
        return x[0], region.explicit_values(x)[0]
    held, values = history.x[id_], history.y[id_, schema.explicit]
    for place in np.flatnonzero((x != held) & ~np.isnan(held))[:1]:
        raise InputError(
            f"Design {id_} has another {schema.variables[place].name!r} than was asked for. Only "
            "the problem's own rules can judge that design: name it with --model."
        )
    return held, values


def _same(given: Floats, held: Floats, is_text: bool, spans: Floats | float = 0.0) -> Mask:
    """Where `given` is `held`, but for digits that are negligible in it or in its span."""
    same = np.isclose(given, held, rtol=1e-13, atol=0, equal_nan=True)
    with np.errstate(invalid="ignore"):
        distance = np.where(same, np.inf, np.abs(given - held))
    for place in np.flatnonzero(distance <= _SHOWN * np.maximum(np.abs(held), spans)):
        last_digit = Decimal(repr(float(given[place]))).normalize().as_tuple().exponent
        same[place] = distance[place] < 10.0 ** int(last_digit)
    # What it read with an exponent, Excel shows and saves with three digits.
    for place in np.flatnonzero(np.abs(held) < 1e-4) if is_text else ():
        same[place] |= float(f"{held[place]:.2e}") == given[place]
    return same


def _check_same(
    schema: Schema, id_: int, before: tuple[Floats, ...], now: tuple[Floats, ...], is_text: bool
) -> None:
    old, new = np.concatenate(before), np.concatenate(now)
    for place in np.flatnonzero(~_same(new, old, is_text))[:1]:
        name = schema.columns[place].name
        was, is_now = (
            "as failed" if np.isnan(y[0]) else f"with {name} = {values[place]:.10g}"
            for (_, y), values in ((before, old), (now, new))
        )
        raise InputError(
            f"Design {id_} was told {was}, and now {is_now}. A result cannot be changed, so "
            "nothing was recorded. Leave that design out."
        )
