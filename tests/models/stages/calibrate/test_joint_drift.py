"""The live correction, which comes from the joint fit to one instrument's own evidence."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from sbuv.models.simulation.mission import Fault, FaultKind
from sbuv.schemas import Albedos, Alert, Calibration, Close, DriftEvidence, FlightEnd
from sbuv.schemas.granules import join
from tests.support.builders import (
    DAY,
    HOUR,
    NEW_MOON,
    WAVELENGTHS,
    instrument,
    ms,
    override,
    scans,
    ssbuv,
)
from tests.support.calibrating import Calibrating
from tests.support.faults import mission
from tests.support.missions import streamed

ALBEDO = 1e-9 * 5e4 / (4e-8 * 1.1 * 2e6)


def day(number):
    """Solar scans, a pass at noon, and a scan at night that ends the period."""
    start = NEW_MOON + number * DAY
    return [
        scans(start, 4, 2e6, "solar"),
        scans(start + 12 * HOUR, 3, 5e4, latitude=[0, 5, 10]),
        scans(start + 15 * HOUR, 1, zenith=100),
    ]


def with_flights(*factors):
    """A flight every 100 days, named f0, f1 and so on, each of which finds this factor."""
    replay = Calibrating(instrument())
    for number, factor in enumerate(factors):
        noon, name = NEW_MOON + 100 * number * DAY + 12 * HOUR, f"f{number}"
        replay.feed(*day(100 * number), ssbuv(noon, ALBEDO * factor, name), FlightEnd(name, noon))
    return replay


def last_scan(outputs):
    """Its correction in each channel, and its flags."""
    albedos = join([one for one in outputs if isinstance(one, Albedos)])
    return (albedos.corrected / albedos.albedo)[-1], albedos.flags[-1].split()


def evidence_in(outputs):
    return [(one.label, one.left_out) for one in outputs if isinstance(one, DriftEvidence)]


@cache
def stepped():
    """Three days with two flights, after a loss of the diffuser that no lamp has seen."""
    loss = (Fault(FaultKind.DIFFUSER, 0.6, -4),)
    options = {"lamp_every_days": 100, "drift": 0, "flights": 2, "faults": loss}
    return Calibrating(*streamed(mission(0, 3, **options)))


def test_a_flight_corrects_all_twelve_channels_with_no_step_between_5_and_6():
    replay = stepped()
    first = next(one for one in replay.of(DriftEvidence) if one.label == "flight flight-1")
    assert first.observations[0].channels.tolist() == list(range(1, 12))
    albedos = replay.albedos()
    albedos = albedos.take(albedos.solar_zenith < 60)
    factors, flags = last_scan([albedos])
    np.testing.assert_allclose(factors, 0.96, atol=0.015)
    assert abs(factors[5] - factors[4]) < 0.003
    assert not {"no_drift_fit", "drift_relative"} & set(flags)
    assert replay.of(Alert) == []


def test_evidence_is_published_in_sequence_and_the_open_month_at_the_end_of_the_data():
    published = stepped().of(DriftEvidence)
    assert [one.sequence for one in published] == [1, 2, 3, 4]
    assert [one.label.split()[0] for one in published] == ["flight", "flight", "month", "end"]
    assert published[-2].observations[0].source == "overlap"


@pytest.mark.slow
def test_two_summers_of_ice_give_a_correction_that_is_flagged_as_relative():
    options = {"every_days": 365, "stretch_days": 1, "lamp_every_days": 365, "drift": 0.04}
    summers = mission(0, 366, start=ms("1989-12-20T00:00"), **options)
    replay = Calibrating(*streamed(summers))
    assert all("no_drift_fit" in flags for flags in replay.albedos().flags), "no month had closed"
    later = summers.start + 366 * DAY
    sun, earth = (
        scans(later, 4, 2e6, "solar", name="sim-0"),
        scans(later + HOUR, 1, 5e4, name="sim-0"),
    )
    factors, flags = last_scan(replay.feed(sun, earth, Close("sim-0", later + DAY, "request")))
    assert ("drift_relative" in flags, "no_drift_fit" in flags) == (True, False)
    planted = 1 + summers.albedo_drift(np.array([366.0]), WAVELENGTHS)[0]
    np.testing.assert_allclose(factors[10:], 1 / planted[10:], atol=0.007)


def test_an_operator_can_leave_out_a_flight_and_take_it_back():
    replay = with_flights(1.0, 1.03)
    before = replay.of(Calibration)[-1].drift
    outputs = replay.feed(override("leave_out", "flight", 0, flight="f1"), *day(101))
    assert evidence_in(outputs) == [("flight f1", True)]
    factors, flags = last_scan(outputs)
    np.testing.assert_allclose(factors, 1, atol=5e-4)
    assert "drift_override" in flags
    outputs = replay.feed(override("release", "flight", 0, flight="f1"), *day(102))
    assert evidence_in(outputs) == [("flight f1", False)]
    factors, flags = last_scan(outputs)
    assert (factors[:5].min() > 1.015, "drift_override" in flags) == (True, False)
    np.testing.assert_allclose(replay.of(Calibration)[-1].drift, before, atol=2e-4)


def test_with_every_flight_left_out_nothing_is_corrected_even_after_the_next():
    replay = with_flights(1.02, 1.03)
    outputs = replay.feed(override("leave_out", "flight", 0))
    assert evidence_in(outputs) == [("flight f0", True), ("flight f1", True)]
    noon = NEW_MOON + 200 * DAY + 12 * HOUR
    outputs = replay.feed(*day(200), ssbuv(noon, ALBEDO * 1.04, "f2"), FlightEnd("f2", noon))
    assert evidence_in(outputs) == [("flight f2", True)]
    factors, flags = last_scan(replay.feed(*day(201)))
    assert (factors.tolist(), "no_drift_fit" in flags) == ([1] * 12, True)


def test_an_anomalous_flight_does_not_reach_the_correction():
    factors, _ = last_scan(with_flights(1.02, 1.02, 1.1, 1.02, 1.02).feed(*day(401)))
    np.testing.assert_allclose(factors[:5], 1.02, atol=0.003)


def test_state_from_before_the_joint_fit_gains_the_flights_that_it_had_closed():
    current, upgraded = with_flights(1.02, 1.03), with_flights(1.02, 1.03)
    state = upgraded.state.instruments["test"]
    calibration_state = replace(state.calibration_state, joint_drift=None)
    old = replace(state, evidence={}, has_all_evidence=False, calibration_state=calibration_state)
    upgraded.state = replace(upgraded.state, instruments={"test": old})
    noon = NEW_MOON + 200 * DAY + 12 * HOUR
    later = *day(200), ssbuv(noon, ALBEDO * 1.04, "f2"), FlightEnd("f2", noon), *day(201)
    outputs = upgraded.feed(*later)
    assert sorted(evidence_in(outputs)) == [(f"flight f{n}", False) for n in range(3)]
    np.testing.assert_allclose(last_scan(outputs)[0], last_scan(current.feed(*later))[0])
    assert upgraded.state.instruments["test"].has_all_evidence
