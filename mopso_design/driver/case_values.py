"""The values that a recorded case holds, apart from the model that gave them."""

import pickle
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import cloudpickle
import numpy as np

from .systems import continuous_outputs, is_given, iterated_outputs

#: By kind ("input", "output" or "residual") and absolute name, as OpenMDAO's recorders take them.
CaseValues = dict[str, dict[str, Any]]


def case_values(group: Any, names: dict[str, list[str]]) -> CaseValues:
    """Copies of what a model holds, but for discrete values that cannot leave their process."""
    values: CaseValues = {kind: {} for kind in names}
    for kind, copies in values.items():
        for name, value in group._retrieve_data_of_kind(names, kind, "nonlinear", False).items():
            with suppress(Exception):
                is_array = isinstance(value, np.ndarray) and value.dtype != object
                copies[name] = value.copy() if is_array else pickle.loads(cloudpickle.dumps(value))
    return values


def without_results(group: Any, values: CaseValues, responses: Collection[str]) -> CaseValues:
    """What is true of a run that raised: the values that it was given, and NaN for `responses`.

    A response that a solver finds is left out, as loading the case would start it from NaN.
    """
    unknown = (
        set(responses).intersection(continuous_outputs(group)).difference(iterated_outputs(group))
    )
    outputs = {}
    for name, value in values.get("output", {}).items():
        if is_given(group, name):
            outputs[name] = value
        elif name in unknown:
            outputs[name] = np.full_like(value, np.nan)
    return {"input": {}, "output": outputs, "residual": {}}
