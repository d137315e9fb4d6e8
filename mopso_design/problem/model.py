"""What a `DesignProblem` runs."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from ..arrays import Floats, Indices
from ..errors import InputError


class _TextOutputs(threading.local):
    """Where a model's `run` leaves the outputs that are text, by row and name."""

    def __init__(self) -> None:
        self.by_row: dict[int, dict[str, str]] = {}


text_outputs = _TextOutputs()


class LinearConstraint(NamedTuple):
    """Constraints of a model that it claims are linear, by their indices among the schema's."""

    indices: Indices
    #: Their values at designs `x` without a model run, or None if only `jacobian` can tell.
    function: Callable[[Floats], Floats] | None


class Model:
    """Turns designs into responses. The defaults suit one with no state and no derivatives."""

    #: Whether `run` takes many rows at once. Otherwise it is given one.
    vectorized = False
    #: Whether `run_under` passes on an input of any name.
    takes_any_input = False
    #: Whether a copy made by pickling would compute the same.
    picklable = True
    #: The model runs that one `jacobian` makes, which count against the budget.
    runs_per_jacobian = 0
    #: Whether `jacobian` is coded, so that it costs no runs of any large part of the model.
    has_coded_derivatives = False
    #: Whether `jacobian` rests on finite differences by steps that the user chose.
    has_declared_steps = False

    def run(self, x: Floats) -> Floats:
        """The responses to the designs `x`."""
        raise NotImplementedError

    def run_under(self, x: Floats, conditions: list[dict[str, Any]]) -> Floats:
        """`run`, with a dict for each row that says how it differs from a nominal run."""
        raise NotImplementedError

    def other_input(self, name: str) -> tuple[list[str], Floats, str | None] | None:
        """The entries, values and units of an input that is no variable, if the model knows it."""
        return None

    def unit_conversion(self, name: str, given: str, own: str | None) -> tuple[float, float]:
        """The factor and the offset in ``own value = (given value + offset) * factor``."""
        raise InputError(
            f"{name!r} is in {own or 'no units'}, and its uncertainty in {given}. Only an "
            "OpenMDAO model converts units, so give it in the variable's own."
        )

    def jacobian(self, x: Floats) -> Floats | None:
        """Derivatives of the objectives and constraints at one design, if the model has any."""
        return None

    def linear_constraints(self) -> list[LinearConstraint]:
        """Those whose coefficients are cheap to get."""
        return []

    def fingerprint(self) -> dict[str, str]:
        """The parts of the model that a resumed run must find unchanged, such as a deck's files."""
        return {}

    def first_state(self) -> Any:
        """What every run starts from, in a form that can be sent to another process."""

    def serve_as_worker(self, first_state: Any) -> None:
        """Become a copy of the model that gave `first_state`, and write none of its files."""

    def converged_state(self) -> Any:
        """The solvers' state after the latest run, to be sent like `first_state`, or None."""

    def start_from(self, converged_state: Any) -> None:
        """Let the solvers of the next run, and only that one, start from a `converged_state`."""

    def recorded_values(self) -> Any:
        """What a recorder keeps of the latest run, to be sent like `first_state`, or None."""

    def restore(self) -> None:
        """Put the model back as it was found."""
