"""Evidence from a season of self-calibration: ascent against descent, and pair justification.

    ascent/descent:       y_i = e_i - e_8 + constant_i,    for channels 1 to 7
    pair justification:   y = h · e + constant

h is how the error of each of channels 8 to 12 parts the D pair from the A pair. The constants are
the forward model's own errors. They have a wide prior, so only the change between seasons counts.
Ozone's daily cycle changes the first of them as an orbit drifts, and is a nuisance too.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sbuv.models.joint_drift.equations import YEAR_MS
from sbuv.models.joint_drift.prior import spectral_root
from sbuv.models.joint_drift.settings import JointDriftSettings
from sbuv.models.selfcal.ascent_descent import PROFILE_CHANNELS
from sbuv.models.selfcal.seasons import Season
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import CHANNELS
from sbuv.schemas.drift import ASCENT_DESCENT, PAIR_JUSTIFICATION, DriftObservation, Nuisance

_CONSTANT = 0.2
_CYCLE_BETWEEN_KNOTS = 0.15  # the share of the daily cycle that its knots miss
_CORRELATION = 0.75  # every channel is measured against channel 8, so they err together


def observe(
    instrument: str,
    start: int,
    season: Season,
    slope_response: Floats | None,
    settings: JointDriftSettings,
) -> Iterator[DriftObservation]:
    """Yield the observations of a season. `slope_response` is d(its slope) / de, shape (12,)."""
    years, width_nm = (season.time - start) / YEAR_MS, settings.prior.smooth_nm

    def observation(
        source: str, channels: Ints, value: Floats, response: Floats, error: Floats, shape: Floats
    ) -> DriftObservation:
        """`shape` is the loading of a systematic error of 1%."""
        correlation = _CORRELATION + (1 - _CORRELATION) * np.eye(len(value))
        systematic = settings.selfcal_per_season * shape
        lasting = [_CONSTANT * np.eye(len(value)), years * settings.selfcal_per_year * shape]
        return DriftObservation(
            source,
            season.time,
            channels,
            value,
            response,
            np.outer(error, error) * correlation + systematic @ systematic.T,
            (
                Nuisance(
                    f"{source} of {instrument} in {channels.tolist()}", True, np.hstack(lasting)
                ),
            ),
        )

    if errors := season.errors:
        rows = np.flatnonzero(np.isfinite(errors.relative + errors.std_error)[:-1])
        response = np.eye(CHANNELS)[rows] - np.eye(CHANNELS)[PROFILE_CHANNELS - 1]
        shape = response @ spectral_root((0.0, 1.0, 0.3), width_nm)
        # The weather's part of the error is left to `selfcal_per_season`, which is as large.
        values = errors.relative[rows], response, errors.std_error[rows], shape
        seen = observation(ASCENT_DESCENT, rows + 1, *values)
        if errors.by_daily_cycle is not None:
            seen = _with_cycle(seen, errors.by_daily_cycle[rows], settings)
        yield seen
    if season.slope and slope_response is not None:
        # The slope is given as the error of channel 8 that it implies.
        apart_nm = season.slope.from_channel12_nm[PROFILE_CHANNELS - 1]
        value, error = apart_nm * np.array([[season.slope.per_nm], [season.slope.std_error]])
        response = apart_nm * slope_response[None]
        channel = np.array([PROFILE_CHANNELS])
        yield observation(PAIR_JUSTIFICATION, channel, value, response, error, np.array([[0.01]]))


def _with_cycle(
    seen: DriftObservation, by_cycle: Floats, settings: JointDriftSettings
) -> DriftObservation:
    loadings = by_cycle * settings.local_time_ozone / 100 / 2**0.5
    return replace(
        seen,
        covariance=seen.covariance + _CYCLE_BETWEEN_KNOTS**2 * loadings @ loadings.T,
        nuisances=(*seen.nuisances, Nuisance("daily cycle of the Arctic summer", True, loadings)),
    )
