"""The regression that gives the trend of a series (the 1990 paper, section 4).

    A(t) = a0 + a1 theta + a2 R + a3 t + sum over m of [bm sin(zm) + dm cos(zm)]     (Eq. 7)
    g = a3 × 100 × (days in a decade) / mean(A)                                      (Eq. 8)

Here t is in days, theta is the solar zenith angle, R is the reflectivity, and zm = 2 pi m t / year
for m = 1, 2, 3. The trend g is in percent a decade. The paper's year has 365 days. Here it has
365.25, so that the seasons keep their phase over decades. Other predictors enter as theta and R do,
and `shapes` can put two lines in place of a0 + a3 t.

The fit is by generalised least squares, with AR(1) errors as in LOTUS. The covariance of values i
and j, k steps apart, is s² sigma_i sigma_j rho^k. Any given uncertainties sigma act only as
relative weights, because s and rho are estimated from the residuals.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sbuv.models import months
from sbuv.models.trend import noise, shapes
from sbuv.models.trend.shapes import DECADE_MS, Shape
from sbuv.schemas.arrays import Bools, Floats, Ints

HARMONICS = 3
_SPARE_POINTS = 5
_LEAST_IN_A_PERIOD = 6
SHORT_RECORD = 60
"""With fewer values, the AR(1) error bar is too small, so the long-memory one is always used."""


class NoTrendError(ValueError):
    """The series cannot give a trend. The message says why."""


class TooFewError(NoTrendError):
    """The series has too few values for the number of terms in the fit."""


@dataclass(frozen=True)
class Series:
    """Values in time, in any unit, with their predictors. Every array has shape (times,)."""

    time: Ints
    """The times, ascending and without repeats."""
    value: Floats
    terms: Mapping[str, Floats] = field(default_factory=dict)
    """The solar zenith angle, the reflectivity and any other predictors, by name."""
    sigma: Floats | None = None
    """The uncertainty of each value, if the fit is to be weighted."""
    area: Floats | None = None
    """The cosine of each value's latitude, if values of several latitudes are to be averaged."""

    def take(self, keep: Bools) -> "Series":
        """Return the series at the times that a mask selects."""
        terms = {name: term[keep] for name, term in self.terms.items()}
        sigma, area = (None if one is None else one[keep] for one in (self.sigma, self.area))
        return Series(self.time[keep], self.value[keep], terms, sigma, area)


@dataclass(frozen=True)
class Slope:
    """The trend of one period of a fit, with the regression's 2σ, in percent a decade."""

    period: str
    """One of `Shape.periods`."""
    percent_per_decade: float
    two_sigma: float
    members: Bools
    """A mask of the values that lie in the period."""
    influence: Floats
    """How far the trend moves, in percent a decade, for a unit change of each value."""


@dataclass(frozen=True)
class Fit:
    """The result of a regression: the slope of each period, and the fitted model."""

    slopes: tuple[Slope, ...]
    autocorrelation: float
    """The errors' correlation rho, from one usual step of the series to the next."""
    harmonics: int
    """The number of harmonics of the year that were fitted."""
    coefficients: dict[str, float]
    """The coefficient of each of `Series.terms`, in the values' unit per unit of the predictor."""
    coefficient_two_sigmas: dict[str, float]
    """The regression's 2σ of each, in the same unit."""
    fitted: Floats
    """The whole model at each time, in the unit of the values."""
    line: Floats
    """The long-term part alone at each time, shifted to have the mean of the values."""

    @property
    def percent_per_decade(self) -> float:
        """The trend of the latest period, in percent of the series' mean a decade."""
        return self.slopes[-1].percent_per_decade

    @property
    def two_sigma(self) -> float:
        """The regression's 2σ for the latest period, in percent a decade."""
        return self.slopes[-1].two_sigma


