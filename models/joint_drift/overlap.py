"""Evidence from two instruments that fly at once: a month's tropical spectrum, from `tropics`.

The true spectrum is unknown, so only the difference between instruments in one month is used.
"""

import numpy as np

from sbuv.models import months
from sbuv.models.joint_drift import aerosol, colour, tropics
from sbuv.models.joint_drift.monthly_means import Means
from sbuv.models.joint_drift.prior import spectral_root
from sbuv.models.joint_drift.settings import JointDriftSettings
from sbuv.schemas.conventions import CHANNELS, DAY_MS
from sbuv.schemas.drift import OVERLAP, DriftObservation, Nuisance

_OZONE_IN_A_MONTH = 0.03  # how much each mode of the tropical mean profile changes
_PRIOR_PROFILE_ERROR = 0.07  # of the climatology, in the parts that no channel resolves
_MODEL_ERROR = 1.0, 1.0, 0.5  # in percent of the logarithm of the adjustment


def observe(means: Means, settings: JointDriftSettings) -> DriftObservation | None:
    """Return the month's observation, or None unless all six zones have enough scans."""
    if (found := tropics.spectrum(means, settings.prior.smooth_nm)) is None:
        return None
    seen, effects = found
    middle = int(months.middle_of(months.month_of(np.array([seen.time])))[0])
    off_centre = (seen.time - middle) / DAY_MS / 30
    cycle = effects.by_local_time / 100 / 2**0.5  # the settings are for two times' difference
    cycle[:, 0] *= settings.local_time_brightness
    cycle[:, 1:] *= settings.local_time_ozone
    model_error = spectral_root(_MODEL_ERROR, settings.prior.smooth_nm)
    nuisances = (
        Nuisance(
            "ozone's change during the month", False, seen.by_modes * _OZONE_IN_A_MONTH * off_centre
        ),
        Nuisance("daily cycle of the tropics", True, cycle.reshape(CHANNELS, -1)),
        Nuisance("prior profile", True, _PRIOR_PROFILE_ERROR * effects.by_unresolved_modes),
        Nuisance("forward model", True, effects.adjustment[:, None] * model_error),
        *aerosol.nuisances(colour.TROPICS, seen.time, effects.by_aerosol),
        *colour.nuisances(colour.TROPICS, seen.response, means.channels),
    )
    channels = np.arange(1, CHANNELS + 1)
    return DriftObservation(
        OVERLAP, seen.time, channels, seen.value, seen.response, seen.covariance, nuisances
    )
