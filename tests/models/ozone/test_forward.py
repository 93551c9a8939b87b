"""The forward model against SASKTRAN2, real zonal means and two real scans."""

import numpy as np
import pytest

from sbuv.models.ozone import climatology, forward, layers
from sbuv.models.ozone.optics import optics
from sbuv.schemas.channels import NOMINAL, ChannelSet
from tests.support.builders import ms
from tests.support.scenes import OTHER_CHANNELS, SASKTRAN2


def view_of(time, latitude, zenith, surface=1013.25, wavelengths=(), bandpass=None):
    mean = climatology.climate(np.array([time]), np.array([latitude], float))
    return forward.scene(
        mean,
        np.array([zenith], float),
        np.array([surface]),
        optics(ChannelSet.of(wavelengths, bandpass)),
    )


@pytest.mark.parametrize("scenes", [SASKTRAN2, OTHER_CHANNELS], ids=["SBUV/2", "other channels"])
def test_against_full_radiative_transfer(scenes):
    errors = []
    for scene in scenes:
        channels = scene.wavelengths_nm, getattr(scene, "bandpass_nm", None)
        view = view_of(scene.time, scene.latitude, scene.solar_zenith, scene.surface_hpa, *channels)
        found = forward.albedo(view, scene.ozone_du[None], np.array([scene.reflectivity]))[0]
        errors.append(100 * (found / scene.albedo - 1))
    errors, high_sun = np.array(errors), np.array([scene.solar_zenith < 80 for scene in scenes])
    rms, worst = np.sqrt(np.mean(errors**2)), abs(errors).max(axis=1)
    print(
        f"RMS {rms:.2f}%, at most {worst[high_sun].max():.2f}% to 80° and {worst.max():.2f}% beyond"
    )
    assert rms < 0.25
    assert worst[high_sun].max() < 0.7
    assert worst.max() < 1.5


@pytest.mark.parametrize("zenith", [20, 86])
def test_the_slopes_are_those_of_the_albedos(zenith):
    view = view_of(0, 50, zenith, 800.0)
    ozone, reflectivity = view.expected_profile(np.array([340.0])), np.array([0.4])
    diffuse = view.diffuse(ozone)
    base = forward.spectrum(view, diffuse, ozone, reflectivity)
    for layer, nudge in enumerate(np.exp(1e-6 * np.eye(layers.LAYERS))):
        change = (
            forward.spectrum(view, diffuse, ozone * nudge, reflectivity).log_albedo
            - base.log_albedo
        )
        np.testing.assert_allclose(base.by_log_ozone[:, layer], change / 1e-6, atol=1e-5)
    change = (
        forward.spectrum(view, diffuse, ozone, reflectivity + 1e-6).log_albedo - base.log_albedo
    )
    np.testing.assert_allclose(base.by_reflectivity, change / 1e-6, atol=1e-4)


def test_a_uniform_mixing_ratio():
    """One part per million by volume is 0.789 DU a hectopascal, and 1.657 µg/g."""
    air = layers.column(np.array([1013.25]), np.full((1, layers.LAYERS), 240.0))
    ozone = 0.7891 * 1013.25 * air.air_atm[0]
    np.testing.assert_allclose(layers.mixing_ratio_operator() @ ozone, 1.657, rtol=0.002)


def test_the_climatology_agrees_with_noaas_mixing_ratios(reference):
    """It is built from NOAA's layer amounts; their mixing ratio files are a separate product."""
    paths = (reference / "zonal_means/noaa_v8").glob("*_vmr.dat")
    months = np.concatenate(
        [np.array(p.read_text().split(), float).reshape(-1, 2 + 36 * 17) for p in paths]
    )
    ppmv = months[months[:, 1] == 4, 2:].reshape(-1, 36, 17)[:, 8:28, 2:15]  # April, 0.5 to 30 hPa
    expected = 1.657 * np.nanmean(np.where(ppmv < 90, ppmv, np.nan), axis=0)
    mean = climatology.climate(np.full(20, ms("1995-04-16T00:00")), np.arange(-47.5, 50, 5))
    found = (mean.ozone_du @ layers.mixing_ratio_operator().T)[:, 1:14]
    assert np.sqrt(np.mean((found / expected - 1) ** 2)) < 0.03


@pytest.mark.parametrize("scan", [0, 1])
def test_two_real_noaa_17_scans(reference, scan):
    """Only fragments are published: three channels, the total, and the profile at three heights."""
    real = {}
    for line in (
        (reference / "nasa_l2/SBUV2N17L2_2011m1231_subset_values.txt").read_text().splitlines()
    ):
        if "[nTimes" in line:
            values = line.rpartition("=")[2].translate(str.maketrans("{},;", "    "))
            real[line.split()[1].partition("[")[0]] = np.array(values.split(), float).reshape(
                2, -1
            )[scan]
    wavelengths = np.array(NOMINAL.wavelengths_nm)
    wavelengths[[0, 5, 10]] = 251.91, 297.53, 331.22
    place = real["Latitude"][0], real["SolarZenithAngle"][0], 1013.25 * real["TerrainPressure"][0]
    view = view_of(ms("2012-01-01T00:00"), *place, wavelengths)

    # The expected profile, bent through NASA's at 10, 5 and 0.5 hPa and its column above 0.1 hPa.
    ozone = view.expected_profile(real["ProfileTotalO3"])[0]
    mmr = layers.mixing_ratio_operator() @ ozone
    above = np.exp(
        np.interp(
            -np.log([10.1325, 6.39317, 0.101325]),
            -np.log(layers.BOTTOMS_HPA),
            np.log(np.cumsum(ozone[::-1])[::-1]),
        )
    )
    ratios = [
        1,
        real["ProfileO3Retrieved"][1] / (above[0] - above[1]),
        *(1.657 * real["O3MixingRatio"][[1, 0]] / mmr[[8, 1]]),
        real["ProfileO3Retrieved"][2] / above[2],
    ]
    ozone *= np.interp(-np.log(layers.BOTTOMS_HPA / 2**0.25), -np.log([30, 8, 5, 0.5, 0.1]), ratios)
    ozone[:11] *= 1 + (real["ProfileTotalO3"][0] - ozone.sum()) / ozone[:11].sum()

    reflectivity = np.interp([331.22], [317.5, 339.83], real["LambertianEquivalentReflectivity"])
    modelled = forward.albedo(view, ozone[None], reflectivity)[0, [0, 5, 10]]
    # NASA's own model misses channel 1 by its final residual, and did not fit that channel.
    nasa = real["NValue"] - [real["NValueResidualsFinal"][0], 0, 0]
    errors = 100 * (modelled / 10 ** (nasa / -100) - 1)
    print("channels 1, 6 and 11, %:", errors.round(1))
    # Between those few points the profile is a guess, good to some 10%, which is 6% in albedo.
    assert (abs(errors) < [6, 6, 2]).all()