def fit(
    series: Series,
    explained: Floats | None = None,
    shape: Shape | None = None,
    long_memory: bool = False,
) -> Fit:
    """Fit Eq. 7 to a series, and return the trend of Eq. 8 for each period of the shape.

        b = (X' V⁻¹ X)⁻¹ X' V⁻¹ y,    covariance of b = s² (X' V⁻¹ X)⁻¹

    X holds the terms of Eq. 7, y holds the values, and s² V is the covariance of the errors.

    `explained` has shape (times, patterns), with a column for each pattern of error that is
    accounted for elsewhere. Those patterns are kept out of the estimate of the noise, or they would
    count twice. `long_memory` changes only the error bar, to that of `noise.long_memory_sigmas`. A
    series that cannot give a trend raises `NoTrendError`.
    """
    value, harmonics, shape = series.value, harmonics_of(series.time), shape or Shape()
    long_term = shapes.terms(shape, series.time)
    predictors, scales = _standardised(series)
    cycle = seasons(series.time, harmonics), _last_month_level(series.time, harmonics)
    design = np.vstack([long_term.slopes, long_term.levels, predictors, *cycle]).T
    noise_design = design if explained is None else np.column_stack([design, explained])
    if len(value) < (least := noise_design.shape[1] + _SPARE_POINTS):
        raise TooFewError(f"it has {len(value)} usable values, and this fit needs {least}")
    for period, members in zip(shape.periods, long_term.members, strict=True):
        if members.sum() < _LEAST_IN_A_PERIOD:
            raise NoTrendError(
                f"it has {members.sum()} values {period} the turning point, and needs "
                f"{_LEAST_IN_A_PERIOD}; choose another --turning-point or --model"
            )
    if not (value > 0).all():
        raise NoTrendError("a trend in percent needs values above zero, not anomalies")

    lags, mean = _lags(series.time), float(value.mean())
    weight = np.ones(len(value)) if series.sigma is None else series.sigma.min() / series.sigma
    rho, sigma = noise.fit_ar1(
        table := np.column_stack([noise_design, value]) * weight[:, None], lags
    )
    white = noise.whiten(np.column_stack([design, value]) * weight[:, None], rho, lags)
    inverse = np.linalg.pinv(white[:, :-1], rcond=1e-9)
    count = len(long_term.slopes) + len(long_term.levels)
    solution, slopes, rows = inverse @ white[:, -1], [], inverse[: count + len(scales)]
    gains = np.array([noise.unwhiten(row, rho, lags) for row in rows])
    sigmas = sigma * np.linalg.norm(rows, axis=1)
    if long_memory or len(value) < SHORT_RECORD:
        sigmas = noise.long_memory_sigmas(table, lags, gains.T)
    for at, period in enumerate(shape.periods):
        if abs(inverse[at] @ white[:, at] - 1) > 1e-6:
            raise NoTrendError("a predictor is itself a straight line in time; see --ignore")
        slopes.append(
            Slope(
                period,
                percent_per_decade=float(100 * solution[at] / mean),
                two_sigma=float(200 * sigmas[at] / mean),
                members=long_term.members[at],
                influence=100 * weight * gains[at] / mean,
            )
        )
    line = design[:, :count] @ solution[:count]
    coefficients = (solution[count : count + len(scales)] / scales).tolist()
    return Fit(
        slopes=tuple(slopes),
        autocorrelation=rho,
        harmonics=harmonics,
        coefficients=dict(zip(series.terms, coefficients, strict=True)),
        coefficient_two_sigmas=dict(
            zip(series.terms, (2 * sigmas[count:] / scales).tolist(), strict=True)
        ),
        fitted=design @ solution,
        line=line - line.mean() + mean,
    )


def harmonics_of(time: Ints) -> int:
    """Return how many harmonics of the year to fit: three, or fewer if calendar months are few.

    A constant and m harmonics need data in at least 2 m + 1 different months of the year.
    """
    return max(min(HARMONICS, (len(np.unique(months.month_of(time) % 12)) - 1) // 2), 0)


def seasons(time: Ints, harmonics: int) -> Floats:
    """Return sin(zm) and then cos(zm) of Eq. 7, with shape (2 × harmonics, times)."""
    angles = np.outer(np.arange(1, harmonics + 1), 20 * np.pi * time / DECADE_MS)
    return np.vstack([np.sin(angles), np.cos(angles)])


def _last_month_level(time: Ints, harmonics: int) -> Floats:
    """Return one more seasonal term, shape (0 or 1, times), for two, four or six months a year.

    The harmonics then fall one term short of giving each of those months its own level.
    """
    month = months.month_of(time)
    of_year, rank = np.unique(month % 12, return_inverse=True)
    recur = len(np.unique(month)) >= 2 * len(of_year)
    is_needed = recur and harmonics < HARMONICS and len(of_year) == 2 * harmonics + 2
    return np.tile((-1.0) ** rank, (int(is_needed), 1))


def _standardised(series: Series) -> tuple[Floats, Floats]:
    """Return the predictors with zero mean and unit variance, and their standard deviations."""
    count = len(series.time)
    terms = np.array([*series.terms.values()]).reshape(len(series.terms), count)
    if terms.size:
        varies = np.ptp(terms, axis=1) > 1e-12 * np.abs(terms).max(axis=1)
        terms = np.where(varies[:, None], terms - terms.mean(axis=1)[:, None], 0)
    scales = np.sqrt(np.sum(terms**2, axis=1) / max(count, 1))
    scales[scales == 0] = 1
    return terms / scales[:, None], scales


def _lags(time: Ints) -> Ints:
    """Return the time from each value to the next, in whole multiples of the median spacing."""
    gaps = np.diff(months.month_of(time))
    gaps = gaps if gaps.all() else np.diff(time)
    usual = np.percentile(gaps, 50, method="lower")
    return np.asarray(np.maximum(np.rint(gaps / usual), 1), np.int64)
