from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.calibration.settings import CalibrationSettings, ScanSettings
from sbuv.schemas import (
    Albedos,
    Alert,
    AlertStatus,
    Calibration,
    Close,
    LampCheck,
    RatioTable,
    Rejection,
)
from tests.support.builders import (
    DAY,
    HOUR,
    NEW_MOON,
    WAVELENGTHS,
    instrument,
    lamp_sequence,
    scans,
)
from tests.support.calibrating import Calibrating

SUN = scans(NEW_MOON, 8, 2e6, "solar")
ALBEDO = 1e-9 * 5e4 / (4e-8 * 1.1 * 2e6)  # Eq. 3 over Eq. 8, with gamma = 1.1


def earth(hours, count=1, **options):
    return scans(NEW_MOON + int(hours * HOUR), count, **{"signal": 5e4, **options})


def flags(replay):
    return set(replay.albedos().flags[-1].split())


def test_radiance_irradiance_and_albedo_name_their_calibration():
    replay = Calibrating(instrument(), SUN, earth(2))
    albedos, calibration = replay.albedos(), replay.of(Calibration)[-1]
    np.testing.assert_allclose(albedos.radiance, 5e-5)
    np.testing.assert_allclose(albedos.albedo, ALBEDO, rtol=1e-4)
    np.testing.assert_allclose(calibration.irradiance, 4e-8 * 1.1 * 2e6 * 0.9846**2, rtol=3e-4)
    assert albedos.calibration == calibration.version
    assert flags(replay) == {
        "offset_preflight",
        "x23_preflight",
        "x12_preflight",
        "diffuser_preflight",
        "no_drift_fit",
    }


def test_night_solar_and_dark_scans_get_no_albedo():
    replay = Calibrating(
        instrument(), SUN, earth(2, zenith=91), earth(3, mode="dark"), earth(4, zenith=89)
    )
    assert replay.albedos().time.tolist() == [NEW_MOON + 4 * HOUR]


def test_scans_wait_for_the_first_solar_scan():
    replay = Calibrating(instrument(), earth(-10), earth(-5), SUN)
    assert not replay.of(Albedos)
    replay.feed(earth(2))
    np.testing.assert_allclose(replay.albedos().albedo, np.full((3, 12), ALBEDO), rtol=2e-4)


def test_scans_that_never_get_an_irradiance_keep_their_radiance():
    settings = CalibrationSettings(scans=ScanSettings(wait_for_sun_periods=2))
    replay = Calibrating(instrument(), earth(0), earth(2), earth(4), settings=settings)
    assert len(replay.albedos()) == 1
    replay.feed(Close("test", NEW_MOON + DAY, "request"))
    assert np.isnan(replay.albedos().albedo).all()
    np.testing.assert_allclose(replay.albedos().radiance, np.full((3, 12), 5e-5))
    assert "no_solar" in flags(replay)


def test_only_the_latest_days_solar_scans_count_and_an_outlier_does_not():
    signal = np.full((8, 12), 1e6)
    signal[2] = 3e5
    replay = Calibrating(instrument(), SUN, scans(NEW_MOON + DAY, 8, signal, "solar"), earth(26))
    np.testing.assert_allclose(replay.albedos().albedo, 2 * ALBEDO, rtol=1e-4)


def test_an_old_irradiance_is_flagged_and_moved_to_the_suns_distance():
    replay = Calibrating(instrument(), SUN, earth(24 * 160))
    np.testing.assert_allclose(replay.albedos().albedo, ALBEDO * (1.0167 / 0.9846) ** 2, rtol=5e-4)
    assert "solar_stale" in flags(replay)


def test_a_starved_ratio_is_held_and_flagged():
    replay = Calibrating(instrument(), SUN, earth(2, 5, signal=5e6, x23=5e4 / 540), earth(4))
    assert not flags(replay) & {"x23_preflight", "x23_stale"}
    replay.feed(earth(60), earth(62))
    assert "x23_stale" in flags(replay)
    assert replay.of(Calibration)[-1].x23[8].value == pytest.approx(5e4 / 540, rel=1e-3)


def test_a_saturated_channel_is_empty_and_flagged():
    replay = Calibrating(instrument(), SUN, earth(2, signal=np.array([5e4] * 11 + [2e9])))
    assert np.isnan(replay.albedos().albedo[0]).tolist() == [False] * 11 + [True]
    assert "saturated" in flags(replay)


def test_a_stable_lamp_corrects_the_diffuser_and_an_unstable_one_only_alerts():
    replay = Calibrating(
        instrument(), SUN, lamp_sequence(NEW_MOON + HOUR, reflectivity=0.09), earth(2)
    )
    np.testing.assert_allclose(replay.albedos().albedo, 0.9 * ALBEDO, rtol=3e-4)
    unstable = [lamp_sequence(NEW_MOON + 2 * HOUR + n, 0.05, 0.3, lamp=(1.2, 1)) for n in (1, 2)]
    assert [type(output) for output in replay.feed(*unstable)] == [
        LampCheck,
        Alert,
        AlertStatus,
        LampCheck,
    ]
    replay.feed(earth(5), lamp_sequence(NEW_MOON + DAY))
    np.testing.assert_allclose(replay.albedos().albedo, 0.9 * ALBEDO, rtol=3e-4)
    assert [(alert.kind, alert.state, alert.since) for alert in replay.of(Alert)] == [
        ("lamp_unstable", "firing", unstable[0].time),
        ("lamp_unstable", "resolved", unstable[0].time),
        ("diffuser_change", "firing", NEW_MOON + DAY),
    ]


