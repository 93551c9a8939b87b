"""A partly cloudy scene, as a mix of the ground and an opaque Lambertian cloud.

    I = (1 - f) I(ground, Rg) + f I(cloud, Rc),    f = (s - Rg) / (Rc - Rg)

This is the scene model of NASA's version 8 algorithm. One number, the brightness s, describes a
scene. Between the reflectivities of the ground, Rg, and of a cloud, Rc, it gives the cloud fraction
f. A darker scene is ground of reflectivity s, and a brighter one is cloud of reflectivity s. Over
ice no cloud can be seen, so there the scene is always ground of reflectivity s.

Snow is as bright as cloud, but lies on the ground. Where it is likely, the bright surface is a mix
of the two, and so is put lower.

The cloud hides the ozone below it, which the retrieval therefore takes from its prior. The cloud's
pressure is seldom known. Its departure from the assumed value is one more unknown, in which
I(cloud) is taken as linear: it is exact at the assumed pressure and at the ground.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from sbuv.models.ozone import forward, layers
from sbuv.models.ozone.aerosol import Layer
from sbuv.models.ozone.climatology import Climate
from sbuv.models.ozone.forward import Scene, Spectrum
from sbuv.models.ozone.layers import TERRAIN_LAYERS
from sbuv.models.ozone.multiple_scattering import Diffuse
from sbuv.models.ozone.optics import Optics
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.schemas.arrays import Bools, Floats

HPA_PER_BAR = 1000.0
"""A cloud's departure is in bars, so that its steps are of the size of the other unknowns'."""

_CLOUD_OVER_SNOW = 0.4  # about the mean effective cloud fraction, where it can be measured


@dataclass(frozen=True)
class Tables:
    """The multiple scattering table for the ground, and for the cloud."""

    ground: Diffuse
    cloud: Diffuse


@dataclass(frozen=True)
class CloudyScene:
    """Everything about a set of scans that does not depend on their ozone or brightness."""

    SHARED = ("ground_reflectivity", "cloud_reflectivity")

    ground: Scene
    cloud: Scene
    cloudless: Bools
    """The scans that are taken to have no cloud, however bright they are."""
    cloud_error_hpa: Floats
    """One sigma of the cloud's pressure; zero where the input gave that pressure."""
    above_cloud: Floats
    """The share of each of the lowest layers over the ground that falls in each of those over the
    cloud, shape (scans, cloud's layers, ground's layers)."""
    ground_reflectivity: float
    cloud_reflectivity: float
    share_of_cloud: Floats
    """How much of the bright part of the scene is expected to be cloud, and not snow."""
    aerosol: Layer | None = None

    def tables(self, ozone_du: Floats) -> Tables:
        """Return the multiple scattering tables, interpolated for profiles near this one."""
        return self.under(self.aerosol, self.clean_tables(ozone_du), ozone_du)

    def clean_tables(self, ozone_du: Floats) -> Tables:
        """Return them for air without aerosol."""
        surfaces = self.ground.surface_hpa, self.cloud.surface_hpa
        return Tables(*self.ground.diffuse_at(ozone_du, *surfaces))

    def under(self, layer: Layer | None, clean: Tables, ozone_du: Floats) -> Tables:
        """Return clean tables with a layer of aerosol added."""
        if layer is None:
            return clean
        total = (ozone_du / self.ground.terrain_fraction).sum(axis=1)
        return Tables(
            self.ground.under(layer, clean.ground, total),
            self.cloud.under(layer, clean.cloud, total),
        )

    def fraction(self, brightness: Floats) -> Floats:
        """Return the cloud fraction f of each scan, from 0 to 1."""
        dark, bright = self.ground_reflectivity, self.cloud_reflectivity
        return np.where(self.cloudless, 0.0, np.clip((brightness - dark) / (bright - dark), 0, 1))


@dataclass(frozen=True)
class CloudySpectrum(Spectrum):
    """Modelled albedos. `by_reflectivity` is the derivative with respect to the brightness."""

    by_cloud_pressure: Floats
    """The derivative of the log albedo with respect to the cloud's pressure in bars."""
    equivalent_reflectivity: Floats
    """The reflectivity that bare ground would need, to be as bright in channel 12."""
    equivalent_by_log_albedo: Floats
    """Its derivative with respect to the log of that channel's albedo."""


def scene(
    mean: Climate,
    solar_zenith: Floats,
    surface_hpa: Floats,
    channels: Optics,
    cloudless: Bools,
    settings: RetrievalSettings,
    cloud_hpa: Floats | None = None,
    snow: Floats | float = 0.0,
) -> CloudyScene:
    """Prepare scans for the model. A cloud pressure that is NaN, or not given, is assumed.

    `snow` is the chance of snow or sea ice. It lowers the bright surface, and adds to its error.
    """
    assumed, error = assumed_pressure(surface_hpa, settings)
    height, share = surface_hpa - assumed, 1 - snow * (1 - _CLOUD_OVER_SNOW) + 0 * assumed
    assumed, error = surface_hpa - share * height, np.hypot(error, (1 - share) * height)
    if cloud_hpa is not None:
        given = ~np.isnan(cloud_hpa)
        share = np.where(given, 1.0, share)
        assumed, error = np.where(given, cloud_hpa, assumed), np.where(given, 0.0, error)
    pressure = np.clip(assumed, forward.SURFACE_HPA[0], surface_hpa)
    ground = forward.scene(mean, solar_zenith, surface_hpa, channels)
    cloud = forward.scene(mean, solar_zenith, pressure, channels)
    shares = _overlap(layers.bottoms(pressure), layers.bottoms(surface_hpa))
    reflectivities = settings.ground_reflectivity, settings.cloud_reflectivity
    return CloudyScene(ground, cloud, cloudless, error, shares, *reflectivities, share)


