"""Each source's observation of a log error e that is planted in simulated albedos."""

from dataclasses import replace
from functools import cache, reduce

import numpy as np
import pytest

from sbuv.models.intercomparison.coincidences import CandidateScans
from sbuv.models.joint_drift import evidence, monthly_means, ssbuv
from sbuv.models.joint_drift.settings import JointDriftSettings
from sbuv.models.selfcal import averages, seasons
from sbuv.models.simulation import atmosphere, orbit, surface
from sbuv.schemas import Albedos
from sbuv.schemas.products import Factor, granule
from tests.support.builders import DAY, WAVELENGTHS, instrument, ms
from tests.support.journals import cut

SETTINGS = JointDriftSettings()
ERROR = np.array([40, 34, 27, 30, 22, 25, 18, 20, 14, 13, 12, 8]) / 1000
NONE = np.zeros(12)
JUNE, DECEMBER = "1990-06", "1990-12"


def sky(time, latitude, longitude, zenith, seed):
    below = surface.draw(latitude, longitude, np.random.default_rng(seed))
    return atmosphere.sky(time, latitude, longitude, zenith, below, np.zeros(len(time))).albedo


@cache
def true_day(month, delay_hours=0.0):
    """The sunlit scans of the 21st of a month, from an orbit that is this much later in the day."""
    time = ms(f"{month}-21T00:00") + np.arange(0, DAY, 48_000)
    latitude, longitude = orbit.ground_track(time, delay_hours)
    place = time, latitude, longitude, orbit.solar_zenith(time, latitude, longitude)
    time, *place = (one[place[-1] < 86] for one in place)
    albedo = sky(time, *place, seed=round(delay_hours))
    known = dict(zip(("latitude", "longitude", "solar_zenith"), place, strict=True))
    return granule(Albedos, time, instrument="test", albedo=albedo, corrected=albedo, **known)


def drifted(scans, error, known=NONE):
    """`known` is the part of the error that the correction in force takes out."""
    albedo = scans.albedo * np.exp(error)
    return replace(scans, albedo=albedo, corrected=albedo * np.exp(-known))


def number(month):
    return int(np.datetime64(month).astype(int))


def summed(month, *granules):
    def add(sums, scans):
        return monthly_means.add(sums, number(month), scans)

    return reduce(add, granules, monthly_means.MonthSums())


def of_month(month, scans):
    found = evidence.of_month(instrument(), number(month), summed(month, scans), SETTINGS, {})
    return {one.source: one for one in found.observations}


def sigmas(miss, covariance):
    return np.abs(miss) / np.diag(covariance) ** 0.5


def coincidences(error, bias=0.0):
    """Sixty pairs of scans. SSBUV sees other clouds, a degree away and under another sun."""
    scans = true_day(JUNE)
    scans = scans.take(np.flatnonzero(np.abs(scans.latitude - 10) < 20)[::3][:60])
    place = scans.time, scans.latitude, scans.longitude, scans.solar_zenith
    near = scans.time, scans.latitude, scans.longitude + 1, scans.solar_zenith + 8
    ours = CandidateScans(*place, scans.albedo * np.exp(error), np.zeros(len(scans)))
    return ours, CandidateScans(*near, sky(*near, seed=9) * np.exp(bias), ours.shift_nm)


def of_flight(ours, theirs, known=NONE):
    return ssbuv.from_scans("f1", ours, theirs, np.exp(-known), 0.01, SETTINGS, {})


@pytest.mark.parametrize("known", [NONE, ERROR], ids=["uncorrected", "corrected"])
def test_a_flight_sees_the_error_through_other_clouds(known):
    seen = of_flight(*coincidences(ERROR), known)
    assert (seen.problem(), seen.channels.tolist()) == (None, list(range(1, 12)))
    np.testing.assert_allclose(seen.value[:5], ERROR[:5], atol=0.002)
    miss = seen.value - seen.response @ ERROR
    assert np.abs(miss).max() < 0.004
    assert sigmas(miss, seen.covariance).max() < 3
    assert seen.value[10] == pytest.approx(ERROR[10] - ERROR[11], abs=0.002)


def test_a_flights_nuisance_is_what_a_bias_of_ssbuv_does():
    plain, biased = of_flight(*coincidences(NONE)), of_flight(*coincidences(NONE, 0.01))
    change, bias = biased.value - plain.value, plain.nuisances[0]
    assert bias.name == "flight f1"
    np.testing.assert_allclose(change[:5], -0.01, atol=3e-4)
    assert abs(change[10]) < 0.001, "a grey bias of the long channels looks like another cloud"
    # A uniform bias of up to 1%, with the smooth and the channel's own parts.
    expected = np.linalg.norm([1 / 3**0.5, SETTINGS.flight_smooth, SETTINGS.flight_own]) / 100
    assert np.linalg.norm(bias.loadings[0]) == pytest.approx(expected, rel=0.01)


def test_a_flight_needs_channel_12_and_three_coincidences_or_else_gives_its_factor():
    ours, theirs = coincidences(ERROR)
    blind = replace(theirs, albedo=np.where(np.arange(12) < 11, theirs.albedo, np.nan))
    assert of_flight(ours, blind) is None
    assert of_flight(ours.take(slice(2)), theirs.take(slice(2))) is None
    columns = {"mean": np.exp(-ERROR[:5]), "std_dev": np.full(5, 0.01)}
    factor = Factor(time=0, coincidences=np.full(5, 25), **columns)
    seen = ssbuv.from_factor("f1", factor, 0.01, SETTINGS)
    np.testing.assert_allclose([seen.value, seen.response @ ERROR], [ERROR[:5]] * 2)
    np.testing.assert_allclose(np.diag(seen.covariance) ** 0.5, 0.002, rtol=0.05)


