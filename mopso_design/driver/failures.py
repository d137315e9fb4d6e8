"""Which errors of an OpenMDAO model are the fault of one design."""

import re
from traceback import extract_tb, walk_tb
from types import FrameType
from typing import Any

import openmdao.api as om

from ..errors import warn
from .nested import all_systems
from .systems import iterates

#: How OpenMDAO, NumPy and SciPy say that a matrix is singular or holds NaN.
_BAD_MATRIX = re.compile(
    "singular|not full rank|not positive definite|did not converge|NaN entries|infs? or NaNs?",
    re.IGNORECASE,
)
_MATRIX_CODE = ("openmdao.solvers.", "openmdao.components.linear_system_comp", "numpy.", "scipy.")


def model_error(error: BaseException) -> BaseException:
    """The model's own error, for one that came out of OpenMDAO. A bad matrix fails its design.

    OpenMDAO adds the component's name to an error's message. An ``ExecComp`` does so with a
    RuntimeError, and for a class such as CalledProcessError the attempt itself fails with a
    TypeError. Either would hide the model's own error from ``fail_on``.
    """
    own = error
    while own.__context__ is not None and _was_caught_to_be_named(own.__context__):
        own = own.__context__
    *_, (raiser, _) = walk_tb(own.__traceback__)
    is_numerical = isinstance(own, RuntimeError | ValueError) and _BAD_MATRIX.search(str(own))
    if is_numerical and _module(raiser).startswith(_MATRIX_CODE):
        return om.AnalysisError(str(error))
    if type(own) is type(error):
        return error
    if isinstance(error, RuntimeError):
        own.add_note(str(error).splitlines()[0])
    return own


def with_origin(error: BaseException) -> str:
    """An error's type and message, and the line that raised it."""
    where = "".join(
        f" ({f.filename}, line {f.lineno})" for f in extract_tb(error.__traceback__)[-1:]
    )
    return f"{type(error).__name__}: {error}{where}"


def warn_of_lenient_solvers(problem: Any) -> None:
    """Name the solvers that return as usual when they have not converged."""
    lenient = [
        path.strip("/.") or "the model"
        for path, system in all_systems(problem)
        if iterates(system) and not system.nonlinear_solver.options["err_on_non_converge"]
    ]
    if lenient:
        warn(
            f"A design on which the solver of {', '.join(lenient)} does not converge will "
            "count as valid. Set its option err_on_non_converge=True to discard such designs."
        )


def _was_caught_to_be_named(error: BaseException) -> bool:
    catcher = error.__traceback__ and error.__traceback__.tb_frame
    return catcher is not None and (
        catcher.f_code.co_name == "_call_user_function"
        or _module(catcher) == "openmdao.components.exec_comp"
    )


def _module(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "")
