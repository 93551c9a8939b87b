"""Days of albedos from the simulator's atmosphere, with an eruption's aerosol or SO₂ if wanted."""

from functools import cache

import numpy as np

from sbuv.models.simulation import atmosphere, orbit, surface
from sbuv.models.simulation.volcano import Eruption
from sbuv.schemas import Albedos
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.products import granule
from tests.support.builders import DAY, ms

START = ms("1991-03-01T00:00")
CHANNEL = np.arange(1, 13)


@cache
def day(number=0, aerosol=0.0, sulphur_du=0.0, hours=9):
    """Aerosol lies over the tropics, and SO₂ from 10° to 25° N."""
    random, time = (
        np.random.default_rng(number),
        START + number * DAY + np.arange(0, hours * 3_600_000, 32_000),
    )
    latitude, longitude = orbit.ground_track(time, np.zeros(len(time)))
    zenith = orbit.solar_zenith(time, latitude, longitude)
    place = [one[zenith < 80] for one in (time, latitude, longitude, zenith)]
    eruption = Eruption(aerosol * (np.abs(place[1]) < 30), sulphur_du * in_plume(place[1]))
    below = surface.draw(*place[1:3], random)
    albedo = atmosphere.sky(*place, below, 0.0 * place[0], eruption=eruption).albedo
    albedo *= random.normal(1, 0.004, albedo.shape)
    known = dict(zip(("latitude", "longitude", "solar_zenith"), place[1:], strict=True))
    known |= {"albedo": albedo, "corrected": albedo, "wavelengths_nm": NOMINAL.wavelengths_nm}
    return granule(Albedos, place[0], instrument="test", **known)


def in_plume(latitude):
    return (latitude > 10) & (latitude < 25)
