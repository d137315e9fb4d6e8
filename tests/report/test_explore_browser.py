"""A reviewer's main flows in Explore: in Chromium, in Firefox, and by touch on a phone."""

import math
import re
import subprocess
import time

import numpy as np
import pytest
from browsers import DESKTOP, Chromium, Firefox, Phone, chromium, eventually, program
from matplotlib.image import imread
from report_cases import COST, MASS, damped, panel, result_of, sphere

import mopso_design as md
from mopso_design.problem.columns import ConstraintColumn, ObjectiveColumn, VariableColumn
from mopso_models import CATALOG

pytestmark = pytest.mark.slow

everywhere = pytest.mark.parametrize("reader", ["chromium", "firefox", "phone"], indirect=True)
with_a_mouse = pytest.mark.parametrize("reader", ["chromium", "firefox"], indirect=True)
by_touch = pytest.mark.parametrize("reader", ["phone"], indirect=True)


def awkward():
    """Ids 0 to 3, whose stored values differ from those shown."""
    return result_of(
        [[23.591234, 4000, np.inf], [30.4, 3000, 5], [31, 1250.4, np.inf], [400, 900, 7]],
        [MASS, COST],
        [[0.3 * 3], [0.6], [1.2], [1.5]],
        [VariableColumn("t", "mm", 0, 2)],
        [ConstraintColumn("life", "h", 1, None)],
    )


def wide():
    """Twelve objectives with long names and large values, and 90 variables."""
    objectives = [ObjectiveColumn(f"wing.structure.cost_{i}x", "USD") for i in range(12)]
    variables = [VariableColumn(f"v{i}x", "mm", 0, 99) for i in range(90)]
    x = np.arange(90) + np.arange(4)[:, None] / 4
    return result_of(sphere(12, n_designs=4).f * 1e7, objectives, x, variables, baseline_id=0)


def car():
    return md.optimize(CATALOG["car-side-impact"].build(), max_evaluations=1000, seed=1)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Gives a case's result and the address of its report, which is written once."""
    folder, written = tmp_path_factory.mktemp("reports"), {}

    def of(case):
        if case not in written:
            result = case()
            path = md.write_report(result, folder / f"{case.__name__}.html")
            written[case] = result, path.as_uri()
        return written[case]

    return of


@pytest.fixture(scope="module")
def chromium_readers():
    with chromium() as browser:
        yield {"chromium": Chromium(browser, viewport=DESKTOP), "phone": Phone(browser)}


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    with Firefox.started(tmp_path_factory.mktemp("firefox")) as reader:
        yield reader


@pytest.fixture
def reader(request):
    name, get = getattr(request, "param", "chromium"), request.getfixturevalue
    reader = get("firefox") if name == "firefox" else get("chromium_readers")[name]
    reader.errors.clear()
    yield reader
    assert reader.errors == []


@pytest.fixture
def show(reader, report):
    def open_report(case, address=""):
        result, url = report(case)
        reader.open(f"{url}#{address}")
        return result

    return open_report


def listed(reader):
    return list(map(int, reader.on("#designs tbody td:nth-child(3)", "e.textContent")))


def dots(reader):
    """Where the browser has drawn each design of the front, by row."""
    reader.box("#scatter")
    drawn = reader.on(
        "#scatter .scatterlayer .point", "[e.__data__.data, e.getScreenCTM().e, e.getScreenCTM().f]"
    )
    return {row: (x, y) for row, x, y in drawn if row is not None}


def drag_in_plot(reader, start, end):
    reader.drag(start, end)
    eventually(lambda: not reader.on(".select-outline, .selectionlayer path", "0"))


def box_around(reader, first, last):
    (x0, y0), (x1, y1) = map(dots(reader).get, (first, last))
    drag_in_plot(reader, (x0 - 4, y0 + 4), (x1 + 4, y1 - 4))


def brush(reader, *heights):
    """Drag along the first parallel axis, through heights from 0 at its foot to 1 at its top."""
    axis = reader.box("#parallel line")
    x = axis["x"] + axis["width"] / 2
    reader.drag(*((x, axis["bottom"] - height * axis["height"]) for height in heights))


def test_every_front_dot_answers_as_itself(reader, show):
    ids = show(car).front_ids.tolist()
    centres = dots(reader)
    assert len(centres) == len(ids) > 50
    assert len(reader.on("#scatter .scatterlayer .point", "0")) > 5 * len(ids)
    for row, centre in centres.items():
        reader.hover(*centre)
        assert reader.text("#scatter .hovertext b") == f"Design {ids[row]}"
        reader.click_at(*centre)
        assert reader.text("#focus") == f"Design {ids[row]} in full"
    assert reader.address() == "picked=" + ",".join(str(ids[row]) for row in centres)


