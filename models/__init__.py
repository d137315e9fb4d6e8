"""Engineering models and test problems for `mopso_design`.

OpenMDAO is imported only when a model is built in its OpenMDAO form.
"""

from . import analytic
from .catalog import CATALOG, as_openmdao
from .engineering.problems import (
    car_side_impact,
    disc_brake,
    sellar,
    speed_reducer,
    two_bar_truss,
    water_resources,
    welded_beam,
)

benchmarks = analytic  # The name under which the test problems were released.

__all__ = [
    "CATALOG",
    "analytic",
    "as_openmdao",
    "benchmarks",
    "car_side_impact",
    "disc_brake",
    "sellar",
    "speed_reducer",
    "two_bar_truss",
    "water_resources",
    "welded_beam",
]
