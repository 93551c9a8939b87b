"""Albedos that were calibrated elsewhere, in the calibrate stage."""

from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.calibration.settings import CalibrationSettings, ScanSettings
from sbuv.schemas import (
    Albedos,
    Alert,
    Calibration,
    Close,
    Correction,
    DriftEvidence,
    FlightEnd,
    Rejection,
)
from sbuv.schemas.albedo_headers import headers_of
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.granules import join
from sbuv.streams.state import packing
from tests.support import builders
from tests.support.builders import DAY, HOUR, NEW_MOON, OMPS, short_file
from tests.support.calibrating import Calibrating
from tests.support.journals import cut
from tests.support.spectra import spectrum

PLACE = {"latitude": 2.0 * np.arange(6), "longitude": -150.0}
ERROR = 1.04
END = Close("test", NEW_MOON + DAY, "end")
THREE_DAYS = CalibrationSettings(scans=ScanSettings(kept_days=3))


def albedos(hours, channels=OMPS, **fields):
    start = NEW_MOON + hours * HOUR
    return builders.input_albedos(start, ERROR * spectrum(channels), 6, **PLACE | fields)


def flight():
    return [builders.ssbuv(albedos(1).time, spectrum(), **PLACE), FlightEnd("f1", NEW_MOON)]


def reasons(replay):
    return sorted({one.reason for one in replay.of(Rejection)})


def test_with_a_short_file_a_flight_corrects_the_albedos_that_follow():
    replay = Calibrating(
        short_file(),
        albedos(1),
        *flight(),
        albedos(5, flags=np.full(6, "ascent no_drift_fit", object)),
    )
    before, after = replay.of(Albedos)
    np.testing.assert_array_equal(before.corrected, before.albedo)
    np.testing.assert_allclose(after.corrected[0, :5], spectrum(OMPS)[:5], rtol=0.003)
    assert (before.flags[0], after.flags[0]) == ("no_drift_fit", "ascent")
    assert after.calibration == replay.of(Calibration)[-1].version != before.calibration
    assert after.channel_set() == OMPS
    assert headers_of(after) == [("sbuv-bandpass", b"1.0")]


@pytest.mark.parametrize("files", [[], [builders.instrument()]], ids=["no file", "a full file"])
def test_without_a_short_file_they_give_evidence_but_are_published_as_given(files):
    clouds = {"cloud_pressure": np.full(6, 600.0)}
    replay = Calibrating(
        *files, albedos(1, NOMINAL), *flight(), albedos(30, NOMINAL, **clouds), END
    )
    found = replay.of(Albedos)[1]
    np.testing.assert_array_equal(found.corrected, found.albedo)
    assert (found.calibration, found.flags[0]) == ("external", "")
    assert len(found.wavelengths_nm) == 12 * len(files)
    assert headers_of(found) == [("sbuv-cloud-pressure", b"600.0 " * 5 + b"600.0")]
    np.testing.assert_allclose(replay.of(Correction)[-1].factor.mean, 1 / ERROR, rtol=0.001)
    assert [one.label for one in replay.of(DriftEvidence)] == [
        "flight f1",
        "month 1990-01",
        "end of data",
    ]
    assert bool(replay.of(Calibration)) == bool(files)
    assert replay.of(Alert) == []


@pytest.mark.parametrize("files", [[], [short_file()]], ids=["no file", "a short file"])
def test_a_correction_of_their_own_is_kept_and_only_a_short_file_measures_them(files):
    own = {"corrected": np.tile(spectrum(OMPS), (6, 1))}
    replay = Calibrating(*files, albedos(1, **own), *flight(), albedos(5, **own), END)
    np.testing.assert_array_equal(replay.albedos().corrected, np.tile(spectrum(OMPS), (12, 1)))
    assert {one.calibration for one in replay.of(Albedos) if len(one)} == {"external"}
    assert bool(replay.of(DriftEvidence)) == bool(files)


def test_the_wavelengths_in_the_data_come_before_those_of_the_file():
    own = NOMINAL.shifted(0.3)
    scans = albedos(1, own, wavelengths_nm=own.wavelengths_nm)
    replay = Calibrating(short_file(channels=NOMINAL), scans, *flight(), END)
    assert replay.of(Albedos)[0].channel_set() == own
    np.testing.assert_allclose(replay.of(Correction)[-1].factor.mean, 1 / ERROR, rtol=0.001)


