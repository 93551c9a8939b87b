"""Calibration errors of channels 1 to 8, relative to channel 8 (Taylor, section 2).

    log A_measured(ascent) = log A_true(ascent) + E                              (Eq. 5)
    log A_measured(descent) = log A_true(descent) + E                            (Eq. 6)

Near the June solstice, each orbit crosses a high northern latitude twice, once under a high sun and
once under a low one. A channel under the low sun senses the same ozone as a shorter channel under
the high sun. The paper retrieves a profile from one crossing and predicts the other (Eq. 4). Here
one E, and a free profile for each fortnight and latitude band, are fitted to both at once. An error
common to all channels looks like a change of ozone, so only differences between channels are found.

The two crossings are at different local times, so ozone's daily cycle passes for an error of E.
Each channel inherits the error of the next, and a cycle of 1% can give several percent in channel
1.
"""

from dataclasses import dataclass

import numpy as np

from sbuv.models.batches import subset
from sbuv.models.ozone import climatology, estimation, forward
from sbuv.models.ozone.adjustment import UPPER_MODES
from sbuv.models.ozone.layers import LAYERS, SEA_LEVEL_HPA
from sbuv.models.ozone.optics import optics
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.models.selfcal.averages import POLAR_FROM_DEG, Means
from sbuv.schemas.arrays import Bools, Floats

PROFILE_CHANNELS = 8

_USED = [*range(PROFILE_CHANNELS), 11]  # channel 12 gives the reflectivity
_MIN_ZENITH_SPREAD_DEG = 8.0  # between the solar zenith angles of one fortnight and band
_MIN_BANDS = 3
_NOISE = 0.002  # in log albedo, for a mean of the average number of scans; includes model error
_ERROR_PRIOR = 0.3  # one sigma of each channel's E
_PROFILE_PRIOR_SCALE = 4.0  # times the retrieval's prior variance
_ITERATIONS = 6
_MAX_ERROR = 0.5  # no working instrument has a larger error, in log albedo
# In a season of a few days, the two crossings see different phases of the travelling waves. These
# sizes are the scatter between years in the simulator, whose summer is stormier than the real one.
_WEATHER_ERROR, _WEATHER_DAYS, _POLAR_SCANS_A_DAY = 0.0055, 5.0, 410
_WEATHER_BY_CHANNEL = np.array([1, 1, 0.9, 0.8, 0.65, 0.45, 0.35, 0])


@dataclass(frozen=True)
class Errors:
    """The calibration errors of channels 1 to 8, in log albedo. Both arrays have shape (8,)."""

    relative: Floats
    """Each channel's E minus channel 8's. Channel 1 is NaN if it was not measured."""
    std_error: Floats
    """The jackknife standard error, from leaving out each fortnight and band in turn."""
    weather: float = 0.0
    """The standard error that moving weather adds to channel 1. The bands share it."""
    by_daily_cycle: Floats | None = None
    """The change of `relative` for a unit change of the log of each upper mode of the profile at
    each knot of local time, shape (8, modes × knots). A season of an earlier release has none."""

    def total_error(self) -> Floats:
        """Return the standard error with the weather's part, which falls towards channel 8."""
        return np.asarray(np.hypot(self.std_error, self.weather * _WEATHER_BY_CHANNEL))


