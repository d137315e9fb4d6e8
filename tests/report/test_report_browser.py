"""The report in a real browser. Every test also checks for errors and network requests."""

import subprocess

import pytest
from browsers import DESKTOP, chromium, program
from playwright.sync_api import expect
from report_cases import HOSTILE, ODD_CASES, damped, panel, sphere

import mopso_design as md
from mopso_design.inputs.initial import initial_designs

pytestmark = pytest.mark.slow

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def tab():
    """One tab for all tests, with the errors and the requests that it has seen."""
    with chromium() as browser:
        page = browser.new_page(viewport=DESKTOP, offline=True)
        errors, requests = [], []
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("dialog", lambda dialog: (errors.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        yield page, errors, requests


@pytest.fixture
def show(tab, tmp_path_factory):
    page, errors, requests = tab
    path = tmp_path_factory.getbasetemp() / "report.html"
    errors.clear()
    requests.clear()

    def open_report(result, **options):
        page.goto(md.write_report(result, path, **options).as_uri())
        page.wait_for_selector("body.ready")
        return page

    yield open_report
    assert errors == []
    assert {url for url in requests if not url.startswith(("blob:", "data:"))} == {path.as_uri()}


def expect_everywhere(page, ids):
    """The same designs are selected in the toolbar, the plot and the parallel coordinates."""
    expect(page.locator("#count")).to_have_text(f"{len(ids)} of 21 selected")
    plotted = page.evaluate("scatter.data.find(trace => trace.name == 'Pareto front').customdata")
    assert sorted(plotted) == list(ids)
    lines = page.locator("#parallel .selected title").all_text_contents()
    assert sorted(lines) == sorted(f"Design {id_}" for id_ in ids)


def listed_ids(page):
    return list(map(int, page.locator("#designs tbody td:nth-child(3)").all_text_contents()))


def place_of(page, mass, stiffness):
    """Where a point of the scatter plot is on the screen."""
    page.locator("#scatter").scroll_into_view_if_needed()
    box = page.locator("#scatter .nsewdrag").bounding_box()
    (left, right), (low, high) = page.evaluate(
        "[scatter.layout.xaxis.range, scatter.layout.yaxis.range]"
    )
    across, down = (mass - left) / (right - left), (high - stiffness) / (high - low)
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def test_filter_select_and_download(show, tmp_path):
    result = panel()
    page = show(result)
    page.get_by_label("Highest mass").fill("14.5")
    expect_everywhere(page, range(5))
    assert listed_ids(page) == [4, 3, 2, 1, 0]

    page.get_by_label("Select Design 1", exact=True).click()
    page.get_by_label("Select Design 2", exact=True).click()
    expect_everywhere(page, [1, 2])
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "selection.csv")
    assert "\"'=1+1" in (tmp_path / "selection.csv").read_text()
    designs = initial_designs(tmp_path / "selection.csv", result.schema)
    assert (designs == result.estimates.x[[2, 1]]).all()

    page.click("#reset")
    expect(page.get_by_label("Highest mass")).to_have_value("")
    drag(page, place_of(page, 24.5, 1520), place_of(page, 28.5, 1100))
    expect_everywhere(page, range(15, 19))
    assert listed_ids(page) == [15, 16, 17, 18]

    page.click("#reset")
    page.locator("#parallel").scroll_into_view_if_needed()
    axis = page.locator("#parallel line").first.bounding_box()
    x, top = axis["x"] + axis["width"] / 2, axis["y"]
    drag(page, (x, top - 5), (x, top + 0.125 * axis["height"]))
    expect_everywhere(page, [18, 19, 20])

    page.click("#reset")
    page.get_by_role("button", name="Select", exact=True).click()
    expect_everywhere(page, [0])


def test_a_point_shows_its_id_and_inputs(show):
    page = show(panel(), reference=[[10, 500], [30, 1500]])
    kinds = {"Pareto front", "Other feasible", "Infeasible", "Reference", "Initial design"}
    assert kinds <= set(page.locator("#scatter .legendtext").all_text_contents())
    assert "Failed" in page.locator("#failures .legendtext").all_text_contents()
    page.mouse.move(*place_of(page, 13, 650))
    for text in ("Design 3", "t: 1.300 mm", HOSTILE):
        expect(page.locator("#scatter .hovertext")).to_contain_text(text)
    page.mouse.click(*place_of(page, 13, 650))
    expect_everywhere(page, [3])
    expect(page.locator("#detail")).to_contain_text(HOSTILE)


def test_weights_rank_as_pick_does_and_columns_sort(show, tmp_path):
    result = sphere(3)
    page = show(result)
    assert listed_ids(page)[0] == md.pick(result).name
    page.get_by_label("Weight of f2").fill("4")
    assert listed_ids(page)[0] == md.pick(result, weights={"f2": 4}).name != md.pick(result).name
    page.locator("#designs").get_by_role("button", name="f1").dblclick()
    page.click("#next")
    assert listed_ids(page) == result.table["f1"].nlargest(24).index[12:].tolist()
    page.select_option("#axis-x", label="f2")
    expect(page.locator("#scatter .xtitle")).to_have_text("f2")
    page.check("#in-depth")
    expect(page.locator("#scatter canvas")).to_be_visible()
    page.locator("#scatter").scroll_into_view_if_needed()
    box = page.locator("#scatter").bounding_box()
    tooltip = page.locator("#scatter .hovertext b")
    for offset in range(0, 200, 5):  # Until the pointer meets a design
        page.mouse.move(box["x"] + box["width"] / 2 + offset - 100, box["y"] + box["height"] / 2)
        page.wait_for_timeout(150)
        if tooltip.is_visible():
            break
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#state")).to_contain_text(f"Shortlist: {tooltip.inner_text().split()[1]}")
    text = printed(page, tmp_path)  # WebGL would print blank, without its axes.
    assert "0.2 0.4 0.6" in text[text.index("Top ranked") : text.index("better")]


def printed(page, folder):
    page.pdf(path=folder / "report.pdf", format="A4")
    command = [program("pdftotext"), "-layout", folder / "report.pdf", "-"]
    return " ".join(subprocess.run(command, capture_output=True, text=True).stdout.split())


def test_a_link_and_the_printed_page_keep_the_view_with_its_margins(show, tmp_path):
    page = show(panel())
    page.get_by_label("Weight of mass").fill("2")
    page.get_by_label("Highest mass").fill("24.5")
    page.get_by_label("Add a limit").select_option(label="alloy")
    page.locator("#priorities").get_by_label("2024").uncheck()
    page.select_option("#axis-x", label="stress")
    page.get_by_label("Select Design 5", exact=True).click()
    page.get_by_role("link", name="Answer").click()
    seen, link = page.inner_text("#explore"), page.url
    page.goto("about:blank")
    page.goto(link)
    page.wait_for_selector("body.ready")
    expect(page.locator("#scatter .xtitle")).to_have_text("stress [MPa]")
    expect_everywhere(page, [5])
    assert page.inner_text("#explore") == seen
    assert sorted(listed_ids(page)) == list(range(1, 15, 2))
    expect(page.get_by_label("Weight of mass")).to_have_value("2")

    text = printed(page, tmp_path)
    for statement in (
        "Weights: mass 2, stiffness 1. mass ≤ 24.5 kg alloy is =1+1",
        "Shortlist: 5",
        "mass 15 kg 25 kg -10 kg (-40%), better",
        "stress 166.7 MPa ≤ 250 MPa 83.3 MPa (33%) 100 MPa +66.7 MPa (+67%)",
    ):
        assert statement in text

    page.goto(link.split("#")[0] + "#picked=3,999&weight:cost=2")
    expect_everywhere(page, [3])
    expect(page.locator("#misfit")).to_be_visible()


def test_choices_logarithms_and_inactive_variables_are_drawn(show):
    page = show(damped())
    page.select_option("#axis-z", label="damper")
    expect(page.locator("#scatter .colorbar text")).to_have_text(["none", "tuned", "damper"])
    page.select_option("#axis-x", label="bolt")
    page.select_option("#axis-y", label="spring")
    expect(page.locator("#scatter .xtick")).to_have_text(["M6", "M8", "M10"])
    assert page.evaluate("scatter.layout.yaxis.type") == "log"
    expect(page.locator("#not-drawn")).to_contain_text("Not drawn: 3 designs")

    page.locator("#parallel").scroll_into_view_if_needed()
    box = page.locator("#parallel .option", has_text="M8").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"]
    drag(page, (x, y - 20), (x, y + 30))
    assert sorted(listed_ids(page)) == [2, 3]
    assert page.url.endswith("#is:bolt=M8&x=bolt&y=spring&z=damper")
    expect(page.locator("#detail")).to_contain_text("∞")


@pytest.mark.parametrize(
    "case", ["one objective", "nothing feasible", "all failed", "hostile names", "several runs"]
)
def test_odd_results_render(show, case):
    page = show(ODD_CASES[case](), title=HOSTILE)
    expect(page.locator("h1")).to_have_text(HOSTILE)
    has_designs = case != "all failed"
    expect(page.locator("#scatter .scatterlayer")).to_have_count(int(has_designs))
    assert not {"nan", "NaN", "undefined", "null"} & set(page.inner_text("main").split())
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
