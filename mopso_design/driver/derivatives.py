"""An OpenMDAO model's total derivatives, and the model runs that they cost."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import openmdao.api as om
from openmdao.utils.coloring import compute_total_coloring

from ..arrays import Floats
from ..problem.ports import Port
from .systems import is_differenced, overridden, roots, solvers, systems
from .wiring import per_entry

#: A Jacobian with more rows and more columns than this is coloured even if nobody asked for it.
_WORTH_COLORING = 50
_DEFAULT_STEP = 1e-6


class TotalDerivatives:
    """The Jacobian of the objectives and constraints, in the declared units."""

    def __init__(self, problem: Any, variables: list[Port], judged: list[Port]) -> None:
        self._problem, self._variables, self._judged = problem, variables, judged
        self._moving = [port for port in variables if not port.discrete]
        self._names = [port.key for port in judged], [port.key for port in self._moving]
        self._rerun = [s for _, s in systems(problem.model) if _is_differenced_by_running(s)]

    @cached_property
    def runs(self) -> int | None:
        """The model runs that one Jacobian makes, or None if the model is not to be asked for it.

        Colouring would find a differenced system's sparsity by runs whose number is not known
        beforehand, and the budget could not be kept.
        """
        is_colored = any(system._coloring_info.dynamic for system in self._rerun)
        if any(port.discrete for port in self._judged) or is_colored:
            return None
        if not self._rerun:
            return 0
        try:
            return self._count_runs()
        except Exception:  # The real computation would fail in the same way, but not for free.
            return None

    @cached_property
    def are_coded(self) -> bool:
        """Whether a Jacobian takes no finite differences, and complex steps only for small parts.

        A part is small if it is an expression, or has few inputs beside the design's variables.
        """
        few = len(per_entry(self._moving, "factor")) / 2
        for _, system in systems(self._problem.model):
            if isinstance(system, om.Group | om.ExecComp):
                continue
            partials = system._subjacs_info.items()
            stepped = {wrt: m["shape"][1] for (_, wrt), m in partials if m.get("method") == "cs"}
            if any(m.get("method") == "fd" for _, m in partials) or sum(stepped.values()) >= few:
                return False
        return not self._rerun and self.runs is not None

    @cached_property
    def has_declared_steps(self) -> bool:
        """Whether some part of the model is differenced by a step other than OpenMDAO's."""
        return any(
            meta.get("method") == "fd" and meta.get("step") not in (None, _DEFAULT_STEP)
            for _, system in systems(self._problem.model)
            for meta in _approximations(system)
        )

    def compute(self) -> Floats:
        """At the design that the model has just solved. Zero by discrete variables."""
        factors = per_entry(self._judged, "factor")[:, None] / per_entry(self._moving, "factor")
        jacobian = np.zeros((len(factors), sum(len(port.entries) for port in self._variables)))
        with self._plain_driver():
            totals = self._problem.compute_totals(
                *self._names, return_format="array", coloring_info=self._coloring
            )
        jacobian[:, ~per_entry(self._variables, "discrete")] = totals * factors
        return jacobian

    @cached_property
    def _coloring(self) -> Any:
        """The driver's settings, with a colouring that covers the linear constraints too."""
        problem, settings = self._problem, self._problem.driver._coloring_info.copy()
        size = min(len(per_entry(ports, "factor")) for ports in (self._judged, self._moving))
        is_declared = settings.dynamic or settings.static is not None
        if self._rerun or not (is_declared or size > _WORTH_COLORING):
            return False
        of, wrt = self._names
        tuning = {name: getattr(settings, name) for name in ("num_full_jacs", "tol", "orders")}
        settings.dynamic = False
        settings.coloring = compute_total_coloring(problem, of=of, wrt=wrt, **tuning)
        return settings

    @contextmanager
    def _plain_driver(self) -> Iterator[None]:
        """Keep the model's units, which OpenMDAO would convert in some releases and cases.

        It also uses no colouring if the driver says that it treats linear constraints apart.
        """
        driver = self._problem.driver
        declared = [*driver._designvars.values(), *driver._responses.values()]
        conversions = [(m, m.pop("unit_scaler")) for m in declared if "unit_scaler" in m]
        supports = {name: driver.supports[name] for name in driver.supports}
        try:
            with (
                warnings.catch_warnings(action="ignore", category=om.DerivativesWarning),
                overridden(driver, "supports", supports | {"linear_constraints": False}),
                # Older releases would take the ranks of every model for those of this one.
                overridden(self._problem, "comm", self._problem.model.comm),
            ):
                yield
        finally:
            for meta, factor in conversions:
                meta["unit_scaler"] = factor

    def _count_runs(self) -> int:
        """Let OpenMDAO compute the totals without calling the model's code, and count the runs.

        The number depends on the form of the differences and on which inputs OpenMDAO finds
        relevant, by rules that change between its releases.
        """
        model, runs = self._problem.model, []
        idle: list[tuple[Any, str]] = [(root, "_solve_linear") for root in roots(model)]
        for _, system in systems(model):
            idle += [(solver, "_linearize") for solver in solvers(system).values()]
            if not isinstance(system, om.Group | om.SubmodelComp):
                own = (
                    ("compute_partials", "linearize") if system in self._rerun else ("_linearize",)
                )
                idle += [(system, method) for method in own]
        with ExitStack() as stack:
            for owner, method in idle:
                stack.enter_context(overridden(owner, method, lambda *_, **__: None))
            for system in self._rerun:
                is_group = isinstance(system, om.Group)
                method = "run_solve_nonlinear" if is_group else "run_apply_nonlinear"
                stack.enter_context(overridden(system, method, lambda: runs.append(1)))
            self.compute()
        return len(runs)


def _is_differenced_by_running(system: Any) -> bool:
    """Other components' approximated partials are taken to cost as little as coded ones."""
    costly = om.Group | om.ExternalCodeComp | om.ExternalCodeImplicitComp
    return isinstance(system, costly) and is_differenced(system)


def _approximations(system: Any) -> list[dict[str, Any]]:
    if not isinstance(system, om.Group):
        return list(system._subjacs_info.values())
    methods = system._approx_schemes if is_differenced(system) else ()
    return [system._owns_approx_jac_meta | {"method": name} for name in methods]
