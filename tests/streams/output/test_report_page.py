"""`report.html` in headless Chromium, whose time zone is not UTC."""

from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect

from sbuv.schemas.conventions import iso
from sbuv.streams.output import provenance, report
from sbuv.streams.output.results import Results
from sbuv.streams.plots import calibration_plots, chart_json
from sbuv.streams.settings import Settings
from tests.support import plotted
from tests.support.builders import DAY, HOUR, ms
from tests.support.maps import along_orbit, published
from tests.support.plotted import FLIGHT, NAME, SPIKE_TIME, alert, drawn, panel, span

pytestmark = pytest.mark.slow


def text(time):
    return iso(time)[:19].replace("T", " ")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    results = Results()
    for record in (
        *plotted.records(),
        alert("zero_offset_shift", "offset_2", FLIGHT),
        alert("selfcal_disagreement", "shape", "It differs in channel 3 against the others."),
        alert("flight_outlier", FLIGHT, FLIGHT),
    ):
        results.add(record)
    path = tmp_path_factory.mktemp("report") / "report.html"
    path.write_text(report.render(results, Settings(), provenance.of((), Settings())), "utf-8")
    return path.as_uri()


@pytest.fixture(scope="module")
def browser(program):
    with plotted.chromium(program("chromium")) as running:
        yield running


@contextmanager
def opened(browser, address, **options):
    """Open the report. It must raise no error, and ask for nothing."""
    page = browser.new_page(timezone_id="Asia/Kolkata", **options)
    page.set_default_timeout(60_000)
    trouble, asked = plotted.watch(page)
    page.goto(address)
    yield page
    page.close()
    assert (trouble, asked) == ([], [address])


@pytest.fixture(scope="module")
def desktop(browser, address):
    """One page serves several tests, because Plotly takes seconds to start."""
    with opened(browser, address) as page:
        yield page


@pytest.fixture
def phone(browser, address):
    size = {"width": 375, "height": 700}
    with opened(browser, address, viewport=size, has_touch=True, is_mobile=True) as page:
        yield page


def place_of(box, point):
    """Return the middle of a drawn point, in pixels of the window."""
    found = box.locator(".scatterlayer .point").nth(point).bounding_box()
    return found["x"] + found["width"] / 2, found["y"] + found["height"] / 2


def test_the_mouse_zooms_every_chart_from_an_overview_to_the_real_points(desktop):
    page = desktop
    page.get_by_label("All times").click()
    box = panel(page, "offsets", "Range 2")
    (overview,) = drawn(box)["data"]
    whole = span(page)
    expect(box).to_contain_text("Thinned")
    # The browser thins just as the dashboard's server does.
    offsets = calibration_plots.offsets(plotted.history_of(plotted.records()))
    assert (
        overview["y"] == chart_json.plain(offsets, chart_json.Span())["panels"][1]["series"][0]["y"]
    )

    x, y = place_of(box, overview["y"].index(99))
    page.mouse.move(x, y)
    expect(box.locator(".hovertext")).to_have_text(f"{text(SPIKE_TIME)} UTC99 counts")
    page.mouse.move(x - 15, y + 40)
    page.mouse.down()
    page.mouse.move(x + 15, y + 40, steps=3)
    page.mouse.up()
    zoom = drawn(box, f"data[0].x.length < {len(overview['x'])}")
    start, end = span(page)
    times = [text(one.time) for one in plotted.records()[: plotted.PERIODS]]
    assert start < text(SPIKE_TIME) < end
    assert [one[:19] for one in zoom["data"][0]["x"]] == [t for t in times if start <= t <= end]
    expect(box).not_to_contain_text("Thinned")

    ratios = panel(page, "ratios", "X23")
    other = drawn(ratios, f"layout.xaxis.range[0].startsWith('{start}')")
    assert [trace["y"][0] for trace in other["data"]] == [92, 95, 98, 102]
    ratios.get_by_role("checkbox", name="Channel 1", exact=True).check()
    ratios.get_by_label("Channel 12").uncheck()
    assert [trace["y"][0] for trace in drawn(ratios)["data"]] == [91, 92, 95, 98]
    ratios.locator(".axes").dblclick(delay=20)
    expect(page.get_by_label("From, UTC")).to_have_value(whole[0])


