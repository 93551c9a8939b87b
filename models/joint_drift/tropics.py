"""An instrument's mean tropical spectrum, under one sun and at the nominal wavelengths.

The mean albedos from 30°S to 30°N are moved to a solar zenith angle of 30°:

    y = ln A + F(x; 30°) - F(x; own sun and channels) = true tropical spectrum + H e + noise
    H = I + (K(30°) - K(own)) G

x is the state retrieved from A, K the forward model's derivative and G the retrieval's gain.
"""

from dataclasses import dataclass

import numpy as np

from sbuv.models.batches import subset
from sbuv.models.joint_drift.monthly_means import TROPICAL_ZONES, Means
from sbuv.models.joint_drift.prior import spectral_root
from sbuv.models.ozone import adjustment, estimation
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS

UNKNOWN = 1.0
"""The standard error, in log albedo, of a channel that is dead or beyond the model."""

_REFERENCE_SUN_DEG = 30.0
_LEAST_SCANS_A_ZONE = 20
_SCANS_A_CLOUD_SYSTEM = 2  # neighbouring scans see related clouds
_OZONE_OF_A_SCAN, _CLOUD_BAR_OF_A_SCAN = 0.03, 0.15
_CALIBRATION_NOISE = 0.15, 0.1, 0.1  # of a day's or a month's onboard calibration, in percent


@dataclass(frozen=True)
class Spectrum:
    """y, with what it responds to. Each matrix has a row for each channel."""

    time: int
    value: Floats
    response: Floats
    """H."""
    covariance: Floats
    """Of the noise."""
    by_modes: Floats
    """The change for each of `adjustment.PROFILE_MODES`."""


@dataclass(frozen=True)
class Sensitivities:
    """What else changes y, as matrices with a row for each channel."""

    by_local_time: Floats
    """For the brightness and each upper mode at each knot: shape (channels, 1 + modes, knots)."""
    by_unresolved_modes: Floats
    """For the part of each mode that the retrieval cannot see, and so moves wrongly."""
    by_aerosol: Floats
    """For the errors of the aerosol record. The spectrum is moved to clean air."""
    adjustment: Floats
    """F(x; 30°) - F(x; own), shape (channels,)."""


def spectrum(every: Means, smooth_nm: float) -> tuple[Spectrum, Sensitivities] | None:
    """Return the spectrum of a day or a month, or None unless all six zones have enough scans."""
    means = subset(every, every.region < TROPICAL_ZONES)
    if np.bincount(means.region, means.scans, TROPICAL_ZONES).min() < _LEAST_SCANS_A_ZONE:
        return None
    no_ice = np.zeros(len(means.scans), bool)
    place = means.time, means.latitude, means.solar_zenith
    fitted = adjustment.fit(
        *place, means.corrected, means.surface_hpa, no_ice, means.channels, means.aerosol
    )
    scans = means.scans * fitted.good
    in_zone = np.bincount(means.region, scans, TROPICAL_ZONES)
    if in_zone.min() < _LEAST_SCANS_A_ZONE:
        return None
    weight = scans / in_zone[means.region] / TROPICAL_ZONES

    def mean(by_bin: Floats) -> Floats:
        return np.asarray(np.tensordot(weight[fitted.good], by_bin[fitted.good], 1))

    moved = fitted.at(np.full(len(scans), _REFERENCE_SUN_DEG))
    change = moved.log_albedo - fitted.own.log_albedo
    by_state = (estimation.jacobian(moved) - estimation.jacobian(fitted.own)).transpose(0, 2, 1)
    response = np.eye(CHANNELS) + by_state @ fitted.solution.gain
    undone = (response @ means.log_correction()[:, :, None])[:, :, 0]
    # The albedos themselves are averaged, since the mean of their logs depends on the bins' sizes.
    value = np.log(mean(means.corrected * np.exp(change))) + mean(undone)
    # A channel that says nothing keeps its row, with the model's value.
    unknown = np.isnan(value) | ~means.channels.modelled()
    value = np.where(unknown, mean(moved.log_albedo), value)

    count, by_modes = float(scans.sum()), mean(adjustment.by_modes(moved))
    by_brightness = (moved.by_reflectivity / moved.by_reflectivity[:, -1:])[:, :, None]
    scatter = max(float(mean(means.scatter**2)) ** 0.5, 0.3)
    noise = np.hstack(
        [
            mean(by_brightness) * scatter / (count / _SCANS_A_CLOUD_SYSTEM) ** 0.5,
            by_modes * _OZONE_OF_A_SCAN / count**0.5,
            mean(moved.by_cloud_pressure)[:, None] * _CLOUD_BAR_OF_A_SCAN / count**0.5,
            spectral_root(_CALIBRATION_NOISE, smooth_nm),
            UNKNOWN * np.eye(CHANNELS)[:, unknown],
        ]
    )
    time = round(float(weight @ means.time))
    cyclic = np.concatenate([by_brightness, adjustment.by_modes(moved, adjustment.UPPER_MODES)], 2)
    unresolved, modes = (
        by_state - by_state @ fitted.solution.averaging_kernel,
        adjustment.PROFILE_MODES,
    )
    return Spectrum(time, value, mean(response), noise @ noise.T, by_modes), Sensitivities(
        mean(cyclic[:, :, :, None] * means.local_time[:, None, None, :]),
        mean(unresolved)[:, : len(modes)] @ modes,
        mean(response @ fitted.solution.by_aerosol),
        mean(change),
    )
