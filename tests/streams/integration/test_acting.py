"""From a notification to its plot and advice, in Chromium."""

import shlex
import subprocess
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from sbuv.models.alerts.kinds import AlertKind
from sbuv.models.alerts.lifecycle import status_of
from sbuv.schemas import Analysis
from sbuv.streams.plots.alert_links import TARGETS
from sbuv.streams.services.child import free_port
from tests.support import builders, plotted
from tests.support.builders import DAY, NEW_MOON
from tests.support.commands import running, sbuv, wait_for
from tests.support.plotted import NAME, SPIKE, panel, span
from tests.support.webhooks import alertmanager, webhook

SHIPPED = Path(__file__).parents[3] / "docker/alertmanager/alertmanager.yml"
QUICK = (AlertKind.CHOPPER_FAULT,)


@pytest.fixture(scope="module")
def browser(program):
    with plotted.chromium(program("chromium")) as running:
        yield running


@contextmanager
def dashboard(flags, port=0):
    with running("dashboard", "--port", port, *flags, stdout=subprocess.PIPE, text=True) as server:
        yield server.stdout.readline().split()[-1]


@contextmanager
def tab(browser, address, width=1280):
    page = browser.new_page(viewport={"width": width, "height": 720})
    trouble, _ = plotted.watch(page)
    page.goto(address)
    yield page
    page.close()
    assert trouble == []


def assert_on_screen(page, kind):
    """The alert's own plot and its advice are both on the screen, and stay there."""
    plots = TARGETS[kind].plots
    figure = page.locator(f"figure[data-plot={plots[kind is AlertKind.GRATING_ERROR]}]")
    card = figure.locator(".advice-card")
    expect(card).to_contain_text(kind.advice)
    page.wait_for_function("() => [...document.images].every((one) => one.complete)")
    shown = figure.locator(".panel:has(.advice-card) .axes:has(svg), .picture")
    expect(shown).to_be_in_viewport(ratio=0.9 if TARGETS[kind].margin_ms else 0.3)
    expect(card.locator(".advice")).to_be_in_viewport(ratio=0.9)
    if title := TARGETS[kind].panels.get(""):
        expect(figure.locator(".panel:has(.advice-card) h4")).to_have_text(title)


@pytest.mark.parametrize(
    "kinds", [QUICK, pytest.param(tuple(AlertKind), marks=pytest.mark.long)], ids=["some", "all"]
)
def test_a_link_in_a_fresh_tab_shows_its_panel_and_its_advice(browser, flags, send, kinds):
    alerts = {kind: status_of(plotted.alert(kind.label, message="It fired.")) for kind in kinds}
    others = [*plotted.records()[plotted.PERIODS :], plotted.sample(Analysis)]
    send(*map(plotted.calibration, range(SPIKE - 20, SPIKE + 20)), *others, *alerts.values())
    send(replace(plotted.alert("data_gap"), instrument=" another, which is listed first"))
    with dashboard(flags) as url:
        for kind, alert in alerts.items():
            for width in (1280, 375):
                query = urlencode({"instrument": NAME, "alert": alert.alert})
                with tab(browser, f"{url}/?{query}", width) as page:
                    assert_on_screen(page, kind)
                    assert plotted.widest(page) == width


def test_the_address_keeps_the_view_and_a_selection_stops_nothing(browser, flags, send):
    alert = status_of(plotted.alert("zero_offset_shift", "offset_2", "Range 2 has stepped."))
    send(*map(plotted.calibration, range(SPIKE - 200, SPIKE + 200)), alert)
    with dashboard(flags) as url, tab(browser, url) as page:
        ratios = panel(page, "ratios", "X23")
        ratios.get_by_label("Channel 3").check()
        plotted.type_span(page, "1990-06-15", "1990-06-25")
        before = span(page)
        page.get_by_role("link", name="zero_offset_shift").press("Enter")
        box = panel(page, "offsets", "Range 2")
        expect(box.locator(".axes")).to_be_focused()
        plotted.drawn(box, "data[0].y.length === 17")
        page.keyboard.press("ArrowRight")
        expect(box.locator(".readout")).to_contain_text("99 counts")
        page.go_back()
        expect(page.get_by_label("From, UTC")).to_have_value(before[0])
        page.reload()
        expect(ratios.get_by_label("Channel 3")).to_be_checked()
        assert span(page) == before

        command = page.locator("#alerts .command code")
        command.click()
        copied = page.evaluate("String(getSelection())")
        for name in ("first", "second"):
            sbuv(*shlex.split(copied)[1:], "--by", name, "--redis", flags[3])
        expect(page.locator("#alerts .answer")).to_contain_text(["by first", "by second"])
        send(status_of(replace(plotted.alert("ecal_shift"), severity="critical")))
        expect(page.locator("h1 .chip")).to_have_text("critical")
        assert page.evaluate("String(getSelection())") == copied

        page.get_by_role("link", name="zero_offset_shift").click()
        expect(box.locator(".advice-card .answer")).to_have_count(2)


def test_a_fault_reaches_a_webhook_by_the_shipped_configuration(
    browser, program, flags, send, tmp_path
):
    port, own = free_port(), free_port()
    options = ["--alertmanager", f"http://127.0.0.1:{port}", "--port", 0]
    options += ["--set", f"dashboard_url=http://127.0.0.1:{own}"]
    with webhook() as (address, pages):
        shipped = SHIPPED.read_text("utf-8").replace("http://127.0.0.1:5001/", address)
        with (
            alertmanager(program("prometheus-alertmanager"), port, shipped, tmp_path / "am"),
            running("worker", *options, *flags),
            dashboard(flags, own),
        ):
            stable = builders.lamp_sequence(NEW_MOON - DAY, step=4)
            send(
                builders.instrument(),
                stable,
                builders.lamp_sequence(NEW_MOON, lamp=(1.2, 1), step=4),
            )
            (notification,) = wait_for(lambda: pages, "a notification")
            assert notification["annotations"]["description"] == AlertKind.LAMP_UNSTABLE.advice
            with tab(browser, notification["generatorURL"]) as page:
                assert_on_screen(page, AlertKind.LAMP_UNSTABLE)
