"""Each channel's albedo with stratospheric aerosol, over that without.

The droplets are non-absorbing sulphuric acid, by Mie theory, in Gaussian layers. The volcanic layer
is like Pinatubo's some months on, and lies on top of the background.
"""

from dataclasses import dataclass

import numpy as np

from sbuv.models.ozone import climatology, layers
from sbuv.models.ozone.optics import COLDEST_K, REFERENCE_K
from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import CHANNELS, DAY_MS
from scripts.ozone_tables import droplets, spectrum, transfer

LATITUDES_DEG = (0.0, 45.0)
SOLAR_ZENITH_DEG = (15.0, 25.0, 35.0, 45.0, 60.0, 75.0)
BACKGROUND_DEPTH = 0.005
VOLCANIC_DEPTHS = (0.0, 0.02, 0.06, 0.15, 0.3)
REFLECTIVITY = 0.2

_SUBLAYERS = 3


@dataclass(frozen=True)
class _Layer:
    median_radius_nm: float
    height_km: float
    sigma_km: float

    def optics(self, edges_m: Floats) -> transfer.Particles:
        """For an optical depth of one at 550 nm."""
        unit = droplets.mie(self.median_radius_nm, NOMINAL.wavelengths_nm, 550.0)
        middles_km = (edges_m[1:] + edges_m[:-1]) / 2000
        share = np.exp(-0.5 * ((middles_km - self.height_km) / self.sigma_km) ** 2) * np.diff(
            edges_m
        )
        return transfer.Particles(np.outer(share / share.sum(), unit.extinction), unit.moments)


def _ratios(latitude: float) -> Floats:
    mean = climatology.climate(np.array([80 * DAY_MS]), np.array([latitude]))  # at an equinox
    air = layers.column(np.array([layers.SEA_LEVEL_HPA]), mean.temperature_k)
    edges, thin_air, thin_ozone = transfer.subdivide(air, mean.ozone_du[0], _SUBLAYERS)
    kelvin = np.repeat(np.maximum(mean.temperature_k[0], COLDEST_K), _SUBLAYERS)
    fine = spectrum.fine()
    # One mean cross-section for each slit is enough for a ratio.
    slits = np.array([spectrum.slit(centre) for centre in NOMINAL.wavelengths_nm])
    per_du = np.vander(kelvin - REFERENCE_K, 3, increasing=True) @ fine.absorption_terms @ slits.T
    gas = np.outer(thin_air, slits @ fine.rayleigh_per_atm), per_du * thin_ozone[:, None]
    tropical = latitude < 30
    background = _Layer(80, 23 if tropical else 18, 4).optics(edges).times(BACKGROUND_DEPTH)
    volcanic = _Layer(250, 25 if tropical else 20, 3).optics(edges)

    def albedo(zenith: float, *particles: transfer.Particles) -> Floats:
        rest = slits @ fine.anisotropy, np.full(CHANNELS, REFLECTIVITY)
        seen, _ = transfer.solve(
            edges, zenith, *gas, *rest, streams=16, spherical=True, particles=particles
        )
        return seen

    return np.array(
        [
            [albedo(zenith, background, volcanic.times(depth)) for depth in VOLCANIC_DEPTHS]
            / albedo(zenith)
            for zenith in SOLAR_ZENITH_DEG
        ]
    )


def build() -> dict[str, Floats]:
    return {
        "latitude_deg": np.array(LATITUDES_DEG),
        "solar_zenith_deg": np.array(SOLAR_ZENITH_DEG),
        "volcanic_depth": np.array(VOLCANIC_DEPTHS),
        "background_depth": np.array(BACKGROUND_DEPTH),
        "reflectivity": np.array(REFLECTIVITY),
        "ratio": np.array([_ratios(latitude) for latitude in LATITUDES_DEG], np.float32),
    }
