"""Python functions as models: packing their arguments and checking what they return."""

from collections.abc import Callable, Collection, Mapping, Sequence
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, MissingOutput
from .arguments import Arguments
from .declarations import Output, Response, Variable
from .model import Model, text_outputs

_PLAIN = frozenset([float, int, np.float64, np.ndarray])


class ExternalFunction:
    """A function of a design that runs a program, and can say more of itself than a plain one."""

    def fitted(self, variables: Sequence[Variable], outputs: Collection[str]) -> list[Variable]:
        """The variables as the program can take them. Refuses names that it does not have."""
        return list(variables)

    def fingerprint(self) -> dict[str, str]:
        """As `Model.fingerprint`."""
        return {}

    def formula_texts(self) -> dict[str, str]:
        """The formulas by which it derives some of its outputs, by name."""
        return {}


class NamedFunction(Model):
    """A function from a dict of variables to a dict of outputs."""

    takes_any_input = True

    def __init__(
        self,
        function: Callable[[dict[str, Any]], Mapping[str, Any]],
        arguments: Arguments,
        responses: Sequence[Response],
        vectorized: bool,
    ) -> None:
        self.function, self.vectorized, self._arguments = function, vectorized, arguments
        self._responses = [(response.name, len(response.columns())) for response in responses]
        judged = {response.name for response in responses if not isinstance(response, Output)}
        self._may_be_text = {name for name, width in self._responses if width == 1} - judged

    def run_under(self, x: Floats, conditions: list[dict[str, Any]]) -> Floats:
        entries: dict[str, list[list[float]]] = {}
        for name in conditions[0]["inputs"]:
            values = [each["inputs"][name] for each in conditions]
            entries.setdefault(name.partition("[")[0], []).append(values)
        others = {k: np.array(v[0] if len(v) == 1 else v).T for k, v in entries.items()}
        if self.vectorized:
            return self.run(x, others)
        return self.run(x, {k: v[0] if v.ndim > 1 else v.item() for k, v in others.items()})

    def run(self, x: Floats, other_inputs: Mapping[str, Any] = {}) -> Floats:
        arguments = self._arguments
        arrays = self.vectorized and {name: arguments.array(name, x) for name in arguments.spans}
        outputs = self.function({**(arrays or arguments.dicts(x)[0]), **other_inputs})
        if outputs is None:
            raise MissingOutput(f"The model returned None, not {self._responses[0][0]!r}.")
        if not hasattr(outputs, "keys"):  # A pandas Series or DataFrame will do.
            raise InputError(
                f"The model returned {type(outputs).__name__}, not a dict of outputs. "
                "For a function of arrays, use DesignProblem.from_arrays."
            )
        return np.hstack([self._output(outputs, *wanted, x) for wanted in self._responses])

    def fingerprint(self) -> dict[str, str]:
        return self.function.fingerprint() if isinstance(self.function, ExternalFunction) else {}

    def _output(self, outputs: Mapping[str, Any], name: str, width: int, x: Floats) -> Floats:
        if name in self._arguments.spans and self._arguments.array(name, x).dtype != object:
            own = x[:, self._arguments.spans[name]]
            if not np.array_equal(_matrix(outputs.get(name, own), name, *own.shape), own):
                raise InputError(
                    f"{name!r} is a variable, but the model also returns it with another value. "
                    "Rename one of the two."
                )
            return _matrix(own, repr(name), len(x), width)
        if name not in outputs:
            declared = {name for name, _ in self._responses}
            others = {str(key).casefold() for key in outputs.keys() if key not in declared}  # noqa: SIM118
            is_misspelt = get_close_matches(name.casefold(), others, cutoff=0.9)
            raise (InputError if is_misspelt else MissingOutput)(
                f"The model returned no {name!r}, only {list(outputs.keys())}."
            )
        if name in self._may_be_text and not isinstance(outputs[name], float):
            cells = np.array(outputs[name], dtype=object).ravel()
            for row in (rows := [row for row, cell in enumerate(cells) if isinstance(cell, str)]):
                text_outputs.by_row.setdefault(row, {})[name], cells[row] = str(cells[row]), np.nan
            if rows:
                return _matrix(cells, repr(name), len(x), width)
        return _matrix(outputs[name], repr(name), len(x), width, "Declare it with size=.")


class ArrayFunction(Model):
    """A function from a vector to objectives, or to objectives and constraints."""

    def __init__(
        self, function: Callable[..., Any], n_objectives: int, n_constraints: int, vectorized: bool
    ) -> None:
        self.function, self.vectorized = function, vectorized
        self._n_objectives, self._n_constraints = n_objectives, n_constraints

    def run(self, x: Floats) -> Floats:
        returned = self.function(x.copy() if self.vectorized else x[0].copy())
        advice = "Check n_objectives, n_constraints and vectorized."
        if not self._n_constraints or returned is None:
            return _matrix(returned, "f", len(x), self._n_objectives, advice)
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise InputError("With n_constraints above zero, the model must return a pair (f, g).")
        f = _matrix(returned[0], "f", len(x), self._n_objectives, advice)
        return np.hstack([f, _matrix(returned[1], "g", len(x), self._n_constraints, advice)])


def _matrix(value: Any, name: str, rows: int, width: int, advice: str = "") -> Floats:
    if value is None:
        raise MissingOutput(f"The model's {name} is None, which is not made of numbers.")
    try:
        array = np.asarray(_unmasked(value))
        if array.dtype == object and all(v is None or isinstance(v, Real) for v in array.flat):
            if rows == 1 and any(v is None for v in array.flat):
                raise MissingOutput(f"The model's {name} is {value!r:.80}, not made of numbers.")
            array = array.astype(float)
    except MissingOutput:
        raise
    except ValueError:
        raise InputError(f"The model's {name} has parts of unequal length. {advice}") from None
    if array.dtype.kind == "c":
        # Python takes the root of a negative number without complaint: that design has failed.
        array = np.where(array.imag == 0, array.real, np.nan)
    if array.dtype.kind not in "fiub":
        raise InputError(f"The model's {name} is {value!r:.80}, which is not made of numbers.")
    # Counting entries alone would let a transposed matrix through.
    if array.size != rows * width or (rows > 1 and len(array) != rows):
        expected = (rows, width) if rows > 1 else (width,)
        raise InputError(f"The model's {name} has shape {array.shape}, not {expected}. {advice}")
    return array.astype(float).reshape(rows, width)


def _unmasked(value: Any) -> Any:
    """NaN for what is masked, where NumPy would read the number that the mask hides."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, list | tuple):
        return [part if type(part) in _PLAIN else _unmasked(part) for part in value]
    if np.ma.isMaskedArray(value):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data)
    return None if type(value).__name__ == "NAType" else value  # Pandas' own "missing".