def test_repeats_change_nothing():
    records = [instrument(), SUN, earth(2, 9), lamp_sequence(NEW_MOON + 3 * HOUR), earth(4)]
    records.append(Close("test", NEW_MOON + DAY, "request"))
    replay = Calibrating(*records)
    assert (len(replay.albedos()), len(replay.of(LampCheck))) == (10, 1)
    assert replay.feed(*records) == []


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (earth(2, signal=6e4), "differs from an earlier record"),
        (earth(2, name="other"), "no preflight calibration"),
        (replace(earth(3, mode="solar"), diffuser_zenith=np.array([80.0])), "goniometry table"),
        (replace(lamp_sequence(NEW_MOON), sweeps=lamp_sequence(0).sweeps[:3]), "two of each"),
    ],
)
def test_what_cannot_be_used_is_rejected_with_its_reason(record, reason):
    (rejection,) = Calibrating(instrument(), SUN, earth(2)).feed(record)
    assert isinstance(rejection, Rejection)
    assert reason in rejection.reason


def test_a_late_orbit_is_calibrated_and_flagged():
    replay = Calibrating(instrument(), SUN, earth(10), earth(12), earth(5))
    np.testing.assert_allclose(replay.albedos().albedo[-1], ALBEDO, rtol=1e-4)
    assert "late" in flags(replay)


def test_one_scan_from_years_ahead_does_not_stop_the_updates():
    night = {"zenith": 130, "signal": 0, "offsets": np.array([90, 70, 60, 64])}
    replay = Calibrating(
        instrument(), SUN, earth(24 * 3650, **night), earth(2, 20, **night), earth(4)
    )
    assert replay.of(Calibration)[-1].offsets[1].value == 70
    assert not replay.of(Rejection)


def test_state_is_bounded_and_what_is_older_is_rejected():
    settings = CalibrationSettings(scans=ScanSettings(kept_days=3))
    replay = Calibrating(
        instrument(), SUN, *(earth(24 * day + 2) for day in range(6)), settings=settings
    )
    state = replay.state.instruments["test"]
    assert (len(state.seen_scans), len(state.recent_scans)) == (3, 3)
    assert "older than the 3 days" in replay.feed(earth(30))[0].reason


def test_a_corrected_instrument_file_replaces_the_preflight_values():
    corrected = replace(instrument(), radiance_per_count=np.full(12, 2e-9))
    replay = Calibrating(instrument(), SUN, earth(2), corrected, earth(2.1))
    np.testing.assert_allclose(replay.albedos().albedo[:, 0], [ALBEDO, 2 * ALBEDO], rtol=1e-4)


def test_albedos_carry_the_wavelengths_that_the_lamp_measured():
    replay = Calibrating(instrument(), SUN, lamp_sequence(NEW_MOON + HOUR, shift_nm=0.15), earth(2))
    np.testing.assert_allclose(replay.albedos().wavelengths_nm, WAVELENGTHS + 0.15, atol=0.005)


def test_a_day_with_two_solar_scans_is_averaged_with_the_last_two_of_the_day_before():
    replay = Calibrating(instrument(), SUN, scans(NEW_MOON + DAY, 2, 2.06e6, "solar"), earth(26))
    assert replay.of(Calibration)[-1].solar_scans == 4
    np.testing.assert_allclose(replay.albedos().albedo, ALBEDO / 1.015, rtol=3e-4)


def test_the_irradiance_uses_the_diffuser_as_it_was_at_the_solar_scans():
    lamp = [lamp_sequence(NEW_MOON + HOUR), lamp_sequence(NEW_MOON + 20 * DAY, reflectivity=0.09)]
    calibration = Calibrating(instrument(), SUN, *lamp).of(Calibration)[-1]
    assert calibration.time == lamp[1].time
    np.testing.assert_allclose(calibration.irradiance, 4e-8 * 1.1 * 2e6 * 0.9846**2, rtol=1e-3)


def test_the_table_of_ratios_is_published_once_after_each_day():
    bright = {"signal": 4.95e6, "x23": 90.0}  # 550 counts on range 3
    replay = Calibrating(instrument(), *(earth(hour, 5, **bright) for hour in (2, 4, 26, 28)))
    (table,) = replay.of(RatioTable)
    assert table.time == NEW_MOON + 4 * HOUR + 4 * 32_000
    assert [(cell.ratio, cell.channel, cell.counts_from) for cell in table.cells] == [
        ("x23", channel, 500) for channel in range(1, 13)
    ]
    assert [cell.value for cell in table.cells] == pytest.approx([90] * 12)