def without_clouds(ground: Scene) -> CloudyScene:
    """Return a scene in which every scan is one surface at the ground."""
    scans = len(ground.solar_zenith)
    shares = np.broadcast_to(np.eye(TERRAIN_LAYERS), (scans, TERRAIN_LAYERS, TERRAIN_LAYERS))
    ones = np.ones(scans)
    return CloudyScene(ground, ground, ones > 0, 0 * ones, shares, 0.0, 1.0, ones)


def assumed_pressure(surface_hpa: Floats, settings: RetrievalSettings) -> tuple[Floats, Floats]:
    """Return the mean and standard deviation of the cloud's pressure over each surface, in hPa.

    Cloud tops are taken as normally distributed, and those that would be below the ground as lying
    on it. These are the first two moments of that censored normal distribution.
    """
    spread = settings.cloud_pressure_error_hpa
    room = (surface_hpa - settings.cloud_pressure_hpa) / spread
    aloft, density = scipy.special.ndtr(room), np.exp(-(room**2) / 2) / np.sqrt(2 * np.pi)
    height = room * aloft + density  # above the ground, in standard deviations
    variance = (room**2 + 1) * aloft + room * density - height**2
    return surface_hpa - spread * height, spread * np.sqrt(np.maximum(variance, 0))


def spectrum(
    view: CloudyScene,
    tables: Tables,
    ozone_du: Floats,
    brightness: Floats,
    departure_bar: Floats | float = 0.0,
) -> CloudySpectrum:
    """Model ln I and its derivatives, by the equation at the top of this module.

    `ozone_du` has shape (scans, layers), and includes the ozone below the cloud. `departure_bar` is
    each cloud's pressure less the assumed one.
    """
    dark, bright = view.ground_reflectivity, view.cloud_reflectivity
    fraction = view.fraction(brightness)[:, None]
    is_mixed = (fraction > 0) & (fraction < 1)
    gap_bar = (view.ground.surface_hpa - view.cloud.surface_hpa)[:, None] / HPA_PER_BAR
    per_bar = (gap_bar > 1e-3) / np.maximum(gap_bar, 1e-3)
    lowered = np.reshape(departure_bar, (-1, 1)) * per_bar  # 1 puts the cloud on the ground

    low = ozone_du[:, :TERRAIN_LAYERS]
    seen = (view.above_cloud @ low[:, :, None])[:, :, 0]
    ground = forward.terms(view.ground, tables.ground, ozone_du)
    cloud = ground
    if fraction.any():
        cloud = forward.terms(
            view.cloud, tables.cloud, np.hstack([seen, ozone_du[:, seen.shape[1] :]])
        )

    of_ground = np.where(view.cloudless, brightness, np.minimum(brightness, dark))
    of_cloud = np.maximum(brightness, bright)
    (bare, by_bare), (fog, by_fog) = ground.reflected(of_ground), ground.reflected(of_cloud)
    top, by_top = cloud.reflected(of_cloud)
    clear = ground.black + bare * ground.transmitted
    aloft, grounded = cloud.black + top * cloud.transmitted, ground.black + fog * ground.transmitted
    overcast = aloft + lowered * (grounded - aloft)
    albedo = clear + fraction * (overcast - clear)
    albedo = np.maximum(albedo, forward.LEAST_SHARE_OF_BLACK * ground.black)

    weight = fraction * (1 - lowered)  # of the cloud at its assumed pressure
    from_ground = (1 - fraction) * bare + fraction * lowered * fog
    by_ozone = ground.by_log_ozone((1 - weight) / albedo, from_ground / albedo)
    if fraction.any():
        by_seen = cloud.by_log_ozone(weight / albedo, weight * top / albedo)
        sources = view.above_cloud * low[:, None, :] / seen[:, :, None]
        by_seen[:, :TERRAIN_LAYERS] = sources.transpose(0, 2, 1) @ by_seen[:, :TERRAIN_LAYERS]
        by_ozone += by_seen
    by_one_surface = (1 - fraction) * by_bare * ground.transmitted + fraction * (
        (1 - lowered) * by_top * cloud.transmitted + lowered * by_fog * ground.transmitted
    )
    by_brightness = np.where(is_mixed, (overcast - clear) / (bright - dark), by_one_surface)

    # Solving I = I0 + R T / (1 - R S) for R, in channel 12.
    excess, back = (albedo - ground.black)[:, -1], ground.diffuse.spherical_albedo[:, -1]
    denominator = np.maximum(ground.transmitted[:, -1] + back * excess, 1e-12)
    return CloudySpectrum(
        log_albedo=np.log(albedo),
        by_log_ozone=by_ozone,
        by_reflectivity=by_brightness / albedo,
        by_cloud_pressure=fraction * per_bar * (grounded - aloft) / albedo,
        equivalent_reflectivity=excess / denominator,
        equivalent_by_log_albedo=albedo[:, -1] * ground.transmitted[:, -1] / denominator**2,
    )


def _overlap(cloud_hpa: Floats, ground_hpa: Floats) -> Floats:
    """Return `above_cloud`, given both sets of layers' bottoms. Ozone is well mixed in a layer."""
    over_cloud, over_ground = (one[:, : TERRAIN_LAYERS + 1] for one in (cloud_hpa, ground_hpa))
    bottom = np.minimum(over_cloud[:, :-1, None], over_ground[:, None, :-1])
    top = np.maximum(over_cloud[:, 1:, None], over_ground[:, None, 1:])
    return np.asarray(np.maximum(bottom - top, 0) / -np.diff(over_ground, axis=1)[:, None, :])
