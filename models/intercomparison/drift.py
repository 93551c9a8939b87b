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
from sbuv.schemas.products import ChannelDrift, Drift, Factor

MODELS = ("constant", "linear", "quadratic")

# One ratio's spread where a flight has too few to tell: 0.4% repeatability and 0.5% of scene.
_RATIO_STD_DEV = float(np.hypot(0.004, 0.005))

# Three flights that disagree cannot say which is wrong. These one-sigma beliefs about c0 - 1 and
# the yearly terms break the tie. They screen flights only, and never enter the published fit.
_SCREENING_PRIOR = np.array([0.05, 0.05, 0.02])


@dataclass(frozen=True)
class DriftSettings:
    model: Literal["linear", "quadratic"] = "linear"
    """The form fitted once there are enough flights: two for a line, four for a quadratic."""
    flight_bias: Positive = 0.01
    """SSBUV's calibration is off by a uniform draw within plus or minus this on each flight."""
    outlier_sigmas: Positive = 3.5
    """From three flights on, one this far from what the others predict is left out."""
    min_separation_days: Positive = 1.0
    """Flights closer together than this count as one when the form is chosen."""


def fit(
    instrument: str,
    time: int,
    start: int,
    factors: Mapping[str, Factor],
    settings: DriftSettings,
    withheld: Collection[str] = (),
) -> tuple[Drift, dict[str, float]]:
    """Fit every channel to the factors of the closed flights, by name, except those `withheld`.

    Also returns how many sigmas each flight that was screened lies from the others.
    """
    names = sorted(factors, key=lambda name: (factors[name].time, name))
    days = np.array([factors[name].time - start for name in names]) / DAY_MS
    values, variances = _table([factors[name] for name in names], settings)
    used = np.array([name not in withheld for name in names], dtype=bool)
    sigmas = np.zeros(len(names))
    while used.sum() >= 3:
        sigmas[used] = _anomaly_sigmas(days[used], values[used], variances[used], settings)
        if sigmas[used].max() <= settings.outlier_sigmas:
            break
        used[np.flatnonzero(used)[sigmas[used].argmax()]] = False

    channels = []
    for index in range(CHANNELS):
        if (has := used & ~np.isnan(values[:, index])).any():
            points = days[has], values[has, index], variances[has, index]
            channels.append(fit_channel(index + 1, *points, settings))
    drift = Drift(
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
    """Weighted least squares, in the highest form that these flights determine."""
    terms = _terms(days, settings)
    # Fitted in years, which keeps the normal equations well conditioned.
    design = np.vander(days / YEAR_DAYS, terms, increasing=True)
    gain = np.linalg.pinv(design / np.sqrt(variances)[:, None])
    to_days = YEAR_DAYS ** -np.arange(terms)
    coefficients, covariance = np.zeros(3), np.zeros((3, 3))
    coefficients[:terms] = gain @ (factors / np.sqrt(variances)) * to_days
    covariance[:terms, :terms] = gain @ gain.T * np.outer(to_days, to_days)
    return ChannelDrift(channel, MODELS[terms - 1], coefficients, covariance)


def coefficient_table(drift: Drift | None) -> Floats:
    """c0, c1 and c2 of all channels, shape (channels, 3). A channel with no fit has c(t) = 1."""
    table = np.array([[1.0, 0.0, 0.0]] * CHANNELS)
    for channel in drift.channels if drift else ():
        table[channel.channel - 1] = channel.coefficients
    return table


def correction_at(table: Floats, days: Floats) -> Floats:
    """c(t), shape (times, channels)."""
    c0, c1, c2 = table.T
    return np.asarray(c0 + days[:, None] * (c1 + days[:, None] * c2))


def std_error_at(channel: ChannelDrift, days: Floats) -> Floats:
    """The standard error of c(t)."""
    powers = np.vander(days, 3, increasing=True)
    return np.asarray(np.sqrt(np.sum(powers @ channel.covariance * powers, axis=1)))


def _terms(days: Floats, settings: DriftSettings) -> int:
    epochs = 1 + np.count_nonzero(np.diff(np.sort(days)) >= settings.min_separation_days)
    if settings.model == "quadratic" and epochs >= 4:
        return 3
    return 2 if epochs >= 2 else 1


def _table(factors: Sequence[Factor], settings: DriftSettings) -> tuple[Floats, Floats]:
    """Factors and their variances, shape (flights, channels); NaN where there is none."""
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
    """How far each flight is from what the others predict: the median over its channels."""
    sigmas: list[list[float]] = [[] for _ in days]
    for column, variance in zip(values.T, variances.T, strict=True):
        if len(has := np.flatnonzero(~np.isnan(column))) < 3:
            continue
        terms = _terms(days[has], settings)
        design = np.vander(days[has] / YEAR_DAYS, terms, increasing=True)
        covariance = design * _SCREENING_PRIOR[:terms] ** 2 @ design.T + np.diag(variance[has])
        precision = np.linalg.inv(covariance)
        left_out = np.abs(precision @ (column[has] - 1)) / np.sqrt(np.diag(precision))
        for flight, distance in zip(has, left_out, strict=True):
            sigmas[flight].append(distance)
    return np.array([np.median(distances) if distances else 0.0 for distances in sigmas])
