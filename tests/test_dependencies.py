"""What the package needs is declared, and its oldest versions are the ones that CI tests."""

import ast
import runpy
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import numba
import pytest
from packaging.requirements import Requirement
from packaging.version import Version
from plain_support import ROOT

from mopso_design.compiled import kernel
from mopso_design.driver.releases import OLDEST

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = {
    k: v for k, v in PROJECT["optional-dependencies"].items() if k not in ("test", "lint", "docs")
}
DECLARED = [
    Requirement(text) for group in [PROJECT["dependencies"], *EXTRAS.values()] for text in group
]


def bound(requirement, operator):
    return next((Version(s.version) for s in requirement.specifier if s.operator == operator), None)


def test_ci_pins_the_floor_of_every_dependency():
    lines = (ROOT / ".ci" / "oldest.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    floors = {requirement.name: bound(requirement, ">=") for requirement in DECLARED}
    assert {pin.name: bound(pin, "==") for pin in pins} == floors
    assert floors["openmdao"].release == OLDEST


def test_every_library_that_is_imported_is_declared():
    imported = set()
    for path in [*(ROOT / "mopso_design").rglob("*.py"), *(ROOT / "models").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    imported -= {*sys.stdlib_module_names, "mopso_design", "mopso_models"}
    providers = packages_distributions()
    needed = {providers.get(module, [module])[0].lower() for module in imported}
    # loky needs psutil to end a worker's own children, but does not require it.
    assert (needed | {"psutil"}) - {"distributed"} <= {requirement.name for requirement in DECLARED}


def test_the_wheel_has_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join([name, *path.parent.relative_to(ROOT / folder).parts])
        for name, folder in (("mopso_design", "mopso_design"), ("mopso_models", "models"))
        for path in (ROOT / folder).rglob("*.py")
    }
    assert set(listed) == found


@pytest.fixture
def doubling(monkeypatch):
    """Compiles a function anew, with the cache in the working directory."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(Path("cache").resolve()))
    Path("doubling.py").write_text("def double(x):\n    return 2 * x\n")
    return lambda: kernel(runpy.run_path("doubling.py", run_name="__main__")["double"])


def test_a_compiled_kernel_is_cached_and_a_damaged_cache_is_replaced(doubling):
    assert doubling()(2) == 4
    for path in Path("cache").rglob("*.nbi"):
        path.write_bytes(b"cut short")
    assert doubling()(3) == 6
    cached = doubling()
    assert cached(4) == 8
    assert cached.stats.cache_hits


def test_a_kernel_runs_although_its_cache_cannot_be_saved(doubling):
    double = doubling()
    (folder,) = Path("cache").iterdir()
    folder.rmdir()
    folder.write_text("in the way")
    assert double(2) == 4
