"""Self-calibration in the stream, from raw counts of a mission that drifts."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.selfcal.settings import SelfcalSettings
from sbuv.schemas import Alert, Calibration, DriftEvidence, SelfCalibration, SsbuvScans, encode
from tests.support.builders import WAVELENGTHS, ms
from tests.support.calibrating import Calibrating
from tests.support.faults import PAPERS_LINE, mission
from tests.support.journals import cut
from tests.support.missions import cloudless_sea, streamed

pytestmark = pytest.mark.slow

APPLYING = CalibrationSettings(selfcal=SelfcalSettings(apply=True))
OPTIONS = {"every_days": 365, "stretch_days": 3, "lamp_every_days": 20, "drift": 0.03}


@cache
def simulated(flights):
    three_years = mission(0, 733, start=ms("1989-06-20T00:00"), flights=flights, **OPTIONS)
    planted = np.log(1 + three_years.albedo_drift(np.array([731.0]), WAVELENGTHS)[0])
    return list(streamed(three_years)), planted


def test_without_flights_the_drift_is_found_against_channel_12_and_can_be_applied():
    records, planted = simulated(0)
    replay = Calibrating(*records, settings=APPLYING)
    first, last = replay.of(SelfCalibration)
    assert (first.anchor, last.reference_time) == ("channel 12", first.reference_time)
    # Channel 12 does drift here, by 3%, and the record says what that does to the others.
    errors = last.drift + planted[-1] * last.anchor_response - planted
    assert (np.abs(errors) <= 3 * last.drift_error + 0.001).all(), errors
    assert last.drift_error.max() < 0.01, "three days of weather leave 0.55% in each season"
    assert last.lamp[1] == pytest.approx(0.054, abs=0.008), "the diffuser has lost 2.7% a year"
    table = replay.of(Calibration)[-1].drift
    np.testing.assert_allclose(table[:, 0] + 731 * table[:, 1], np.exp(-last.drift), atol=0.003)
    flags = replay.albedos().flags
    assert ("selfcal" in flags[0], flags[-1].split()[-1]) == (False, "selfcal")
    assert "no_drift_fit" not in flags[-1]


@pytest.mark.long
def test_with_flights_their_fit_is_extended_to_the_other_channels():
    with cloudless_sea():
        records, planted = simulated.__wrapped__(6)
    plain = Calibrating(*records, settings=PAPERS_LINE)
    applied = Calibrating(*cut(records, 333), settings=APPLYING)
    assert list(map(encode, plain.of(SelfCalibration))) == list(
        map(encode, applied.of(SelfCalibration))
    )
    last = plain.of(SelfCalibration)[-1]
    assert last.anchor == "SSBUV"
    np.testing.assert_allclose(last.drift, planted, atol=0.012)
    assert {alert.kind for alert in plain.of(Alert)} == {"data_gap"}
    without, extended = (replay.of(Calibration)[-1].drift for replay in (plain, applied))
    np.testing.assert_array_equal(extended[:5], without[:5])
    assert not without[5:, 1].any()
    np.testing.assert_allclose(731 * extended[5:, 1], np.expm1(-planted[5:]), atol=0.012)


def test_by_default_the_seasons_are_evidence_for_the_joint_fit():
    records, planted = simulated(6)
    replay = Calibrating(*records)
    seasons = {one.label: one for one in replay.of(DriftEvidence) if "season" in one.label}
    assert {
        label: [seen.source for seen in one.observations] for label, one in seasons.items()
    } == {f"season {year}": ["ascent_descent", "pair_justification"] for year in (1989, 1990, 1991)}
    correction = replay.of(Calibration)[-1].drift @ [1, 731, 731**2]
    np.testing.assert_allclose(correction, np.exp(-planted), atol=0.012)
    assert not any("selfcal" in flags for flags in replay.albedos().flags)
    assert {alert.kind for alert in replay.of(Alert)} == {"data_gap"}


@pytest.mark.parametrize(
    ("subject", "error"),
    [("shape", [0, 0.02, 0, 0, 0]), pytest.param("level", [-0.04] * 5, marks=pytest.mark.long)],
)
def test_a_drift_of_ssbuv_itself_fires_the_disagreement_alert(subject, error):
    def spoilt(record):
        if not isinstance(record, SsbuvScans):
            return record
        years = (record.time[0] - ms("1989-06-20T00:00")) / 3.156e10
        return replace(record, albedo=record.albedo * np.exp(years * np.pad(error, (0, 7))))

    alerts = Calibrating(*map(spoilt, simulated(6)[0])).of(Alert)
    found = [(one.subject, one.state) for one in alerts if one.kind == "selfcal_disagreement"]
    assert found == [(subject, "firing")]
