"""Find and measure a sudden, lasting change of the calibration, in daily tropical spectra.

Seven days in a row are tested for a step during the middle one, which is not itself used:

    y(day) = level + s H(day is after the middle) + K w(day) + noise

w is the weather of the ozone, a random walk of each mode of the profile. Generalised least squares
gives s and its covariance V. With S the prior covariance of a step, the evidence for one is

    ln(odds) = s' (V⁻¹ - (V + S)⁻¹) s / 2 - ln(|V + S| / |V|) / 2

Ozone can mimic much of a step's spectrum, but not its speed. So a step cannot be found across a
gap.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from sbuv.models.joint_drift.prior import spectral_root
from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.models.joint_drift.tropics import UNKNOWN, Spectrum
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS, DAY_MS
from sbuv.schemas.drift import STEP, DriftObservation

DAYS_A_SIDE = 3
DAYS = 2 * DAYS_A_SIDE + 1
MOST_DAYS_APART = 2
"""Days with data count as in a row if no more than one is missing between them."""

_OZONE_IN_A_DAY = 0.005  # daily zonal means in the tropics are steady to a few tenths of a percent
_SHARE_UNSEEN = 0.1  # of a step, which may fall outside the middle day
_LEAST_DIFFERENCES = 5  # before the data's own scatter is trusted
_LEAST_SCALE = 0.5  # of the variances, since a quiet week says little of the next day


@dataclass(frozen=True)
class Jump:
    """The change across the middle one of seven days."""

    observation: DriftObservation
    """Its time is the estimated time of the step."""
    log_odds: float
    is_sharp: bool
    """Whether every day lies near its own side's level, as a ramp or a passing fault does not."""

    def percent(self) -> Floats:
        """Return the change of each channel's albedo, or NaN for a dead channel."""
        seen = self.observation
        return np.where(
            np.diag(seen.covariance) < UNKNOWN**2 / 16, 100 * np.expm1(seen.value), np.nan
        )


def scatter(before: Spectrum, after: Spectrum) -> float:
    """Return χ² per channel of the change between two days, for the assumed noise and weather."""
    change = after.value - before.value
    weather = _weather(after) * (after.time - before.time) / DAY_MS
    noise = before.covariance + after.covariance + weather
    return float(change @ np.linalg.solve(noise, change)) / CHANNELS


def measure(days: Sequence[Spectrum], scatters: Sequence[float], prior: DriftPrior) -> Jump:
    """Measure the jump in `DAYS` spectra. The noise is scaled by the median of `scatters`."""
    middle, sides = days[DAYS_A_SIDE], [*days[:DAYS_A_SIDE], *days[-DAYS_A_SIDE:]]
    after = np.repeat([0.0, 1.0], DAYS_A_SIDE)
    age = np.array([one.time - sides[0].time for one in sides]) / DAY_MS
    noise = scipy.linalg.block_diag(*(one.covariance for one in sides))
    noise += np.kron(np.minimum.outer(age, age), _weather(middle))
    if len(scatters) >= _LEAST_DIFFERENCES:
        noise *= max(float(np.median(scatters)), _LEAST_SCALE)
    design = np.kron(np.column_stack([np.ones(len(after)), after]), np.eye(CHANNELS))
    weighted = np.linalg.solve(noise, design)
    covariance = np.linalg.inv(design.T @ weighted)
    values = np.array([one.value - middle.value for one in sides])
    size = (covariance @ weighted.T @ values.ravel())[CHANNELS:]
    error = covariance[CHANNELS:, CHANNELS:]
    error = (error + error.T) / 2

    root = spectral_root(prior.step, prior.smooth_nm)
    either = error + root @ root.T
    along = np.linalg.solve(error, size)
    fit = size @ (along - np.linalg.solve(either, size))
    log_odds = (fit - np.linalg.slogdet(either)[1] + np.linalg.slogdet(error)[1]) / 2

    # How far each day has gone along the step, from the middle day, as a share of the step.
    shares = (values @ along / max(size @ along, 1e-12)).reshape(2, DAYS_A_SIDE)
    is_sharp = bool((np.ptp(shares, axis=1) < 0.5).all())
    time = _time_in(middle, done=-float(shares[0, -1]))
    error = error + _SHARE_UNSEEN**2 * np.outer(size, size)
    channels = np.arange(1, CHANNELS + 1)
    seen = DriftObservation(STEP, time, channels, size, middle.response, error, ())
    return Jump(seen, float(log_odds), is_sharp)


def _weather(day: Spectrum) -> Floats:
    """Return the covariance that a day's change of the ozone adds."""
    return np.asarray(_OZONE_IN_A_DAY**2 * day.by_modes @ day.by_modes.T)


def _time_in(middle: Spectrum, done: float) -> int:
    """Return the step's time to half a day, from the share of it that the middle day shows."""
    halves = round(2 * (1 - min(max(done, 0.0), 1.0)))
    return middle.time // DAY_MS * DAY_MS + halves * DAY_MS // 2
