"""Clouds, terrain and ice. A cloudy scene is planted as a mix of two single surfaces."""

from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.ozone import (
    RetrievalSettings,
    climatology,
    clouds,
    estimation,
    forward,
    pairs,
    retrieve,
    terrain,
)
from sbuv.models.ozone.optics import optics
from sbuv.schemas.channels import ChannelSet
from tests.support.builders import WAVELENGTHS, ms

TIME, SEA_HPA = ms("1990-01-10T00:00"), 1013.25
CHANNELS, SETTINGS = optics(ChannelSet.of(WAVELENGTHS)), RetrievalSettings()
PACIFIC, TIBET, DOME_C, SUMMIT = (10, -150), (33, 88), (-75.1, 123.3), (72.6, -38.5)


def climate(latitude):
    return climatology.climate(np.array([TIME]), np.array([latitude], float))


def surface(hpa, reflectivity, latitude=10, zenith=35.0, share=1.08):
    """The albedos over one surface, and the ozone above it, which is `share` of the usual."""
    mean = climate(latitude)
    view = forward.scene(mean, np.array([zenith]), np.array([hpa], float), CHANNELS)
    ozone = view.expected_profile(share * mean.ozone_du.sum(axis=1))
    return forward.albedo(view, ozone, np.array([reflectivity]))[0], ozone.sum()


def cloudy(fraction, cloud_hpa, **options):
    """The albedos, and the ozone down to the sea."""
    (clear, total), (overcast, _) = (
        surface(*one, **options) for one in ((SEA_HPA, 0.15), (cloud_hpa, 0.8))
    )
    return (1 - fraction) * clear + fraction * overcast, total


def of(albedo, place=PACIFIC, zenith=35.0, **options):
    return retrieve(TIME, place[0], zenith, albedo, longitude=place[1], **options)


def view_of(zenith, surface_hpa, cloudless=False):
    place = np.array([zenith], float), np.array([surface_hpa])
    return clouds.scene(climate(10), *place, CHANNELS, np.array([cloudless]), SETTINGS)


@pytest.mark.parametrize(
    ("brightness", "cloudless"),
    [(0.05, False), (0.45, False), (0.95, False), (0.95, True)],
    ids=["clear", "broken", "overcast", "ice"],
)
@pytest.mark.parametrize(("zenith", "surface_hpa"), [(20, SEA_HPA), (84, 700.0)])
def test_the_slopes_are_those_of_the_albedos(zenith, surface_hpa, brightness, cloudless):
    view = view_of(zenith, surface_hpa, cloudless)
    ozone = view.ground.expected_profile(np.array([300.0]))
    state, tables = np.hstack([np.log(ozone), [[brightness, -0.05]]]), view.tables(ozone)
    base = estimation.model(view, state, tables)
    changes = [
        estimation.model(view, state + nudge, tables).log_albedo[0] - base.log_albedo[0]
        for nudge in 1e-6 * np.eye(estimation.UNKNOWNS)
    ]
    np.testing.assert_allclose(estimation.jacobian(base)[0], np.array(changes) / 1e-6, atol=2e-5)


@pytest.mark.parametrize("surface_hpa", [SEA_HPA, 850.0, 550.0])
def test_the_assumed_cloud_is_the_mean_of_tops_that_stop_at_the_ground(surface_hpa):
    spread = SETTINGS.cloud_pressure_hpa, SETTINGS.cloud_pressure_error_hpa
    tops = np.minimum(np.random.default_rng(0).normal(*spread, 200_000), surface_hpa)
    found = np.ravel(clouds.assumed_pressure(np.array([surface_hpa]), SETTINGS))
    np.testing.assert_allclose(found, [tops.mean(), tops.std()], atol=2)


@pytest.mark.parametrize("cloud_hpa", [400, 650, 900])
@pytest.mark.parametrize("fraction", [0, 0.3, 0.7, 1])
def test_a_given_cloud_pressure_gives_the_fraction_and_the_ozone_below_it(fraction, cloud_hpa):
    albedo, total = cloudy(fraction, cloud_hpa)
    found = of(albedo, cloud_pressure_hpa=cloud_hpa)
    assert (found.flags[0], found.cloud_pressure[0]) == ("", cloud_hpa)
    assert found.cloud_fraction[0] == pytest.approx(fraction, abs=0.005)
    assert found.total_ozone[0] == pytest.approx(total, rel=0.005)


@pytest.mark.parametrize("cloud_hpa", [450, 750, 1000])
@pytest.mark.parametrize("fraction", [0.3, 0.7, 1])
def test_an_unknown_cloud_gives_its_fraction_and_ozone_within_the_error(fraction, cloud_hpa):
    albedo, total = cloudy(fraction, cloud_hpa)
    found = of(albedo)
    assert found.flags[0] == ""
    assert found.cloud_fraction[0] == pytest.approx(fraction, abs=0.03)
    assert abs(found.total_ozone[0] - total) < 3 * found.total_ozone_error[0]


@pytest.mark.parametrize("cloud_hpa", [600, 950])
def test_precise_albedos_and_a_known_profile_give_the_clouds_pressure(cloud_hpa):
    """Otherwise a higher cloud looks much like less ozone near the ground."""
    known = {f"{part}_prior_error": 0.001 for part in ("top", "upper", "lower")}
    settings = RetrievalSettings(albedo_error=0.0002, **known)
    found = of(cloudy(0.7, cloud_hpa)[0], settings=settings)
    assert found.cloud_pressure[0] == pytest.approx(cloud_hpa, abs=40)