@pytest.mark.parametrize("known", [NONE, ERROR], ids=["uncorrected", "corrected"])
def test_an_overlap_sees_the_difference_of_two_errors_under_different_suns(known):
    early, late = true_day(JUNE), true_day(JUNE, 2.0)
    one, other = of_month(JUNE, early)["overlap"], of_month(JUNE, drifted(late, ERROR, known))
    other = other["overlap"]
    miss = other.value - one.value - other.response @ ERROR
    assert sigmas(miss, one.covariance + other.covariance).max() < 3
    assert np.abs(miss[:5]).max() < 0.003
    raw = [scans.albedo[np.abs(scans.latitude) < 30, 4].mean() for scans in (early, late)]
    assert raw[1] / raw[0] < 0.85, "the sun alone makes a far larger difference"
    # The same clouds leave only the error of the response.
    same = of_month(JUNE, late)["overlap"]
    np.testing.assert_allclose(other.value - same.value, other.response @ ERROR, atol=0.002)


def test_an_overlap_needs_all_of_the_tropics():
    scans = true_day(JUNE)
    assert "overlap" not in of_month(JUNE, scans.take(scans.latitude > -19))


@pytest.mark.parametrize("known", [NONE, ERROR], ids=["uncorrected", "corrected"])
def test_the_ice_sees_the_error_of_the_two_longest_channels(known):
    seen = of_month(DECEMBER, drifted(true_day(DECEMBER), ERROR, known))["ice"]
    assert (seen.channels.tolist(), seen.nuisances[0].name) == ([11, 12], "ice of Antarctica")
    np.testing.assert_allclose(seen.value, seen.response @ ERROR, atol=0.002)
    np.testing.assert_allclose(seen.value, ERROR[10:], atol=0.003)


def test_ice_is_not_used_out_of_its_summer_or_if_it_is_dark():
    scans = true_day(DECEMBER)
    assert "ice" not in of_month("1990-09", replace(scans, time=scans.time - 91 * DAY))
    assert "ice" not in of_month(DECEMBER, drifted(scans, -0.6))


def test_a_season_sees_the_error_against_channel_8_and_its_slope():
    def of_season(scans):
        sums = averages.add(averages.Sums(), scans, np.ones(len(scans), bool), 1)
        return evidence.of_season(instrument(), seasons.solve(sums), sums, SETTINGS).observations

    error = ERROR + 0.0005 * (340 - WAVELENGTHS)
    before, after = of_season(true_day(JUNE)), of_season(drifted(true_day(JUNE), error))
    assert [one.source for one in after] == ["ascent_descent", "pair_justification"]
    for old, new in zip(before, after, strict=True):
        assert np.abs(new.response @ error).max() > 0.01
        np.testing.assert_allclose(new.value - old.value, new.response @ error, atol=0.004)
    np.testing.assert_allclose(after[0].response @ error, error[:7] - error[7])
    slope = (WAVELENGTHS - WAVELENGTHS[11]) / (WAVELENGTHS[7] - WAVELENGTHS[11])
    assert after[1].response @ slope == pytest.approx(1)


def test_a_months_sums_do_not_depend_on_how_the_scans_were_cut():
    scans = true_day(DECEMBER)
    whole, pieces = summed(DECEMBER, scans), summed(DECEMBER, *list(cut([scans], 37))[::-1])
    np.testing.assert_array_equal(pieces.key, whole.key)
    np.testing.assert_array_equal(pieces.total, whole.total)
    means = monthly_means.means(whole, number(DECEMBER), {})
    zone, inside = means.region == 3, (scans.latitude >= 0) & (scans.latitude < 10)
    assert means.scans[zone].sum() == inside.sum()
    found = np.average(means.onboard[zone], axis=0, weights=means.scans[zone])
    np.testing.assert_allclose(found, scans.albedo[inside].mean(axis=0), rtol=1e-7)


def test_scans_with_a_stale_calibration_or_without_channel_12_are_not_summed():
    scans = true_day(DECEMBER)
    stale = replace(scans, flags=np.full(len(scans), "late solar_stale", dtype=object))
    assert not summed(DECEMBER, stale).changed
    assert not summed(DECEMBER, drifted(scans, np.where(np.arange(12) == 11, np.nan, 0))).changed


def test_a_dead_channel_leaves_the_overlap_and_the_ice_of_the_others():
    scans, is_dead = drifted(true_day(DECEMBER), ERROR), np.arange(12) == 2
    whole, rest = (
        of_month(DECEMBER, scans),
        of_month(DECEMBER, drifted(scans, np.where(is_dead, np.nan, 0))),
    )
    np.testing.assert_allclose(rest["ice"].value, whole["ice"].value, atol=0.0005)
    change = rest["overlap"].value - whole["overlap"].value
    np.testing.assert_allclose(change[~is_dead], 0, atol=0.001)
    assert (np.diag(rest["overlap"].covariance) > 0.5).tolist() == is_dead.tolist()


def test_a_channel_that_a_few_scans_lack_is_kept_and_those_scans_are_not():
    scans = true_day(DECEMBER)
    gaps = np.zeros(scans.albedo.shape)
    gaps[::5, 3] = np.nan
    some, others = drifted(scans, gaps), scans.take(np.arange(len(scans)) % 5 > 0)
    found, expected = (of_month(DECEMBER, one)["overlap"].value for one in (some, others))
    np.testing.assert_array_equal(found, expected)
