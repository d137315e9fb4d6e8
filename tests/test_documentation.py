"""The manual's code and the examples run as they are printed."""

import re
import runpy
import sys

import pytest
from plain_support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
@pytest.mark.slow
def test_the_code_on_a_page_runs(page):
    namespace = {"__name__": "__main__"}
    for block in BLOCK.findall(page.read_text()):
        exec(compile(block, str(page), "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", page.read_text())):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("example", "arguments", "shown"),
    [
        ("wing.py", ["40"], "cruise.fuelburn"),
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
