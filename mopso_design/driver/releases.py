"""What differs between the releases of OpenMDAO."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import openmdao
from openmdao.core.group import Group

from ..errors import InputError
from ..problem.ports import ROLES, unscaled

OLDEST = (3, 35)


def check_release() -> None:
    """Refuse an OpenMDAO whose declarations would be misread."""
    release = tuple(map(int, re.findall(r"\d+", openmdao.__version__)[:2]))
    if release < OLDEST or _keeps_bounds_scaled() is None:
        raise InputError(
            f"mopso-design cannot read the bounds and units of OpenMDAO {openmdao.__version__}, "
            f"and would give wrong numbers. Install a release from {OLDEST[0]}.{OLDEST[1]} to 3.45."
        )


def declarations(problem: Any) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The role, name and record of all that the model declares, with the limits as written."""
    check_release()
    driver = problem.driver
    for role, declared in zip(
        ROLES, (driver._designvars, driver._objs, driver._cons), strict=False
    ):
        for key, meta in declared.items():
            yield role, key, unscaled(meta) if _keeps_bounds_scaled() else meta


def source_of(model: Any, name: str) -> str | None:
    """The absolute name of the output that holds a variable's value, if there is such a one."""
    find = getattr(model, "get_source", None) or model._resolver.source  # 3.39.0 lacks the first.
    try:
        return str(find(name))
    except (KeyError, RuntimeError):
        return None


@cache
def _keeps_bounds_scaled() -> bool | None:
    """Found by trial, which is right for development versions too. None if it is neither way."""
    group = Group()
    group.add_design_var("x", upper=8.0, adder=2.0, scaler=0.5)
    return {5.0: True, 8.0: False}.get(np.ravel(group._static_design_vars["x"].get("upper"))[0])
