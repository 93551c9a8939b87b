"""Evidence from two instruments that fly at once: a month's tropical albedos under one sun.

Each instrument's mean albedos from 30°S to 30°N are moved to a solar zenith angle of 30°, and to
the nominal wavelengths and bandpass:

    y = ln A + F(x; 30°) - F(x; own sun) = true tropical spectrum + H e + noise
    H = I + (K(30°) - K(own sun)) G

x is the state retrieved from A, K the forward model's derivative and G the retrieval's gain. The
true spectrum is unknown, so only the difference between instruments in one month is used.
"""

import numpy as np

from sbuv.models import months
from sbuv.models.batches import subset
from sbuv.models.joint_drift import colour
from sbuv.models.joint_drift.monthly_means import TROPICAL_ZONES, Means
from sbuv.models.joint_drift.prior import spectral_root
from sbuv.models.joint_drift.settings import JointDriftSettings
from sbuv.models.ozone import adjustment, estimation
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS, DAY_MS
from sbuv.schemas.drift import OVERLAP, DriftObservation, Nuisance

UNKNOWN = 1.0
"""The standard error, in log albedo, of a channel that is dead or beyond the model."""

_REFERENCE_SUN_DEG = 30.0
_LEAST_SCANS_A_ZONE = 20
_SCANS_A_CLOUD_SYSTEM = 2  # neighbouring scans see related clouds
_OZONE_OF_A_SCAN, _CLOUD_BAR_OF_A_SCAN = 0.03, 0.15
_OZONE_IN_A_MONTH = 0.03  # how much each mode of the tropical mean profile changes
_CALIBRATION_NOISE = 0.15, 0.1, 0.1  # of a month's onboard calibration, in percent
_PRIOR_PROFILE_ERROR = 0.07  # of the climatology, in the parts that no channel resolves
_MODEL_ERROR = 1.0, 1.0, 0.5  # in percent of the logarithm of the adjustment


def observe(instrument: str, every: Means, settings: JointDriftSettings) -> DriftObservation | None:
    """Return the month's observation, or None unless all six zones have enough scans."""
    means = subset(every, every.region < TROPICAL_ZONES)
    if not len(means.scans):
        return None
    no_ice = np.zeros(len(means.scans), bool)
    place = means.time, means.latitude, means.solar_zenith
    fitted = adjustment.fit(*place, means.corrected, means.surface_hpa, no_ice, means.channels)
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
    # An overlap has a row for every channel. One that says nothing has the model's value.
    unknown = np.isnan(value) | ~means.channels.modelled()
    value = np.where(unknown, mean(moved.log_albedo), value)

    time = round(float(weight @ means.time))
    middle = int(months.middle_of(months.month_of(np.array([time])))[0])
    off_centre, count = (time - middle) / DAY_MS / 30, float(scans.sum())
    by_modes = mean(adjustment.by_modes(moved))
    by_brightness = mean(moved.by_reflectivity / moved.by_reflectivity[:, -1:])[:, None]
    scatter = max(float(mean(means.scatter**2)) ** 0.5, 0.3)
    noise = np.hstack(
        [
            by_brightness * scatter / (count / _SCANS_A_CLOUD_SYSTEM) ** 0.5,
            by_modes * _OZONE_OF_A_SCAN / count**0.5,
            mean(moved.by_cloud_pressure)[:, None] * _CLOUD_BAR_OF_A_SCAN / count**0.5,
            spectral_root(_CALIBRATION_NOISE, settings.prior.smooth_nm),
            UNKNOWN * np.eye(CHANNELS)[:, unknown],
        ]
    )
    unresolved = by_state - by_state @ fitted.solution.averaging_kernel
    modes = adjustment.PROFILE_MODES
    local_time = [
        by_brightness * settings.local_time_brightness / 100,
        mean(adjustment.by_modes(moved, adjustment.UPPER_MODES)) * settings.local_time_ozone / 100,
    ]
    nuisances = (
        Nuisance(
            "ozone's change during the month", False, by_modes * _OZONE_IN_A_MONTH * off_centre
        ),
        Nuisance(f"local time of {instrument}", True, np.hstack(local_time) / 2**0.5),
        Nuisance(
            "prior profile", True, _PRIOR_PROFILE_ERROR * mean(unresolved)[:, : len(modes)] @ modes
        ),
        Nuisance(
            "forward model",
            True,
            mean(change)[:, None] * spectral_root(_MODEL_ERROR, settings.prior.smooth_nm),
        ),
        *colour.nuisances(colour.TROPICS, mean(response), means.channels),
    )
    channels = np.arange(1, CHANNELS + 1)
    return DriftObservation(
        OVERLAP, time, channels, value, mean(response), noise @ noise.T, nuisances
    )
