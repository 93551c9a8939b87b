"""Against PyEphem, which uses the full theories of the sun and moon."""

from datetime import timedelta

import ephem
import numpy as np
import pytest

from sbuv.models import astronomy
from sbuv.models.simulation import orbit
from sbuv.schemas.conventions import to_datetime, to_ms
from tests.support.builders import DAY, ms

TIMES = np.random.default_rng(1).integers(ms("1970-01-01T00:00"), ms("2040-01-01T00:00"), 200)


def moment(time):
    return ephem.Date(to_datetime(time).replace(tzinfo=None))


def test_days_from_full_moon():
    for time, days in zip(TIMES, astronomy.days_from_full_moon(TIMES), strict=True):
        full = ephem.next_full_moon(moment(time - days * DAY).datetime() - timedelta(days=2))
        assert days == pytest.approx((time - to_ms(full.datetime())) / DAY, abs=0.04)
        assert abs(days) < 15.8


def test_distance_of_the_sun():
    true = [ephem.Sun(moment(time)).earth_distance for time in TIMES]
    np.testing.assert_allclose(astronomy.sun_distance_au(TIMES), true, atol=1e-4)


def test_solar_zenith_angle_below_the_orbit():
    latitude, longitude = orbit.ground_track(TIMES)
    zenith = orbit.solar_zenith(TIMES, latitude, longitude)
    for index, time in enumerate(TIMES):
        observer = ephem.Observer()
        observer.lat, observer.lon = np.radians([latitude[index], longitude[index]])
        observer.date, observer.pressure = moment(time), 0
        assert zenith[index] == pytest.approx(90 - np.degrees(ephem.Sun(observer).alt), abs=0.03)


def test_the_orbit_crosses_the_equator_northwards_in_the_early_afternoon():
    time = ms("1990-06-01T00:00") + np.arange(0, DAY, 1000)
    latitude, longitude = orbit.ground_track(time)
    node = np.flatnonzero((latitude[:-1] < 0) & (latitude[1:] >= 0))
    assert len(node) in (14, 15)
    np.testing.assert_allclose((time[node] / DAY * 24 + longitude[node] / 15) % 24, 13.7, atol=0.01)
    assert latitude.max() == pytest.approx(80.9, abs=0.01)
