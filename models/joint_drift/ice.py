"""Evidence from the high ice of Antarctica and Greenland in summer, in channels 11 and 12.

The ice's reflectivity hardly changes over the years, so a change in its albedo is the instrument's:

    y = ln A - F(x; R = 0.95) = H e + the ice's own departure from 0.95 + noise

x is the ozone retrieved from A, and H allows for the error that e puts into it. The ice's own
reflectivity is a nuisance that all instruments share. It has a wide prior, so the ice gives no
absolute scale, and it may depend on the sun's height and on the month.
"""

from collections.abc import Iterator

import numpy as np

from sbuv.models import months
from sbuv.models.batches import subset
from sbuv.models.joint_drift import aerosol, colour
from sbuv.models.joint_drift.equations import YEAR_MS
from sbuv.models.joint_drift.monthly_means import ANTARCTICA, GREENLAND, ICE_SUN_DEG, Means
from sbuv.models.joint_drift.settings import JointDriftSettings
from sbuv.models.ozone import adjustment, estimation
from sbuv.models.ozone.estimation import BRIGHTNESS
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS
from sbuv.schemas.drift import ICE, DriftObservation, Nuisance

_SHEETS = {ANTARCTICA: "Antarctica", GREENLAND: "Greenland"}
_CHANNELS = slice(10, 12)
_REFLECTIVITY = 0.95
_PLAUSIBLE_REFLECTIVITY = (0.7, 1.25)
_MOST_SCATTER = 0.06  # ice is uniform; scenes that differ by more are something else
_LEAST_SCANS = 10
_SUN_NODES_DEG = np.linspace(44.0, ICE_SUN_DEG, 5)
_MIDDLE_OF_RECORD_MS = 30 * YEAR_MS  # the year 2000, about which the ice's own trend is taken
# One sigma in log albedo: in both channels together, and in channel 11 alone.
_OWN_REFLECTIVITY, _BY_SUN, _BY_MONTH = (0.2, 0.05), (0.02, 0.004), (0.005, 0.001)
_NOISE_OF_A_MONTH = (0.003, 0.001)


def observe(every: Means, settings: JointDriftSettings) -> Iterator[DriftObservation]:
    """Yield an observation for each ice sheet that has enough uniform, bright scans this month."""
    for region, sheet in _SHEETS.items():
        means = subset(every, every.region == region)
        if means.scans.sum() >= _LEAST_SCANS and (one := _of_sheet(sheet, means, settings)):
            yield one


def _of_sheet(sheet: str, means: Means, settings: JointDriftSettings) -> DriftObservation | None:
    ice, place = np.ones(len(means.scans), bool), (means.time, means.latitude, means.solar_zenith)
    fitted = adjustment.fit(
        *place, means.corrected, means.surface_hpa, ice, means.channels, means.aerosol
    )
    reflectivity = fitted.solution.reflectivity
    good = fitted.good & (reflectivity == np.clip(reflectivity, *_PLAUSIBLE_REFLECTIVITY))
    count = float(means.scans @ good)
    scatter = float(np.average(means.scatter**2, weights=means.scans)) ** 0.5
    if not (means.channels.modelled() & np.isfinite(means.onboard[0]))[_CHANNELS].all():
        return None
    if count < max(_LEAST_SCANS, means.scans.sum() / 2) or scatter > _MOST_SCATTER:
        return None
    weight = means.scans[good] / count

    state = fitted.solution.state.copy()
    state[:, BRIGHTNESS] = _REFLECTIVITY
    modelled = estimation.model(fitted.view, state)
    by_ozone = modelled.by_log_ozone.transpose(0, 2, 1)
    response = np.eye(CHANNELS) - by_ozone @ fitted.solution.gain[:, :BRIGHTNESS]
    undone = (response @ means.log_correction()[:, :, None])[:, :, 0]
    value = weight @ (np.log(means.corrected) - modelled.log_albedo + undone)[good]

    time = round(float(weight @ means.time[good]))
    month = int(months.month_of(np.array([time]))[0])
    nodes = np.eye(len(_SUN_NODES_DEG))
    by_sun = [weight @ np.interp(means.solar_zenith[good], _SUN_NODES_DEG, one) for one in nodes]
    decades = (time - _MIDDLE_OF_RECORD_MS) / YEAR_MS / 10
    lasting = [
        _loadings(*_OWN_REFLECTIVITY),
        np.kron(by_sun, _loadings(*_BY_SUN)),
        np.kron(np.eye(4)[month % 4], _loadings(*_BY_MONTH)),  # a summer has four months in a row
        _loadings(decades * settings.ice_per_decade / 100, 0)[:, :1],
    ]
    summer = f"ice of {sheet} in {1970 + (month + 2) // 12}"
    noise = np.hstack([_loadings(*_NOISE_OF_A_MONTH), _loadings(scatter / count**0.5, 0)])
    to_error = np.tensordot(weight, response[good], 1)[_CHANNELS]
    by_aerosol = np.tensordot(weight, (response @ fitted.solution.by_aerosol)[good], 1)[_CHANNELS]
    return DriftObservation(
        source=ICE,
        time=time,
        channels=np.arange(1, CHANNELS + 1)[_CHANNELS],
        value=value[_CHANNELS],
        response=to_error,
        covariance=noise @ noise.T,
        nuisances=(
            Nuisance(f"ice of {sheet}", True, np.hstack(lasting)),
            Nuisance(summer, False, _loadings(settings.ice_per_season / 100, 0)[:, :1]),
            *aerosol.nuisances(sheet, time, by_aerosol),
            *colour.nuisances(sheet, to_error, means.channels),
        ),
    )


def _loadings(both: float, channel_11: float) -> Floats:
    """Return the loadings of two errors: one of both channels, and one of channel 11 alone."""
    return np.array([[both, channel_11], [both, 0.0]])
