"""Records that give an instrument every chart, and a way to look at its charts in Chromium."""

from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import numpy as np
from playwright.sync_api import expect, sync_playwright

from sbuv.models.stages import zonal_means
from sbuv.schemas import (
    Alert,
    Calibration,
    Correction,
    Drift,
    Housekeeping,
    JointDrift,
    LampCheck,
    RatioTable,
    SelfCalibration,
    ZonalMeans,
)
from sbuv.streams.plots.history import History
from tests.support.builders import DAY, HOUR, NEW_MOON
from tests.support.every_record import one_of_each

NAME = "</script><!--<img src=x onerror=alert(1)>&\"' #+%41"
FLIGHT = '</script><a href="x">a</a><br>%{y}&amp;$b$'
PERIOD = 3 * HOUR // 2
PERIODS, SPIKE = 4000, 2345
SPIKE_TIME = NEW_MOON + SPIKE * PERIOD

_samples = cache(one_of_each)


def sample(kind, **changes):
    return replace(_samples()[kind], **{"instrument": NAME} | changes)


def calibration(period):
    """Range 2's offset is within one count of 65, except for 99 in the period `SPIKE`."""
    time = NEW_MOON + period * PERIOD
    base = _samples()[Calibration]

    def measured(value):
        return replace(base.x12, value=value, as_of=time)

    offset = 99 if period == SPIKE else 65 + round(float(np.sin(period**2)), 2)
    return sample(
        Calibration,
        time=time,
        version=str(period),
        cause="scans",
        offsets=tuple(map(measured, (80, offset, 60, 64))),
        x12=measured(100),
        x23=tuple(measured(90 + channel) for channel in range(1, 13)),
        solar_time=time - time % DAY,
        irradiance=np.full(12, 1000.0 - (time - NEW_MOON) // DAY),
    )


def alert(kind, subject="", message="", time=SPIKE_TIME):
    return Alert(NAME, time, kind, subject, time, "warning", "firing", message)


@cache
def records():
    """Return 250 days of calibrations, and a little of everything else that has a chart."""
    final = sample(Correction, final=True)
    outlier = replace(final.factor, time=NEW_MOON + 9 * DAY, mean=final.factor.mean + 0.05)
    return (
        *map(calibration, range(PERIODS)),
        *(sample(LampCheck, time=NEW_MOON + n * 7 * DAY, stable=n != 3) for n in range(9)),
        final,
        replace(final, flight=FLIGHT, factor=outlier),
        sample(Drift, flights=(final.flight,), left_out=(FLIGHT,)),
        sample(SelfCalibration, time=NEW_MOON + 240 * DAY, reference_time=NEW_MOON),
        *(sample(kind) for kind in (RatioTable, JointDrift, Housekeeping)),
        *(zonal_residuals(NEW_MOON + n * 50 * DAY) for n in range(5)),
    )


def zonal_residuals(time):
    names = zonal_means.quantities("albedos")
    mean = np.random.default_rng(time).normal(0, 0.3, (3, len(names)))
    zones = np.array([-42.5, 2.5, 42.5]), np.full(mean.shape, 30), mean
    return ZonalMeans(NAME, time, "albedos", 1, ("v",), names, *zones)


def history_of(found):
    history = History()
    for record in found:
        history.add(record)
    return history


@contextmanager
def chromium(path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        expect.set_options(timeout=60_000)
        yield browser
        browser.close()


def watch(page):
    """Return lists that fill with the page's errors and dialogs, and with its requests."""
    trouble, asked = [], []
    page.on("dialog", lambda dialog: trouble.append(dialog.message))
    page.on("pageerror", trouble.append)
    page.on("console", lambda line: "Security Policy" in line.text and trouble.append(line.text))
    page.on("request", lambda request: asked.append(request.url))
    return trouble, asked


def panel(page, plot, title):
    heading = page.get_by_role("heading", name=title, exact=True)
    return page.locator(f"[data-plot={plot}] .panel").filter(has=heading)


def drawn(box, condition="true"):
    """Return a panel's traces and layout from Plotly, once `condition` on `data, layout` holds."""
    axes = box.locator(".axes")
    axes.scroll_into_view_if_needed()
    return axes.evaluate(
        f"""async (axes) => {{
          for (let tries = 0; tries < 1200; tries++) {{
            const {{ data, layout }} = axes;
            if (data && ({condition})) return {{ data, layout }};
            await new Promise((resume) => setTimeout(resume, 50));
          }}
          throw new Error("not drawn so: " + JSON.stringify(axes.layout));
        }}"""
    )


def span(page):
    """Return the texts in the two fields of the time axis."""
    return [page.get_by_label(f"{end}, UTC").input_value() for end in ("From", "To")]


def type_span(page, start, end):
    page.get_by_label("From, UTC").fill(start)
    page.get_by_label("To, UTC").fill(end)
    page.keyboard.press("Enter")


def widest(page):
    """Return the width of the page, or that of a table which is wider and must be scrolled."""
    return max(page.locator("html, .wide").evaluate_all("all => all.map(one => one.scrollWidth)"))
