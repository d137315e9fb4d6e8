"""A user's cheap functions of a design, ``active_if=`` and ``function=``, called on arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats, Mask
from ..errors import EvaluationError, InputError
from .arguments import Arguments
from .declarations import DesignFunction
from .schema import Schema

_IN_A_CIRCLE = "The active_if of {} depend on each other in a circle. Break it."


def deactivated(
    schema: Schema, arguments: Arguments, conditions: Mapping[str, DesignFunction], x: Floats
) -> Floats:
    """Designs with NaN for exactly those variables whose ``active_if`` is false.

    A condition sees a design as the model would, so switching one variable off can switch off
    another. The conditions are asked in turn, forwards and backwards, until nothing changes.
    """
    given, lower = schema.filled(x), schema.filled(np.full(x.shape[1], np.nan))
    x, seen, rows, names = given.copy(), given.copy(), np.arange(len(x)), list(conditions)
    designs = arguments.dicts(given)
    for _ in range(len(names) + 1):
        before, asked = seen[rows], [designs[row] for row in rows.tolist()]
        for name in names:
            span = arguments.spans[name]
            active = _is_active(name, conditions[name], span.stop - span.start, asked)
            x[rows, span] = np.where(active, given[rows, span], np.nan)
            seen[rows, span] = np.where(active, given[rows, span], lower[span])
            values = arguments.each(name, seen)
            for row in rows[(seen[rows, span] != before[:, span]).any(axis=1)].tolist():
                designs[row][name] = values[row]
        changed = seen[rows] != before
        if not len(rows := rows[changed.any(axis=1)]):
            return x
        names.reverse()
    raise InputError(
        _IN_A_CIRCLE.format([n for n in names if changed[:, arguments.spans[n]].any()])
    )


def check_conditions(
    schema: Schema, arguments: Arguments, conditions: Mapping[str, DesignFunction], x: Floats
) -> None:
    """Refuse conditions whose verdict on the designs `x` depends on the order of asking."""
    orders = (conditions, dict(reversed(list(conditions.items()))))
    first, second = (np.isnan(deactivated(schema, arguments, order, x)) for order in orders)
    if names := [name for name in conditions if (first != second)[:, arguments.spans[name]].any()]:
        raise InputError(_IN_A_CIRCLE.format(names))


def _is_active(name: str, condition: DesignFunction, width: int, designs: list[Any]) -> Mask:
    title, answers = f"active_if of {name!r}", []
    for design in map(dict.copy, designs):
        del design[name]  # Whether a variable matters cannot depend on its own value.
        try:
            answer = condition(design)
        except Exception as error:
            raise _explained(error, title, design) from error
        answers.append([answer] * width if width > 1 and np.ndim(answer) == 0 else answer)
    return _matrix(answers, title, width) != 0


def rule_values(
    name: str, function: DesignFunction, arguments: Arguments, width: int, x: Floats
) -> Floats:
    """The `width` values of a constraint's function at each design; NaN where arithmetic fails."""
    title, answers = f"function of {name!r}", {}
    with np.errstate(all="ignore"):
        for row, design in enumerate(arguments.dicts(x)):
            try:
                answers[row] = function(design)
            except Exception as error:
                if not _is_undefined(error):
                    raise _explained(error, title, design) from error
    values = np.full((len(x), width), np.nan)
    values[list(answers)] = _matrix(list(answers.values()), title, width)
    return values


def _is_undefined(error: Exception) -> bool:
    """Whether Python refused arithmetic that NumPy would have answered with NaN."""
    is_out_of_domain = isinstance(error, ValueError) and str(error).startswith(
        ("math domain error", "expected a nonnegative input", "expected a positive input")
    )
    return is_out_of_domain or isinstance(error, ArithmeticError | EvaluationError)


def _explained(error: Exception, title: str, design: dict[str, Any]) -> InputError:
    if isinstance(error, KeyError) and isinstance(key := next(iter(error.args), None), str):
        values = [v for value in design.values() for v in np.ravel(value).tolist()]
        if key not in design and key not in values:
            return InputError(
                f"The {title} asks for {key!r}, but is given only the variables {list(design)}."
            )
    return InputError(f"The {title} raised {error!r} for the design {design!r:.300}.")


def _matrix(answers: list[Any], title: str, width: int) -> Floats:
    try:
        array = np.array(answers)
    except ValueError:
        raise InputError(f"The {title} returns more values for some designs than others.") from None
    if array.dtype.kind == "c":  # Python's root of a negative number
        array = np.where(array.imag == 0, array.real, np.nan)
    if array.dtype.kind not in "fiub":
        odd = next((a for a in answers if np.asarray(a).dtype.kind not in "fiubc"), answers[0])
        raise InputError(
            f"The {title} returned {odd!r:.80}. It must return a number, True or False."
        )
    if array.size != len(answers) * width:
        raise InputError(
            f"The {title} returned {array.size // len(answers)} values, not {width}. "
            "A vector is declared with size=."
        )
    return array.astype(float).reshape(len(answers), width)
