"""What a user records in a study: results, failures, withdrawals and designs of their own.

These functions change the ledger as they go. `Study` undoes the change if one of them raises.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from ..data.estimates import Source, State
from ..errors import InputError, check_count, check_flag
from ..inputs.results_table import Results, read_told
from ..problem.design_problem import DesignProblem
from .known import add_known, known_designs
from .ledger import Ledger
from .problems import has_code
from .telling import Receipt, check_ids, listed, record_told


def tell(
    ledger: Ledger, problem: DesignProblem, which: Any, outputs: Any, replace: bool, partial: bool
) -> Receipt:
    check_flag("replace", replace)
    check_flag("partial", partial)
    if outputs is None and isinstance(which, int | np.integer):
        raise InputError(f"Give the results of design {which} too, as a dict.")
    if outputs is not None and not hasattr(outputs, "keys"):
        raise InputError(f"outputs must be a dict of results by name, not {outputs!r:.80}.")
    schema, log = ledger.schema, ledger.log
    source = which if outputs is None else [{**outputs, "id (row)": _id(which)}]

    def record(told: Results) -> Receipt:
        receipt = record_told(ledger, told, replace, partial)
        if ids := [id_ for id_, note in told.withdrawn.items() if withdraw(ledger, id_, note)]:
            receipt.notes.append(f"Withdrew design {listed(ids)}.")
        if told.unasked is not None and (ids := add(ledger, problem, told.unasked)):
            receipt.notes.append(f"The rows without an id are now design {listed(ids)}.")
        return receipt

    try:
        told = read_told(source, schema, "the results", partial)
    except InputError as error:
        with suppress(InputError):  # It is no error if the missing results were told before.
            receipt = record(told := read_told(source, schema, "the results", partial=True))
            if len(told.ids) and not log.is_pending(told.ids).any():
                return receipt
        raise error
    receipt = record(told)
    if outputs is not None and not len(told.ids):
        raise InputError(f"Design {which} was told no result. If it has none, use fail.")
    if outputs is not None and not partial and log.is_pending(told.ids[0]):
        lacking = schema.responses[int(np.isnan(log.y[told.ids[0]]).argmax())].name
        raise InputError(
            f"Design {which} has no value for {lacking!r}. Give one, or use partial=True if it "
            "comes later, or fail if it never will."
        )
    return receipt


def fail(ledger: Ledger, id_: Any, reason: str, replace: bool) -> Receipt:
    schema = ledger.schema
    x, y = (np.full((1, len(part)), np.nan) for part in (schema.variables, schema.responses))
    told = Results(np.array([_id(id_)]), x, y, {0: reason or "Told as failed"})
    return record_told(ledger, told, replace, partial=False)


def withdraw(ledger: Ledger, id_: Any, reason: str) -> bool:
    """Returns whether the design had not been withdrawn before."""
    check_ids(log := ledger.log, [id_ := _id(id_)])
    if is_new := bool(log.state[id_] != State.WITHDRAWN):
        log.take_back([id_], "withdrawn", State.WITHDRAWN)
    log.annotate(id_, note=reason)
    return is_new


def add(ledger: Ledger, problem: DesignProblem, designs: Any) -> list[int]:
    if not has_code(problem) and (len(problem.schema.explicit) or len(problem.schema.conditional)):
        raise InputError("Pass --model, so that the designs' constraints can be computed.")
    known = known_designs(designs, problem)
    return [] if known is None else add_known(ledger, known, Source.ADDED)


def _id(value: Any) -> int:
    if isinstance(value, float | np.floating) and value.is_integer():  # From a row of floats.
        value = int(value)
    check_count("A design's id", value, 0)
    return int(value)
