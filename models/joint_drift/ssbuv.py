"""Evidence from an SSBUV flight, in all twelve channels.

The two instruments see different clouds. So the SBUV/2 scan is moved to SSBUV's sun, surface and
wavelengths, and its scene is brightened or darkened until channel 12 matches SSBUV's. For channels
1 to 11,

    ln A_sbuv2(moved) - ln A_ssbuv = (e - k e_12) - (b - k' b_12) + noise

b is the flight's bias. k is how much a channel brightens with channel 12 when the cloud changes:
zero in channels 1 to 5, and about one in channel 11. k' is the same for SSBUV's scene.
"""

from dataclasses import replace

import numpy as np

from sbuv.models import aerosol_record
from sbuv.models.intercomparison.coincidences import CandidateScans
from sbuv.models.joint_drift import aerosol, colour
from sbuv.models.joint_drift.prior import spectral_root
from sbuv.models.joint_drift.settings import JointDriftSettings
from sbuv.models.ozone import adjustment, estimation, terrain
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS
from sbuv.schemas.drift import FLIGHT_LABEL, SSBUV, DriftObservation, Nuisance
from sbuv.schemas.products import FlightFactor

_LEAST_COINCIDENCES = 3
_MOST_COINCIDENCES = 500  # the flight's bias, not their number, limits the result
_LEAST_SHARE = 0.8  # of the coincidences, that must have a channel for it to be used
_CLOUD_FREE_CHANNELS = 5
# What two scans of one coincidence are expected to differ by, until their scatter says otherwise.
_NOISE, _OZONE, _CLOUD_BAR = 0.005, 0.015, 0.1
_EXPECTATION_WEIGHT = 10  # in coincidences
_SCENE_MODEL_ERROR = 0.003  # real clouds are not Lambertian; this is for a channel with k = 1


