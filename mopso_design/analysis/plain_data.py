"""Findings as the dicts, lists, numbers and texts that JSON can hold."""

import math
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ..problem.columns import Column


def plain_data(value: Any) -> Any:
    """A column becomes its name, and a number that is not finite None.

    A dataclass loses its arrays, which are only there to be drawn.
    """
    if isinstance(value, Column):
        return value.name
    if hasattr(value, "to_json"):
        return value.to_json()
    if is_dataclass(value):
        entries = {field.name: getattr(value, field.name) for field in fields(value)}
        value = {name: each for name, each in entries.items() if not isinstance(each, np.ndarray)}
    if isinstance(value, dict):
        return {name: plain_data(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
