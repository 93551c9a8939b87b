"""Faults and events are planted in a simulated day's albedos, and the retrieve stage takes them."""

import re
from dataclasses import replace
from functools import cache

import msgspec
import numpy as np
import pytest

from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.ozone import RetrievalSettings
from sbuv.models.stages import retrieve
from sbuv.schemas import Albedos, Alert, Ozone, Residuals, ZonalMeans, albedo_headers, encode
from sbuv.schemas.granules import join
from sbuv.schemas.products import end_of_data
from tests.support.builders import DAY
from tests.support.planted_days import CHANNEL, START, day, in_plume


def changed(albedos, values):
    return replace(albedos, albedo=values, corrected=values)


class Stage:
    def __init__(self, *granules, size=1000, **settings):
        self.state, self.outputs = retrieve.RetrieveState(), []
        parts = [one.take(slice(n, n + size)) for one in granules for n in range(0, len(one), size)]
        for part in [*parts, end_of_data(Albedos, "test", "v")]:
            arguments = RetrievalSettings(**settings), AlertSettings(), 45
            self.state, outputs = retrieve.step(self.state, part, *arguments)
            self.outputs += outputs
        self.ozone, self.alerts = join(self.of(Ozone)), self.of(Alert)

    def of(self, kind):
        return [one for one in self.outputs if isinstance(one, kind)]

    def has(self, flag):
        return np.array([flag in text.split() for text in self.ozone.flags])

    def changes(self):
        return [(one.kind, one.subject, one.state) for one in self.alerts]


@cache
def healthy():
    return Stage(day())


def test_healthy_scans_raise_nothing_and_keep_their_residuals():
    stage = healthy()
    assert (stage.alerts, stage.has("aerosol").sum(), stage.has("channel_fault").sum()) == (
        [],
        0,
        0,
    )
    assert stage.has("sulphur_dioxide").mean() <= 0.005
    residual = join(stage.of(Residuals)).residual
    assert residual.shape == (len(day()), 12)
    assert 0.1 < np.sqrt(np.mean(residual**2)) < 0.4, "a part of the noise of 0.4% is fitted"


@pytest.mark.parametrize(
    ("channel", "value", "said"),
    [
        (6, lambda albedo: albedo / 2, "is -50% from what the others imply"),
        (9, lambda albedo: albedo * 1.3, r"is \+30% from"),
        (3, lambda albedo: np.nan * albedo, "is empty"),
        (11, lambda albedo: 1e-4 * albedo, "is -100% from"),
        (1, lambda albedo: 0 * albedo + albedo.mean(), "is stuck"),
    ],
)
def test_a_bad_channel_is_named_left_out_and_taken_back(channel, value, said):
    bad = changed(
        day(), np.where(channel == CHANNEL, value(day().albedo[:, [channel - 1]]), day().albedo)
    )
    stage, scans = Stage(bad, day(1)), len(bad)
    assert stage.changes() == [
        ("channel_fault", f"channel {channel}", one) for one in ("firing", "resolved")
    ]
    assert stage.alerts[0].time < START + DAY / 8
    assert re.search(said, stage.alerts[0].message)
    flagged = stage.has("channel_fault") | stage.has("missing_channel")
    assert flagged[100:scans].all()
    assert not flagged[-100:].any()
    assert stage.has("bad_quality").mean() < 0.03
    ratio = stage.ozone.total_ozone[:scans] / healthy().ozone.total_ozone
    assert np.sqrt(np.nanmean((ratio - 1) ** 2)) < 0.01
    assert (stage.ozone.mmr_error[100:scans] / healthy().ozone.mmr_error[100:]).max(
        axis=1
    ).min() > 0.99
    means = stage.of(ZonalMeans)[0]
    assert means.scans[:, means.quantities.index(f"albedo_{channel}")].sum() < 0.25 * scans


def test_an_unused_channel_is_not_watched():
    bad = changed(day(), np.where(CHANNEL == 1, 3, 1) * day().albedo)
    assert Stage(bad, unused_channels=(1,)).alerts == []


def test_lost_ozone_fires_with_its_commonest_cause():
    stage = Stage(changed(day(), np.where(CHANNEL < 10, day().albedo, np.nan)), day(1))
    (lost, back) = (one for one in stage.alerts if one.kind == "ozone_yield")
    assert (lost.severity, lost.state, back.state) == ("critical", "firing", "resolved")
    assert "0% of" in lost.message
    assert "too_few_channels" in lost.message
    assert {one.subject for one in stage.alerts} == {"", "channel 10", "channel 11", "channel 12"}


MISCALIBRATION = np.exp(
    np.linspace(0.04, 0, 12) + 0.006 * np.array([0, 1, -1, 0, -1, 1, 1, 1, -1, 0, 0, 1])
)


