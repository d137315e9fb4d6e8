"""The direction of imports, and the manual's list of what is public."""

import ast
import inspect
import re

import pytest
from plain_support import ROOT

import mopso_design as md
from mopso_design.cli import main
from mopso_design.study.options import OPTIONS, Scope, options_of

PACKAGE = ROOT / "mopso_design"
API = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
#: The one exception: this module loads the driver when a problem turns out to be OpenMDAO's.
LOADS_THE_DRIVER = ("study/problems.py", "driver")


def layers():
    """The packages in the order of the table in docs/architecture.md."""
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = text.partition("| Package |")[2].partition("\n\n")[0]
    return [
        name for row in table.splitlines()[2:] for name in re.findall(r"`(\w+)`", row.split("|")[1])
    ]


def imports_of(path):
    depth = len(path.relative_to(PACKAGE).parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == depth and node.module:
            yield node.module.partition(".")[0]


def test_imports_point_down_the_table_of_packages():
    order, upward = layers(), []
    for path in PACKAGE.rglob("*.py"):
        name = path.relative_to(PACKAGE)
        if not (own := name.parts[0].removesuffix(".py")).startswith("__"):
            allowed = order[order.index(own) :]
            upward += [
                (name.as_posix(), other) for other in imports_of(path) if other not in allowed
            ]
    assert set(upward) == {LOADS_THE_DRIVER}


def test_every_public_name_is_in_the_api_page():
    own = set(md.MOPSODriver().options) - {"debug_print", "invalid_desvar_behavior"}
    assert [name for name in [*md.__all__, *own] if not re.search(rf"`{name}\b", API)] == []


def calls_in_the_api_page():
    owners = [md, md.Study, md.MOPSODriver, md.DesignProblem]
    for path, arguments in re.findall(r"`(?!help)([\w.]+)\(([^`]*)\)`", API):
        name = path.rpartition(".")[2]
        named = [getattr(md, path.partition(".")[0], None)] if "." in path else []
        owner = next(owner for owner in [*named, *owners] if hasattr(owner, name))
        yield pytest.param(getattr(owner, name), arguments, id=path)


@pytest.mark.parametrize(("function", "arguments"), list(calls_in_the_api_page()))
def test_the_api_page_has_the_real_signatures(function, arguments):
    """A name with ``=`` is a keyword. One without stands in its place. ``...`` is the options."""
    real = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    listed = [word for word in arguments.split(", ") if word and word != "..."]
    positional = [word for word in listed if not word.endswith("=")]
    assert [parameter.name for parameter in real[: len(positional)]] == positional
    assert all(p.kind is not p.KEYWORD_ONLY for p in real[: len(positional)])
    names, documented = (
        {p.name for p in real if p.kind is not p.VAR_KEYWORD},
        {w.rstrip("=") for w in listed},
    )
    assert documented <= names
    assert names - documented <= (set(OPTIONS) if "..." in arguments else {"units", "size"})


def test_the_api_page_has_every_option_with_its_default_and_scope():
    rows = {
        name: rest
        for name, *rest in re.findall(r"^\| `(\w+)` \| `(.*?)` \| ([OSRFCE ]+) \|", API, re.M)
    }
    letters = {
        "O": Scope.OPTIMIZE,
        "S": Scope.STUDY,
        "R": Scope.REFERENCE,
        "F": Scope.REFINE,
        "C": Scope.CONFIRM,
        "E": Scope.EXPERIMENT,
    }
    assert rows == {
        name: [
            repr(option.default).replace("'", '"'),
            " ".join(letter for letter, scope in letters.items() if scope in option.scope),
        ]
        for name, option in OPTIONS.items()
    }


@pytest.mark.parametrize(("command", "scope"), [("run", Scope.OPTIMIZE), ("ask", Scope.STUDY)])
def test_every_option_that_can_be_typed_has_a_flag(command, scope, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = {flag.replace("-", "_") for flag in re.findall(r"--([\w-]+)", capsys.readouterr().out)}
    assert options_of(scope).keys() - flags <= {
        "callback",
        "executor",
        "run_dir",
        "resume",
        "uncertain",
    }
