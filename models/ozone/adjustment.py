"""Move measured albedos to another sun, surface or wavelength, through the forward model.

    ln A(new) = ln A(measured) + F(x; new) - F(x; own)

x is the state retrieved from the measured albedos. Most of the model's own error cancels in the
difference, and so does most of the error of x.
"""

from dataclasses import dataclass, replace

import numpy as np

from sbuv.models.ozone import climatology, clouds, estimation, forward, pairs, screening
from sbuv.models.ozone.aerosol import Layer
from sbuv.models.ozone.clouds import CloudyScene, CloudySpectrum
from sbuv.models.ozone.estimation import BRIGHTNESS, Solution
from sbuv.models.ozone.layers import BOTTOMS_HPA, SEA_LEVEL_HPA
from sbuv.models.ozone.optics import optics
from sbuv.models.ozone.screening import Screened
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.channels import NOMINAL, ChannelSet
from sbuv.schemas.conventions import CHANNELS

# A real channel 1 also sees nitric oxide, and the albedos may still have drift in them. The
# limits in sigmas are lower in proportion to the larger error.
SETTINGS = RetrievalSettings(
    unused_channels=(1,), albedo_error=0.01, channel_sigmas=4, sulphur_dioxide_sigmas=2
)

_MAX_RESIDUAL = 0.1
_BRIGHTNESS_STEPS = 4
_MODE_HEIGHTS_KM = np.arange(8.0, 60, 7)
_HEIGHTS_KM = 7.0 * np.log(SEA_LEVEL_HPA / BOTTOMS_HPA)

PROFILE_MODES: Floats = np.exp(-(((_HEIGHTS_KM[:, None] - _MODE_HEIGHTS_KM) / 6) ** 2))
"""Smooth changes of ln(ozone), each centred on one height, shape (layers, modes)."""
UPPER_MODES: Floats = PROFILE_MODES[:, _MODE_HEIGHTS_KM > 30]
"""Those above 30 km, where ozone varies with the time of day."""


@dataclass(frozen=True)
class FittedScans:
    """Scans with the state that explains their albedos."""

    view: CloudyScene
    screened: Screened
    own: CloudySpectrum
    """F(x; own), with its derivatives."""
    good: Bools
    """Whether the state converged, and fits every albedo that was used."""

    @property
    def solution(self) -> Solution:
        return self.screened.solution

    def view_at(
        self, solar_zenith: Floats, surface_hpa: Floats, channel_set: ChannelSet
    ) -> CloudyScene:
        """Return the same scans with another sun (degrees), surface and channels, in clean air."""
        zenith = np.minimum(solar_zenith, forward.MAX_SOLAR_ZENITH_DEG)
        mean, channels = self.view.ground.mean, optics(channel_set)
        return clouds.scene(mean, zenith, surface_hpa, channels, self.view.cloudless, SETTINGS)

    def at(self, solar_zenith: Floats) -> CloudySpectrum:
        """Return F(x; new) for another sun, at the nominal wavelengths and bandpass."""
        view = self.view_at(solar_zenith, self.view.ground.surface_hpa, NOMINAL)
        return estimation.model(view, self.solution.state)

    def as_bright_as(self, view: CloudyScene, log_albedo_12: Floats) -> CloudySpectrum:
        """Return F(x; view), with the brightness changed until channel 12 has these log albedos."""
        state = self.solution.state.copy()
        state[:, :BRIGHTNESS] += np.log(
            view.ground.terrain_fraction / self.view.ground.terrain_fraction
        )
        tables = view.tables(np.exp(state[:, :BRIGHTNESS]))
        for _ in range(_BRIGHTNESS_STEPS):
            modelled = estimation.model(view, state, tables)
            misfit = np.expm1(log_albedo_12 - modelled.log_albedo[:, -1])
            brighter = state[:, BRIGHTNESS] + misfit / modelled.by_reflectivity[:, -1]
            state[:, BRIGHTNESS] = np.clip(brighter, *estimation.REFLECTIVITY_LIMITS)
        return estimation.model(view, state, tables)


def fit(
    time: Ints,
    latitude: Floats,
    solar_zenith: Floats,
    albedo: Floats,
    surface_hpa: Floats,
    cloudless: Bools,
    channel_set: ChannelSet,
    aerosol: Layer | None = None,
) -> FittedScans:
    """Retrieve the state of scans from albedos of shape (scans, 12). Times are in ms."""
    channels = optics(channel_set)
    usable = (albedo > 0) & channels.modelled & (np.arange(CHANNELS) > 0)
    zenith = np.minimum(solar_zenith, forward.MAX_SOLAR_ZENITH_DEG)
    mean = climatology.climate(time, latitude)
    view = clouds.scene(mean, zenith, surface_hpa, channels, cloudless, SETTINGS)
    view, measured = replace(view, aerosol=aerosol), np.log(np.where(usable, albedo, np.nan))
    screened = screening.solve(view, measured, usable, SETTINGS)
    solution = screened.solution
    good = (
        solution.converged
        & pairs.solvable(usable)
        & (zenith == solar_zenith)
        & (np.abs(solution.residual).max(axis=1) < _MAX_RESIDUAL)
    )
    return FittedScans(view, screened, estimation.model(view, solution.state), good)


def by_modes(modelled: CloudySpectrum, modes: Floats = PROFILE_MODES) -> Floats:
    """Return d ln(albedo) / d(each mode of the profile), shape (scans, channels, modes)."""
    return np.asarray(modelled.by_log_ozone.transpose(0, 2, 1) @ modes)
