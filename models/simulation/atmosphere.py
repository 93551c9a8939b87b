"""An ozone layer with seasons and moving weather, and the albedos above it.

The seasons are the retrieval's own climatology, and the albedos its own forward model. So the
simulator tests the stream from end to end, but cannot test the physics.
"""

from dataclasses import dataclass, replace

import numpy as np

from sbuv.models.batches import subset
from sbuv.models.ozone import aerosol, climatology, forward, layers, sulphur_dioxide
from sbuv.models.ozone.optics import optics
from sbuv.models.simulation.surface import CLOUD_REFLECTIVITY, Surface
from sbuv.models.simulation.volcano import Eruption
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import CHANNELS, DAY_MS, YEAR_DAYS

WAVELENGTHS_NM = NOMINAL.centres
SOLAR_IRRADIANCE = np.array([0.04, 0.2, 0.33, 0.34, 0.56, 0.53, 0.45, 0.59, 0.67, 0.8, 0.98, 1.03])
"""W/m²/nm at 1 AU, in round figures."""

_DARK_DEG = 96.0
_PLUME_LAYER = 6  # near 16 km
# Zonal wavenumber, share of the total ozone, and days for a crest to circle the Earth eastwards.
_WAVES = ((1, 0.07, 60.0), (2, 0.04, -35.0), (4, 0.04, 28.0), (6, 0.025, 22.0))


@dataclass(frozen=True)
class Sky:
    """The true ozone and albedos of a set of scans."""

    total_ozone: Floats
    """Dobson units above the ground, with those that a cloud hides."""
    mmr: Floats
    """µg/g, shape (scans, levels)."""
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
    below: Surface,
    shift_nm: Floats,
    trend: float = 0.0,
    eruption: Eruption | None = None,
) -> Sky:
    """Return the truth at each scan, in channels that are `shift_nm` off their nominal place.

    The albedo is the mean of the ground's and the cloud's, weighted by the cloud fraction. `trend`
    is the relative change of all the ozone in a decade, counted from 1990.
    """
    ozone = profile(time, latitude, longitude)
    ozone *= np.exp(trend * (time[:, None] / DAY_MS / YEAR_DAYS - 20) / 10)

    def over(some: Bools, pressure_hpa: Floats, reflectivity: Floats, shift: float) -> Floats:
        view = forward.scene(
            climatology.climate(time[some], latitude[some]),
            np.minimum(solar_zenith[some], forward.MAX_SOLAR_ZENITH_DEG),
            pressure_hpa[some],
            optics(NOMINAL.shifted(shift)),
        )
        own = ozone[some] * view.terrain_fraction
        if eruption is None:
            return forward.albedo(view, own, reflectivity[some])
        return _after(subset(eruption, some), view, own, reflectivity[some])

    albedo, white = np.zeros((len(time), CHANNELS)), np.full(len(time), CLOUD_REFLECTIVITY)
    for shift in np.unique(shift_nm):
        lit = (solar_zenith < _DARK_DEG) & (shift_nm == shift)
        albedo[lit] = over(lit, below.ground_hpa, below.ground_reflectivity, shift)
        cloudy = lit & (below.cloud_fraction > 0)
        overcast = over(cloudy, below.cloud_hpa, white, shift)
        albedo[cloudy] += below.cloud_fraction[cloudy, None] * (overcast - albedo[cloudy])
    # Twilight is beyond the forward model, and simply fades.
    albedo *= (
        np.interp(solar_zenith, [forward.MAX_SOLAR_ZENITH_DEG, _DARK_DEG], [1, 0])[:, None] ** 4
    )
    air = layers.column(below.ground_hpa, climatology.climate(time, latitude).temperature_k)
    total = (ozone * layers.terrain_fraction(air)).sum(axis=1)
    return Sky(total, ozone @ layers.mixing_ratio_operator().T, albedo)


def _after(
    eruption: Eruption, view: forward.Scene, ozone_du: Floats, reflectivity: Floats
) -> Floats:
    """Return the albedos over one surface, under an eruption's SO₂ and aerosol."""
    diffuse, depth = view.diffuse(ozone_du), eruption.aerosol_depth
    if eruption.sulphur_dioxide_du.any():
        per_du = sulphur_dioxide.CROSS_SECTIONS_CM2 * layers.MOLECULES_PER_DU
        absorption = view.absorption_per_du.copy()
        absorption[:, _PLUME_LAYER] += np.outer(
            eruption.sulphur_dioxide_du / ozone_du[:, _PLUME_LAYER], per_du
        )
        view = replace(view, absorption_per_du=absorption)
    if depth.any():
        layer = aerosol.layer(view.mean.latitude, depth, np.nan * depth)
        diffuse = view.under(layer, diffuse, (ozone_du / view.terrain_fraction).sum(axis=1))
    return np.exp(forward.spectrum(view, diffuse, ozone_du, reflectivity).log_albedo)