def from_scans(
    flight: str,
    ours: CandidateScans,
    theirs: CandidateScans,
    correction: Floats,
    flight_bias: float,
    settings: JointDriftSettings,
    record: aerosol_record.ByMonth,
) -> DriftObservation | None:
    """Compare matched scans, pair by pair. Return None if too few have channel 12 and fit well.

    `ours` has onboard albedos. `correction`, shape (12,), is the best correction so far, and only
    chooses where the comparison is linearised. `flight_bias` is the half-width of the grey bias.
    """
    present = (ours.albedo > 0) & (theirs.albedo > 0)
    own_channels, their_channels = ours.channel_set(), theirs.channel_set()
    used = (present.mean(axis=0) >= _LEAST_SHARE) & own_channels.modelled()
    complete = np.flatnonzero(present[:, used].all(axis=1))
    if not (used[-1] and used[:-1].any()) or len(complete) < _LEAST_COINCIDENCES:
        return None
    chosen = complete[:: -(-len(complete) // _MOST_COINCIDENCES)]
    ours, theirs = ours.take(chosen), theirs.take(chosen)
    own_hpa, their_hpa = (
        terrain.pressure_hpa(one.latitude, one.longitude) for one in (ours, theirs)
    )
    corrected, no_ice = ours.albedo * correction, np.zeros(len(ours), bool)
    layer = aerosol_record.layer_at(record, ours.time, ours.latitude)
    fitted = adjustment.fit(
        ours.time, ours.latitude, ours.solar_zenith, corrected, own_hpa, no_ice, own_channels, layer
    )
    # A channel that is faulty in most scans is left out, and so is any scan with another fault.
    faulty = fitted.screened.faults(adjustment.SETTINGS) & ~fitted.screened.usable
    used &= faulty.mean(axis=0) < 0.5
    gas = fitted.screened.sulphur_dioxide_du.sigmas
    plume = gas - np.median(gas) > adjustment.SETTINGS.sulphur_dioxide_sigmas
    fitted = replace(fitted, good=fitted.good & ~(faulty & used).any(axis=1) & ~plume & used[-1])
    if (count := int(fitted.good.sum())) < _LEAST_COINCIDENCES:
        return None
    measured, reference = (np.log(np.where(used, one, 1.0)) for one in (corrected, theirs.albedo))
    own = fitted.as_bright_as(fitted.view, measured[:, -1])
    view = replace(fitted.view_at(theirs.solar_zenith, their_hpa, their_channels), aerosol=layer)
    moved = fitted.as_bright_as(view, reference[:, -1])
    rows = np.flatnonzero(used[:-1])
    differences = (measured - own.log_albedo + moved.log_albedo - reference)[fitted.good][:, rows]

    def response(by_brightness: Floats) -> Floats:
        share = (by_brightness / by_brightness[:, -1:])[fitted.good].mean(axis=0)
        return np.asarray((np.eye(CHANNELS) - np.outer(share, np.eye(CHANNELS)[-1]))[rows])

    to_error, to_bias = response(own.by_reflectivity), response(moved.by_reflectivity)
    causes = [
        _NOISE * np.eye(CHANNELS),
        _OZONE * adjustment.by_modes(moved)[fitted.good].mean(axis=0),
        _CLOUD_BAR * moved.by_cloud_pressure[fitted.good].mean(axis=0)[:, None],
    ]
    expected, scatter = to_bias @ np.hstack(causes), differences - differences.mean(axis=0)
    covariance = scatter.T @ scatter + _EXPECTATION_WEIGHT * expected @ expected.T
    # The model's error is largest in the channels that see some of the scene, but not all.
    scene_error = (
        _SCENE_MODEL_ERROR * np.diag(np.sqrt(np.abs(to_error[:, -1]))) @ np.eye(CHANNELS)[rows]
    )
    state, time = fitted.solution.state, int(theirs.time[fitted.good].mean())
    tables = view.clean_tables(fitted.solution.ozone_du)
    of_theirs = estimation.aerosol_errors(view, state, tables, adjustment.SETTINGS)
    by_aerosol = (to_error @ fitted.solution.by_aerosol - to_bias @ of_theirs)[fitted.good]
    return DriftObservation(
        source=SSBUV,
        time=time,
        channels=rows + 1,
        value=differences.mean(axis=0) - to_error @ np.log(correction),
        response=to_error,
        covariance=covariance / (count - 1 + _EXPECTATION_WEIGHT) / count,
        nuisances=(
            _bias(flight, to_bias, flight_bias, settings),
            Nuisance("scene model", True, scene_error),
            *aerosol.nuisances(flight, time, by_aerosol.mean(axis=0)),
            *colour.nuisances(colour.TROPICS, to_error, own_channels, their_channels),
        ),
    )


def from_factor(
    flight: str, factor: FlightFactor, flight_bias: float, settings: JointDriftSettings
) -> DriftObservation | None:
    """Use the papers' correction factor c instead, as -ln c = e - b in channels 1 to 5.

    This serves where the scans themselves are no longer kept, or cannot be compared in channel 12.
    """
    rows = np.flatnonzero(factor.mean[:_CLOUD_FREE_CHANNELS] > 0)
    if not len(rows):
        return None
    spread = np.fmax(factor.std_dev[rows] / factor.mean[rows], _NOISE)
    # Most of the scatter is ozone, which moves all five channels together.
    error = spread / np.sqrt(np.maximum(factor.coincidences[rows], 1))
    covariance = np.outer(error, error) * (1 + np.eye(len(rows))) / 2
    response = np.eye(CHANNELS)[rows]
    bias = _bias(flight, response, flight_bias, settings)
    value = -np.log(factor.mean[rows])
    return DriftObservation(SSBUV, factor.time, rows + 1, value, response, covariance, (bias,))


def _bias(flight: str, response: Floats, grey: float, settings: JointDriftSettings) -> Nuisance:
    """Return the flight's bias, which every instrument that saw the flight shares."""
    parts = 100 * grey / 3**0.5, settings.flight_smooth, settings.flight_own
    root = spectral_root(parts, settings.prior.smooth_nm)
    return Nuisance(FLIGHT_LABEL + flight, False, -response @ root)
