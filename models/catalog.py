"""The built-in models by name, as `mopso_design` finds them through its entry point."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import mopso_design as md

from . import analytic
from .analytic.benchmark import Array
from .engineering import beam, brake, car, car_reliability, coupled, gearbox, problems, truss, water

if TYPE_CHECKING:
    import openmdao.api as om

_ENGINEERING = {
    "car-side-impact": (car.MODEL, problems.car_side_impact),
    "welded-beam": (beam.MODEL, problems.welded_beam),
    "two-bar-truss": (truss.MODEL, problems.two_bar_truss),
    "disc-brake": (brake.MODEL, problems.disc_brake),
    "speed-reducer": (gearbox.MODEL, problems.speed_reducer),
    "water-resources": (water.MODEL, problems.water_resources),
    "sellar": (coupled.MODEL, problems.sellar),
}


def _vectorized(name: str, **sizes: int) -> md.DesignProblem:
    return analytic.get(name, **sizes).vectorized()


def _true_front(name: str, **sizes: int) -> Array:
    return analytic.get(name, **sizes).true_front()


CATALOG: dict[str, md.CatalogEntry] = {
    name: md.CatalogEntry(model.summary, build, model.vectorized)
    for name, (model, build) in _ENGINEERING.items()
} | {
    name: md.CatalogEntry(
        summary=f"Test problem: {traits}",
        build=partial(_vectorized, name),
        vectorized=partial(_vectorized, name),
        true_front=partial(_true_front, name),
    )
    for name, (_, traits) in analytic.SUITE.items()
}
CATALOG["car-reliability"] = md.CatalogEntry(
    car_reliability.MODEL.summary,
    car_reliability.MODEL.vectorized,
    options=car_reliability.study_options,
)


def as_openmdao(name: str, **sizes: int) -> om.Problem:
    """Return any built-in model as an OpenMDAO problem, ready for a driver and `setup()`.

    A test problem has the design variable `x`, the objective `f` and the constraint `g <= 0`,
    all vectors, and takes the sizes of `analytic.get`.
    """
    if name not in CATALOG:
        raise md.InputError(f"There is no model {name!r}. Choose from: {', '.join(CATALOG)}")
    if name not in (*_ENGINEERING, *analytic.SUITE):
        raise md.InputError(f"{name} is a plain function. Build it with CATALOG[{name!r}].build().")
    if name in _ENGINEERING:
        if sizes:
            raise md.InputError(f"{name} has a fixed size: leave out {', '.join(sizes)}")
        return CATALOG[name].build()

    from .analytic.component import benchmark_problem

    return benchmark_problem(analytic.get(name, **sizes))
