"""What the report on runs without objectives shows."""

from collections import Counter
from typing import Any

import numpy as np

from ..analysis.importance import effects
from ..analysis.training_data import of_result
from ..data.result import Result
from .responses import responses

_MOST_OUTPUTS, _MOST_CAUSES = 100, 12


def experiment(result: Result) -> dict[str, Any]:
    """The values for the template ``experiment.html``."""
    schema, estimates, indices = of_result(result)
    columns = [(schema.responses[i], estimates.y[:, i]) for i in indices[:_MOST_OUTPUTS]]
    finite = [(column, values[np.isfinite(values)]) for column, values in columns]
    return {
        "result": result,
        "ranges": [(c, np.quantile(values, [0, 0.5, 1])) for c, values in finite if len(values)],
        "effects": (found := effects(result, None)),
        "responses": responses(found),
        "causes": Counter(estimates.failures.values()).most_common(_MOST_CAUSES),
    }
