"""The drift correction, fitted to the flights' correction factors (1987, Eq. 3; 1990, Eq. 2).

    c(t) = c0 + c1 t + c2 t²,    t in days from the instrument's start

A factor's variance is that of SSBUV's bias on the flight, plus that of the mean of its ratios.
The first dominates, so the fit's uncertainty comes from those variances, not from its residuals.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sbuv.models.quantities import Positive
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS, DAY_MS, YEAR_DAYS
from sbuv.schemas.products import ChannelDrift, DriftLine, FlightFactor

MODELS = ("constant", "linear", "quadratic")

# The spread of one ratio, for a flight with too few to measure it: 0.4% for SSBUV's repeatability
# and 0.5% for the difference between the two scenes (1990, section 3).
_RATIO_STD_DEV = float(np.hypot(0.004, 0.005))

# If three flights do not lie on a line, the data cannot say which is wrong. These one-sigma priors
# on c0 - 1, c1 and c2, with t in years, decide. They only screen flights, and never enter the fit.
_SCREENING_PRIOR = np.array([0.05, 0.05, 0.02])


@dataclass(frozen=True)
class DriftSettings:
    """The form of the drift correction, and how flights are weighted and screened."""

    model: Literal["linear", "quadratic"] = "linear"
    """The form fitted once there are enough flights: two for a line, four for a quadratic."""
    flight_bias: Positive = 0.01
    """SSBUV's relative calibration error on a flight is uniform within plus or minus this."""
    outlier_sigmas: Positive = 3.5
    """With three or more flights, one this far from what the others predict is left out."""
    min_separation_days: Positive = 1.0
    """Flights closer together than this count as one when the form is chosen."""


def fit(
    instrument: str,
    time: int,
    start: int,
    factors: Mapping[str, FlightFactor],
    settings: DriftSettings,
    withheld: Collection[str] = (),
) -> tuple[DriftLine, dict[str, float]]:
    """Leave out anomalous flights, and fit c(t) to the rest in every channel that has factors.

    `factors` has the factor of each closed flight, by the flight's name. `withheld` names the
    flights that an operator has left out. `start` is the origin of t, and `time` is the time of the
    fit.

    The 1990 paper says to omit an anomalous flight (section 3), but gives no test. Here the flight
    furthest from what the others predict is dropped, and the test repeated, for as long as one is
    beyond `outlier_sigmas` and at least three remain. The second result is that distance, in
    sigmas, for each flight that was not withheld. It is 0 if there were too few flights to test.
    """
    names = sorted(factors, key=lambda name: (factors[name].time, name))
    days = np.array([factors[name].time - start for name in names]) / DAY_MS
    values, variances = _factors_and_variances([factors[name] for name in names], settings)
    used = np.array([name not in withheld for name in names], dtype=bool)
    sigmas = np.zeros(len(names))
    while used.sum() >= 3:
        sigmas[used] = _anomaly_sigmas(days[used], values[used], variances[used], settings)
        if sigmas[used].max() <= settings.outlier_sigmas:
            break
        used[np.flatnonzero(used)[sigmas[used].argmax()]] = False

    channels = []
    for index in range(CHANNELS):
        if (present := used & ~np.isnan(values[:, index])).any():
            points = days[present], values[present, index], variances[present, index]
            channels.append(fit_channel(index + 1, *points, settings))
    drift = DriftLine(
        instrument=instrument,
        time=time,
        start=start,
        flights=tuple(name for name, use in zip(names, used, strict=True) if use),
        left_out=tuple(name for name, use in zip(names, used, strict=True) if not use),
        channels=tuple(channels),
    )
    distances = zip(names, sigmas.tolist(), strict=True)
    return drift, {name: distance for name, distance in distances if name not in withheld}


