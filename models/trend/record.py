"""Several instruments joined into one record, and the calibration's part of its trend's error.

The trend is a weighted sum of the values, and each value moves with its instrument's drift fit. So
the fits' covariance carries straight into it. A regression cannot see this part: an error of the
calibration's slope looks exactly like a trend.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from sbuv.models.trend import regression
from sbuv.models.trend.regression import Fit, Series
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS


@dataclass(frozen=True)
class DriftError:
    """How well an instrument's correction c(t) is known."""

    start: int
    covariance: Floats
    """Of c0, c1 and c2, for t in days from the start."""
    sensitivity: Floats
    """The change of each value for a unit change of c(t)."""
    flights: Mapping[str, int] = field(default_factory=dict)
    """The times of those behind the fit."""
    uncovered: float = 0.0
    """d ln(value) / d ln(albedo) for the channels that the fit lacks, all moved together."""


@dataclass(frozen=True)
class Part:
    """One instrument's share of a record."""

    series: Series
    error: DriftError | None = None


@dataclass(frozen=True)
class Trend:
    series: Series
    fit: Fit
    calibration_two_sigma: float | None
    """None if no instrument has a drift fit."""

    @property
    def two_sigma(self) -> float:
        return float(np.hypot(self.fit.two_sigma, self.calibration_two_sigma or 0))


def trend(parts: Sequence[Part], flight_bias: float = 0.01) -> Trend:
    """Instruments that share a time are averaged. `flight_bias` is as in the drift's settings."""
    series = joined([part.series for part in parts])
    places = [np.searchsorted(series.time, part.series.time) for part in parts]
    present = np.bincount(np.concatenate(places), minlength=len(series.time))
    errors, patterns, shapes = [], [], []
    for part, place in zip(parts, places, strict=True):
        if part.error is not None:
            terms = int(np.count_nonzero(np.diag(part.error.covariance)))
            powers = np.vander(_years(part.series.time, part.error), terms, increasing=True)
            pattern = np.zeros((len(series.time), terms))
            pattern[place] = powers / present[place, None]
            shapes.append(pattern.copy())  # without the sensitivity, which has the noise in it
            pattern[place] *= part.error.sensitivity[:, None]
            errors.append(part.error)
            patterns.append(pattern)
    if not errors:
        return Trend(series, regression.fit(series), None)
    fit = regression.fit(series, np.column_stack(shapes))
    slopes = [fit.influence @ pattern for pattern in patterns]
    calibration = 2 * _variance(slopes, errors, flight_bias) ** 0.5
    # If the instruments differ by more than their drift fits allow, the rest counts as noise.
    beyond = max(regression.fit(series).two_sigma ** 2 - calibration**2, 0) ** 0.5
    return Trend(series, replace(fit, two_sigma=max(fit.two_sigma, beyond)), calibration)


def joined(series: Sequence[Series]) -> Series:
    """In time order, with values of one time averaged, and the terms that all have."""
    time, place = np.unique(np.concatenate([one.time for one in series]), return_inverse=True)
    count = np.bincount(place)

    def mean(columns: list[Floats]) -> Floats:
        return np.asarray(np.bincount(place, np.concatenate(columns)) / count)

    shared = [name for name in series[0].terms if all(name in one.terms for one in series)]
    terms = {name: mean([one.terms[name] for one in series]) for name in shared}
    return Series(time, mean([one.value for one in series]), terms)


def _years(time: Floats | Ints, error: DriftError) -> Floats:
    return (time - error.start) / DAY_MS / YEAR_DAYS


def _variance(slopes: list[Floats], errors: list[DriftError], flight_bias: float) -> float:
    """`slopes` are the trend's, against each fit's coefficients for t in years."""
    variance, by_flight = 0.0, []
    for slope, error in zip(slopes, errors, strict=True):
        terms = len(slope)
        in_days = slope * YEAR_DAYS ** np.arange(terms)
        variance += float(in_days @ error.covariance[:terms, :terms] @ in_days)
        flown = _years(np.array([*error.flights.values()]), error)
        gains = slope @ np.linalg.pinv(np.vander(flown, terms, increasing=True))
        by_flight.append(dict(zip(error.flights, gains.tolist(), strict=True)))
    # A flight that two instruments saw gave both the same bias.
    for one, other in combinations(by_flight, 2):
        variance += 2 * flight_bias**2 / 3 * sum(one[n] * other[n] for n in one.keys() & other)
    return max(variance, 0.0)
