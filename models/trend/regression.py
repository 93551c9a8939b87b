"""The trend of a series (1990, section 4).

    A(t) = a0 + a1 theta + a2 R + a3 t + sum over m of [bm sin(zm) + dm cos(zm)]     (Eq. 7)
    g = a3 × 100 × (days in a decade) / mean(A)                                      (Eq. 8)

with zm = 2 pi m t / year. The paper's year has 365 days; here it has 365.25, so that the seasons
keep their phase over decades. The fit is by generalised least squares, with AR(1) errors.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS

HARMONICS = 3
_DECADE_MS = 10 * YEAR_DAYS * DAY_MS
_SPARE_POINTS = 5
_MOST_CORRELATION = 0.99


class NoTrendError(ValueError):
    """The series cannot give a trend."""


@dataclass(frozen=True)
class Series:
    time: Ints
    """Ascending, without repeats."""
    value: Floats
    terms: Mapping[str, Floats] = field(default_factory=dict)
    """Theta, R and any other predictors, by name."""


@dataclass(frozen=True)
class Fit:
    percent_per_decade: float
    two_sigma: float
    autocorrelation: float
    """Of the errors, from one usual step of the series to the next."""
    harmonics: int
    coefficients: dict[str, float]
    """Of `Series.terms`."""
    fitted: Floats
    line: Floats
    """The mean and the trend alone."""
    influence: Floats
    """How far the trend moves, in percent a decade, for a unit change of each value."""


def fit(series: Series, explained: Floats | None = None) -> Fit:
    """`explained` has a column for each pattern of error that is accounted for elsewhere.

    Those patterns are kept out of the estimate of the noise, or they would count twice.
    """
    value, harmonics = series.value, _harmonics(series.time)
    design, scales = _design(series, harmonics)
    wide = design if explained is None else np.column_stack([design, explained])
    if len(value) < (least := wide.shape[1] + _SPARE_POINTS):
        raise NoTrendError(f"it has {len(value)} usable values, and this fit needs {least}")
    mean = float(value.mean())
    if not (value > 0).all():
        raise NoTrendError("a trend in percent needs values above zero, not anomalies")

    gaps = np.diff(series.time)
    lags = np.maximum(np.rint(gaps / np.median(gaps)), 1).astype(np.int64)
    rho, sigma = _noise(np.column_stack([wide, value]), lags)
    white = _whiten(np.column_stack([design, value]), rho, lags)
    inverse = np.linalg.pinv(white[:, :-1], rcond=1e-9)
    if abs(inverse[1] @ white[:, 1] - 1) > 1e-6:
        raise NoTrendError("a predictor is itself a straight line in time")
    solution, to_percent = inverse @ white[:, -1], 100 / mean
    names = list(series.terms)
    return Fit(
        percent_per_decade=float(solution[1] * to_percent),
        two_sigma=float(2 * sigma * np.linalg.norm(inverse[1]) * to_percent),
        autocorrelation=rho,
        harmonics=harmonics,
        coefficients=dict(
            zip(names, (solution[2 : 2 + len(names)] / scales).tolist(), strict=True)
        ),
        fitted=design @ solution,
        line=mean + solution[1] * design[:, 1],
        influence=_unwhiten(inverse[1], rho, lags) * to_percent,
    )


def caution(series: Series) -> str | None:
    """Days close together share their weather, so they do not count as the fit takes them to."""
    months = len(np.unique(series.time.astype("datetime64[ms]").astype("datetime64[M]")))
    if months >= 2 + 2 * _harmonics(series.time) + _SPARE_POINTS:
        return None
    return (
        f"the values fall in only {months} months, too few to tell a trend from the seasons; "
        "do not trust the error bar"
    )


def _harmonics(time: Ints) -> int:
    """Fewer than three if the series has too few months of the year to show them."""
    months = np.unique(time.astype("datetime64[ms]").astype("datetime64[M]").astype(np.int64) % 12)
    return max(min(HARMONICS, (len(months) - 1) // 2), 0)


def _design(series: Series, harmonics: int) -> tuple[Floats, Floats]:
    """Columns: one, decades, the terms in their own standard deviations, and the harmonics."""
    decades = (series.time - series.time.sum() / max(len(series.time), 1)) / _DECADE_MS
    terms = np.array([*series.terms.values()]).reshape(len(series.terms), len(decades))
    if terms.size:
        terms = np.where(np.ptp(terms, axis=1)[:, None] > 0, terms - terms.mean(axis=1)[:, None], 0)
    scales = np.sqrt(np.sum(terms**2, axis=1) / max(len(decades), 1))
    scales[scales == 0] = 1
    angles = np.outer(np.arange(1, harmonics + 1), 20 * np.pi * decades)
    columns = [
        np.ones(len(decades)),
        decades,
        *terms / scales[:, None],
        *np.sin(angles),
        *np.cos(angles),
    ]
    return np.column_stack(columns), scales


def _noise(table: Floats, lags: Ints) -> tuple[float, float]:
    """The errors' autocorrelation and standard deviation. The values are the last column."""
    rho, adjacent = 0.0, lags == 1
    for _ in range(30):
        white = _whiten(table, rho, lags)
        solution, _, rank, _ = np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=1e-9)
        errors = table[:, -1] - table[:, :-1] @ solution
        left = white[:, -1] - white[:, :-1] @ solution
        sigma = float(np.sqrt(left @ left / (len(left) - rank)))
        product = (errors[1:] * errors[:-1])[adjacent].mean() / max(np.mean(errors**2), 1e-300)
        before, rho = rho, float(np.clip(product, -_MOST_CORRELATION, _MOST_CORRELATION))
        if abs(rho - before) < 1e-3:
            return before, sigma
    return rho, sigma


def _whiten(table: Floats, rho: float, lags: Ints) -> Floats:
    """Makes AR(1) errors independent. Across a gap of k steps their correlation is rho^k."""
    carry = (rho**lags)[:, None]
    return np.vstack([table[:1], (table[1:] - carry * table[:-1]) / np.sqrt(1 - carry**2)])


def _unwhiten(weights: Floats, rho: float, lags: Ints) -> Floats:
    """The weights on the values that do what these do on the whitened values."""
    carry = rho**lags
    scaled = weights / np.sqrt(1 - np.concatenate([[0], carry]) ** 2)
    return np.asarray(scaled - np.append(carry * scaled[1:], 0))
