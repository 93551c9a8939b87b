"""Each year's two results, their change since the reference years, and their joining (Fig. 4)."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sbuv.models.intercomparison.drift import coefficient_table, correction_at
from sbuv.models.selfcal import ascent_descent, averages, pair_justification
from sbuv.models.selfcal.ascent_descent import PROFILE_CHANNELS, Errors
from sbuv.models.selfcal.pair_justification import Slope
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS, DAY_MS, NOMINAL_WAVELENGTHS_NM, YEAR_DAYS
from sbuv.schemas.products import Drift, SelfCalibration

OWN_ANCHOR, SSBUV_ANCHOR = "channel 12", "SSBUV"
SHARED = slice(1, 5)
"""Channels 2 to 5, which both this and SSBUV measure well."""

_LEAST_LEVERAGE = 0.2  # about 0.7 is usual; near zero, SSBUV would say nothing of channel 12
_FROM_LAST_NM = np.array(NOMINAL_WAVELENGTHS_NM) - NOMINAL_WAVELENGTHS_NM[-1]


@dataclass(frozen=True)
class Season:
    """Both results include the forward model's own errors, which cancel between years."""

    time: int
    errors: Errors | None
    slope: Slope | None
    diffuser: Floats = field(default_factory=lambda: np.ones(CHANNELS))
    """Its reflectivity then, as the lamp saw it."""


def solve(sums: averages.Sums) -> Season:
    means = averages.means(sums)
    time = round(float(means.scans @ means.time / max(means.scans.sum(), 1)))
    return Season(time, ascent_descent.solve(means), pair_justification.solve(means))


def relative_drift(reference: Sequence[Errors], later: Errors) -> Errors:
    mean, error = _mean([one.relative for one in reference], [one.std_error for one in reference])
    return Errors(later.relative - mean, np.hypot(later.std_error, error))


def slope_drift(reference: Sequence[Slope], later: Slope) -> Slope:
    mean, error = _mean([one.per_nm for one in reference], [one.std_error for one in reference])
    error = np.hypot(later.std_error, error)
    return Slope(later.per_nm - float(mean), float(error), later.per_level)


def joined(relative: Errors | None, slope: Slope) -> tuple[Floats, Floats]:
    """Every channel's drift and its standard error, taking channel 12's as none."""
    drift, error = slope.per_nm * _FROM_LAST_NM + 0.0, slope.std_error * np.abs(_FROM_LAST_NM)
    if relative is None:
        drift[: PROFILE_CHANNELS - 1] = error[: PROFILE_CHANNELS - 1] = np.nan
        return drift, error
    profile, joint = slice(PROFILE_CHANNELS), PROFILE_CHANNELS - 1
    drift[profile] = drift[joint] + relative.relative
    error[profile] = np.hypot(error[joint], relative.std_error)
    return drift, error


def ssbuv_drift(fit: Drift | None, since: int, until: int) -> tuple[Floats, Floats]:
    """The same from SSBUV, and its standard error; NaN in a channel whose fit has no slope."""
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
    """What to add to each channel's drift for each unit of drift that channel 12 has."""
    reach_nm: Floats = np.maximum(_FROM_LAST_NM, _FROM_LAST_NM[PROFILE_CHANNELS - 1])
    return 1 + slope.per_level * reach_nm


def anchored(drift: Floats, response: Floats, ssbuv: Floats) -> tuple[Floats, str]:
    """Gives channel 12 the drift that brings the others to SSBUV's level, or else none."""
    own = drift - drift[-1] * response
    apart, leverage = float((ssbuv - own)[SHARED].mean()), float(response[SHARED].mean())
    if np.isnan(apart) or leverage < _LEAST_LEVERAGE:
        return own, OWN_ANCHOR
    return own + apart / leverage * response, SSBUV_ANCHOR


def corrections(results: Sequence[SelfCalibration], fit: Drift | None, start: int) -> Floats:
    """c0, c1 and c2 of every channel: SSBUV's where it has any, else a line through the seasons."""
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
    squares = np.square(errors)
    return np.asarray(values, float).mean(axis=0), np.sqrt(squares.sum(axis=0)) / len(squares)