def test_an_alert_leads_to_its_plot_and_the_keyboard_reads_it(desktop):
    page = desktop
    box = panel(page, "offsets", "Range 2")
    for _ in range(2):  # the second time, the address does not change
        page.get_by_role("link", name="zero_offset_shift").press("Enter")
        expect(box.locator(".axes")).to_be_focused()
        expect(box).to_be_in_viewport(ratio=0.9)
        assert span(page) == [text(SPIKE_TIME - 12 * HOUR), text(SPIKE_TIME + 12 * HOUR)]
        page.keyboard.press("+")
    layout = drawn(box, "data[0].x.length === 5")["layout"]
    assert [one["x0"][:19] for one in layout["shapes"]] == [text(SPIKE_TIME)]
    for key in ("Home", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    expect(box.locator(".readout")).to_have_text(f"{text(SPIKE_TIME)} UTC, 99 counts")

    for wrong in (("1990-02-30", "1991-01-01"), ("1992-01-01", "1991-01-01")):
        plotted.type_span(page, *wrong)
        expect(page.locator(".toolbar input:invalid")).to_have_count(1)
    plotted.type_span(page, "1950-01-01", "1950-01-01T01:00Z")
    assert span(page) == ["1950-01-01 00:00:00", "1950-01-01 01:00:00"]
    expect(box).to_contain_text("No points here")

    page.get_by_role("link", name="selfcal_disagreement").click()
    years = panel(page, "selfcal", "Self-calibration by year")
    expect(years.get_by_label("Channel 3")).to_be_checked()
    assert len(drawn(years, "layout.shapes.length")["data"]) == 5


def test_a_phone_shows_every_chart_and_names_stay_text(phone):
    page = phone
    expect(page.locator("h2").first).to_have_text(NAME)
    expect(page.locator(".about p").first).to_have_text(FLIGHT)
    page.get_by_role("link", name="flight_outlier").tap()
    box = page.locator("[data-plot=drift] .panel").first
    expect(box.locator(".axes")).to_be_focused()
    assert drawn(box)["layout"]["dragmode"] is False  # so a swipe scrolls the page
    before = span(page)
    page.touchscreen.tap(*place_of(box, -1))
    expect(box.locator(".hovertext")).to_contain_text(FLIGHT)
    expect(box.locator(".readout")).to_contain_text(FLIGHT)
    assert span(page) == before
    page.get_by_role("button", name="Zoom in").tap()
    assert before[0] < span(page)[0] < span(page)[1] < before[1]

    page.evaluate("dispatchEvent(new Event('beforeprint'))")  # this draws every panel
    assert page.locator("figure.chart").count() == 11
    assert page.locator(".axes:visible").count() == page.locator(".axes .cartesianlayer").count()
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert plotted.widest(page) == 375
    assert page.locator("img:not([alt='Ground track']), .plots a, .modebar").count() == 0


def test_the_polar_maps_step_through_the_days_with_the_holes_edge(browser, tmp_path):
    start = ms("1990-10-01T00:00")

    def growing_hole(time, latitude, _):
        return 230 + 80 * np.tanh((latitude + 76 - 4 * (time - start) / DAY) / 6)

    results = Results()
    for record in published(along_orbit(start, 3, growing_hole)):
        results.add(record)
    areas = [one.area_million_km2 for one in results.latest_holes() if one.hemisphere == "south"]
    (path := tmp_path / "report.html").write_text(
        report.render(results, Settings(), provenance.of((), Settings())), "utf-8"
    )
    red_pixels = """(canvas) => canvas.getContext("2d").getImageData(0, 0, 420, 420).data
        .filter((part, at, all) => at % 4 === 0 && part === 213 && all[at + 1] === 30).length"""
    with opened(browser, path.as_uri(), viewport={"width": 375, "height": 700}) as page:
        figure = page.locator("figure.days")
        south, north = figure.locator(".caps canvas").all()
        expect(figure.locator("output")).to_have_text("1990-10-03")
        expect(figure).to_contain_text(f"South: {areas[2]:.1f} ±")
        expect(figure).to_contain_text("North: no hole")
        longest = south.evaluate(red_pixels)
        figure.get_by_role("button", name="Previous day").click()
        figure.get_by_role("slider").press("ArrowLeft")
        expect(figure.locator("output")).to_have_text("1990-10-01")
        expect(figure).to_contain_text(f"South: {areas[0]:.1f} ±")
        assert north.evaluate(red_pixels) == 0 < south.evaluate(red_pixels) < 0.8 * longest
        assert drawn(panel(page, "ozone_hole", "Area under 220 DU"))["data"][0]["y"] == areas
        assert plotted.widest(page) == 375
