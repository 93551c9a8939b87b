"""Calibration errors of channels 1 to 8, relative to channel 8, from the polar summer (section 2).

    log A_measured(ascent) = log A_true(ascent) + E                              (Eq. 5)
    log A_measured(descent) = log A_true(descent) + E                            (Eq. 6)

Near the solstice a latitude is seen twice, under a high sun and a low one, so different channels
sense the same ozone. The paper retrieves a profile from one and predicts the other (Eq. 4). Here
one E and a free profile for each fortnight and band are fitted to both at once. A change of all of
E together looks like a change of ozone, so only differences between channels are found.
"""

from dataclasses import dataclass

import numpy as np

from sbuv.models.batches import subset
from sbuv.models.ozone import climatology, estimation, forward
from sbuv.models.ozone.layers import LAYERS, SEA_LEVEL_HPA
from sbuv.models.ozone.optics import optics
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.models.selfcal.averages import POLAR_FROM_DEG, Means
from sbuv.schemas.arrays import Bools, Floats

PROFILE_CHANNELS = 8

_USED = [*range(PROFILE_CHANNELS), 11]  # channel 12 gives the reflectivity
_LEAST_SPREAD_DEG = 8.0
_LEAST_BANDS = 3
_NOISE = 0.002  # of a mean of the usual number of scans, with the forward model's error
_ERROR_PRIOR = 0.3
_PROFILE_FREEDOM = 4.0  # times the retrieval's prior variance
_STEPS = 6
_WILDEST = 0.5  # no working instrument has a larger error, in log albedo


@dataclass(frozen=True)
class Errors:
    relative: Floats
    """E less channel 8's, for channels 1 to 8. Channel 1 is NaN if it was not measured."""
    std_error: Floats
    """From leaving out each fortnight and band in turn."""


def solve(means: Means) -> Errors | None:
    """None unless three bands have been seen under two suns, and the model can fit them."""
    means = subset(means, _overlapping(means))
    groups, member = np.unique(means.group, return_inverse=True)
    channels = optics(means.wavelengths_nm)
    if len(groups) < _LEAST_BANDS or not channels.modelled[_USED].all():
        return None
    # One climate for a whole group, since its members are to share one profile.
    latitude, time = (
        (np.bincount(member, values) / np.bincount(member))[member]
        for values in (means.latitude, means.time)
    )
    mean = climatology.climate(time.astype(np.int64), latitude)
    surface = np.full(len(member), SEA_LEVEL_HPA)
    view = forward.scene(mean, means.solar_zenith, surface, channels)
    measured = means.log_albedo[:, _USED]
    # Every scan weighs the same, so that waves around the latitude circle cancel.
    variance = _NOISE**2 * means.scans.mean() / means.scans[:, None]
    variance = np.where(np.isnan(measured), 1e6, variance)

    departure, reflectivity = np.zeros((len(groups), LAYERS)), np.full(len(member), 0.3)
    for _ in range(_STEPS):
        ozone = mean.ozone_du * np.exp(departure[member])
        modelled = forward.spectrum(view, view.diffuse(ozone), ozone, reflectivity)
        misfit = np.nan_to_num(measured - modelled.log_albedo[:, _USED])
        slopes = modelled.by_log_ozone[:, :, _USED], modelled.by_reflectivity[:, _USED]
        bands = [
            _Band.of(misfit[own], variance[own], slopes[0][own], slopes[1][own], departure[n])
            for n, own in ((n, member == n) for n in range(len(groups)))
        ]
        error = _joint(bands)
        for number, band in enumerate(bands):
            wanted, brighter = band.given(error)
            departure[number] += np.clip(wanted - departure[number], -0.5, 0.5)
            reflectivity[member == number] += brighter
        reflectivity = np.clip(reflectivity, *estimation.REFLECTIVITY_LIMITS)

    if not np.abs(error).max() < _WILDEST:
        return None
    others = np.array([_joint(bands[:n] + bands[n + 1 :]) for n in range(len(bands))])
    spread = (others - others[:, -1:]).std(axis=0) * (len(bands) - 1) ** 0.5
    unseen = np.isnan(measured[:, :PROFILE_CHANNELS]).all(axis=0)
    return Errors(np.where(unseen, np.nan, error - error[-1]), np.where(unseen, np.nan, spread))


def _overlapping(means: Means) -> Bools:
    polar = means.latitude >= POLAR_FROM_DEG
    keep = np.zeros(len(polar), dtype=bool)
    for group in np.unique(means.group[polar]):
        own = means.group == group
        keep[own] = np.ptp(means.solar_zenith[own]) >= _LEAST_SPREAD_DEG
    return keep


@dataclass(frozen=True)
class _Band:
    """One fortnight and latitude, linearised, with its profile and reflectivities left free."""

    to_profile: Floats
    to_reflectivity: Floats
    solved: Floats
    """The inverse covariance times the columns of E, and last times the measurements."""
    normal: Floats

    @classmethod
    def of(
        cls,
        misfit: Floats,
        variance: Floats,
        by_ozone: Floats,
        by_surface: Floats,
        departure: Floats,
    ) -> "_Band":
        means = len(misfit)
        prior = (
            _PROFILE_FREEDOM * estimation.prior_covariance(RetrievalSettings())[:LAYERS, :LAYERS]
        )
        ozone = by_ozone.transpose(0, 2, 1).reshape(-1, LAYERS)
        surface = (np.eye(means)[:, None, :] * by_surface[:, :, None]).reshape(-1, means)
        covariance = ozone @ prior @ ozone.T + surface @ surface.T + np.diag(variance.ravel())
        errors = np.tile(np.eye(len(_USED), PROFILE_CHANNELS), (means, 1))
        solved = np.linalg.solve(
            covariance, np.column_stack([errors, misfit.ravel() + ozone @ departure])
        )
        return cls(prior @ ozone.T, surface.T, np.asarray(solved, float), errors.T @ solved)

    def given(self, error: Floats) -> tuple[Floats, Floats]:
        """The profile's departure from the climatology, and the change of each reflectivity."""
        weights = self.solved[:, -1] - self.solved[:, :-1] @ error
        return self.to_profile @ weights, self.to_reflectivity @ weights


def _joint(bands: list[_Band]) -> Floats:
    normal = np.sum([band.normal for band in bands], axis=0)
    matrix = normal[:, :-1] + np.eye(PROFILE_CHANNELS) / _ERROR_PRIOR**2
    return np.asarray(np.linalg.solve(matrix, normal[:, -1]))
