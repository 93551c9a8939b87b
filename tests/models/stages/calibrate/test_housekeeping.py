"""Telemetry with planted faults, through the calibration's step."""

from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.telemetry import orbits
from sbuv.schemas import Albedos, Alert, Calibration, Close, Housekeeping, Rejection
from tests.support import broadcast as b
from tests.support import builders
from tests.support.broadcast import POSITIONS, SIGNAL, START
from tests.support.builders import DAY, HOUR
from tests.support.calibrating import Calibrating
from tests.support.journals import cut

NAME = "noaa-19"
INSTRUMENT = builders.instrument(NAME)
CLOSE = Close(NAME, START + DAY, "request")
ELEMENTS = orbits.elements_of(*b.elements().splitlines())


@pytest.fixture
def recorded(tmp_path):
    def recorded(words, start=START, zenith=40.0, lost=()):
        np.delete(b.frames(words, start), list(lost), axis=0).tofile(tmp_path / "pass")
        scans, _ = b.decoded(tmp_path / "pass")
        if zenith is None:
            return scans
        located = orbits.located(scans, [ELEMENTS], 14)[0]
        return replace(located, solar_zenith=np.full(len(scans), zenith))

    return recorded


def alerts(replay):
    return [(one.kind, one.state, (one.time - START) // 32_000) for one in replay.of(Alert)]


def flagged(albedos, flag):
    return [scan for scan, flags in enumerate(albedos.flags) if flag in flags.split()]


def set_grating(words, scans, channel, position, locked):
    words[scans, 2 * channel - 1 : 2 * channel + 1, 6, 0] = (8 * position + locked) % 65_536


def kill_chopper(words, scans):
    words[scans] = b.words(len(words), 0 * SIGNAL)[scans]
    words[scans, ::16, 2, 0], words[scans, 13::16, 2, 0] = 0, 5


def test_a_healthy_pass_gives_its_radiances_and_housekeeping_and_no_alert(recorded):
    replay = Calibrating(INSTRUMENT, recorded(b.words(20)), CLOSE)
    albedos = replay.albedos()
    true = 1e-9 * SIGNAL * (1 + 0.003 * np.arange(20))[:, None]
    np.testing.assert_allclose(albedos.radiance, true, rtol=0.002)
    assert alerts(replay) == []
    assert not {"grating", "chopper", "missing", "mismatch", "unverified"} & {
        word for flags in albedos.flags for word in flags.replace("_", " ").split()
    }
    monitors = replay.of(Housekeeping)[7].monitors
    # By the guide's tables: 138 counts of 6 V, 5 of 2 mA, and 72 on the scale of 0 to 80 °C.
    assert [
        monitors[name] for name in ("high_voltage_v", "chopper_current_ma", "lamp_temperature_c")
    ] == [828, 10, 60]


@pytest.mark.parametrize("locked", [0, 1])
def test_a_channel_off_its_position_is_empty_and_alerts_until_it_is_back(recorded, locked):
    words = b.words(40)
    set_grating(words, np.s_[8:20], 5, POSITIONS[4] + 6, locked)
    replay = Calibrating(INSTRUMENT, recorded(words), CLOSE)
    albedos = replay.albedos()
    assert np.argwhere(np.isnan(albedos.radiance)).tolist() == [[scan, 4] for scan in range(8, 20)]
    assert flagged(albedos, "grating_error") == list(range(8, 20))
    assert alerts(replay) == [("grating_error", "firing", 10), ("grating_error", "resolved", 29)]
    assert "channel 5." in replay.of(Alert)[0].message


def test_a_flickering_lock_at_the_right_position_keeps_the_channel(recorded):
    words = b.words(12)
    set_grating(words, np.s_[2::2], 1, POSITIONS[0] - 1, 0)
    replay = Calibrating(INSTRUMENT, recorded(words), CLOSE)
    assert np.isfinite(replay.albedos().radiance).all()
    assert (flagged(replay.albedos(), "grating_unlocked"), alerts(replay)) == ([2, 4, 6, 8, 10], [])


def test_the_instrument_files_positions_come_before_the_measured_ones(recorded):
    words = b.words(6)
    set_grating(words, np.s_[:], 12, POSITIONS[11], 0)
    listed = np.where(np.arange(12) == 2, POSITIONS + 3, np.nan)
    listed[11] = POSITIONS[11]
    scans = recorded(words)
    empty = [
        np.isnan(Calibrating(one, scans, CLOSE).albedos().radiance)
        .any(axis=0)
        .nonzero()[0]
        .tolist()
        for one in (INSTRUMENT, replace(INSTRUMENT, grating_positions=listed))
    ]
    assert empty == [[11], [2]]


def test_a_lost_grating_word_does_not_let_a_misplaced_channel_in(recorded):
    words = b.words(10)
    set_grating(words, np.s_[4:], 11, POSITIONS[10] + 9, 0)
    lost = [320 * 7 + 10 * second + 6 for second in (19, 20, 21, 22)]
    radiance = Calibrating(INSTRUMENT, recorded(words, lost=lost), CLOSE).albedos().radiance
    assert np.isnan(radiance[7, 9:11]).tolist() == [False, True]


def test_a_wrong_first_position_is_soon_replaced_but_a_lasting_fault_never_is():
    scans = builders.scans(START, 900, SIGNAL, name=NAME)
    position = np.tile(POSITIONS, (900, 1)).astype(float)
    position[0, 3] += 40
    position[120:, 7] += 5
    albedos = Calibrating(INSTRUMENT, replace(scans, grating=position), CLOSE).albedos()
    assert flagged(albedos, "grating_error") == [1, *range(120, 900)]


def test_a_parked_grating_does_not_set_the_proper_positions(recorded):
    words = b.words(24)
    words[:12, :, 6, 0] = (8 * -1263 + 1) % 65_536
    replay = Calibrating(INSTRUMENT, recorded(words), CLOSE)
    assert np.isnan(replay.albedos().radiance).all(axis=1).tolist() == [True] * 12 + [False] * 12
    assert [state for _, state, _ in alerts(replay)] == ["firing", "resolved"]


def test_a_dead_chopper_alerts_and_updates_no_offset(recorded):
    night = b.words(24, 0 * SIGNAL)
    assert (
        Calibrating(INSTRUMENT, recorded(night, zenith=130), CLOSE)
        .of(Calibration)[-1]
        .offsets[1]
        .points
        == 288
    )
    kill_chopper(night, np.s_[:])
    replay = Calibrating(INSTRUMENT, recorded(night, zenith=130, lost=[2, 132, 162, 292]), CLOSE)
    assert not any(offset.measured for offset in replay.of(Calibration)[-1].offsets)
    assert alerts(replay) == [("chopper_fault", "firing", 2)]
    assert len(replay.of(Housekeeping)) == 24


def test_a_chopper_that_stops_in_mid_scan_and_starts_again(recorded):
    words = b.words(30)
    kill_chopper(words, np.s_[5:12])
    words[5, :20] = b.words(30)[5, :20]
    replay = Calibrating(INSTRUMENT, recorded(words), CLOSE)
    assert flagged(replay.albedos(), "chopper_fault") == list(range(5, 12))
    assert np.isnan(replay.albedos().radiance[5:12]).all()
    assert alerts(replay) == [("chopper_fault", "firing", 6), ("chopper_fault", "resolved", 21)]


def test_an_unknown_mode_updates_no_coefficient_and_gives_no_albedo(recorded):
    words = b.words(30)
    words[:, :, 5, 0] = 0x9AA3
    replay = Calibrating(INSTRUMENT, recorded(words), CLOSE)
    last = replay.of(Calibration)[-1]
    assert not any(one.measured for one in (*last.offsets, last.x12, *last.x23))
    assert (sum(map(len, replay.of(Albedos))), alerts(replay)) == (0, [])


@pytest.mark.parametrize(("gain", "fires"), [(1.01, True), (0.97, True), (1.002, False)])
def test_a_shift_of_ecal(recorded, gain, fires):
    words = b.words(24, ecal_gain=[1] * 8 + [gain] * 8 + [1] * 8)
    replay = Calibrating(INSTRUMENT, recorded(words), CLOSE)
    assert alerts(replay) == [("ecal_shift", "firing", 10), ("ecal_shift", "resolved", 18)] * fires


def test_a_shift_of_ecal_between_two_passes(recorded):
    later = recorded(b.words(5, ecal_gain=1.02), START + 191 * 32_000)
    assert alerts(Calibrating(INSTRUMENT, recorded(b.words(5)), later)) == [
        ("ecal_shift", "firing", 193)
    ]


def test_an_old_pass_that_comes_late_changes_no_alert(recorded):
    words = b.words(12)
    kill_chopper(words, np.s_[:])
    replay = Calibrating(
        INSTRUMENT, recorded(words), recorded(b.words(12), START - 2 * HOUR), CLOSE
    )
    assert alerts(replay) == [("chopper_fault", "firing", 1)]
    assert np.isfinite(replay.albedos().radiance).any(axis=1).sum() == 12


def test_without_an_instrument_file_offsets_and_ratios_are_measured_and_nothing_is_invented(
    recorded,
):
    replay = Calibrating(recorded(b.words(28), zenith=None), CLOSE)
    first, *_, last = replay.of(Calibration)
    assert np.isnan([first.x12.value, first.offsets[0].value, *last.radiance_per_count]).all()
    assert [offset.value for offset in last.offsets] == builders.OFFSETS.tolist()
    assert (last.x12.value, last.x23[8].value) == pytest.approx((100, 95), rel=0.001)
    assert (sum(map(len, replay.of(Albedos))), replay.of(Rejection)) == (0, [])
    replay.feed(builders.scans(START + DAY, 1, name=NAME))
    assert "no preflight calibration" in replay.of(Rejection)[0].reason


def test_an_instrument_file_that_comes_later_gives_the_waiting_scans_their_radiances(recorded):
    albedos = Calibrating(recorded(b.words(4)), INSTRUMENT, CLOSE).albedos()
    np.testing.assert_allclose(albedos.radiance[0], 1e-9 * SIGNAL, rtol=0.002)


def test_dark_scans_take_over_from_ecals_offsets(recorded):
    dark = builders.scans(START + 2 * HOUR, 4, mode="dark", offsets=builders.OFFSETS + 2, name=NAME)
    day = builders.scans(START + 3 * HOUR, 1, SIGNAL, name=NAME)
    replay = Calibrating(
        INSTRUMENT, recorded(b.words(6)), replace(CLOSE, request="first"), dark, day, CLOSE
    )
    assert flagged(replay.albedos(), "offset_from_ecal") == list(range(6))
    assert replay.of(Calibration)[-1].offsets[0].value == 85


def test_daylight_that_wrong_orbital_elements_put_in_the_night_gives_no_offset(recorded):
    offsets = (
        Calibrating(INSTRUMENT, recorded(b.words(12), zenith=130), CLOSE)
        .of(Calibration)[-1]
        .offsets
    )
    assert [offset.value for offset in offsets] == builders.OFFSETS.tolist()


def test_a_second_stations_copy_is_a_repeat_even_if_it_differs(recorded):
    words = b.words(6)
    second = recorded(words, lost=range(20, 1900, 7))
    replay = Calibrating(
        INSTRUMENT, recorded(words[:4]), replace(second, time=second.time + 500), CLOSE
    )
    assert (len(replay.albedos()), len(replay.of(Housekeeping)), replay.of(Rejection)) == (6, 6, [])


def test_scans_sent_again_with_their_geolocation_get_their_albedos_once(recorded):
    words = b.words(6)
    located = recorded(words)
    replay = Calibrating(INSTRUMENT, recorded(words, zenith=None), located, located, CLOSE)
    assert (len(replay.albedos()), len(replay.of(Housekeeping)), replay.of(Rejection)) == (6, 6, [])


def test_any_granule_size_gives_the_same_tables(recorded):
    words = b.words(40, ecal_gain=[1] * 30 + [1.02] * 10)
    set_grating(words, np.s_[8:14], 5, 0, 0)
    kill_chopper(words, np.s_[16:19])
    scans = recorded(words, lost=range(3, 12_000, 11))
    sun = builders.scans(START - 3 * HOUR, 4, 5e6, "solar", name=NAME)
    whole, *others = (
        Calibrating(INSTRUMENT, sun, *cut([scans], size), CLOSE).tables() for size in (40, 7, 1)
    )
    assert whole["alerts.csv"].count("firing") == 3
    assert others == [whole, whole]


@pytest.mark.parametrize(("second", "reading"), [(0, 0), (13, 5)], ids=["current", "phase"])
def test_either_monitor_alone_shows_a_dead_chopper(recorded, second, reading):
    words = b.words(4)
    words[2:, second::16, 2, 0] = reading
    assert flagged(Calibrating(INSTRUMENT, recorded(words), CLOSE).albedos(), "chopper_fault") == [
        2,
        3,
    ]
