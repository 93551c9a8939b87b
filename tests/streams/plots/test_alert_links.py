from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import pytest

from sbuv.models.alerts import fits
from sbuv.models.alerts.kinds import AlertKind
from sbuv.models.alerts.lifecycle import status_of
from sbuv.models.alerts.settings import AlertSettings
from sbuv.schemas import Analysis, Drift, Housekeeping, SelfCalibration
from sbuv.streams.plots import alert_links, catalogue
from sbuv.streams.plots.history import HOUSEKEEPING_SCANS
from sbuv.streams.settings import Settings
from tests.support import plotted
from tests.support.builders import DAY, HOUR, NEW_MOON
from tests.support.plotted import FLIGHT, NAME, SPIKE_TIME, alert


@pytest.fixture(scope="module")
def history():
    found = plotted.history_of([*plotted.records(), plotted.sample(Analysis)])
    return replace(found, gratings=(np.array([SPIKE_TIME]), np.arange(12.0)[None]))


def link(one, history, available=None):
    available = catalogue.names(history, Settings()) if available is None else available
    fragment = alert_links.fragment(status_of(one), history, available)
    if not (fields := fragment and dict(parse_qsl(fragment))):
        return None
    assert fields.pop("alert") == status_of(one).alert
    return fields


@pytest.mark.parametrize("kind", AlertKind, ids=lambda kind: kind.label)
def test_every_kind_links_to_a_plot_and_panel_that_exist(kind, history):
    target = alert_links.TARGETS[kind]
    charts = {one.name: one for one in catalogue.charts(history, Settings())}
    found = link(alert(kind.label), history)
    assert (found["instrument"], found["plot"]) == (NAME, target.plots[0])
    if kind is AlertKind.ANALYSIS_MISFIT:
        assert found.keys() == {"instrument", "plot"}
        return
    assert set(target.plots) <= charts.keys()
    assert int(found["start"]) < int(found["at"]) == SPIKE_TIME < int(found["end"])
    titles = {panel.title for panel in charts[found["plot"]].draw() if panel.x_title is None}
    for subject in target.panels:
        assert link(alert(kind.label, subject), history)["panel"] in titles


def test_the_channel_is_found_in_the_messages_that_the_checks_write(history):
    drift = plotted.sample(Drift)
    excess = fits.drift_excess(replace(drift, channels=drift.channels[3:4]), AlertSettings())
    result = plotted.sample(SelfCalibration)
    ssbuv = result.ssbuv.copy()
    ssbuv[2] += 0.1
    shape, level = fits.disagreements(replace(result, ssbuv=ssbuv), 0, AlertSettings())
    links = [
        link(alert(f.kind.label, f.subject, f.message), history) for f in (excess, shape, level)
    ]
    assert [one.get("on") for one in links] == ["Channel 4", "Channel 3", None]


def test_a_link_shows_a_flight_that_flew_long_before_its_alert(history):
    found = link(alert("flight_outlier", FLIGHT, time=NEW_MOON + 3000 * DAY), history)
    assert int(found["start"]) < NEW_MOON + 9 * DAY


def test_a_link_goes_to_a_plot_that_has_data_or_nowhere(history):
    assert link(alert("data_gap"), history, {"housekeeping"})["plot"] == "housekeeping"
    assert link(alert("analysis_misfit", "north mmr"), history, {"total_ozone", "mmr"}) == {
        "instrument": NAME,
        "plot": "mmr",
    }
    assert link(alert("lamp_unstable"), history, {"offsets"}) is None
    assert link(alert("of_a_later_release"), history) is None


def test_an_old_hardware_alert_shows_its_own_scans_or_else_those_that_are_kept():
    scans = [plotted.sample(Housekeeping, time=n * HOUR // 4) for n in range(4000)]
    history, old = plotted.history_of(scans), alert("chopper_fault", time=scans[10].time)
    assert int(link(old, history)["end"]) > scans[-1].time
    history.alert_scans = alert_links.scans_about([old, alert("data_gap", time=DAY)], scans)
    assert history.plotted_housekeeping() == scans[8:13] + scans[-HOUSEKEEPING_SCANS:]
    assert int(link(old, history)["end"]) == scans[12].time
