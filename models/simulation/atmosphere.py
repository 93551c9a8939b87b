"""An ozone layer with seasons and moving weather, and the albedos above it.

The seasons are the retrieval's own climatology, and the albedos its own forward model. So the
simulator tests the stream from end to end, but cannot test the physics.
"""

from dataclasses import dataclass

import numpy as np

from sbuv.models.ozone import climatology, forward, layers
from sbuv.models.ozone.optics import optics
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import CHANNELS, DAY_MS, NOMINAL_WAVELENGTHS_NM, YEAR_DAYS

WAVELENGTHS_NM = np.array(NOMINAL_WAVELENGTHS_NM)
SOLAR_IRRADIANCE = np.array([0.04, 0.2, 0.33, 0.34, 0.56, 0.53, 0.45, 0.59, 0.67, 0.8, 0.98, 1.03])
"""W/m²/nm at 1 AU, in round figures."""

_DARK_DEG = 96.0
# Zonal wavenumber, share of the total ozone, and days for a crest to circle the Earth eastwards.
_WAVES = ((1, 0.07, 60.0), (2, 0.04, -35.0), (4, 0.04, 28.0), (6, 0.025, 22.0))


@dataclass(frozen=True)
class Sky:
    total_ozone: Floats
    mmr: Floats
    albedo: Floats
    """I/F in 1/sr, shape (scans, channels); zero at night."""


def profile(time: Ints, latitude: Floats, longitude: Floats) -> Floats:
    """Dobson units by layer: the monthly mean, with waves in its total and in its upper part."""
    mean = climatology.climate(time, latitude)
    days, lam = time / DAY_MS, np.radians(longitude)
    stormy = np.sin(np.radians(2 * latitude)) ** 2
    weather = sum(
        share * np.cos(number * (lam - 2 * np.pi * days / period) + np.radians(latitude) * number)
        for number, share, period in _WAVES
    )
    ozone = climatology.expected_profile(mean, mean.ozone_du.sum(axis=1) * (1 + stormy * weather))
    height = np.log(layers.SEA_LEVEL_HPA / layers.BOTTOMS_HPA)
    tilted = np.cos((lam - 2 * np.pi * days / 15)[:, None] + 0.8 * height)
    return np.asarray(
        ozone * (1 + 0.1 * stormy[:, None] * tilted * np.clip(height / 2 - 1.5, 0, 1))
    )


def sky(
    time: Ints,
    latitude: Floats,
    longitude: Floats,
    solar_zenith: Floats,
    reflectivity: Floats,
    shift_nm: Floats,
    trend: float = 0.0,
) -> Sky:
    """The truth at each scan, seen through channels that are `shift_nm` off their nominal place."""
    ozone = profile(time, latitude, longitude)
    ozone *= np.exp(trend * (time[:, None] / DAY_MS / YEAR_DAYS - 20) / 10)
    albedo = np.zeros((len(time), CHANNELS))
    for shift in np.unique(shift_nm):
        lit = (solar_zenith < _DARK_DEG) & (shift_nm == shift)
        view = forward.scene(
            climatology.climate(time[lit], latitude[lit]),
            np.minimum(solar_zenith[lit], forward.MAX_SOLAR_ZENITH_DEG),
            np.full(lit.sum(), layers.SEA_LEVEL_HPA),
            optics(tuple((WAVELENGTHS_NM + shift).tolist())),
        )
        albedo[lit] = forward.albedo(view, ozone[lit], reflectivity[lit])
    # Twilight is beyond the forward model, and simply fades.
    albedo *= (
        np.interp(solar_zenith, [forward.MAX_SOLAR_ZENITH_DEG, _DARK_DEG], [1, 0])[:, None] ** 4
    )
    return Sky(ozone.sum(axis=1), ozone @ layers.mixing_ratio_operator().T, albedo)
