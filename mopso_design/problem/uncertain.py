"""Declaring an input that differs from one build to the next."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError


@dataclass(frozen=True, eq=False)
class Uncertain:
    """A tolerance on a design variable, or the distribution of another input, such as a load.

    Give one of `distribution`, `std` and `relative_std`. Each entry of a vector scatters on its
    own, and all uncertain inputs are independent.

    Parameters
    ----------
    name : str
        A design variable, one entry such as ``"t[2]"``, or another input. Another name joins a
        function's dict, and its nominal value is the median. In OpenMDAO it names an input, whose
        nominal value is its current one.
    distribution : a SciPy distribution
        The input's distribution. For a design variable, that of the error that is added to it.
    std, relative_std : float or array
        The standard deviation of a normal scatter around the nominal value: in the input's units,
        or as a share of that value.
    units : str, optional
        In OpenMDAO, the units of `std` or `distribution`, if they are not the input's own.

    Examples
    --------
    >>> from scipy import stats
    >>> thickness = md.Uncertain("t", std=0.03)
    >>> load = md.Uncertain("load", stats.gumbel_r(5e3, 400.0))
    """

    name: str
    distribution: Any = None
    _: KW_ONLY
    std: ArrayLike | None = None
    relative_std: ArrayLike | None = None
    units: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"Uncertain needs an input's name first, not {self.name!r}.")
        kinds = ("distribution", "std", "relative_std")
        if len(given := [kind for kind in kinds if getattr(self, kind) is not None]) != 1:
            raise InputError(
                f"Give Uncertain({self.name!r}) exactly one of a distribution, std= and "
                "relative_std=."
            )
        value = getattr(self, given[0])
        if given[0] == "distribution":
            if not (hasattr(value, "ppf") or hasattr(value, "icdf")):
                raise InputError(
                    f"The distribution of {self.name!r} is {value!r:.60}. Give one of SciPy's, "
                    "such as scipy.stats.norm(5e3, 400), or give std=."
                )
            return
        sizes = np.asarray(value)
        if not (sizes.dtype.kind in "fiu" and sizes.size and np.isfinite(sizes).all()) or (
            (sizes < 0).any()
        ):
            raise InputError(
                f"{given[0]} of {self.name!r} is {value!r:.60}. Give a number of zero or more."
            )
        if given[0] == "relative_std" and (sizes >= 1).any():
            raise InputError(f"relative_std of {self.name!r} is {value!r:.60}. For 1%, give 0.01.")