def solve(means: Means) -> Errors | None:
    """Fit the calibration errors E to one season's mean albedos, by six Gauss-Newton steps.

    Each group g (one fortnight and latitude band) is linearised about its current profile:

        y_g = H E + K_g x_g + J_g r_g + noise
        V_g = K_g S K_g' + J_g J_g' + N_g
        E = [sum(H' V_g^-1 H) + I / 0.3²]^-1 sum(H' V_g^-1 y_g)

    x is the departure of the log of each layer's ozone from the climatology, with prior covariance
    S. r is the change of each mean's reflectivity, with a prior variance of 1. K and J are the
    forward model's derivatives by x and r. y is the measured minus the modelled log albedo, plus K
    times the current x. H gives each measurement its channel's E, and N is the noise covariance.

    Return None if fewer than three groups were seen under suns at least 8° apart, if a channel is
    outside the forward model, or if the result is implausibly large.
    """
    means = subset(means, _seen_under_two_suns(means))
    groups, member = np.unique(means.group, return_inverse=True)
    channels = optics(means.channels)
    if len(groups) < _MIN_BANDS or not channels.modelled[_USED].all():
        return None
    # One climate for a whole group, since its members are to share one profile.
    latitude, time = (
        (np.bincount(member, values) / np.bincount(member))[member]
        for values in (means.latitude, means.time)
    )
    climate = climatology.climate(time.astype(np.int64), latitude)
    surface = np.full(len(member), SEA_LEVEL_HPA)
    scene = forward.scene(climate, means.solar_zenith, surface, channels)
    measured = means.log_albedo[:, _USED]
    # Every scan has the same weight, so that waves around the latitude circle cancel.
    variance = _NOISE**2 * means.scans.mean() / means.scans[:, None]
    variance = np.where(np.isnan(measured), 1e6, variance)

    departure, reflectivity = np.zeros((len(groups), LAYERS)), np.full(len(member), 0.3)
    for _ in range(_ITERATIONS):
        ozone = climate.ozone_du * np.exp(departure[member])
        modelled = forward.spectrum(scene, scene.diffuse(ozone), ozone, reflectivity)
        misfit = np.nan_to_num(measured - modelled.log_albedo[:, _USED])
        jacobians = modelled.by_log_ozone[:, :, _USED], modelled.by_reflectivity[:, _USED]
        bands = [
            _Band.of(
                misfit[in_group],
                variance[in_group],
                jacobians[0][in_group],
                jacobians[1][in_group],
                departure[n],
                means.local_time[in_group],
            )
            for n, in_group in ((n, member == n) for n in range(len(groups)))
        ]
        error, by_cycle = _solve_errors(bands)
        for number, band in enumerate(bands):
            new_departure, reflectivity_step = band.given(error)
            departure[number] += np.clip(new_departure - departure[number], -0.5, 0.5)
            reflectivity[member == number] += reflectivity_step
        reflectivity = np.clip(reflectivity, *estimation.REFLECTIVITY_LIMITS)

    if not np.abs(error).max() < _MAX_ERROR:
        return None
    jackknife = np.array([_solve_errors(bands[:n] + bands[n + 1 :])[0] for n in range(len(bands))])
    spread = (jackknife - jackknife[:, -1:]).std(axis=0) * (len(bands) - 1) ** 0.5
    unmeasured = np.isnan(measured[:, :PROFILE_CHANNELS]).all(axis=0)
    days = float(means.scans.sum()) / _POLAR_SCANS_A_DAY
    return Errors(
        np.where(unmeasured, np.nan, error - error[-1]),
        np.where(unmeasured, np.nan, spread),
        _WEATHER_ERROR * min(1, _WEATHER_DAYS / days),
        by_cycle - by_cycle[-1] if means.local_time.any() else None,
    )


def _seen_under_two_suns(means: Means) -> Bools:
    """Return a mask of the polar means whose group spans enough solar zenith angle."""
    polar = means.latitude >= POLAR_FROM_DEG
    keep = np.zeros(len(polar), dtype=bool)
    for group in np.unique(means.group[polar]):
        own = means.group == group
        keep[own] = np.ptp(means.solar_zenith[own]) >= _MIN_ZENITH_SPREAD_DEG
    return keep


@dataclass(frozen=True)
class _Band:
    """One group's terms of the equations in `solve`."""

    to_profile: Floats
    """S K', shape (layers, measurements)."""
    to_reflectivity: Floats
    """J', shape (means, measurements)."""
    solved: Floats
    """V^-1 [H | y | C], where C is the daily cycle's effect on y."""
    normal: Floats
    """H' V^-1 [H | y | C]."""

    @classmethod
    def of(
        cls,
        misfit: Floats,
        variance: Floats,
        by_ozone: Floats,
        by_surface: Floats,
        departure: Floats,
        local_time: Floats,
    ) -> "_Band":
        means = len(misfit)
        prior = (
            _PROFILE_PRIOR_SCALE
            * estimation.prior_covariance(RetrievalSettings())[:LAYERS, :LAYERS]
        )
        ozone = by_ozone.transpose(0, 2, 1).reshape(-1, LAYERS)
        surface = (np.eye(means)[:, None, :] * by_surface[:, :, None]).reshape(-1, means)
        covariance = ozone @ prior @ ozone.T + surface @ surface.T + np.diag(variance.ravel())
        errors = np.tile(np.eye(len(_USED), PROFILE_CHANNELS), (means, 1))
        hours = local_time.repeat(len(_USED), axis=0)
        cycle = ((ozone @ UPPER_MODES)[:, :, None] * hours[:, None, :]).reshape(len(ozone), -1)
        solved = np.linalg.solve(
            covariance, np.column_stack([errors, misfit.ravel() + ozone @ departure, cycle])
        )
        return cls(prior @ ozone.T, surface.T, np.asarray(solved, float), errors.T @ solved)

    def given(self, error: Floats) -> tuple[Floats, Floats]:
        """Return the best x and r for a given E, as S K' and J' times V^-1 (y - H E)."""
        weights = self.solved[:, PROFILE_CHANNELS] - self.solved[:, :PROFILE_CHANNELS] @ error
        return self.to_profile @ weights, self.to_reflectivity @ weights


def _solve_errors(bands: list[_Band]) -> tuple[Floats, Floats]:
    """Sum the groups' normal equations, add the prior, and solve for E and the cycle's effect."""
    normal, right = np.hsplit(np.sum([band.normal for band in bands], axis=0), [PROFILE_CHANNELS])
    solved = np.asarray(np.linalg.solve(normal + np.eye(PROFILE_CHANNELS) / _ERROR_PRIOR**2, right))
    return solved[:, 0], solved[:, 1:]
