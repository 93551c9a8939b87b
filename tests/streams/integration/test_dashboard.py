"""`sbuv dashboard` in headless Chromium."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
import urllib3
from playwright.sync_api import expect

from sbuv.models.analysis import daily
from sbuv.schemas import DailyField, DailyMap
from tests.support import builders, every_record, plotted
from tests.support.builders import DAY, HOUR, NEW_MOON
from tests.support.commands import as_json, get, running, sbuv, wait_for
from tests.support.plotted import PERIODS, SPIKE_TIME, drawn, panel, span

NAME = "<img src=x onerror=alert(1)>&\"'/ #?$\\a$"
NOTE = "</p><script>alert(2)</script><b>seen</b>"


@pytest.fixture
def page(program):
    with plotted.chromium(program("chromium")) as browser:
        yield browser.new_page(timezone_id="America/Los_Angeles")


def named(*records):
    return [
        replace(one, instrument=NAME) if getattr(one, "instrument", "") == "test" else one
        for one in records
    ]


def test_the_page_follows_the_stream_and_shows_markup_as_text(page, flags, send, status):
    trouble, asked = plotted.watch(page)
    with running("dashboard", "--port", 0, *flags, stdout=subprocess.PIPE, text=True) as server:
        url = server.stdout.readline().split()[-1]
        assert url.startswith("http://127.0.0.1:")
        page.goto(url)
        page.evaluate("window.neverReloaded = true")
        expect(page.locator("main")).to_contain_text("No data yet")

        ozone = [builders.ozone(NEW_MOON, 100), builders.ozone(NEW_MOON + 5 * DAY, 1)]
        send(*named(*every_record.first_half(), *ozone))
        expect(page.locator("#stream .chip")).to_have_text("critical")
        with running("worker", *flags):
            expect(page.locator("#alerts")).to_contain_text("lamp_unstable")
            expect(page.locator("#grid th a")).to_have_text([NAME, "sunless"])
            expect(page.locator("h1 .chip")).to_have_text("warning")
            (alert,) = get(f"{url}/api/status").json()["alerts"]
            sbuv("alerts", "ack", alert["alert"], "--by", "<i>me</i>", "--reason", NOTE, *flags)
            expect(page.locator(".answer")).to_contain_text(NOTE)
            expect(page.locator(".answer")).to_contain_text("by <i>me</i> at")
            assert page.locator("main :is(img, script, b, i)").count() == 0

            expect(page.locator("figure img")).to_have_count(3)
            expect(page.locator("figure.chart:has(.panel)")).to_have_count(6)
            page.get_by_role("link", name="lamp_unstable").click()
            lamp = drawn(panel(page, "lamp", "Stability on the lamp"), "layout.shapes.length > 1")
            assert lamp["data"][1]["x"] == [lamp["layout"]["shapes"][1]["x0"]]
            cells = panel(page, "ratios", "X23 as last measured")
            assert drawn(cells)["layout"]["coloraxis"]["cmax"] == 1300
            page.wait_for_function("() => [...document.images].every((one) => one.complete)")
            assert page.evaluate("[...document.images].every((one) => one.naturalWidth > 1000)")
            wait_for(lambda: status()[2], "the stream")
            verdict = as_json("status", *flags, status=3)

            def routed():
                return get(f"{url}/api/status").json()

            wait_for(lambda: routed() == verdict | {"history_loaded": True}, "the same verdict")
            check_routes(url, verdict["instruments"][0]["calibration"])

            send(*named(builders.lamp_sequence(NEW_MOON + DAY, step=4)))
            expect(page.locator("h1 .chip")).to_have_text("ok")
            assert page.evaluate("window.neverReloaded")
            page.get_by_role("link", name="sunless").click()
            page.get_by_role("link", name=NAME).click()
            expect(page.locator("h2.name")).to_have_text(NAME)

    assert server.returncode == 0
    expect(page.locator("#offline")).to_be_visible()
    assert trouble == []
    assert {address.startswith(url) for address in asked} == {True}


def test_a_zoom_loads_the_real_points_and_outlasts_new_data(page, flags, send):
    trouble, _ = plotted.watch(page)
    periods = range(plotted.SPIKE - 600, plotted.SPIKE + 600)
    send(*map(plotted.calibration, periods), plotted.alert("zero_offset_shift", "offset_2"))
    with running("dashboard", "--port", 0, *flags, stdout=subprocess.PIPE, text=True) as server:
        page.set_viewport_size({"width": 375, "height": 700})
        page.goto(server.stdout.readline().split()[-1])
        box = panel(page, "offsets", "Range 2")
        (overview,) = drawn(box)["data"]
        assert (len(overview["y"]) < len(periods), max(overview["y"])) == (True, 99)

        page.get_by_role("link", name="zero_offset_shift").click()
        expect(box.locator(".axes")).to_be_focused()
        (zoom,) = drawn(box, "data[0].y.length === 17")["data"]
        near = map(plotted.calibration, range(plotted.SPIKE - 8, plotted.SPIKE + 9))
        assert zoom["y"] == pytest.approx([one.offsets[1].value for one in near])
        before, ratios = span(page), panel(page, "ratios", "X23")
        ratios.get_by_label("Channel 3").check()

        send(replace(plotted.calibration(PERIODS), time=SPIKE_TIME + HOUR))
        after = drawn(ratios, "data[0].y.length === 18")
        assert [trace["y"][0] for trace in after["data"]] == [92, 93, 95, 98, 102]
        assert span(page) == before
        expect(ratios.get_by_label("Channel 3")).to_be_focused()
        assert plotted.widest(page) == 375
    assert trouble == []


def check_routes(url, version):
    history = get(f"{url}/api/history", fields={"instrument": NAME}).json()
    assert history["coefficients"]["offset_2"]["value"][-1] == 65
    assert [check["stable"] for check in history["lamp"]] == [True, False]
    assert history["drift"]["channels"][0]["two_sigma"][0] > 0.01
    north, south = get(f"{url}/api/maps", fields={"instrument": NAME}).json()
    assert north["fields"][0]["values"][25][23] == pytest.approx(300)
    assert south["latitude"][25][23] == -90
    assert get(f"{url}/api/calibration", fields={"version": version}).json()["instrument"] == NAME
    for route, code in [
        ("api/history", 400),
        ("api/history?instrument=nobody", 404),
        ("api/history?instrument=sunless&points=-1", 400),
        ("api/calibration?version=none", 404),
        ("plots/daily.png?instrument=sunless", 404),
        ("plots/lamp.json?instrument=sunless", 404),
        ("plots/lamp.json", 400),
        ("plots/lamp.json?instrument=sunless&start=yesterday", 400),
        ("plots/lamp.json?instrument=sunless&end=nan", 400),
        ("plots/lamp.json?instrument=sunless&start=2&end=1", 400),
        ("assets/other.js", 404),
    ]:
        answer = get(f"{url}/{route}")
        assert (answer.status, list(answer.json())) == (code, ["error"])
    assert urllib3.request("POST", f"{url}/api/alerts").status == 405
    assert get(f"{url}/api/status", headers={"Host": "other.invalid"}).status == 400


def test_the_polar_maps_follow_new_days_unless_the_reader_has_gone_back(page, flags, send):
    trouble, _ = plotted.watch(page)
    ozone = np.full((len(daily.LATITUDES), len(daily.LONGITUDES)), 300, np.float32)
    fields = (DailyField("total_ozone", 99, ozone, ozone / 50, ozone > 0),)

    def day(number):
        return DailyMap(
            plotted.NAME, number * DAY, 1, (), daily.LATITUDES, daily.LONGITUDES, fields
        )

    send(plotted.alert("zero_offset_shift", "offset_2"), day(400), day(401))
    with running("dashboard", "--port", 0, *flags, stdout=subprocess.PIPE, text=True) as server:
        page.goto(server.stdout.readline().split()[-1])
        date, slider = page.locator("figure.days output"), page.get_by_role("slider")
        expect(date).to_have_text("1971-02-06")
        send(day(402))
        expect(date).to_have_text("1971-02-07")
        slider.press("Home")
        send(day(403))
        expect(slider).to_have_attribute("max", "3")
        expect(date).to_have_text("1971-02-05")
        expect(slider).to_be_focused()
    assert trouble == []
