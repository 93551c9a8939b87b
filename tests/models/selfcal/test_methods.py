"""The paper's own tests (its Figs. 2 and 3), on albedos from the forward model."""

from functools import cache

import numpy as np
import pytest

from sbuv.models.ozone import climatology, forward, layers
from sbuv.models.ozone.optics import optics
from sbuv.models.selfcal import averages, seasons
from sbuv.models.selfcal.ascent_descent import Errors
from sbuv.schemas import Albedos
from sbuv.schemas.channels import ChannelSet
from sbuv.schemas.products import granule
from tests.support.builders import WAVELENGTHS, ms

POLAR = np.arange(67.0, 80, 2)
LATITUDE = np.concatenate([POLAR, POLAR, [-10, -5, 0, 5, 10, 14]])
ZENITH = np.concatenate([POLAR - 21.5, 156.5 - POLAR - 2, [42, 37, 33, 29, 26, 23]])

LINEAR = -0.001 * (340 - WAVELENGTHS)
NONLINEAR = np.array([-9, -8, -4, -6, -2, -5, -1, -3, -2, -1.5, -0.5, 0]) / 100


def dip(umkehr_layer):
    """20% less in one Umkehr layer, which is two of ours, and 10% less on either side."""
    apart = np.abs(np.arange(layers.LAYERS) // 2 - umkehr_layer)
    return 1 - 0.2 * (apart == 0) - 0.1 * (apart == 1)


def season(ozone=1.0, error=0.0, reflectivity=0.3):
    time = np.full(len(LATITUDE), ms("1980-06-21T00:00"))
    mean = climatology.climate(time, LATITUDE)
    view = forward.scene(
        mean, ZENITH, np.full(len(time), 1013.25), optics(ChannelSet.of(WAVELENGTHS))
    )
    albedo = forward.albedo(view, mean.ozone_du * ozone, np.full(len(time), reflectivity))
    place = {"latitude": LATITUDE, "solar_zenith": ZENITH, "albedo": albedo * np.exp(error)}
    scans = granule(Albedos, time, instrument="test", **place)
    return seasons.solve(averages.add(averages.Sums(), scans, np.ones(len(time), bool), 1))


@cache
def unchanged():
    return season()


@pytest.mark.parametrize("error", [LINEAR, NONLINEAR], ids=["linear", "nonlinear"])
@pytest.mark.parametrize(
    "ozone",
    [1, 0.9, 0.8, dip(5), dip(7), dip(9)],
    ids=["same", "10% less", "20% less", "dip in 5", "dip in 7", "dip in 9"],
)
def test_ascent_descent_finds_relative_errors_whatever_the_ozone(ozone, error):
    found = seasons.relative_drift([unchanged().errors], season(ozone, error, 0.5).errors).relative
    print(f"largest error {100 * np.abs(found - error[:8] + error[7])[1:].max():.2f}%")
    np.testing.assert_allclose(found[1:], error[1:8] - error[7], atol=0.005)


@pytest.mark.parametrize("slope", [-0.0005, 0.0003, 0.001])
@pytest.mark.parametrize("ozone", [1, 0.95])
def test_pair_justification_recovers_a_planted_slope(slope, ozone):
    later = season(ozone, slope * (WAVELENGTHS - 339.8))
    found = seasons.slope_drift([unchanged().slope], later.slope).per_nm
    print(f"found {found / slope:.3f} of it")
    assert found == pytest.approx(slope, rel=0.1)


def test_an_error_common_to_all_channels_is_recovered_by_anchoring_on_ssbuv():
    before, later = unchanged(), season(1, 0.03)
    slope = seasons.slope_drift([before.slope], later.slope)
    own, _ = seasons.joined(seasons.relative_drift([before.errors], later.errors), slope)
    assert own[7] > 0.005
    drift, anchor = seasons.anchored(own, seasons.anchor_response(slope), np.full(12, 0.03))
    assert (anchor, drift) == ("SSBUV", pytest.approx(0.03, abs=0.001))


def test_the_two_methods_join_into_a_drift_of_every_channel():
    planted = np.concatenate([LINEAR[7] + NONLINEAR[:8] - NONLINEAR[7], LINEAR[8:]])
    before, later = unchanged(), season(1, planted)
    drift, _ = seasons.joined(
        seasons.relative_drift([before.errors], later.errors),
        seasons.slope_drift([before.slope], later.slope),
    )
    np.testing.assert_allclose(drift, planted, atol=0.005)


def test_a_missing_channel_1_gives_no_value_for_it_alone():
    found = season(error=np.array([np.nan] + [0] * 11)).errors.relative
    assert np.isnan(found).tolist() == [True] + [False] * 7


def test_the_standard_errors_of_ascent_descent_match_its_scatter_under_noise():
    random = np.random.default_rng(0)
    found = [season(error=random.normal(0, 0.002, (len(LATITUDE), 12))).errors for _ in range(12)]
    scatter = np.var([one.relative[1:7] for one in found], axis=0, ddof=1).mean() ** 0.5
    stated = np.mean([one.std_error[1:7] ** 2 for one in found]) ** 0.5
    assert 0.7 < stated / scatter < 1.4


def test_a_drift_has_the_errors_of_both_its_season_and_the_reference_mean():
    first, second, later = (
        Errors(np.full(8, value), np.full(8, error))
        for value, error in [(0.01, 0.003), (0.03, 0.004), (0.05, 0.006)]
    )
    found = seasons.relative_drift([first, second], later)
    # The reference mean has an error of 0.005 / 2, and 0.0025² + 0.006² = 0.0065².
    np.testing.assert_allclose([found.relative, found.std_error], [[0.03] * 8, [0.0065] * 8])
