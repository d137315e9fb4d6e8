"""The manual's code and the examples run as they are printed. CONTRIBUTING.md gives the rules."""

import doctest
import inspect
import os
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest
from plain_support import ROOT

import mopso_design as md

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r'^```(\w*)(?: title="(.+)")?\n((?s:.*?))^```', re.MULTILINE)
#: These cannot run here: `sh` installs, benchmarks or submits a job, and `text` is output or data.
NOT_RUN = {"sh", "text", "matlab"}


class Block(NamedTuple):
    language: str
    file_name: str
    code: str


def blocks_of(page):
    return [Block(*parts) for parts in FENCE.findall(page.read_text(encoding="utf-8"))]


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def run_command(line):
    """Run one line of a `console` block. The comment ``# Exits with 1`` expects that code."""
    program, *arguments = shlex.split(line, comments=True)
    start = {"python": [sys.executable], "mopso-design": [sys.executable, "-m", "mopso_design"]}
    done = subprocess.run(
        [*start[program], *arguments],
        capture_output=True,
        text=True,
        env=os.environ | {"MPLBACKEND": "agg"},
    )
    expected = re.search(r"# Exits with (\d+)", line)
    assert done.returncode == (int(expected[1]) if expected else 0), line + done.stderr
    print(done.stdout, done.stderr, sep="")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {block.language for block in blocks_of(page)} - NOT_RUN],
    ids=lambda page: page.name,
)
@pytest.mark.slow
def test_the_code_on_a_page_runs(page, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    namespace = {"__name__": "__main__"}
    for language, file_name, code in blocks_of(page):
        if file_name:
            Path(file_name).parent.mkdir(parents=True, exist_ok=True)
            Path(file_name).write_text(code, encoding="utf-8")
            monkeypatch.delitem(sys.modules, Path(file_name).stem, raising=False)
        elif language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "console":
            for line in code.splitlines():
                run_command(line)
        elif language == "toml":
            tomllib.loads(code)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_block_says_what_it_is(page):
    unnamed = {block.language for block in blocks_of(page) if not block.file_name}
    assert unnamed <= {"python", "console", "toml", *NOT_RUN}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", prose_of(page)):
        assert (page.parent / target).exists(), target


def test_the_readme_links_to_every_page():
    links = re.findall(r"\]\(([^)#]+)", prose_of(ROOT / "README.md"))
    assert set(PAGES) - {ROOT / link for link in links} == {ROOT / "README.md"}


@pytest.mark.parametrize("name", md.__all__)
@pytest.mark.slow
def test_a_public_name_has_an_example_that_runs(name):
    public = getattr(md, name)
    assert "Examples\n--------\n>>> " in inspect.getdoc(public)
    tests = doctest.DocTestFinder().find(public, name, globs={"md": md})
    results = [doctest.DocTestRunner().run(test) for test in tests]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 0


@pytest.mark.parametrize(
    ("example", "arguments", "shown"),
    [
        ("wing.py", ["40"], "cruise.fuelburn"),
        ("line.py", [], "Confirmed"),
        ("panel.py", [], "alloy"),
        ("boom.py", ["6"], "dashpot"),
        ("job_queue.py", ["16"], "in 16 model runs"),
        ("car_review.py", [], "kkt_residual"),
    ],
)
@pytest.mark.slow
def test_an_example_runs(example, arguments, shown, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [example, *arguments])
    runpy.run_path(str(ROOT / "examples" / example), run_name="__main__")
    assert shown in capsys.readouterr().out
