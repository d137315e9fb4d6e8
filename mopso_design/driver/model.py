"""An OpenMDAO problem as a `Model`."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from openmdao.utils.units import unit_conversion

from ..arrays import Floats
from ..errors import EvaluationError, InputError, check_name
from ..problem.model import LinearConstraint, Model
from ..problem.ports import Port
from .case_values import CaseValues, case_values, without_results
from .declared import named_port
from .derivatives import TotalDerivatives
from .failures import model_error, with_origin
from .linear import linear_constraints
from .nested import NestedProblem, nested_problems
from .plain_pass import Step, plain_steps
from .releases import source_of
from .state import Snapshot, Unknowns
from .systems import addresses, computed_outputs, is_given
from .wiring import Wiring
from .worker_copy import Settings, apply_settings, read_settings, recording_managers


class OpenMDAOModel(Model):
    """Runs a set-up ``om.Problem``.

    Every run starts from the state that the model had at first. So a design's outputs do not
    depend on which design ran before, and a solver that went to NaN harms no later run.

    Attributes:
        start: The values that the variables had at first.
        to_record: The names that a driver's recorders keep of each run, by kind, if it has any.
        recorded_solve: Takes the part of `solve` while the runs are a driver's iterations.
    """

    picklable = False

    def __init__(self, problem: Any, ports: list[Port]) -> None:
        self.problem, self._group, self.ports = problem, problem.model, ports
        variables = [port for port in ports if port.role == "variable"]
        responses = [port for port in ports if port.role != "variable"]
        judged = [port for port in responses if port.role != "output"]
        self._x, self._y = Wiring(self._group, variables), Wiring(self._group, responses)
        self.start, self._first = self._x.read(), Snapshot(self._group)
        self._nested = [NestedProblem(inner) for inner in nested_problems(problem).values()]
        self._derivatives = TotalDerivatives(problem, variables, judged)
        self._response_sources = {port.source for port in responses}
        self.to_record: dict[str, list[str]] | None = None
        self.recorded_solve: Callable[[Floats], Floats] | None = None
        self._guess: Floats | None = None
        self._solved: bytes | None = None
        self._has_succeeded = False
        self._other_inputs: dict[tuple[str, ...], Wiring] = {}
        if self._group.comm.size > 1:  # Counting is collective, and later only one rank may ask.
            self.runs_per_jacobian  # noqa: B018

    @cached_property
    def runs_per_jacobian(self) -> int:  # type: ignore[override]
        return self._derivatives.runs or 0

    @cached_property
    def has_coded_derivatives(self) -> bool:  # type: ignore[override]
        return self._derivatives.are_coded

    @cached_property
    def has_declared_steps(self) -> bool:  # type: ignore[override]
        return self._derivatives.has_declared_steps

    def run(self, x: Floats) -> Floats:
        self._set_design(x[0])
        return (self.recorded_solve or self.solve)(x[0])

    def run_under(self, x: Floats, conditions: list[dict[str, Any]]) -> Floats:
        inputs = conditions[0]["inputs"]
        if (names := tuple(inputs)) not in self._other_inputs:
            self._other_inputs[names] = Wiring(self._group, list(map(self._input_port, names)))
        self._set_design(x[0])
        self._other_inputs[names].write(np.array([*inputs.values()]))
        y = (self.recorded_solve or self.solve)(x[0])
        self._solved = b""  # It has converged, but derivatives here would not be those at `x`.
        return y

    def other_input(self, name: str) -> tuple[list[str], Floats, str | None]:
        port = self._input_port(name)
        return port.names, Wiring(self._group, [port]).read(), port.units

    def unit_conversion(self, name: str, given: str, own: str | None) -> tuple[float, float]:
        try:
            if own is None or "__" in given:  # OpenMDAO evaluates a unit's text.
                raise ValueError
            factor, offset = unit_conversion(given, own)
        except (TypeError, ValueError, KeyError, SyntaxError):
            raise InputError(
                f"{name!r} is in {own or 'no units'}, which {given!r} cannot be converted to."
            ) from None
        return factor, offset

    def _input_port(self, name: str) -> Port:
        """An input that is no design variable, or one entry of it, as in ``loads[2]``."""
        group, key = self._group, name.partition("[")[0]
        if (source := source_of(group, key)) is None:
            known = group.get_io_metadata("input", [], get_remote=True).values()
            check_name("input in uncertain", key, sorted({each["prom_name"] for each in known}))
        if not is_given(group, source) or (port := named_port(group, key)).discrete:
            raise InputError(
                f"{name!r} is computed by the model, or is discrete. Only a continuous input can "
                "be uncertain."
            )
        if name != key:
            check_name("entry in uncertain", name, port.names)
            port = replace(port, entries=port.entries[[port.names.index(name)]], names=[name])
        for own in (each for each in self.ports if each.role == "variable"):
            if own.source == source and np.isin(port.entries, own.entries).any():
                raise InputError(f"{name!r} is the design variable {own.key!r}. Use that name.")
        return port

    def _set_design(self, x: Floats) -> None:
        self._first.rewind()
        if self._guess is not None:
            self._unknowns.write(self._guess)
        self._x.write(x)
        self._guess = self._solved = None

    def solve(self, x: Floats) -> Floats:
        """Run the design that has just been set."""
        try:
            self._solve()
        except Exception as error:
            self._group._clear_iprint()
            self._adopt_new_problems(failed=True)
            if (own := model_error(error)) is error:
                raise
            raise own from own.__cause__
        y = self._y.read()[None]
        if not self._has_succeeded:
            self._has_succeeded = bool(np.isfinite(y).all())
            self._adopt_new_problems(failed=not self._has_succeeded)
        self._solved = x.tobytes()
        return y

    def jacobian(self, x: Floats) -> Floats | None:
        if self._derivatives.runs is None:
            return None
        try:
            if self._solved != x.tobytes():  # As when a resumed run has replayed this design.
                self._set_design(x)
                self.solve(x)
            return self._derivatives.compute()
        except Exception as error:  # The model may still be of use, by finite differences.
            raise EvaluationError(with_origin(model_error(error))) from error

    def linear_constraints(self) -> list[LinearConstraint]:
        return linear_constraints(self._group, self._set_design, self.ports)

    def restore(self) -> None:
        self._first.rewind()
        for nested in self._nested:
            nested.clear_failure()
        self._guess = self._solved = None

    def rewind_results(self) -> None:
        """Put back all that the model computes, and keep what it has been given since."""
        if self._first.is_of(self._group):
            self._first.rewind_results(addresses(self._group, computed_outputs(self._group)))
            for nested in self._nested:
                nested.clear_failure()

    def first_state(self) -> tuple[Settings, Any]:
        self.restore()
        return read_settings(self.problem), self.to_record

    def serve_as_worker(self, first_state: tuple[Settings, Any]) -> None:
        settings, self.to_record = first_state
        for manager in recording_managers(self.problem):
            manager._recorders = []
        self.restore()
        apply_settings(self.problem, settings)
        self._first = Snapshot(self._group)

    def converged_state(self) -> Floats | None:
        values = self._unknowns.read()
        return values if len(values) and self._solved is not None else None

    def start_from(self, converged_state: Floats | None) -> None:
        self._guess = converged_state

    def recorded_values(self) -> CaseValues | None:
        return None if self.to_record is None else case_values(self._group, self.to_record)

    def values_of_failure(self, x: Floats) -> CaseValues:
        """What to record of a design whose run raised, and so left other designs' values."""
        with self.showing(x):
            values = self.recorded_values() or {}
        return without_results(self._group, values, self._response_sources)

    @contextmanager
    def showing(self, x: Floats, y: Floats | None = None) -> Iterator[None]:
        """Hold a design for a moment, without running it."""
        before = Snapshot(self._group)
        self._first.rewind()
        if y is not None:
            self._y.write(y)
        self._x.write(x)
        try:
            yield
        finally:
            before.rewind()

    @property
    def has_recorders(self) -> bool:
        return any(manager._recorders for manager in recording_managers(self.problem))

    @cached_property
    def _unknowns(self) -> Unknowns:
        return Unknowns(self._group)

    @cached_property
    def _steps(self) -> list[Step]:
        steps = None if self.has_recorders else plain_steps(self._group)
        return steps or [self._group.run_solve_nonlinear]

    def _solve(self) -> None:
        if not self._nested:
            for step in self._steps:
                step()
            return
        with ExitStack() as stack:
            for nested in self._nested:
                stack.enter_context(nested.starting_afresh())
            self._group.run_solve_nonlinear()

    def _adopt_new_problems(self, failed: bool) -> None:
        """Take in the Problems that components have built only when they were first run."""
        known = {id(nested.problem): nested for nested in self._nested}
        self._nested = [
            known.get(id(inner)) or NestedProblem(inner)
            for inner in nested_problems(self.problem).values()
        ]
        for nested in self._nested:
            if failed and id(nested.problem) not in known:
                nested.reset_to_declared()
