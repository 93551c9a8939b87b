"""The model atmosphere's layers: their pressures, heights and air, and the paths through them.

There are 33, counted up from the ground. Pressure halves over two of them, and the last reaches
to space. Over high ground the lowest four shrink to fit.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from sbuv.models.sphere import EARTH_RADIUS_KM
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import MMR_LEVELS_HPA, OZONE_OVER_AIR

LAYERS = 33
SEA_LEVEL_HPA = 1013.25
BOTTOMS_HPA: Floats = SEA_LEVEL_HPA * 2 ** (-np.arange(LAYERS) / 2)
"""The pressure at the bottom of each layer, over the sea."""

MOLECULES_PER_ATM = 2.14824e25
"""Per cm², in a column that weighs one atmosphere under standard gravity."""
MOLECULES_PER_DU = 2.6867e16

TERRAIN_LAYERS = 4
"""How many of the lowest layers shrink to fit above high ground or a cloud."""
SCALE_HEIGHT_KM = 8.0
"""Of the air near the ground."""

_KM_PER_KELVIN = 0.029271  # the scale height of dry air
_TOP_KM = 5.0  # the thickness that stands for the last layer's


@dataclass(frozen=True)
class Column:
    """The air above each scan. Arrays have shape (scans, layers)."""

    bottom_hpa: Floats
    radius_km: Floats
    """From the Earth's centre to each layer's bottom, and last to the top: one more entry."""
    air_atm: Floats
    """Air in each layer, in atmospheres at standard gravity."""


def bottoms(surface_hpa: Floats) -> Floats:
    """Return the pressure in hPa at the bottom of each layer, shape (scans, layers)."""
    stretch = np.maximum(1 - np.arange(LAYERS) / TERRAIN_LAYERS, 0)
    return np.asarray(BOTTOMS_HPA * (surface_hpa[:, None] / SEA_LEVEL_HPA) ** stretch)


def column(surface_hpa: Floats, temperature_k: Floats) -> Column:
    """Build each scan's layers, given their temperatures in kelvin, shape (scans, layers).

    A layer's geopotential thickness is (R T / g) ln(p_bottom / p_top), the hypsometric equation.
    """
    bottom = bottoms(surface_hpa)
    rise = _KM_PER_KELVIN * temperature_k[:, :-1] * np.log(bottom[:, :-1] / bottom[:, 1:])
    ground = SCALE_HEIGHT_KM * np.log(SEA_LEVEL_HPA / surface_hpa)
    geopotential = np.cumsum(np.column_stack([ground, rise, np.full(len(rise), _TOP_KM)]), axis=1)
    radius = EARTH_RADIUS_KM**2 / (EARTH_RADIUS_KM - geopotential)
    # Gravity is weaker aloft, so a hectopascal there holds more air: 1.6% more at 50 km.
    lightness = radius[:, 1:] * radius[:, :-1] / EARTH_RADIUS_KM**2
    return Column(bottom, radius, _thickness(bottom) / SEA_LEVEL_HPA * lightness)


def terrain_fraction(air: Column) -> Floats:
    """Return the share of each sea-level layer's air that is left above the surface."""
    return np.asarray(_thickness(air.bottom_hpa) / _thickness(BOTTOMS_HPA))


def two_way_path(air: Column, solar_zenith: Floats) -> Floats:
    """Return air mass factors (scans, levels, layers), from the sun to a level and straight up.

    The sun's ray crosses spherical shells. Layers below the level have a factor of zero.
    """
    radius = air.radius_km
    closest = radius[:, :-1] * np.sin(np.radians(solar_zenith))[:, None]
    along = np.sqrt(np.maximum(radius[:, None, :] ** 2 - closest[:, :, None] ** 2, 0))
    path = np.diff(along, axis=2)
    path /= np.diff(radius, axis=1)[:, None, :]
    path += 1
    path *= np.tri(LAYERS).T
    return path


@cache
def mixing_ratio_operator() -> Floats:
    """Return the matrix (levels, layers) from DU by layer to µg/g at the 15 standard levels.

    The mixing ratio is the slope of the ozone column against pressure, taken from a cubic spline.
    """
    levels = np.array(MMR_LEVELS_HPA)
    above = scipy.interpolate.CubicSpline(-np.log(BOTTOMS_HPA), np.tri(LAYERS).T)
    per_hpa = -above(-np.log(levels), 1) / levels[:, None]
    height_km = 7.0 * np.log(SEA_LEVEL_HPA / levels)
    air_per_hpa = MOLECULES_PER_ATM / SEA_LEVEL_HPA * (1 + height_km / EARTH_RADIUS_KM) ** 2
    return np.asarray(1e6 * OZONE_OVER_AIR * MOLECULES_PER_DU * per_hpa / air_per_hpa[:, None])


def _thickness(bottom_hpa: Floats) -> Floats:
    return np.asarray(-np.diff(bottom_hpa, append=0.0, axis=-1))