@pytest.mark.parametrize("reader", ["firefox", "phone"], indirect=True)
def test_the_dots_nearest_to_background_points_answer_as_themselves(reader, show):
    result = show(car)
    ids, centres = result.front_ids.tolist(), dots(reader)
    others = reader.on(
        "#scatter .trace:first-child .point", "[e.getScreenCTM().e, e.getScreenCTM().f]"
    )
    crowded = sorted(centres, key=lambda row: min(math.dist(centres[row], xy) for xy in others))
    for row in {*crowded[:6], ids.index(md.pick(result).name)}:
        reader.click_at(*centres[row])
        assert reader.text("#scatter .hovertext b") == f"Design {ids[row]}"
        assert reader.text("#focus") == f"Design {ids[row]} in full"


@everywhere
def test_page_table_and_download_agree_and_back_undoes_each_step(reader, show):
    show(panel)
    reader.click_at(*dots(reader)[17])
    reader.fill("Highest mass", "14,5")
    reader.click('[aria-label="Select Design 1"]')
    reader.click("#designs th:nth-child(3) button")
    assert reader.address() == "limit:mass=,14.5&picked=17,1&sort=*"
    assert "Shortlist: 17, 1 (outside the limits, but kept: 17)" in reader.text("#state")
    assert reader.text("#count") == "2 of 21 selected"
    assert listed(reader) == [0, 1, 2, 3, 4, 17]
    assert "outside the limits" in reader.text("#designs tbody tr:last-child")
    assert reader.downloaded_ids() == [1, 17]

    reader.click('[aria-label^="Remove: Shortlist"]')
    reader.click("#designs th:nth-child(3) button")
    assert reader.downloaded_ids() == listed(reader) == [4, 3, 2, 1, 0]
    reader.click("#reset")
    assert reader.text("#count") == "21 of 21 selected"

    reader.step(lambda: reader.click("#undo"))
    assert reader.on('[aria-label="Highest mass"]', "e.value") == ["14.5"]
    for address in (
        "limit:mass=,14.5&sort=*",
        "limit:mass=,14.5&picked=17,1&sort=*",
        "limit:mass=,14.5&picked=17,1",
        "limit:mass=,14.5&picked=17",
        "picked=17",
        "",
    ):
        reader.back()
        assert reader.address() == address
    assert reader.text("#count") == "21 of 21 selected"
    assert reader.on("#undo", "e.disabled") == [True]


@with_a_mouse
def test_no_stray_drag_or_button_erases_a_choice(reader, show):
    chosen = "limit:mass=,28&picked=3,5"
    show(panel, chosen)
    x, y = dots(reader)[10]
    drag_in_plot(reader, (x - 200, y - 120), (x - 120, y - 60))  # Around nothing
    drag_in_plot(reader, (x - 60, y - 2), (x + 60, y + 2))  # A slip across a dot
    brush(reader, 0.5)  # A click on the axis that has the limit
    assert reader.address() == chosen

    box_around(reader, 15, 19)
    assert sorted(listed(reader)) == [3, 5, 15, 16, 17, 18]
    reader.click("button[data-ids]")
    assert reader.address().startswith("limit:mass=,28&among=15,16,17,18,19&at=stress")
    assert reader.address().endswith("&picked=3,5")
    reader.back()
    reader.back()
    assert reader.address() == chosen


def test_a_zoom_outlasts_a_click_and_resets_to_the_current_axes(reader, show):
    def across():
        return reader.js("scatter.layout.xaxis.range")

    show(panel)
    reader.page.select_option("#axis-x", label="t")
    whole = across()
    reader.click("#scatter [data-title=Zoom]")
    box_around(reader, 5, 9)
    zoomed = eventually(lambda: across() != whole and across())
    time.sleep(0.5)  # Or Plotly takes the drag and the click for a double click, which zooms out.
    reader.click_at(*dots(reader)[7])
    assert (reader.address(), across()) == ("picked=7&x=t", zoomed)
    reader.click('#scatter [data-title="Reset axes"]')
    assert across() == pytest.approx(whole, abs=0.05)


@by_touch
def test_a_swipe_scrolls_unless_the_finger_is_to_select(reader, show):
    chosen = "limit:mass=,28&picked=3,5"
    show(panel, chosen)
    assert reader.js("document.documentElement.scrollWidth") == 390
    for part in ("#scatter", "#parallel .grip", "input[type=range]", "#convergence", "#failures"):
        box = reader.box(part)
        x, y, before = (
            box["x"] + box["width"] / 2,
            box["y"] + box["height"] / 2,
            reader.js("scrollY"),
        )
        reader.drag((x, y), (x + 20, y + 120))
        assert reader.js("scrollY") < before - 50, part
        assert reader.address() == chosen, part
    assert "mass 1, stiffness 1" in reader.text("#state")

    reader.click("#finger")
    box_around(reader, 15, 19)
    brush(reader, 0.1, 0.825)
    assert sorted(listed(reader)) == [3, 5, 15, 16]