def test_granules_repeats_and_a_reloaded_state_change_no_table():
    later = join([albedos(hours) for hours in (5, 6, 30, 24 * 40)])
    later.corrected[7:9] = spectrum(OMPS)
    records = [short_file(), albedos(1), *flight(), later, END]
    whole, pieces = Calibrating(*records), Calibrating()
    for record in cut(records, 5):
        pieces.feed(record, record)
        parts, _ = packing.changes(type(pieces.state)(), pieces.state)
        pieces.state = packing.unpack(parts, type(pieces.state))
    assert pieces.tables() == whole.tables()
    assert len(whole.albedos()) == 30


def test_scans_may_share_a_time_but_not_a_time_and_a_place():
    across = albedos(1, time=np.full(6, NEW_MOON))
    replay = Calibrating(short_file(), across, replace(across, albedo=across.albedo / 2).take([3]))
    assert len(replay.albedos()) == 6
    assert [one.reason[:12] for one in replay.of(Rejection)] == ["differs from"]


def test_a_gap_alerts_but_a_late_scan_makes_none():
    replay = Calibrating(short_file(), *map(albedos, (*range(0, 15, 2), 1, 16, 40)))
    assert [(one.kind, one.state) for one in replay.of(Alert)] == [
        ("data_gap", "firing"),
        ("data_gap", "resolved"),
    ]
    assert replay.of(Alert)[0].time > NEW_MOON + 16 * HOUR


@pytest.mark.parametrize(
    ("files", "count", "cause"),
    [([], 24, "is no evidence"), ([short_file()], 18, "cannot be told from a repeat")],
)
def test_what_is_older_than_the_days_kept_is_reported(files, count, cause):
    replay = Calibrating(*files, *map(albedos, (25, 49, 73, 1)), settings=THREE_DAYS)
    assert len(replay.albedos()) == count
    assert reasons(replay) == [f"older than the 3 days of scans kept, so it {cause}"]


def test_a_flight_that_is_too_late_to_be_matched_is_reported():
    replay = Calibrating(
        short_file(), *map(albedos, (1, 25, 49, 73)), *flight(), settings=THREE_DAYS
    )
    assert reasons(replay) == ["this scan of f1 is older than the 3 days of scans kept to match it"]


def test_a_month_or_a_season_that_has_been_dropped_is_reported():
    days = (146 + 365, *range(560, 760, 31), 146)  # the first and the last are at the solstice
    replay = Calibrating(short_file(), *(albedos(24 * day) for day in days))
    assert len(replay.albedos()) == 6 * len(days)
    assert reasons(replay) == [
        "a later season has begun, so it is no evidence for the self-calibration",
        "older than the 5 months of sums kept, so it is no evidence of overlap or ice",
    ]


def test_albedos_of_an_instrument_whose_counts_are_calibrated_are_only_passed_on():
    counts = builders.instrument(), builders.scans(NEW_MOON, 4, 5e6, "solar")
    replay = Calibrating(*counts, short_file(), albedos(1), *flight(), END)
    assert replay.of(Albedos)[0].calibration == "external"
    assert replay.of(DriftEvidence) == []
    assert reasons(replay) == [
        "a short instrument file cannot replace the one that calibrates its raw scans"
    ]


def test_a_short_file_alone_publishes_nothing_and_calibrates_no_counts():
    assert Calibrating(short_file(), END).outputs == []
    replay = Calibrating(short_file(), albedos(1), builders.scans(NEW_MOON + 2 * HOUR))
    assert reasons(replay) == ["no preflight calibration has been ingested for this instrument"]


def test_scans_that_an_earlier_release_kept_are_matched_at_the_files_wavelengths():
    moved = NOMINAL.shifted(0.2)
    replay = Calibrating(short_file(channels=moved), albedos(1, moved))
    stored = replay.state.instruments["test"]
    old = {d: replace(s, wavelength=None, bandpass=None) for d, s in stored.recent_scans.items()}
    replay.state = replace(replay.state, instruments={"test": replace(stored, recent_scans=old)})
    replay.feed(*flight(), END)
    np.testing.assert_allclose(replay.of(Correction)[-1].factor.mean, 1 / ERROR, rtol=0.001)
