"""Car side impact with its uncertainties: the sheets' thicknesses, two materials and the barrier.

The response surfaces are those of Gu et al. (2001) with all eleven inputs, and the objectives are
those of Jain and Deb (2014). docs/models.md says where each figure was taken from.
"""

from dataclasses import replace
from typing import Any

import mopso_design as md

from . import car
from .model import Values

#: The mean and the deviation of each input that is no design variable. The barrier's are in mm.
_OTHERS = {
    "b_pillar_material": (0.345, 0.006),
    "floor_material": (0.192, 0.006),
    "barrier_height": (0.0, 10.0),
    "barrier_position": (0.0, 10.0),
}
_SHEET_STD = 0.03  # mm


def _responses(**inputs: Any) -> Values:
    x1, x2, x3, x4, x5, x6, x7 = (inputs[sheet.name] for sheet in car.MODEL.variables)
    x8, x9, x10, x11 = (inputs.get(name, mean) for name, (mean, _) in _OTHERS.items())
    # fmt: off
    pillar = (10.58 - 0.674 * x1 * x2 - 1.95 * x2 * x8
              + (0.02054 * x3 - 0.0198 * x4 + 0.028 * x6) * x10)
    door = (16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6 + 0.0432 * x9 * x10 - 0.0556 * x9 * x11
            - 0.000786 * x11**2)
    return {
        "weight": (1.98 + 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 0.00001 * x6
                   + 2.73 * x7),
        "pubic_force": (4.72 - 0.5 * x4 - 0.19 * x2 * x3 + (0.009325 * x6 - 0.0122 * x4) * x10
                        + 0.000191 * x11**2),
        "pillar_velocity": (pillar + door) / 2,
        "abdomen_load": (1.16 - 0.3717 * x2 * x4 - 0.484 * x3 * x9
                         + (0.01343 * x6 - 0.00931 * x2) * x10),
        "upper_viscous_criterion": (
            0.261 - 0.0159 * x1 * x2 - 0.188 * x1 * x8 - 0.019 * x2 * x7 + 0.0144 * x3 * x5
            + 0.0008757 * x5 * x10 + 0.08045 * x6 * x9 + (0.00139 * x8 + 0.00001575 * x10) * x11),
        "middle_viscous_criterion": (
            0.214 + 0.00817 * x5 - (0.131 * x8 + 0.0704 * x9) * x1
            + (0.03099 * x6 - 0.018 * x7 - 0.018 * x2) * x2 + (0.0208 * x8 + 0.121 * x9) * x3
            - 0.00364 * x5 * x6 + (0.0007715 * x5 - 0.0005354 * x6 + 0.00184 * x9) * x10
            + 0.00121 * x8 * x11),
        "lower_viscous_criterion": (0.74 - 0.61 * x2 + (0.001232 * x10 - 0.163 * x8) * x3
                                    - 0.166 * x7 * x9 + 0.227 * x2**2),
        "upper_rib_deflection": (28.98 + 3.818 * x3 - 4.2 * x1 * x2 + 6.63 * x6 * x9
                                 - 7.77 * x7 * x8 + (0.0207 * x5 + 0.32 * x9) * x10),
        "middle_rib_deflection": (33.86 + 2.95 * x3 - 5.057 * x1 * x2 + (0.1792 - 0.0215 * x5) * x10
                                  + (22 * x9 - 11 * x2 - 9.98 * x7) * x8),
        "lower_rib_deflection": 46.36 - 9.9 * x2 - 12.9 * x1 * x8 + 0.1107 * x3 * x10,
        "b_pillar_velocity": pillar,
        "front_door_velocity": door,
    }
    # fmt: on


MODEL = replace(
    car.MODEL,
    summary="Car side impact with eleven uncertain inputs, as a study for 99% reliability",
    formulas=_responses,
    partials=None,
)


def study_options() -> dict[str, Any]:
    """The options of `optimize` that make the model a study of reliability."""
    from scipy import stats

    uncertain = [md.Uncertain(sheet.name, std=_SHEET_STD) for sheet in MODEL.variables]
    uncertain += [md.Uncertain(name, stats.norm(*_OTHERS[name])) for name in _OTHERS]
    return {"uncertain": uncertain, "reliability": 0.99, "max_evaluations": 200}