@with_a_mouse
def test_a_brush_keeps_its_range_while_the_text_above_wraps(reader, show):
    show(panel, "limit:t=0.512345,3.512345&picked=" + ",".join(map(str, range(13))))
    height = reader.box("#state")["height"]
    brush(reader, 0.25, 0.5, 0.75)
    assert reader.box("#state")["height"] > height
    ends = re.search(r"limit:mass=([\d.]+),([\d.]+)", reader.address()).groups()
    assert list(map(float, ends)) == pytest.approx([15, 25], abs=0.2)
    reader.back()
    assert "limit:mass" not in reader.address()


@with_a_mouse
def test_the_keyboard_alone_sets_a_limit_and_a_weight(reader, show):
    show(panel)
    reader.on("nav a[href='#explore']", "e.focus()")
    reader.press("Enter", "Tab")
    assert reader.js("document.activeElement.closest('section').id") == "explore"

    reader.on('[aria-label="Add a limit"]', "e.focus()")
    reader.press("ArrowDown", "ArrowDown", "ArrowDown", "ArrowDown")
    assert len(reader.on(".priority", "0")) == 2
    reader.press("Enter", "Tab", *"100")
    assert reader.address() == "limit:stress=,100"

    reader.on('[aria-label="Weight of mass"]', "e.focus()")
    reader.press("ArrowRight", "ArrowRight")
    assert reader.address() == "weight:mass=1.2&limit:stress=,100"
    reader.click("nav a[href='#trust']")
    reader.step(lambda: reader.click("#undo"))
    assert reader.address() == "limit:stress=,100"


def test_limits_apply_to_values_as_shown_and_as_typed(reader, show):
    show(awkward, "limit:t=0.9,")
    assert sorted(listed(reader)) == [0, 2, 3]
    for label, typed, ids in [
        ("Highest mass", "23.59", [0]),
        ("Highest mass", "30,5", [0, 1]),
        ("Highest mass", "30,500", [0, 1]),
        ("Highest mass", "3.05e1 kg", [0, 1]),
        ("Highest cost", "1,250", [2, 3]),
        ("Highest cost", "3.000,5", [1, 2, 3]),
        ("Lowest cost", "3 000", [0, 1]),
    ]:
        reader.click("#reset")
        reader.fill(label, typed)
        assert sorted(listed(reader)) == ids, typed
    reader.fill("Lowest cost", "low")
    reader.press("Enter")
    assert "“low” is not a number" in reader.text("#priorities")
    assert sorted(listed(reader)) == [0, 1]

    show(damped, "limit:spring=100,")
    assert sorted(listed(reader)) == [0, 1, 2, 4, 5]
    assert "does not apply to 3 designs without spring" in reader.text("#state")


def test_infinite_values_are_counted_and_weights_of_zero_rank_nothing(reader, show):
    show(awkward, "x=life&sort:down=life&weight:mass=0&weight:cost=0")
    assert "Not drawn: 2 designs" in reader.text("#not-drawn")
    assert sorted(dots(reader)) == [1, 3]
    assert reader.downloaded_ids() == listed(reader) == [0, 2, 3, 1]
    assert "no design is ranked" in reader.text("#state")
    assert "★" not in reader.text("#explore")
    assert "Top ranked" not in reader.on("#scatter .legendtext", "e.textContent")
    assert reader.on("#designs .chosen, #parallel .top-ranked:not([d=''])", "0") == []


@with_a_mouse
@pytest.mark.parametrize("case", [car, damped, wide])
def test_print_is_legible_whole_and_fills_its_pages(reader, show, case, tmp_path):
    result = show(case, "y=spring" if case is damped else "")
    (tmp_path / "report.pdf").write_bytes(reader.pdf())
    # At a zoom of 3, sizes are in thirds of a point.
    command = [program("pdftohtml"), "-xml", "-stdout", "-i", "-zoom", "3", tmp_path / "report.pdf"]
    xml = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert min(map(int, re.findall(r'<fontspec [^>]*size="(\d+)"', xml))) >= 3 * 8
    subprocess.run(["pdftoppm", "-gray", "-png", "-r", "30", "report.pdf", "page"], cwd=tmp_path)
    *pages, _ = sorted(tmp_path.glob("page*.png"))
    assert pages
    for path in pages:
        ink = np.atleast_3d(imread(path))[..., 0] < 0.9
        assert ink[len(ink) * 2 // 3 :].any(), f"A third of {path.name} is empty."
    if case is wide:
        assert not [value for value in result.estimates.x[1] if f"{value:.2f}" not in xml]
    eventually(lambda: reader.on("#scatter .main-svg", "e.getAttribute('height')")[0] == "500", 5)
