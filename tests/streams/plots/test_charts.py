"""What the charts say, and the JSON that carries it."""

import json
from dataclasses import replace

import numpy as np
import pytest

from sbuv.schemas import Calibration, JointDrift, SelfCalibration
from sbuv.streams.plots import calibration_plots, catalogue, chart_json, thinning
from sbuv.streams.plots.chart_json import Span
from sbuv.streams.plots.charts import Panel, Series
from sbuv.streams.settings import Settings
from tests.support import plotted
from tests.support.builders import DAY, HOUR, NEW_MOON
from tests.support.plotted import FLIGHT, PERIOD, PERIODS, SPIKE_TIME


@pytest.fixture(scope="module")
def charts():
    listed = catalogue.charts(plotted.history_of(plotted.records()), Settings())
    return {one.name: one.draw() for one in listed}


def points(chart, title, name="", span=None):
    """Return one series as the browser gets it."""
    body = json.loads(json.dumps(chart_json.plain(chart, span), allow_nan=False))
    (panel,) = (one for one in body["panels"] if one["title"].startswith(title))
    (series,) = (one for one in panel["series"] if one["name"] == name)
    return series | {"x": body["columns"][series["x"]], "panel": panel, "extent": body["extent"]}


def test_thinning_by_time_keeps_spikes_both_sides_of_a_step_and_a_lone_point():
    times = np.append(np.arange(58_400.0), [200_000, 400_000])
    values = np.random.default_rng(0).normal(size=len(times)) + 20 * (times >= 30_000)
    values[[777, 40_000, 58_400]] = 50, -50, 20
    kept = thinning.by_time(times, values)
    assert len(kept) <= thinning.MOST_POINTS
    assert {0, 777, 40_000, 58_400, 58_401} <= set(kept)
    near = kept[abs(times[kept] - 30_000) < 400_000 / thinning.BUCKETS]
    assert np.ptp(values[near]) > 20


def test_an_overview_is_thinned_and_a_zoom_has_the_real_points(charts):
    overview = points(charts["offsets"], "Range 2", span=Span())
    assert (overview["thinned"], max(overview["y"])) == (True, 99)
    assert len(overview["x"]) <= thinning.MOST_POINTS
    zoom = points(charts["offsets"], "Range 2", span=Span(SPIKE_TIME - PERIOD, SPIKE_TIME + HOUR))
    before = plotted.calibration(plotted.SPIKE - 1).offsets[1].value
    assert (zoom["x"], zoom["y"]) == ([SPIKE_TIME - PERIOD, SPIKE_TIME], [before, 99])
    assert not zoom["thinned"]
    assert zoom["extent"] == [NEW_MOON, NEW_MOON + (PERIODS - 1) * PERIOD]
    assert len(points(charts["offsets"], "Range 2")["x"]) == PERIODS


def test_a_span_leaves_lines_and_spectra_whole(charts):
    nothing = Span(0, 1)
    assert len(points(charts["drift"], "Channel 1", "Fit", nothing)["x"]) == 100
    assert points(charts["drift"], "Channel 1", "Flight", nothing)["x"] == []
    assert len(points(charts["selfcal"], "From ", "SSBUV", nothing)["x"]) == 12


def test_numbers_keep_six_digits_and_each_point_keeps_its_bar_and_note():
    values = [1234567.8, np.inf, 1.23456789e-5, np.nan, 0]
    series = Series([5, 4, 3, 2, 1], values, error=[1, 2, np.nan, 4, 5], notes="abcde")
    found = points([Panel("a", "", [series])], "a")
    assert (found["x"], found["y"]) == ([1, 3, 5], [0, 1.23457e-5, 1234568])
    assert (found["error"], found["notes"]) == ([5, None, 1], ["e", "c", "a"])


def test_limits_unstable_sequences_and_anomalous_flights_are_shown(charts):
    limits = Settings().calibration
    unstable = points(charts["lamp"], "Stability on the lamp", "Unstable")
    assert unstable["x"] == [NEW_MOON + 21 * DAY]
    assert unstable["panel"]["limit"] == limits.lamp.lamp_max_min
    chopper = points(charts["housekeeping"], "Chopper motor")
    assert chopper["panel"]["limit"] == limits.screening.chopper_current_ma
    used, left_out = (points(charts["drift"], "Channel 2", one) for one in ("Flight", "Left out"))
    assert left_out["notes"] == [FLIGHT]
    assert left_out["y"][0] - used["y"][0] == pytest.approx(5, abs=0.01)


def test_the_joint_fit_has_its_band_and_each_observation(charts):
    fit = plotted.sample(JointDrift)
    line = points(charts["joint_drift"], "Channel 3,", "Fit")
    assert line["y"] == pytest.approx(100 * (fit.correction[:, 2] - 1), rel=1e-5)
    assert line["error"] == pytest.approx(200 * fit.std_error[:, 2], rel=1e-5)
    # The flights found the albedos too high by logarithms of 0.02 and 0.03.
    flights = points(charts["joint_drift"], "Channel 3,", "SSBUV")
    assert flights["y"] == pytest.approx(100 * np.expm1([-0.02, -0.03]), abs=0.01)


def test_a_solar_scan_has_one_point_whatever_the_order_of_the_calibrations():
    def scanned(time, solar_time, irradiance):
        changes = {"solar_time": solar_time, "irradiance": np.full(12, irradiance)}
        return plotted.sample(Calibration, time=time, cause="scans", **changes)

    found = [scanned(30, 20, 55.0), scanned(21, 20, 98.0), scanned(11, 10, 100.0)]
    for order in (found, found[::-1]):
        series = points(calibration_plots.solar(plotted.history_of(order)), "Change", "Channel 1")
        assert (series["x"], series["y"]) == ([10, 20], [0, -2])


def test_no_line_crosses_a_year_without_a_self_calibration():
    base = plotted.sample(SelfCalibration, reference_time=0)
    chart = calibration_plots.self_calibration([replace(base, time=n * 365 * DAY) for n in (1, 3)])
    undone = pytest.approx(100 * (np.exp(-0.03) - 1), abs=1e-4)
    assert points(chart, "Self-calibration by year", "Channel 1")["y"] == [0, undone, None, undone]
