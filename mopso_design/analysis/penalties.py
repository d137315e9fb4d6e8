"""A result as it would be if the model had raised an error where it returned a penalty."""

from dataclasses import replace

import numpy as np

from ..data.result import Result
from ..fronts.penalties import as_failures, penalties


def without_penalties(result: Result) -> Result:
    """A copy in which the designs with a penalty value failed, unless that empties its table."""
    estimates, schema = result.estimates, result.schema
    marked = penalties(estimates.y[:, : schema.n_judged], schema.is_trusted)
    if not marked.any():
        return replace(result)
    y = as_failures(schema, estimates.y, marked)
    failed = np.isnan(y[:, 0])
    real = ~failed[estimates.rows(result.front_ids)]
    if result.success and not real.any():
        return replace(result)
    rows = np.flatnonzero(failed & marked.any(axis=1))
    errors = {
        int(
            estimates.ids[row]
        ): f"{schema.responses[index].name} is exactly {estimates.y[row, index]:g}, "
        "which was taken for a penalty value"
        for row, index in zip(rows, marked[rows].argmax(axis=1), strict=True)
    }
    return replace(
        result,
        estimates=replace(estimates, y=y, failures=estimates.failures | errors),
        front_ids=result.front_ids[real],
        annotations={name: values[real] for name, values in result.annotations.items()},
    )
