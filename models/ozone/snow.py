"""The chance of snow or sea ice below a scan, by place and season.

No map is used. Each month's mean extent is laid out from the pole, over the land for snow and over
the sea for ice, to find the latitude of its edge. The chance falls off across that edge.
"""

from functools import cache

import numpy as np
import scipy

from sbuv.models.ozone import terrain
from sbuv.models.ozone.table_files import load
from sbuv.models.sphere import EARTH_RADIUS_KM
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS

# Round figures in million km², from January on: the northern snow of NOAA's weekly charts, which
# includes Greenland, and the sea ice of the passive microwave record.
_NORTHERN_SNOW = (47, 46, 40, 30, 19, 9, 4, 3, 5, 19, 34, 44)
_ARCTIC_ICE = (14.5, 15.5, 15.5, 14.5, 13.5, 12, 9.5, 7, 6.5, 8.5, 10.5, 13)
_ANTARCTIC_ICE = (5, 3, 4, 7, 10, 13.5, 16, 17.5, 18.5, 18, 16, 10.5)
# How far each edge strays from a circle of latitude, as one sigma in degrees.
_NORTHERN_SPREAD_DEG, _SOUTHERN_SPREAD_DEG = 7.0, 4.0


def probability(time: Ints, latitude: Floats, longitude: Floats) -> Floats:
    """Return the chance for each scan, which is zero without a longitude. Times are in ms."""
    month = time / DAY_MS / YEAR_DAYS % 1 * 12 - 0.5
    snow, arctic, antarctic = (np.interp(month, np.arange(12), one, period=12) for one in _edges())
    northern = np.where(terrain.height_m(latitude, longitude) > 0, snow, arctic)
    beyond = np.where(
        latitude > 0,
        (latitude - northern) / _NORTHERN_SPREAD_DEG,
        (-latitude - antarctic) / _SOUTHERN_SPREAD_DEG,
    )
    chance = np.where(np.isnan(longitude) | (beyond < -3), 0.0, scipy.special.ndtr(beyond))
    return np.where(terrain.on_ice(latitude, longitude), 1.0, chance)


@cache
def _edges() -> list[Floats]:
    """Return each month's edge in degrees from the equator: snow, Arctic ice and Antarctic ice."""
    land, edges = (load("terrain")["height_m"] > 0).mean(axis=1), np.arange(90.0, -1, -1)
    band = -2 * np.pi * (EARTH_RADIUS_KM / 1000) ** 2 * np.diff(np.sin(np.radians(edges)))
    north, south = land[:89:-1], land[:90]
    return [
        np.interp(extent, np.cumsum(band * share), edges[1:])
        for extent, share in (
            (_NORTHERN_SNOW, north),
            (_ARCTIC_ICE, 1 - north),
            (_ANTARCTIC_ICE, 1 - south),
        )
    ]
