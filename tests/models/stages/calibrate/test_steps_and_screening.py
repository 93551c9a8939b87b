"""Steps of the albedos, an operator's exclusions, and what is kept out of the evidence of drift."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from sbuv.models.joint_drift import collection, solver
from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.schemas import AerosolRecord, Albedos, Alert, Close, DriftEvidence, Rejection
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.granules import join
from tests.support import builders
from tests.support.builders import DAY, override
from tests.support.calibrating import Calibrating
from tests.support.planted_days import CHANNEL, START, day

STEP = np.linspace(0.025, 0.0125, 12)
FILE = builders.short_file(channels=NOMINAL, start=START)
CLOSE = Close("test", START, "request")


def given(number, error=0.0, **events):
    """The tropical scans of a day, as an archive has them."""
    scans = day(number, **events)
    scans = scans.take(np.abs(scans.latitude) < 30)
    names = "time", "latitude", "longitude", "solar_zenith"
    place = {name: getattr(scans, name) for name in names}
    return replace(builders.input_albedos(0, scans.albedo * np.exp(error), len(scans)), **place)


def week(shares, file=FILE):
    """Each day has this share of the step."""
    return Calibrating(
        file, *(given(n, share * STEP, hours=24) for n, share in enumerate(shares)), CLOSE
    )


def evidence(replay, label):
    latest = collection.latest(replay.of(DriftEvidence))
    return [one for one in latest if one.label.startswith(label) and not one.left_out]


def test_a_step_fires_with_its_date_and_size_and_is_corrected_from_then_on():
    replay = week([0] * 4 + [1] * 6)
    (alert,) = [one for one in replay.of(Alert) if one.kind == "albedo_step"]
    assert abs(alert.since - (START + 4 * DAY)) <= DAY
    assert alert.time <= START + 8 * DAY
    (seen,) = evidence(replay, "step")[0].observations
    assert (np.abs(seen.value - STEP) < 3 * np.diag(seen.covariance) ** 0.5).all()
    last = replay.of(Albedos)[-2]
    np.testing.assert_allclose(np.log(last.albedo / last.corrected)[0, :5], STEP[:5], atol=0.008)


@pytest.mark.parametrize(
    "shares", [np.linspace(0, 1, 9), [0] * 4 + [1] + [0] * 4], ids=["a ramp", "one bad day"]
)
def test_only_a_sudden_and_lasting_change_is_a_step(shares):
    assert evidence(week(shares), "step") == []


def test_a_declared_step_is_measured_and_raises_no_alert():
    replay = week([0] * 4 + [1] * 5, replace(FILE, steps=(START + 4 * DAY,)))
    (step,) = evidence(replay, "step")
    assert step.time == START + 4 * DAY
    np.testing.assert_allclose(step.observations[0].value[:5], STEP[:5], atol=0.008)
    assert "albedo_step" not in {one.kind for one in replay.of(Alert)}


def test_an_operator_can_declare_a_step_and_remove_it():
    replay = Calibrating(FILE, given(0), given(1), override("pin", "step", START + DAY))
    assert [one.time for one in evidence(replay, "step")] == [START + DAY]
    replay.feed(override("release", "step", START))
    assert evidence(replay, "step") == []
    (refused,) = replay.feed(override("pin", "step", START + 100 * DAY))
    assert (type(refused), "latest data" in refused.reason) == (Rejection, True)


def overlap_of(*records):
    months = evidence(Calibrating(FILE, *records, CLOSE), "month")
    return [seen for one in months for seen in one.observations if seen.source == "overlap"]


@cache
def clean():
    (seen,) = overlap_of(given(0), given(1), given(2))
    return seen


@pytest.mark.parametrize(
    "spoilt",
    [lambda: given(1, np.log(0.5) * (CHANNEL == 6)), lambda: given(1, sulphur_du=40.0)],
    ids=["a halved channel", "a plume"],
)
def test_one_bad_day_does_not_reach_the_months_evidence(spoilt):
    (seen,) = overlap_of(given(0), spoilt(), given(2))
    miss = seen.value - clean().value
    assert (np.abs(miss) < 3 * np.diag(seen.covariance) ** 0.5).all()
    assert np.abs(miss[:7]).max() < 0.005


def test_aerosol_gives_no_evidence_unless_a_record_corrects_it():
    before, hazy = (given(0), given(31)), given(62, aerosol=0.15)
    assert len(overlap_of(*before, hazy)) == 2
    latitude = np.arange(-30.0, 31, 10)
    rows = np.full(7, START + 62 * DAY), latitude, 0.15 + 0 * latitude, np.nan * latitude
    (seen,), (true,) = overlap_of(AerosolRecord(*rows), hazy), overlap_of(given(62))
    np.testing.assert_allclose(seen.value, true.value, atol=0.006)
    assert "aerosol record" in {one.name for one in seen.nuisances}


def test_a_channel_that_is_left_out_is_emptied_and_flagged_for_its_span():
    span = START + DAY, START + 2 * DAY
    replay = Calibrating(
        FILE, given(0), override("leave_out", "channel_6", *span), given(1), given(2)
    )
    albedos = join(replay.of(Albedos))
    inside = (albedos.time >= span[0]) & (albedos.time < span[1])
    assert (np.isnan(albedos.corrected) == np.outer(inside, CHANNEL == 6)).all()
    assert [("channel_override" in one) for one in albedos.flags] == inside.tolist()
    assert np.isfinite(albedos.albedo).all()


@pytest.mark.parametrize("target", ["overlap", "channel_6"])
def test_evidence_that_is_left_out_no_longer_counts_until_it_is_released(target):
    replay = Calibrating(FILE, given(0), given(1), CLOSE)
    (month,) = evidence(replay, "month")
    wrong = replace(
        month.observations[0], value=month.observations[0].value + 0.02 * (CHANNEL == 6)
    )
    other = replace(month, instrument="other", observations=(wrong,))

    def difference():
        fit = solver.fit([other, *collection.latest(replay.of(DriftEvidence))], DriftPrior())
        ours, theirs = (
            fit.log_error(name, np.array([month.time]))[0] for name in ("test", "other")
        )
        return (theirs - ours)[5]

    assert difference() == pytest.approx(0.02, abs=0.003)
    replay.feed(override("leave_out", target, START + DAY, START + 2 * DAY))
    assert difference() == pytest.approx(0, abs=0.001)
    replay.feed(override("release", target, START))
    assert difference() == pytest.approx(0.02, abs=0.003)
