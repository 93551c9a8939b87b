"""A plausible ozone layer, and the albedos above it.

This is a sketch that gives signals of the right size and the right dependence on the sun: single
scattering plus light off the ground. It is not radiative transfer, and no ozone can be retrieved
from it.
"""

import numpy as np

from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS, MMR_LEVELS_HPA

WAVELENGTHS_NM = np.array(
    [252.1, 273.5, 283.0, 287.6, 292.2, 297.5, 301.9, 305.8, 312.5, 317.5, 331.2, 339.8]
)
SOLAR_IRRADIANCE = np.array([0.04, 0.2, 0.33, 0.34, 0.56, 0.53, 0.45, 0.59, 0.67, 0.8, 0.98, 1.03])
"""W/m²/nm at 1 AU, in round figures."""

_ABSORPTION_PER_DU = np.array([310, 170, 80, 48, 28, 13.7, 7.5, 4.3, 1.6, 0.87, 0.14, 0.025]) / 1000
_RAYLEIGH_DEPTH = 1.21 * (300 / WAVELENGTHS_NM) ** 4.35
_EDGES_ATM = np.geomspace(1e-5, 1, 41)
_LAYERS_ATM = np.sqrt(_EDGES_ATM[1:] * _EDGES_ATM[:-1])


def total_ozone(time: Ints, latitude: Floats, longitude: Floats) -> Floats:
    """Dobson units: more towards the poles and in spring, slow waves, and an Antarctic hole."""
    days = time / DAY_MS
    year = 2 * np.pi * days / 365.2422
    phi, lam = np.radians(latitude), np.radians(longitude)
    zonal = 260 + 110 * np.sin(phi) ** 2 + 55 * np.sin(phi) ** 3 * np.cos(year - 1.4)
    waves = np.sin(2 * phi) ** 2 * (22 * np.cos(lam - days / 9) + 14 * np.cos(3 * lam - days / 5))
    hole = 220 * np.exp(6 * (np.cos(year - 4.8) - 1)) * np.exp(-(((latitude + 90) / 24) ** 4))
    return np.asarray(zonal + waves - hole)


def mixing_ratio(latitude: Floats, total: Floats) -> Floats:
    """µg/g at the 15 levels: a peak near 8 hPa that is highest in the tropics."""
    height = np.log(8 / np.array(MMR_LEVELS_HPA))
    profile = 2.5 + 13.5 * np.exp(-((height / np.where(height > 0, 1.9, 1.2)) ** 2))
    poleward = np.sin(np.radians(latitude))[:, None] ** 2 * np.exp(-((height / 1.5) ** 2))
    column = (total[:, None] / 300) ** np.clip(0.3 - 0.4 * height, 0.1, 1)
    return np.asarray(profile * (1 - 0.45 * poleward) * column)


def albedo(solar_zenith: Floats, total: Floats, reflectivity: Floats) -> Floats:
    """I/F in 1/sr, shape (scans, channels); zero at night."""
    cosine = np.cos(np.radians(solar_zenith))
    sun = np.maximum(cosine, 0)
    path = 1 + 1 / (sun + 0.025 * np.exp(-11 * sun))
    # The upper stratosphere is the same everywhere; the column varies lower down.
    power = (_LAYERS_ATM / 0.022) ** 1.7
    above = power / (1 + power) * (280 + (total[:, None] - 280) * power / (1 + power))
    depth = above[:, :, None] * _ABSORPTION_PER_DU + _LAYERS_ATM[:, None] * _RAYLEIGH_DEPTH
    lit = np.einsum("l,slc->sc", np.diff(_EDGES_ATM), np.exp(-path[:, None, None] * depth))
    scattered = _RAYLEIGH_DEPTH * lit * (0.76 * (1 + 0.93 * cosine**2) / (4 * np.pi))[:, None]
    through = np.exp(-(path * total)[:, None] * _ABSORPTION_PER_DU - 0.3 * _RAYLEIGH_DEPTH)
    reflected = ((0.1 + 0.8 * reflectivity) * sun / np.pi)[:, None] * through
    twilight = np.clip((96 - solar_zenith) / 6, 0, 1) ** 4
    return np.asarray((scattered + reflected) * twilight[:, None])
