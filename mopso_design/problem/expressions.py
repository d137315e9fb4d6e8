"""Arithmetic on names, as in ``400 / t``, for study files and placeholders."""

import ast
import math
import operator
import re
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from simpleeval import SimpleEval

from ..errors import InputError, check_name


def _of_numbers(function: Callable[..., Any]) -> Callable[..., Any]:
    """Python would repeat a text that is multiplied, and join two that are added."""

    def checked(*values: Any) -> Any:
        for value in values:
            if not isinstance(value, int | float):
                raise TypeError(f"{value!r} is not a single number")
        return function(*values)

    return checked


def _of_many(function: Callable[[list[float]], Any]) -> Callable[..., Any]:
    """Takes numbers and vectors, as in ``max(t, 2)``."""
    checked = _of_numbers(lambda *numbers: function(list(numbers)))
    return lambda *values: checked(*(n for v in values for n in np.ravel(v).tolist()))


_MATH = "sqrt exp log log10 sin cos tan asin acos atan atan2 sinh cosh tanh hypot radians degrees"
_FUNCTIONS = {
    **{name: getattr(math, name) for name in [*_MATH.split(), "floor", "ceil"]},
    "abs": abs,
    "round": round,
    "min": _of_many(min),
    "max": _of_many(max),
    "sum": _of_many(sum),
}
_OF_NUMBERS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    **{kind: _of_numbers(function) for kind, function in _OF_NUMBERS.items()},
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Not: operator.not_,
}
_ALLOWED_NODES = (
    *_OPERATORS,
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.BoolOp, ast.And, ast.Or, ast.IfExp),
    *(ast.Name, ast.Load, ast.Constant),
)
#: What a word or sign means in Python's syntax, unless the user has a name that is spelt so.
_BUILT_IN = {
    **{word: word for word in ("if", "else", "and", "or", "not")},
    "^": "**",
    "pi": repr(math.pi),
    "true": "True",
    "false": "False",
}
_per_thread = threading.local()


class Expression:
    """A formula whose syntax and names have been checked.

    Args:
        known: The names that it may use. Any name will do, even ``yield`` or ``wing span``.

    Attributes:
        names: The names that it does use.
    """

    def __init__(self, text: str, known: Collection[str]) -> None:
        self.text = text
        self._symbols: dict[str, str] = {}
        source = _tokens(tuple(known)).sub(lambda token: self._translated(token, known), text)
        self.names = list(self._symbols)
        try:
            self._tree = ast.parse(source.replace("\n", " ").strip(), mode="eval").body
            is_valid = all(map(_is_allowed, ast.walk(self._tree)))
        except (SyntaxError, ValueError, RecursionError):
            is_valid = False
        if not is_valid:
            raise InputError(
                f"Cannot read the formula {text!r}. It may use names, numbers with a decimal "
                "point, + - * / ^, functions such as sqrt(t), and `a if t > 2 else b`."
            )

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Its value, which is NaN where the arithmetic is undefined or a name's value is NaN."""
        given = {symbol: values[name] for name, symbol in self._symbols.items()}
        if any(isinstance(value, float) and math.isnan(value) for value in given.values()):
            return math.nan
        if not hasattr(_per_thread, "evaluator"):
            _per_thread.evaluator = SimpleEval(_OPERATORS, _FUNCTIONS)
        _per_thread.evaluator.names = given
        try:
            return _per_thread.evaluator.eval(self.text, self._tree)
        except (ArithmeticError, ValueError):
            return math.nan
        except TypeError as error:
            raise InputError(f"Cannot compute the formula {self.text!r}: {error}.") from None

    def check_choices(self, choices: Mapping[str, Sequence[Any]]) -> None:
        """Refuse a comparison such as ``metal == 'stel'``, which would never be true."""
        name_of = {symbol: name for name, symbol in self._symbols.items()}
        for node in ast.walk(self._tree):
            if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Eq | ast.NotEq):
                sides = (node.left, node.comparators[0])
                names = [name_of[side.id] for side in sides if isinstance(side, ast.Name)]
                given = [side.value for side in sides if isinstance(side, ast.Constant)]
                if names and given and names[0] in choices and given[0] not in choices[names[0]]:
                    raise InputError(
                        f"The formula {self.text!r} compares {names[0]} with {given[0]!r}, "
                        f"which is none of its choices: {list(choices[names[0]])}."
                    )

    def _translated(self, token: re.Match[str], known: Collection[str]) -> str:
        word = token[0]
        if token.lastgroup == "literal":
            return word
        if word in _BUILT_IN and word not in known:
            return _BUILT_IN[word]
        is_called = token.string[token.end() :].lstrip().startswith("(")
        check_name("function" if is_called else "name", word, _FUNCTIONS if is_called else known)
        return word if is_called else self._symbols.setdefault(word, f"v{len(self._symbols)}")


def _is_allowed(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name) and node.func.id in _FUNCTIONS
    return isinstance(node, _ALLOWED_NODES)


class Formulas:
    """Named expressions, which may use each other.

    Args:
        variables: The names whose values are known before a run.

    Attributes:
        before_run: The formulas that need only the variables.
    """

    def __init__(self, expressions: Mapping[str, Expression], variables: Collection[str]) -> None:
        try:
            order = list(
                TopologicalSorter({n: e.names for n, e in expressions.items()}).static_order()
            )
        except CycleError as error:
            circle = " -> ".join(reversed(error.args[1]))
            raise InputError(
                f"These formulas depend on each other in a circle: {circle}."
            ) from None
        self.expressions = {name: expressions[name] for name in order if name in expressions}
        self.before_run: list[str] = []
        for name, expression in self.expressions.items():
            if all(used in variables or used in self.before_run for used in expression.names):
                self.before_run.append(name)

    def inputs(self, name: str) -> set[str]:
        """The names without a formula that this one needs, directly or through others."""
        if name not in self.expressions:
            return {name}
        return set().union(*map(self.inputs, self.expressions[name].names))

    def completed(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The `given` values, and that of each formula for which they are enough."""
        values = with_entries(given)
        for name, expression in self.expressions.items():
            if all(used in values for used in expression.names):
                values[name] = expression(values)
        return values


@lru_cache(maxsize=16)
def _tokens(known: tuple[str, ...]) -> re.Pattern[str]:
    """Finds quoted texts and numbers, and then names. A declared name wins over its parts."""
    unusual = sorted((name for name in known if not name.isidentifier()), key=len, reverse=True)
    declared = "".join(rf"{re.escape(name)}(?!\w)|" for name in unusual if not name[0].isdigit())
    literal = r"""'[^']*'|"[^"]*"|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"""
    return re.compile(rf"(?P<literal>{literal})|{declared}[^\W\d][\w.]*(?:\[\d+\])?|\^")


def with_entries(design: Mapping[str, Any]) -> dict[str, Any]:
    """A design's values as plain Python ones, and each entry of a vector ``t`` as ``t[0]``."""
    values = dict(design)
    for name, value in design.items():
        if isinstance(value, np.ndarray | np.generic):
            values[name] = value = value.tolist()
        if isinstance(value, list | tuple):
            values |= {f"{name}[{index}]": entry for index, entry in enumerate(value)}
    return values
