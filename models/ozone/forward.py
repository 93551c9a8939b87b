"""The forward model: the twelve albedos above an ozone profile and one Lambertian surface.

    I = I0 + R T / (1 - R S)

I0 is the albedo over a black surface, R the surface's reflectivity, T the light that reaches the
surface and comes back, and S the share of the reflected light that the air sends down again.
`clouds.py` mixes two such surfaces. Albedos are I/F in 1/sr, and ozone is in Dobson units (DU).
"""

from dataclasses import dataclass, replace

import numpy as np

from sbuv.models.ozone import aerosol, climatology, layers, multiple_scattering, single_scattering
from sbuv.models.ozone.climatology import Climate
from sbuv.models.ozone.multiple_scattering import SLAB_STARTS, Diffuse
from sbuv.models.ozone.optics import Optics, absorption_per_du
from sbuv.models.ozone.single_scattering import Beam
from sbuv.schemas.arrays import Floats

MAX_SOLAR_ZENITH_DEG = 88.0
SURFACE_HPA = (300.0, 1080.0)
"""The range of surface pressures that the multiple scattering table covers."""
LEAST_SHARE_OF_BLACK = 0.05
"""A negative trial reflectivity cannot take an albedo below this share of I0."""

_SLAB_OF_LAYER = np.searchsorted(SLAB_STARTS, np.arange(layers.LAYERS), "right") - 1
_IN_SLAB = np.equal.outer(np.arange(len(SLAB_STARTS)), _SLAB_OF_LAYER) * 1.0


@dataclass(frozen=True)
class Scene:
    """Everything about a set of scans that does not depend on their ozone or reflectivity."""

    SHARED = ("channels",)

    mean: Climate
    solar_zenith: Floats
    surface_hpa: Floats
    channels: Optics
    terrain_fraction: Floats
    """The share of each sea-level layer's air that is above the surface, shape (scans, layers)."""
    absorption_per_du: Floats
    beam: Beam

    def expected_profile(self, total_du: Floats) -> Floats:
        """Return DU by layer above the surface, for a total that counts down to sea level."""
        return climatology.expected_profile(self.mean, total_du) * self.terrain_fraction

    def without_first_channels(self, count: int) -> "Scene":
        """Return the same scene in fewer channels, which takes less time to model."""
        return replace(
            self,
            channels=self.channels.without_first(count),
            absorption_per_du=self.absorption_per_du[:, :, count:].copy(),
            beam=Beam(self.beam.path, self.beam.source[:, :, count:].copy()),
        )

    def diffuse(self, ozone_du: Floats) -> Diffuse:
        """Return the multiple scattering table, interpolated for profiles near this one."""
        return self.diffuse_at(ozone_du, self.surface_hpa)[0]

    def diffuse_at(self, ozone_du: Floats, *surfaces_hpa: Floats) -> list[Diffuse]:
        """Return that table for each of several surfaces, which share most of the work."""
        total = (ozone_du / self.terrain_fraction).sum(axis=1)
        return multiple_scattering.look_up(
            self.mean.latitude, total, self.solar_zenith, surfaces_hpa, self.channels
        )

    def under(self, layer: aerosol.Layer, clean: Diffuse, total_du: Floats) -> Diffuse:
        """Return the table with a layer of aerosol added. The total counts down to sea level."""
        more = aerosol.change(layer, self.solar_zenith, self.surface_hpa, total_du, self.channels)
        intercept = clean.intercept.copy()
        intercept[:, 1] += more.log_transmitted
        back = clean.spherical_albedo + more.spherical_albedo
        return Diffuse(intercept, clean.slope, back, more.source)


@dataclass(frozen=True)
class Terms:
    """I0 and T for one profile and surface pressure. Both have shape (scans, channels)."""

    black: Floats
    transmitted: Floats
    diffuse: Diffuse
    depth: Floats
    """The ozone's optical depth, shape (scans, layers, channels)."""
    single_slope: Floats
    """d ln(single scattering) / d depth, of the same shape."""

    def by_log_ozone(self, of_black: Floats, of_transmitted: Floats) -> Floats:
        """Return d(a I0 + b T) / d ln(each layer's ozone), given a and b by scan and channel."""
        black = (of_black * self.black)[:, None, :]
        surface = (of_transmitted * self.transmitted)[:, None, :]
        by_slab = self.diffuse.slope[:, 0] * black + self.diffuse.slope[:, 1] * surface
        slope = self.single_slope * black
        slope += by_slab[:, _SLAB_OF_LAYER]
        slope *= self.depth
        return slope

    def reflected(self, reflectivity: Floats) -> tuple[Floats, Floats]:
        """Return R / (1 - R S), which multiplies T, and its derivative with respect to R."""
        bounces = 1 / (1 - reflectivity[:, None] * self.diffuse.spherical_albedo)
        return reflectivity[:, None] * bounces, bounces**2


@dataclass(frozen=True)
class Spectrum:
    """The modelled albedos of a set of scans, with their derivatives."""

    log_albedo: Floats
    """Shape (scans, channels)."""
    by_log_ozone: Floats
    """Its derivative with respect to the log of each layer's ozone: (scans, layers, channels)."""
    by_reflectivity: Floats
    """Its derivative with respect to the reflectivity, shape (scans, channels)."""


def scene(mean: Climate, solar_zenith: Floats, surface_hpa: Floats, channels: Optics) -> Scene:
    """Prepare scans for the model, given each one's solar zenith angle (degrees) and surface."""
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


def terms(view: Scene, diffuse: Diffuse, ozone_du: Floats) -> Terms:
    """Compute I0 and T for profiles of shape (scans, layers).

    I0 is the single scattering of this very profile, times the table's factor for multiple
    scattering. The logs of that factor and of T are linear in the optical depths of ten slabs.
    """
    depth = view.absorption_per_du * ozone_du[:, :, None]
    beam, hazy = view.beam, diffuse.aerosol_source
    if hazy is not None:
        beam = Beam(beam.path, beam.source * (1 + hazy))
    once, by_depth = single_scattering.albedo(beam, depth, view.channels)
    logs = diffuse.intercept + np.einsum("sqbc,sbc->sqc", diffuse.slope, _IN_SLAB @ depth)
    # Clipped so that a wild trial profile gives a wrong answer, not an overflow.
    enhancement, transmitted = np.exp(np.clip(logs, -200, 5)).transpose(1, 0, 2)
    return Terms(once * enhancement, transmitted, diffuse, depth, by_depth)


def spectrum(view: Scene, diffuse: Diffuse, ozone_du: Floats, reflectivity: Floats) -> Spectrum:
    """Model ln I and its derivatives, for profiles (scans, layers) and a reflectivity per scan."""
    parts = terms(view, diffuse, ozone_du)
    reflected, by_reflectivity = parts.reflected(reflectivity)
    modelled = np.maximum(
        parts.black + reflected * parts.transmitted, LEAST_SHARE_OF_BLACK * parts.black
    )
    return Spectrum(
        np.log(modelled),
        parts.by_log_ozone(1 / modelled, reflected / modelled),
        parts.transmitted * by_reflectivity / modelled,
    )


def albedo(view: Scene, ozone_du: Floats, reflectivity: Floats) -> Floats:
    """Return I/F in 1/sr, shape (scans, channels), over one Lambertian surface."""
    return np.exp(spectrum(view, view.diffuse(ozone_du), ozone_du, reflectivity).log_albedo)
