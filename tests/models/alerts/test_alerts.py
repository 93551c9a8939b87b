"""Gaps, silence, hysteresis and the maps' fit, on small planted records."""

from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.alerts import fits
from sbuv.models.alerts.log import AlertLog
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.stages import analyse
from sbuv.schemas import (
    Alert,
    AlertAction,
    AlertStatus,
    Analysis,
    ChannelDrift,
    Close,
    Drift,
    Field,
    Silence,
)
from tests.support import builders
from tests.support.builders import DAY, HOUR, NEW_MOON, instrument, lamp_sequence
from tests.support.calibrating import Calibrating


def at(*hours):
    return [builders.scans(NEW_MOON + round(hour * HOUR), zenith=100) for hour in hours]


def changes(records):
    return [(one.state, (one.time - NEW_MOON) / HOUR) for one in records if isinstance(one, Alert)]


def test_a_gap_fires_and_resolves_when_scans_resume():
    assert changes(Calibrating(instrument(), *at(0, 2, 9, 10)).outputs) == [
        ("firing", 5),
        ("resolved", 9),
    ]


def test_a_gap_of_years_fires_once_a_second_scan_confirms_the_date():
    replay = Calibrating(instrument(), *at(0, 20_000))
    assert (changes(replay.outputs), len(changes(replay.feed(*at(20_001))))) == ([], 2)


def test_a_late_orbit_makes_no_gap():
    assert Calibrating(instrument(), *at(0, 2, 4, 6, 8, 1, 10)).of(Alert) == []


def test_silence_fires_once_and_the_next_scan_resolves_it():
    replay, notice = (
        Calibrating(instrument(), *at(0, 1)),
        Silence("test", NEW_MOON + HOUR, 6.0, DAY),
    )
    assert changes(replay.feed(notice, replace(notice, hours=6.1))) == [("firing", 1)]
    assert replay.of(Alert)[0].severity == "critical"
    assert changes(replay.feed(*at(9), notice)) == [("resolved", 9)]
    assert replay.of(AlertStatus)[-1].worst == 8


def test_closing_the_data_resolves_silence_and_ignores_later_notices():
    replay, notice = Calibrating(instrument(), *at(0)), Silence("test", NEW_MOON, 6.0, DAY)
    outputs = replay.feed(notice, Close("test", NEW_MOON, "request"), notice)
    assert changes(outputs) == [("firing", 0), ("resolved", 0)]


def test_a_lamp_that_is_only_just_stable_does_not_resolve_its_alert():
    spreads = [1.06, 1.038, 1.05, 1.038, 1.01, 1.038]
    sequences = [lamp_sequence(NEW_MOON + n * HOUR, lamp=(s, 1)) for n, s in enumerate(spreads)]
    replay = Calibrating(instrument(), *sequences)
    assert changes(replay.outputs) == [("firing", 0), ("resolved", 4)]
    assert replay.of(AlertStatus)[-1].worst == pytest.approx(1.5, abs=0.03)


def test_a_map_that_misses_its_observations_fires_until_a_later_one_fits():
    random, state, outputs = np.random.default_rng(0), analyse.AnalyseState(), []
    for days, noise in [(1, 0.01), (3, 0.15), (5, 0.15), (1.5, 0.01), (7, 0.01), (11, 0.01)]:
        total = 300 * random.normal(1, noise, 600)
        latitude = random.uniform(20, 80, 600)
        ozone = builders.ozone(NEW_MOON + round(days * DAY), 600, total, latitude)
        state, made = analyse.update_windows(state, ozone, AnalysisSettings(), AlertSettings())
        outputs += made
    assert changes(outputs) == [("firing", 5 * 24), ("resolved", 9 * 24)]
    assert {(one.kind, one.subject) for one in outputs if isinstance(one, Alert)} == {
        ("analysis_misfit", "north total_ozone")
    }


def answer(action, status, until=None):
    about = status.alert, status.kind, status.subject
    return AlertAction("test", status.since, action, *about, until, action, *builders.SIGNED[1:])


def test_the_alert_log_is_the_same_for_any_order_and_repeats():
    records = Calibrating(instrument(), *at(0, 9, 20)).outputs
    records = [one for one in records if isinstance(one, Alert | AlertStatus)]
    for seed in range(10):
        alert_log = AlertLog()
        for index in np.random.default_rng(seed).permutation(2 * len(records)):
            alert_log.add(records[index // 2])
        assert [(one.firing, one.status.worst) for one in alert_log.entries(0)] == [
            (False, 11),
            (False, 9),
        ]


def test_a_shelf_covers_later_alerts_until_it_ends_and_an_acknowledgement_does_not():
    first, _, second, _ = Calibrating(instrument(), *at(0, 9, 20)).of(AlertStatus)
    alert_log = AlertLog()
    for record in (first, answer("acknowledge", first), answer("shelve", first, 100), second):
        alert_log.add(record)
    assert [(bool(e.acknowledgements), bool(e.shelf)) for e in alert_log.entries(99)] == [
        (False, True),
        (True, True),
    ]
    assert not alert_log.shelves(100)
    alert_log.add(answer("unshelve", first))
    alert_log.add(answer("shelve", first, 100))  # a repeat of the first request
    assert not alert_log.shelves(99)


@pytest.mark.parametrize(("sigma", "fires"), [(0.01, True), (0.025, False)])
def test_drift_is_judged_by_its_present_rate_less_two_sigma(sigma, fires):
    """c = 1 - 0.02 t - 0.01 t², with t in years, falls by 8% a year at t = 3. The limit is 5."""
    to_days = 365.25 ** -np.arange(3)
    covariance = np.diag((np.array([0, sigma, 0]) * to_days) ** 2)
    channel = ChannelDrift(1, "quadratic", np.array([1, -0.02, -0.01]) * to_days, covariance)
    fit = Drift("test", round(3 * 365.25 * DAY), 0, (), (), (channel,))
    finding = fits.drift_excess(fit, AlertSettings())
    assert (finding.value, finding.faulty) == (-8, fires)


@pytest.mark.parametrize(
    ("name", "misfit", "fires"),
    [
        ("total_ozone", 5.1, True),
        ("total_ozone", 3.9, False),
        ("mmr_2", 15.1, True),
        ("mmr_2", 11.9, False),
    ],
)
def test_total_ozone_and_mixing_ratios_have_their_own_limits_of_misfit(name, misfit, fires):
    field = Field(name, 100, 0, misfit, *np.ones((4, 51, 47)))
    analysis = Analysis("test", 0, 2 * DAY, "north", 1, (), (field,))
    assert [finding.faulty for finding in fits.misfits(analysis, AlertSettings())] == [fires]


@pytest.mark.parametrize("percent", [2.5, -4])
def test_a_step_of_x23_is_reported_with_its_size_and_sign(percent):
    ratios = [95] * 4 + [95 * (1 + percent / 100)] * 3
    periods = [
        builders.scans(NEW_MOON + 2 * n * HOUR, 10, 550 * 100 * x23, x23=x23)
        for n, x23 in enumerate(ratios)
    ]
    fired, *_ = Calibrating(instrument(), *periods).of(AlertStatus)
    assert (fired.kind, fired.subject) == ("interrange_shift", "x23")
    assert fired.trigger == pytest.approx(percent, abs=0.02)
