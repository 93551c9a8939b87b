from itertools import permutations

import numpy as np
import pytest

from sbuv.schemas import Alert, Close, Correction, Drift, FlightEnd
from tests.support.builders import DAY, HOUR, NEW_MOON, instrument, scans, ssbuv
from tests.support.calibrating import Calibrating
from tests.support.faults import PAPERS_LINE

ALBEDO = 1e-9 * 5e4 / (4e-8 * 1.1 * 2e6)
NOON = NEW_MOON + 12 * HOUR
END = Close("test", NEW_MOON + 999 * DAY, "request")


def day(number, name="test"):
    """Solar scans, then a pass from the equator northwards at noon, then one at night."""
    start = NEW_MOON + number * DAY
    return [
        scans(start, 4, 2e6, "solar", name=name),
        scans(start + 12 * HOUR, 3, 5e4, latitude=[0, 5, 10], name=name),
        scans(start + 15 * HOUR, 1, zenith=100, name=name),
    ]


def flight(number, factors, name="f1"):
    times = NOON + number * DAY + 60_000 * np.arange(len(factors))
    albedo = ALBEDO * np.array(factors)[:, None]
    return ssbuv(times, albedo, name, latitude=[0, 5, 10][: len(factors)])


def finals(replay):
    return [one for one in replay.of(Correction) if one.final]


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_the_factor_is_the_same_whichever_instruments_scans_arrive_first(order):
    parts = [[instrument()], day(0), [flight(0, [1.00, 1.02, 1.07])]]
    records = [record for index in order for record in parts[index]]
    if order.index(1) < order.index(0):  # those scans were rejected, and are sent again
        records += day(0)
    replay = Calibrating(*records)
    running = [(one.factor.mean[0], one.factor.coincidences[0]) for one in replay.of(Correction)]
    np.testing.assert_allclose(running, [(1, 1), (1.01, 2), (1.03, 3)], rtol=2e-4)
    assert not finals(replay)


def test_a_flight_applies_to_every_instrument():
    replay = Calibrating(
        instrument(), instrument("other"), *day(0), *day(0, "other"), flight(0, [1.02])
    )
    assert sorted(one.instrument for one in replay.of(Correction)) == ["other", "test"]


def test_three_days_of_silence_close_a_flight_and_the_fit_applies_from_then_on():
    records = instrument(), flight(0, [1.02]), *day(0), *day(1), *day(2), *day(4)
    replay = Calibrating(*records, settings=PAPERS_LINE)
    (fit,), albedos = replay.of(Drift), replay.albedos()
    assert fit.time == finals(replay)[0].time == NOON + 3 * DAY
    expected = np.where(albedos.time > fit.time, 1.02, 1)
    assert expected.tolist() == [1] * 9 + [1.02] * 3
    np.testing.assert_allclose(albedos.corrected[:, 4] / albedos.albedo[:, 4], expected, rtol=2e-4)
    np.testing.assert_array_equal(albedos.corrected[:, 5:], albedos.albedo[:, 5:])
    assert [("no_drift_fit" in flags) for flags in albedos.flags] == (expected == 1).tolist()


def test_by_default_a_closed_flight_corrects_every_channel_from_then_on():
    replay = Calibrating(instrument(), flight(0, [1.02]), *day(0), *day(1), *day(2), *day(4))
    albedos = replay.albedos()
    factors = albedos.corrected / albedos.albedo
    assert (factors[:9] == 1).all()
    # The prior draws a little towards 1, and further in the channels that were not compared.
    np.testing.assert_allclose(factors[9:, :5], 1.02, atol=0.002)
    assert ((factors[9:, 5:] > 1.01) & (factors[9:, 5:] < 1.02)).all()
    assert ["no_drift_fit" in flags for flags in albedos.flags] == [True] * 9 + [False] * 3


def test_an_end_record_closes_a_flight_at_once():
    replay = Calibrating(instrument(), *day(0), flight(0, [1.02]), FlightEnd("f1", NOON))
    assert [fit.flights for fit in replay.of(Drift)] == [("f1",)]


def test_ssbuv_data_sixty_days_late_are_still_matched():
    replay = Calibrating(
        instrument(), *(r for n in range(61) for r in day(n)), flight(0, [1.02]), *day(61)
    )
    assert (len(replay.of(Correction)), finals(replay)) == (1, [])
    replay.feed(*day(64))
    assert finals(replay)[0].factor.mean[0] == pytest.approx(1.02, rel=2e-4)


def test_a_late_nearer_scan_replaces_the_match_and_reopens_the_flight():
    reference = ssbuv(NOON, ALBEDO, latitude=1.0)
    replay = Calibrating(instrument(), *day(0), reference, FlightEnd("f1", NOON))
    replay.feed(scans(NOON + 1000, 1, 1e5, latitude=1.0), *day(1))
    assert [one.factor.coincidences[0] for one in finals(replay)] == [1, 1]
    assert [one.factor.mean[0] for one in finals(replay)] == pytest.approx([1, 0.5], rel=2e-4)


def test_a_flight_without_coincidences_changes_nothing():
    replay = Calibrating(instrument(), *day(0), ssbuv(NOON, ALBEDO, longitude=0), END)
    assert len(replay.albedos()) == 3
    assert replay.of(Correction) == replay.of(Drift) == []


def test_each_flight_refits_and_an_anomalous_one_is_reported():
    replay = Calibrating(instrument())
    for number, factor in enumerate([1.0, 0.99, 1.06, 0.97]):
        replay.feed(flight(100 * number, [factor], f"f{number}"), *day(100 * number))
    replay.feed(END)
    fits = replay.of(Drift)
    assert [fit.channels[0].model for fit in fits] == ["constant"] + ["linear"] * 3
    assert (fits[-1].flights, fits[-1].left_out) == (("f0", "f1", "f3"), ("f2",))
    assert fits[-1].channels[0].coefficients[1] == pytest.approx(-1e-4, rel=0.02)
    last = {
        alert.subject: alert.state for alert in replay.of(Alert) if alert.kind == "flight_outlier"
    }
    assert [subject for subject, state in last.items() if state == "firing"] == ["f2"]


def test_each_albedo_is_corrected_by_the_drift_line_at_its_own_time():
    replay = Calibrating(instrument(), flight(0, [1.0], "f0"), *day(0), settings=PAPERS_LINE)
    replay.feed(flight(100, [0.98], "f1"), *day(100), *day(200), *day(300))
    albedos = replay.albedos()
    factors = (albedos.corrected / albedos.albedo)[-6:, 0]
    np.testing.assert_allclose(factors, [0.96] * 3 + [0.94] * 3, atol=1e-3)


def test_by_default_each_albedo_is_corrected_by_the_joint_fit_at_its_own_time():
    """The joint fit believes a rate only if the flights' biases cannot explain it."""
    replay = Calibrating(instrument())
    for year in range(4):
        replay.feed(flight(365 * year, [1 - 0.02 * year], f"f{year}"), *day(365 * year))
    replay.feed(*day(365 * 3 + 91), *day(365 * 3 + 182))
    albedos = replay.albedos()
    factors = (albedos.corrected / albedos.albedo)[-6:, 0]
    np.testing.assert_allclose(factors, [0.935] * 3 + [0.93] * 3, atol=0.004)
    assert factors[-1] - factors[0] == pytest.approx(-0.005, abs=0.001)