def test_the_stated_error_grows_with_a_cloud_whose_pressure_is_unknown():
    albedo = np.array([cloudy(fraction, 750)[0] for fraction in (0, 0.2, 0.5, 1)])
    unknown, given = (of(albedo, cloud_pressure_hpa=one).total_ozone_error for one in (np.nan, 750))
    exact = of(albedo, cloud_pressure_hpa=750, settings=RetrievalSettings(given_cloud_error_hpa=0))
    assert unknown[0] == pytest.approx(given[0], rel=0.01)
    assert (np.diff(unknown / given) > 0).all()
    assert unknown[-1] > 1.5 * given[-1]
    assert (given > exact.total_ozone_error)[1:].all()


@pytest.mark.parametrize(("given", "used"), [(1050, SEA_HPA), (200, 300)])
def test_a_cloud_below_the_ground_or_above_the_table_is_clipped_and_flagged(given, used):
    found = of(cloudy(0.5, used)[0], cloud_pressure_hpa=given)
    assert (found.flags[0], found.cloud_pressure[0]) == ("cloud_pressure_clipped", used)


@pytest.mark.parametrize(
    ("place", "metres", "is_ice"),
    [
        pytest.param(PACIFIC, (0, 0), False, id="the Pacific"),
        pytest.param((-65, -120), (0, 0), False, id="the Southern Ocean"),
        pytest.param((90, 180), (0, 0), False, id="the North Pole"),
        pytest.param(TIBET, (4600, 5400), False, id="Tibet"),
        pytest.param((-19, 292.5), (3500, 4200), False, id="the Altiplano"),
        pytest.param((64.5, -17), (600, 1800), False, id="Vatnajokull in Iceland"),
        pytest.param((-90, 0), (2600, 3000), True, id="the South Pole"),
        pytest.param(DOME_C, (3000, 3450), True, id="Dome C"),
        pytest.param(SUMMIT, (2900, 3300), True, id="Summit in Greenland"),
        pytest.param((72.6, 321.5), (2900, 3300), True, id="Summit, counted eastwards"),
        pytest.param((-75.1, np.nan), (0, 0), False, id="no longitude"),
    ],
)
def test_well_known_places_have_their_height_and_ice(place, metres, is_ice):
    latitude, longitude = np.array(place, float)[:, None]
    assert metres[0] <= terrain.height_m(latitude, longitude)[0] <= metres[1]
    assert terrain.on_ice(latitude, longitude).tolist() == [is_ice]


def test_the_longitude_gives_the_ground_unless_its_pressure_is_given():
    albedo, total = surface(530, 0.06, latitude=TIBET[0])  # the standard atmosphere at 5.15 km
    found, given = of(albedo, TIBET), of(albedo, TIBET, surface_pressure_hpa=530)
    assert found.surface_pressure[0] == pytest.approx(530, abs=20)
    assert found.total_ozone[0] == pytest.approx(total, rel=0.005)
    assert given.surface_pressure[0] == 530
    nowhere = of(albedo, (TIBET[0], np.nan))
    assert nowhere.surface_pressure[0] == SEA_HPA
    assert nowhere.total_ozone[0] > 1.02 * total


@pytest.mark.parametrize("place", [DOME_C, SUMMIT], ids=["Antarctica", "Greenland"])
def test_ice_has_no_cloud_even_if_a_cloud_pressure_is_given(place):
    albedo, total = surface(680, 0.95, latitude=place[0], zenith=60.0)
    found = of(albedo, place, 60)
    assert (found.flags[0], found.cloud_fraction[0]) == ("", 0)
    assert found.reflectivity[0] == pytest.approx(0.95, abs=0.005)
    assert found.total_ozone[0] == pytest.approx(total, rel=0.005)
    assert of(albedo, place, 60, cloud_pressure_hpa=500).total_ozone[0] == found.total_ozone[0]
    assert of(albedo, (place[0], np.nan), 60, surface_pressure_hpa=680).cloud_fraction[0] == 1


@pytest.mark.parametrize(("fraction", "zenith"), [(0.4, 35.0), (0.8, 70.0), (0.4, 86.0)])
def test_the_gain_predicts_what_an_error_of_each_albedo_does(fraction, zenith):
    albedo, step = cloudy(fraction, 750, zenith=zenith)[0], 0.001
    found = of(albedo * np.exp(step * np.vstack([np.zeros(12), np.eye(12)])), zenith=zenith)
    logs = np.log(np.column_stack([found.total_ozone, found.mmr]))
    misses = (logs[1:] - logs[0]).T / step - found.gain[0]
    assert (np.abs(misses).max(axis=1) < 0.1 * np.abs(found.gain[0]).max(axis=1)).all()


def test_at_low_sun_the_first_total_is_not_used_as_a_prior():
    measured, usable = np.log(surface(SEA_HPA, 0.1, zenith=86.0)[0])[None], np.ones((1, 12), bool)
    view = view_of(86, SEA_HPA)
    guess = pairs.solve(view, measured, usable, SETTINGS).guess
    more, nudged = (view.ground.expected_profile(n * guess.ozone_du.sum(1)) for n in (1.1, 1.111))
    growth, departure = np.log(nudged / more) / np.log(1.01), guess.log_departure + np.log(1.1)
    higher = replace(guess, ozone_du=more, growth=growth, log_departure=departure)
    as_prior = replace(higher, growth=0 * growth)
    first, second, twice = (
        estimation.solve(view, measured, usable, one, SETTINGS).ozone_du.sum()
        for one in (guess, higher, as_prior)
    )
    assert second == pytest.approx(first, rel=0.003)
    assert twice > 1.01 * first