@pytest.mark.parametrize("error", [1.0, MISCALIBRATION], ids=["calibrated", "miscalibrated"])
def test_a_plume_is_flagged_and_located_whatever_the_calibration(error):
    days = day(), day(1, sulphur_du=20.0), day(4)
    stage = Stage(*(changed(one, one.albedo * error) for one in days))
    plume = in_plume(stage.ozone.latitude) & (stage.ozone.time // DAY == START // DAY + 1)
    assert stage.has("sulphur_dioxide")[plume].mean() >= 0.95
    assert stage.has("bad_quality")[plume].mean() >= 0.95
    assert stage.has("sulphur_dioxide")[~plume].mean() <= 0.01
    assert stage.changes() == [
        ("sulphur_dioxide", "", "firing"),
        ("sulphur_dioxide", "", "resolved"),
    ]
    assert "° N show SO₂" in stage.alerts[0].message
    assert np.median(join(stage.of(Residuals)).sulphur_dioxide[plume]) == pytest.approx(20, rel=0.3)


@cache
def eruption(error=1.0):
    days = day(), day(30), day(60, aerosol=0.15), day(90, aerosol=0.15), day(400)
    return Stage(*(changed(one, one.albedo * np.asarray(error)) for one in days))


@pytest.mark.parametrize("error", [1.0, tuple(MISCALIBRATION)], ids=["calibrated", "miscalibrated"])
def test_aerosol_is_flagged_while_it_lasts_and_kept_out_of_the_lower_profiles_means(error):
    stage = eruption(error)
    number, tropical = (stage.ozone.time - START) // DAY, np.abs(stage.ozone.latitude) < 30
    assert stage.changes() == [("aerosol", "", "firing"), ("aerosol", "", "resolved")]
    assert stage.alerts[0].time // DAY == START // DAY + 60
    assert not stage.has("aerosol")[number < 60].any()
    assert stage.has("aerosol")[tropical & np.isin(number, (60, 90))].mean() > 0.9
    assert not stage.has("aerosol")[~tropical & (number == 60)].any()
    assert not stage.has("aerosol")[-100:].any()


def test_the_errors_hold_uncorrected_aerosol_and_a_record_removes_it():
    hazy, clean = day(90, aerosol=0.15), Stage(day(90)).ozone
    tropical, at_20 = np.abs(hazy.latitude) < 30, 12
    layer = np.column_stack([0.15 * tropical, np.nan * hazy.latitude])
    flagged = eruption().ozone.within(START + 90 * DAY, START + 91 * DAY)
    corrected = Stage(albedo_headers.with_aerosol(hazy, layer))
    miss = flagged.mmr[tropical, at_20] - clean.mmr[tropical, at_20]
    assert np.mean(miss / clean.mmr[tropical, at_20]) < -0.08
    assert np.sqrt(np.mean((miss / flagged.mmr_error[tropical, at_20]) ** 2)) < 1
    assert (corrected.has("volcanic_corrected") == tropical).all()
    assert not corrected.has("aerosol").any()
    assert np.mean(
        corrected.ozone.mmr[tropical, at_20] / clean.mmr[tropical, at_20]
    ) == pytest.approx(1, abs=0.02)
    assert (
        corrected.ozone.mmr_error[tropical, at_20] > clean.mmr_error[tropical, at_20]
    ).mean() > 0.9
    assert corrected.changes() == [("aerosol", "", "firing")]


def test_a_new_drift_correction_is_not_taken_for_aerosol():
    error = np.exp(-0.03 * np.isin(CHANNEL, (6, 7)))
    before = [changed(one, one.albedo * error) for one in (day(), day(30))]
    assert Stage(*before, replace(day(60), albedo=day(60).albedo * error)).alerts == []


def test_nothing_depends_on_the_size_of_the_granules():
    bad = changed(day(), np.where(CHANNEL == 6, 0.5, 1) * day().albedo).take(slice(210))
    whole, cut = (Stage(bad, day(1, sulphur_du=20.0), size=size) for size in (1000, 37))
    assert encode(whole.ozone) == encode(cut.ozone)
    assert list(map(encode, whole.alerts)) == list(map(encode, cut.alerts))
    assert len(whole.alerts) == 3


def test_a_repeated_scan_counts_once():
    once, twice = Stage(day()), Stage(day(), day().take(slice(150)))
    assert msgspec.json.encode(
        twice.state.watches, enc_hook=np.ndarray.tolist
    ) == msgspec.json.encode(once.state.watches, enc_hook=np.ndarray.tolist)


def test_the_loss_of_a_channel_is_not_taken_for_aerosol():
    """Without channel 5, whose error it had followed, the index has another offset."""
    error = np.exp(0.02 * (CHANNEL == 5) + 0.02 * (CHANNEL == 7))
    before = [changed(one, one.albedo * error) for one in (day(), day(30))]
    after = [
        changed(one, np.where(CHANNEL == 5, np.nan, one.albedo * error))
        for one in (day(60), day(61))
    ]
    stage = Stage(*before, *after)
    index = join(stage.of(Residuals)).aerosol_index
    tropical, later = np.abs(stage.ozone.latitude) < 30, stage.ozone.time > START + 60 * DAY
    assert index[tropical & later].mean() - index[tropical & ~later].mean() > 0.06
    assert stage.changes() == [("channel_fault", "channel 5", "firing")]
