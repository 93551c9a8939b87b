"""Drift since the reference years, from the results of both methods (Taylor, section 3, Fig. 4).

A season is the weeks around one June solstice. Each season is solved on its own, and the reference
seasons' results are subtracted. The two methods are then joined at channel 8.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from sbuv.models.intercomparison.drift import coefficient_table, correction_at
from sbuv.models.selfcal import ascent_descent, averages, pair_justification
from sbuv.models.selfcal.ascent_descent import PROFILE_CHANNELS, Errors
from sbuv.models.selfcal.pair_justification import Slope
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS, DAY_MS, YEAR_DAYS
from sbuv.schemas.products import DriftLine, SelfCalibration

OWN_ANCHOR, SSBUV_ANCHOR = "channel 12", "SSBUV"
SHARED = slice(1, 5)
"""Channels 2 to 5, which both the self-calibration and SSBUV measure well."""

_DAILY_CYCLE = 0.01  # one sigma of each upper mode of the profile, at each knot of local time
_MIN_LEVERAGE = 0.2  # about 0.7 is usual; near zero, SSBUV would say nothing of channel 12


@dataclass(frozen=True)
class Season:
    """One season's results of ascent/descent and of pair justification; None if one failed.

    Both include the forward model's own errors, which cancel in the difference between two years.
    """

    time: int
    errors: Errors | None
    slope: Slope | None
    diffuser: Floats = field(default_factory=lambda: np.ones(CHANNELS))
    """The diffuser's R(t) / R(preflight) at that time, from the lamp, shape (channels,)."""


def solve(sums: averages.Sums) -> Season:
    """Apply both methods to one season's sums. Its time is the mean time of its scans."""
    means = averages.means(sums)
    time = round(float(means.scans @ means.time / max(means.scans.sum(), 1)))
    return Season(time, ascent_descent.solve(means), pair_justification.solve(means))


def relative_drift(reference: Sequence[Errors], later: Errors) -> Errors:
    """Return the later ascent/descent errors minus the mean of the reference seasons'.

    The standard errors are added in quadrature, with that of ozone's daily cycle if the orbit has
    moved to other local times.
    """
    errors = [one.total_error() for one in reference]
    mean, error = _mean([one.relative for one in reference], errors)
    cycles = [one.by_daily_cycle for one in reference if one.by_daily_cycle is not None]
    if cycles and later.by_daily_cycle is not None:
        moved = np.linalg.norm(later.by_daily_cycle - np.mean(cycles, axis=0), axis=1)
        error = np.hypot(error, _DAILY_CYCLE * moved)
    return Errors(later.relative - mean, np.hypot(later.total_error(), error))


def slope_drift(reference: Sequence[Slope], later: Slope) -> Slope:
    """Return the later slope minus the mean of the reference seasons' slopes.

    The standard errors are added in quadrature.
    """
    mean, error = _mean([one.per_nm for one in reference], [one.std_error for one in reference])
    error = np.hypot(later.std_error, error)
    return replace(later, per_nm=later.per_nm - float(mean), std_error=float(error))


def joined(relative: Errors | None, slope: Slope) -> tuple[Floats, Floats]:
    """Join both methods at channel 8, with channel 12 assumed not to drift (Taylor, Fig. 4).

        channels 8 to 12:  drift = slope (wavelength - wavelength of channel 12)
        channels 1 to 7:   drift = drift of channel 8 + relative drift

    Return the drift in log albedo and its standard error, each of shape (channels,). Channels 1 to
    7 are NaN without `relative`.
    """
    drift, error = (
        slope.per_nm * slope.from_channel12_nm + 0.0,
        slope.std_error * np.abs(slope.from_channel12_nm),
    )
    if relative is None:
        drift[: PROFILE_CHANNELS - 1] = error[: PROFILE_CHANNELS - 1] = np.nan
        return drift, error
    profile, joint = slice(PROFILE_CHANNELS), PROFILE_CHANNELS - 1
    drift[profile] = drift[joint] + relative.relative
    error[profile] = np.hypot(error[joint], relative.std_error)
    return drift, error


