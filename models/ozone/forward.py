"""The forward model: the twelve albedos above an ozone profile and a Lambertian surface."""

from dataclasses import dataclass

import numpy as np

from sbuv.models.ozone import climatology, layers, multiple_scattering, single_scattering
from sbuv.models.ozone.climatology import Climate
from sbuv.models.ozone.multiple_scattering import SLAB_STARTS, Diffuse
from sbuv.models.ozone.optics import Optics, absorption_per_du
from sbuv.models.ozone.single_scattering import Beam
from sbuv.schemas.arrays import Floats

MAX_SOLAR_ZENITH_DEG = 88.0
SURFACE_HPA = (450.0, 1080.0)
"""The table reaches this far."""

_SLAB_OF_LAYER = np.searchsorted(SLAB_STARTS, np.arange(layers.LAYERS), "right") - 1
_IN_SLAB = np.equal.outer(np.arange(len(SLAB_STARTS)), _SLAB_OF_LAYER) * 1.0


@dataclass(frozen=True)
class Scene:
    """All about a set of scans that does not depend on their ozone or reflectivity."""

    SHARED = ("channels",)

    mean: Climate
    solar_zenith: Floats
    surface_hpa: Floats
    channels: Optics
    terrain_fraction: Floats
    absorption_per_du: Floats
    beam: Beam

    def expected_profile(self, total_du: Floats) -> Floats:
        """Dobson units by layer above the ground, for a total that counts down to sea level."""
        return climatology.expected_profile(self.mean, total_du) * self.terrain_fraction

    def diffuse(self, ozone_du: Floats) -> Diffuse:
        """The multiple scattering table, made ready for profiles near this one."""
        total = (ozone_du / self.terrain_fraction).sum(axis=1)
        return multiple_scattering.look_up(
            self.mean.latitude, total, self.solar_zenith, self.surface_hpa, self.channels
        )


@dataclass(frozen=True)
class Spectrum:
    log_albedo: Floats
    """Shape (scans, channels)."""
    by_log_ozone: Floats
    """Its slope against the log of each layer's ozone, shape (scans, layers, channels)."""
    by_reflectivity: Floats


def scene(mean: Climate, solar_zenith: Floats, surface_hpa: Floats, channels: Optics) -> Scene:
    air = layers.column(surface_hpa, mean.temperature_k)
    return Scene(
        mean,
        solar_zenith,
        surface_hpa,
        channels,
        layers.terrain_fraction(air),
        absorption_per_du(channels, mean.temperature_k),
        single_scattering.beam(air, solar_zenith, channels),
    )


def spectrum(view: Scene, diffuse: Diffuse, ozone_du: Floats, reflectivity: Floats) -> Spectrum:
    depth = view.absorption_per_du * ozone_du[:, :, None]
    once, by_depth = single_scattering.albedo(view.beam, depth, view.channels)
    logs = diffuse.intercept + np.einsum("sqbc,sbc->sqc", diffuse.slope, _IN_SLAB @ depth)
    # Clipped so that a wild trial profile gives a wrong answer, not an overflow.
    enhancement, transmitted = np.exp(np.clip(logs, -200, 5)).transpose(1, 0, 2)
    black = once * enhancement
    bounces = 1 / (1 - reflectivity[:, None] * diffuse.spherical_albedo)
    surface = reflectivity[:, None] * transmitted * bounces
    albedo = np.maximum(black + surface, 0.05 * black)

    black, surface = (black / albedo)[:, None, :], (surface / albedo)[:, None, :]
    by_depth *= black
    by_depth += (diffuse.slope[:, 0] * black + diffuse.slope[:, 1] * surface)[:, _SLAB_OF_LAYER]
    by_depth *= depth
    return Spectrum(np.log(albedo), by_depth, transmitted * bounces**2 / albedo)


def albedo(view: Scene, ozone_du: Floats, reflectivity: Floats) -> Floats:
    """I/F in 1/sr, shape (scans, channels)."""
    return np.exp(spectrum(view, view.diffuse(ozone_du), ozone_du, reflectivity).log_albedo)
