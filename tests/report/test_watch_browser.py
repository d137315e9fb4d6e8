"""``report --watch`` in a real browser, beside a study in another process."""

import subprocess
import sys
from pathlib import Path

import pytest
from browsers import DESKTOP, chromium, eventually
from plain_support import bowls

import mopso_design as md

pytestmark = pytest.mark.slow


def tell(n):
    with md.Study(
        bowls(), max_evaluations=40, surrogate=False, run_dir="out", resume=True
    ) as study:
        designs = study.ask(n)
        designs["f[0]"], designs["f[1]"] = designs.index, 100 - designs.index  # All on the front.
        study.tell(designs)


def test_the_page_follows_the_study_and_keeps_the_readers_view():
    tell(20)
    command = [sys.executable, "-m", "mopso_design", "report", "out", "--watch"]
    with chromium() as browser, subprocess.Popen(command, stderr=subprocess.DEVNULL) as watcher:
        try:
            eventually(Path("out-report/report-version.js").exists, 120)
            page, errors = browser.new_page(viewport=DESKTOP), []
            page.on("pageerror", errors.append)
            view = "#limit:f[0]=,3&picked=2"
            page.goto(Path("out-report/report.html").absolute().as_uri() + view)
            page.wait_for_selector("body.ready")
            page.evaluate("scrollTo({top: 500, behavior: 'instant'})")
            count = "document.body?.classList.contains('ready') && JSON.parse(data.text).ids.length"

            tell(10)
            page.wait_for_function(f"() => ({count}) === 30", timeout=60_000)
            assert page.evaluate("scrollY") == 500
            assert page.url.endswith(view)
            assert page.locator("#misfit").is_hidden()

            tell(10)  # This spends the budget.
            assert watcher.wait(120) == 0
            page.wait_for_function(f"() => ({count}) === 40", timeout=60_000)
            assert page.evaluate("scrollY") == 500
            assert not page.locator("#live").count()
            assert not errors
        finally:
            watcher.kill()