def ssbuv_drift(fit: DriftLine | None, since: int, until: int) -> tuple[Floats, Floats]:
    """Return the drift between two times according to the SSBUV fit, and its standard error.

        drift = ln(c(since) / c(until))

    The standard error is that of c(until) - c(since), since c is near 1. Both results have shape
    (channels,), and are NaN in a channel whose fit is missing or constant.
    """
    drift, error = np.full((2, CHANNELS), np.nan)
    if fit is None:
        return drift, error
    days = (np.array([since, until]) - fit.start) / DAY_MS
    first, last = correction_at(coefficient_table(fit), days)
    change = np.diff(np.vander(days, 3, increasing=True), axis=0)[0]
    for channel in fit.channels:
        if channel.model != "constant" and min(first[n := channel.channel - 1], last[n]) > 0:
            drift[n] = np.log(first[n] / last[n])
            error[n] = max(change @ channel.covariance @ change, 0) ** 0.5
    return drift, error


def anchor_response(slope: Slope) -> Floats:
    """Return the change of each channel's drift per unit of channel 12's, shape (channels,).

        response = 1 + per_level (wavelength - wavelength of channel 12)

    Channels 1 to 7 are measured relative to channel 8, so they have its response.
    """
    apart_nm = slope.from_channel12_nm
    distance_nm: Floats = np.maximum(apart_nm, apart_nm[PROFILE_CHANNELS - 1])
    return 1 + slope.per_level * distance_nm


def anchored(drift: Floats, response: Floats, ssbuv: Floats) -> tuple[Floats, str]:
    """Set channel 12's drift so that channels 2 to 5 agree with SSBUV on average.

        own = drift - (channel 12's drift) × response
        result = own + response × mean(ssbuv - own) / mean(response)

    The means run over channels 2 to 5, and all arrays have shape (channels,). Return the result and
    the name of its anchor. If SSBUV gives no drift, or the mean response is too small, return
    `own`, in which channel 12 does not drift.
    """
    own = drift - drift[-1] * response
    difference, leverage = float((ssbuv - own)[SHARED].mean()), float(response[SHARED].mean())
    if np.isnan(difference) or leverage < _MIN_LEVERAGE:
        return own, OWN_ANCHOR
    return own + difference / leverage * response, SSBUV_ANCHOR


def corrections(results: Sequence[SelfCalibration], fit: DriftLine | None, start: int) -> Floats:
    """Return c0, c1 and c2 of the drift correction for every channel, shape (channels, 3).

    A channel that has an SSBUV fit keeps it. For the others, c(t) is the least-squares line through
    exp(-drift) of each season in `results`, and through 1 at the reference time. t is in days from
    `start`, as in `intercomparison.drift`.
    """
    table = coefficient_table(fit)
    since, drifts = results[-1].reference_time, [np.zeros(CHANNELS)]
    for one in results:
        ssbuv, _ = ssbuv_drift(fit, since, one.time)
        drifts.append(anchored(one.drift, one.anchor_response, ssbuv)[0])
    years = (np.array([since, *(one.time for one in results)]) - start) / DAY_MS / YEAR_DAYS
    line = np.linalg.pinv(np.vander(years, 2, increasing=True)) @ np.exp(-np.array(drifts))
    wanted = ~np.isnan(line[0])
    wanted[[channel.channel - 1 for channel in (fit.channels if fit else ())]] = False
    table[wanted, :2] = (line.T / [1, YEAR_DAYS])[wanted]
    return table


def _mean(values: ArrayLike, errors: ArrayLike) -> tuple[Floats, Floats]:
    """Return the mean over the seasons (axis 0), and its standard error."""
    squares = np.square(errors)
    return np.asarray(values, float).mean(axis=0), np.sqrt(squares.sum(axis=0)) / len(squares)