def fit_channel(
    channel: int, days: Floats, factors: Floats, variances: Floats, settings: DriftSettings
) -> ChannelDrift:
    """Fit c(t) to one channel's factors by weighted least squares (1987, Eq. 3; 1990, Eq. 2).

        (c0, c1, c2) = (X' W X)^-1 X' W c,    covariance = (X' W X)^-1

    X has a row (1, t, t²) for each flight, and W = diag(1 / variances). `days`, `factors` and
    `variances` have shape (flights,). One flight gives a constant and two give a line; four give a
    quadratic if the settings ask for it. Terms that are not fitted are zero. c1 is per day and c2
    per day squared.
    """
    terms = _number_of_terms(days, settings)
    # Fitted in years, which keeps the normal equations well conditioned.
    design = np.vander(days / YEAR_DAYS, terms, increasing=True)
    gain = np.linalg.pinv(design / np.sqrt(variances)[:, None])
    to_days = YEAR_DAYS ** -np.arange(terms)
    coefficients, covariance = np.zeros(3), np.zeros((3, 3))
    coefficients[:terms] = gain @ (factors / np.sqrt(variances)) * to_days
    covariance[:terms, :terms] = gain @ gain.T * np.outer(to_days, to_days)
    return ChannelDrift(channel, MODELS[terms - 1], coefficients, covariance)


def coefficient_table(drift: DriftLine | None) -> Floats:
    """Return c0, c1 and c2 of all channels, shape (channels, 3). With no fit, c(t) = 1."""
    table = np.array([[1.0, 0.0, 0.0]] * CHANNELS)
    for channel in drift.channels if drift else ():
        table[channel.channel - 1] = channel.coefficients
    return table


def correction_at(table: Floats, days: Floats) -> Floats:
    """Evaluate c(t) = c0 + c1 t + c2 t², the factor by which albedos are multiplied.

    `table` comes from `coefficient_table`, and `days` is t, shape (times,). The result has shape
    (times, channels).
    """
    c0, c1, c2 = table.T
    return np.asarray(c0 + days[:, None] * (c1 + days[:, None] * c2))


def std_error_at(channel: ChannelDrift, days: Floats) -> Floats:
    """Return the standard error of c(t) at each of `days`: sqrt(x' S x), with x = (1, t, t²).

    S is the covariance of the channel's coefficients.
    """
    powers = np.vander(days, 3, increasing=True)
    return np.asarray(np.sqrt(np.sum(powers @ channel.covariance * powers, axis=1)))


def _number_of_terms(days: Floats, settings: DriftSettings) -> int:
    """Return how many coefficients the flights at these times can determine: 1, 2 or 3."""
    epochs = 1 + np.count_nonzero(np.diff(np.sort(days)) >= settings.min_separation_days)
    if settings.model == "quadratic" and epochs >= 4:
        return 3
    return 2 if epochs >= 2 else 1


def _factors_and_variances(
    factors: Sequence[FlightFactor], settings: DriftSettings
) -> tuple[Floats, Floats]:
    """Return the factors and their variances, shape (flights, channels); NaN if there is none.

        variance = flight_bias² / 3 + spread² / coincidences

    The first term is the variance of a uniform distribution between ±flight_bias (1990, section 3).
    """
    values, variances = np.full((2, len(factors), CHANNELS), np.nan)
    for row, factor in enumerate(factors):
        spread = np.where(np.isnan(factor.std_dev), _RATIO_STD_DEV, factor.std_dev)
        of_mean = spread**2 / np.maximum(factor.coincidences, 1)
        values[row, : len(spread)] = factor.mean
        variances[row, : len(spread)] = settings.flight_bias**2 / 3 + of_mean
    return values, variances


def _anomaly_sigmas(
    days: Floats, values: Floats, variances: Floats, settings: DriftSettings
) -> Floats:
    """Return each flight's leave-one-out residual in sigmas, as the median over its channels.

        residual_j = |[P (c - 1)]_j| / sqrt(P_jj),    P = (X S X' + diag(variances))^-1

    X is as in `fit_channel`, and S is the covariance of the screening prior.
    """
    sigmas: list[list[float]] = [[] for _ in days]
    for column, variance in zip(values.T, variances.T, strict=True):
        if len(present := np.flatnonzero(~np.isnan(column))) < 3:
            continue
        terms = _number_of_terms(days[present], settings)
        design = np.vander(days[present] / YEAR_DAYS, terms, increasing=True)
        covariance = design * _SCREENING_PRIOR[:terms] ** 2 @ design.T + np.diag(variance[present])
        precision = np.linalg.inv(covariance)
        residuals = np.abs(precision @ (column[present] - 1)) / np.sqrt(np.diag(precision))
        for flight, distance in zip(present, residuals, strict=True):
            sigmas[flight].append(distance)
    return np.array([np.median(distances) if distances else 0.0 for distances in sigmas])
