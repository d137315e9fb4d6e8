"""Turning a study file into a `DesignProblem` and the options of its run."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ..errors import InputError, check_name, warn
from ..problem.declarations import (
    Choice,
    Constraint,
    Integer,
    Maximize,
    Minimize,
    Output,
    Real,
    Response,
    Variable,
)
from ..problem.design_problem import DesignProblem
from ..problem.expressions import Expression, Formulas, with_entries
from ..problem.uncertain import Uncertain
from ..solver.external import ExternalSolver, checked_commands, choices_of, example_design
from ..solver.readers import Reader
from .document import Document, check_backslashes, path_in
from .functions import OfDesign, StudyFunction
from .options import run_options
from .uncertain import uncertain_inputs

_RESPONSES: dict[str, type[Response]] = {
    "minimize": Minimize,
    "maximize": Maximize,
    "constraints": Constraint,
    "outputs": Output,
}
_SECTIONS = ("variables", *_RESPONSES, "uncertain", "solver", "run")
_NUMBERS = ("lower", "upper", "step", "equals", "tolerance")


@dataclass(frozen=True)
class StudyFile:
    """What a study file says.

    Attributes:
        measured: The outputs that no formula gives: they come from the solver, or are told.
        options: The section ``[run]``, with absolute paths, and ``[uncertain]``.
        nominal_inputs: The uncertain inputs that are no variables, at their medians.
    """

    path: Path
    problem: DesignProblem
    variables: list[Variable]
    solver: ExternalSolver | None
    formulas: Formulas
    measured: list[str]
    options: dict[str, Any]
    nominal_inputs: dict[str, Any]

    def check_can_run(self) -> None:
        if self.solver is None and self.measured:
            raise InputError(
                f"{self.path.name} has no [solver], so nothing computes {self.measured[0]!r}. "
                f"Add one, or run the designs yourself: mopso-design ask {self.path.name} --out DIR"
            )


def read_study(path: Path) -> StudyFile:
    """Read and check a study file and its template. Nothing is run."""
    document = Document(path.expanduser().absolute())
    document.table(allowed=_SECTIONS)
    variables = [_variable(document, name) for name in document.table("variables")]
    declared = {
        (section, name): _response(document, section, name)
        for section in _RESPONSES
        for name in document.table(section)
    }
    if not variables or not declared:
        missing = "[minimize] or [maximize]" if variables else "[variables]"
        raise InputError(f"{path.name} needs a section {missing} with at least one entry.")
    solver, example = _solver(document), with_entries(example_design(variables))
    uncertain = uncertain_inputs(document)
    others = {u.name: u for u in uncertain if u.name.partition("[")[0] not in example}
    example |= (inputs := _nominal_inputs(document, others, variables))
    texts = _formula_texts(document, declared, example, solver)
    measured = _measured(document, declared, [*example, *texts], solver)
    formulas = _formulas(document, texts, variables, [*measured, *inputs])
    variables = [_with_condition(document, v, variables, formulas) for v in variables]
    if solver is not None:
        variables = solver.fitted_variables(variables, formulas.completed(example))
        _warn_of_unused(document, variables, solver, formulas, inputs)
    responses = [_with_rule(document, response, formulas) for response in declared.values()]
    names = {response.name for response in responses}
    problem = DesignProblem(
        StudyFunction(solver, formulas),
        variables,
        [r for r in responses if isinstance(r, Minimize | Maximize)],
        [r for r in responses if isinstance(r, Constraint)],
        outputs=[
            *(r for r in responses if isinstance(r, Output)),
            *(name for name in measured if name not in names),
        ],
    )
    options = run_options(document) | ({"uncertain": uncertain} if uncertain else {})
    return StudyFile(document.path, problem, variables, solver, formulas, measured, options, inputs)


def _nominal_inputs(
    document: Document, others: dict[str, Uncertain], variables: list[Variable]
) -> dict[str, Any]:
    """The median of each uncertain input that is no variable."""
    for name in (name for name in others if others[name].distribution is None):
        with document.at("uncertain", name):
            check_name("variable", name, [variable.name for variable in variables])
    return with_entries({name: each.distribution.median() for name, each in others.items()})


def _keywords(document: Document, keys: tuple[str, str], allowed: Iterable[str]) -> dict[str, Any]:
    keywords = document.table(*keys, allowed=list(allowed))
    for key in set(_NUMBERS).intersection(keywords):
        values = keywords[key] if isinstance(keywords[key], list) else [keywords[key]]
        if not all(type(value) in (int, float) for value in values):
            with document.at(*keys, key):
                raise InputError(f"Give a number with no quotes or unit, not {keywords[key]!r}.")
    return dict(keywords)


def _keys_of(kind: type[Variable | Response]) -> list[str]:
    return [field.name for field in fields(kind) if field.name not in ("name", "function")]


def _variable(document: Document, name: str) -> Variable:
    given = document.table("variables", name, allowed=[*_keys_of(Real), *_keys_of(Choice)])
    kind = Choice if "choices" in given else Real
    keywords = _keywords(document, ("variables", name), _keys_of(kind))
    keywords.pop("active_if", None)
    with document.at("variables", name):
        if kind is Choice:
            return Choice(name, **keywords)
        if not {"lower", "upper"} <= keywords.keys():
            raise InputError("A variable needs lower and upper, or choices.")
        real = Real(name, **keywords)
        is_exact = name not in document.table("uncertain")  # A whole number cannot scatter.
        if is_exact and all(
            c.step == 1 and c.lower % 1 == c.upper % 1 == 0 for c in real.columns()
        ):
            del keywords["step"]
            return Integer(name, **keywords)
        return real


def _response(document: Document, section: str, name: str) -> Response:
    kind = _RESPONSES[section]
    keywords = _keywords(document, (section, name), [*_keys_of(kind), "formula"])
    with document.at(section, name):
        return kind(name, **{k: v for k, v in keywords.items() if k not in ("formula", "linear")})


def _solver(document: Document) -> ExternalSolver | None:
    if "solver" not in document.data:
        return None
    table = document.table("solver", allowed=("command", "template", "stdin", "outputs"))
    with document.at("solver", "command"):
        if "command" not in table:
            raise InputError('Give the command, as in command = ["ccx", "plate"].')
        for program, *arguments in checked_commands(table["command"]):
            # An argument with spaces may be a script of several lines.
            for word in (program, *(word for word in arguments if " " not in word)):
                check_backslashes(word)
    paths = {}
    for key in {"template", "stdin"}.intersection(table):
        with document.at("solver", key):
            paths[key] = path_in(table[key])
    outputs = document.table("solver", "outputs")
    for name, keywords in outputs.items():
        with document.at("solver", "outputs", name):
            reader = Reader.declared(keywords)
            check_backslashes(reader.file)
            if "\b" in (reader.pattern or ""):
                check_backslashes(reader.pattern)
    return ExternalSolver(table["command"], outputs=outputs, home=document.path.parent, **paths)


def _formula_texts(
    document: Document,
    declared: Iterable[tuple[str, str]],
    variables: Iterable[str],
    solver: ExternalSolver | None,
) -> dict[str, tuple[str, str]]:
    """The section and the text of each formula, by name. No name may have two meanings."""
    meanings = dict.fromkeys(variables, "a variable")
    for name in () if solver is None else solver.readers:
        if name in meanings:
            with document.at("solver", "outputs", name):
                raise InputError(f"{name!r} is also a variable. Rename one.")
        meanings[name] = "an output of the solver"
    texts: dict[str, tuple[str, str]] = {}
    for section, name in declared:
        if (text := document.table(section, name).get("formula")) is not None:
            if name in meanings and texts.get(name, ("", ""))[1] != text:
                with document.at(section, name, "formula"):
                    raise InputError(f"{name!r} is also {meanings[name]}. Rename one.")
            texts[name], meanings[name] = (section, text), "another formula"
    return texts


def _measured(
    document: Document,
    declared: Iterable[tuple[str, str]],
    computed: list[str],
    solver: ExternalSolver | None,
) -> list[str]:
    wanted = [(section, name) for section, name in declared if name not in computed]
    if solver is None:
        return list(dict.fromkeys(name for _, name in wanted))
    for section, name in wanted:
        with document.at(section, name):
            try:
                check_name("output", name, solver.readers)
            except InputError as error:
                raise InputError(f"{error} Or add it to [solver.outputs].") from None
    return list(solver.readers)


def _expression(text: object, known: list[str], variables: list[Variable]) -> Expression:
    if not isinstance(text, str):
        raise InputError(f'A formula is a text in quotes, such as "400 / t", not {text!r}.')
    expression = Expression(text, known)
    expression.check_choices(choices_of(variables))
    return expression


def _formulas(
    document: Document,
    texts: dict[str, tuple[str, str]],
    variables: list[Variable],
    measured: list[str],
) -> Formulas:
    example = with_entries(example_design(variables))
    trial = example | dict.fromkeys([*measured, *texts], 1.0)
    expressions = {}
    for name, (section, text) in texts.items():
        with document.at(section, name, "formula"):
            expressions[name] = _expression(text, list(trial), variables)
            if not isinstance(value := expressions[name](trial), int | float):
                raise InputError(f"The formula must give one number, but gives {value!r}.")
    return Formulas(expressions, example)


def _with_condition(
    document: Document, variable: Variable, variables: list[Variable], formulas: Formulas
) -> Variable:
    if (text := document.table("variables", variable.name).get("active_if")) is None:
        return variable
    others = example_design([other for other in variables if other is not variable])
    with document.at("variables", variable.name, "active_if"):
        expression = _expression(text, list(formulas.completed(others)), variables)
    return replace(variable, active_if=OfDesign(expression, formulas))


def _with_rule(document: Document, response: Response, formulas: Formulas) -> Response:
    """A constraint on a formula of the variables alone is a rule, which costs no run."""
    if not isinstance(response, Constraint):
        return response
    linear = document.table("constraints", response.name).get("linear", False)
    with document.at("constraints", response.name):
        if response.name in formulas.before_run:
            function = OfDesign(formulas.expressions[response.name], formulas)
            return replace(response, function=function, linear=linear)
        if linear:
            raise InputError("linear needs a formula of the variables alone. Leave out linear.")
    return response


def _warn_of_unused(
    document: Document,
    variables: list[Variable],
    solver: ExternalSolver,
    formulas: Formulas,
    inputs: dict[str, Any],
) -> None:
    known = formulas.completed(example_design(variables) | inputs)
    expressions = [
        *formulas.expressions.values(),
        *(placeholder.expression(known) for placeholder in solver.placeholders),
        *(v.active_if.expression for v in variables if isinstance(v.active_if, OfDesign)),
    ]
    used = {name for expression in expressions for name in expression.names}
    for variable in variables:
        if used.isdisjoint([variable.name, *(column.name for column in variable.columns())]):
            warn(
                f"{document.path.name}: The solver never gets the variable {variable.name!r}. "
                f"Put {{{{{variable.name}}}}} in the template."
            )
