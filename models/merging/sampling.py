"""The sampling error of a monthly zonal mean: how far its days' mean may be from the month's.

    variance = noise × mean(1 / scans) / n  +  weather × u' C u  +  (seasonal bias)²

n is the number of days. The noise is that of one scan, with the variation around the zone. The
weather has the correlation C = exp(-|days apart| / 5), and u is each day's weight in the mean less
its weight in the whole month. The seasonal bias is the difference that the zone's own seasonal
cycle makes between those two means. All three are relative to the ozone.

Noise and weather are estimated from the departure of each day from the line through an earlier and
a later one (Gasser, Sroka and Jennen-Steinmetz 1986), which slow changes do not affect. For the
noise these are its neighbours, and for the weather they are at least ten days away.
"""

import numpy as np

from sbuv.models import months
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS

_WEATHER_DAYS = 5.0  # about the life of a synoptic system
_FURTHEST_DAYS = 100
_LEAST_TRIPLES = 5
_SCAN_SCATTER = 0.08  # of ozone around a zone at middle latitudes, for a record of very few days
_WEATHER = 0.02  # likewise, of the zonal mean from week to week
_LEAST_ERROR = 1e-4
_HARMONICS = np.arange(1, 4)
_LONGEST_MONTH = 31


def monthly_errors(day: Ints, value: Floats, scans: Floats) -> Floats:
    """Return the relative error of the mean of each month that `day` has, shape (months, zones).

    `day` counts from 1970 and ascends. `value` and `scans` have shape (days, zones).
    """
    month, member = np.unique(months.month_of(day * DAY_MS), return_inverse=True)
    first, end = (months.start_of(month + later) // DAY_MS for later in (0, 1))
    dates = np.arange(_LONGEST_MONTH)
    whole = (dates < (end - first)[:, None]) / (end - first)[:, None]
    correlation = np.exp(-np.abs(dates[:, None] - dates) / _WEATHER_DAYS)
    cycle = _seasons(first[:, None] + dates)
    errors = np.full((len(month), value.shape[1]), np.nan)
    for zone in np.flatnonzero(np.isfinite(value).any(axis=0)):
        seen = np.isfinite(value[:, zone])
        own, rows, counts = day[seen], member[seen], scans[seen, zone]
        noise, weather, season = _variations(own, np.log(value[seen, zone]), counts)
        days = np.bincount(rows, minlength=len(month))
        unequal = -whole
        unequal[rows, own - first[rows]] += 1 / days[rows]
        variance = (
            noise * np.bincount(rows, 1 / counts, len(month)) / np.maximum(days, 1) ** 2
            + weather * np.sum(unequal @ correlation * unequal, axis=1)
            + np.sum(unequal * (cycle @ season), axis=1) ** 2
        )
        errors[:, zone] = np.where(days, np.sqrt(variance + _LEAST_ERROR**2), np.nan)
    return errors


def daily_errors(scans: Floats) -> Floats:
    """Return the relative error of single days' means. It serves only as their weight."""
    return np.asarray(_SCAN_SCATTER / np.sqrt(scans))


def _seasons(day: Ints) -> Floats:
    angles = 2 * np.pi / YEAR_DAYS * day[..., None] * _HARMONICS
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)


def _variations(day: Ints, log_value: Floats, scans: Floats) -> tuple[float, float, Floats]:
    """Return the variance of one scan, that of the weather, and the seasonal coefficients."""
    cycle = _seasons(day)
    cycle -= cycle.mean(axis=0)
    # The ridge keeps a part of a year from giving a wild cycle.
    normal = cycle.T @ cycle + 0.1 * np.eye(cycle.shape[1])
    season = np.asarray(np.linalg.solve(normal, cycle.T @ log_value), float)
    anomaly = log_value - cycle @ season
    used = float(np.trace(np.linalg.solve(normal, cycle.T @ cycle)))
    lost = len(day) / max(len(day) - used, 1)
    near, at = _departures(day, anomaly, 1)
    if len(near) < _LEAST_TRIPLES:
        return _SCAN_SCATTER**2, _WEATHER**2, season
    noise = lost * float(np.mean(near * scans[at]))
    far, at = _departures(day, anomaly, round(2 * _WEATHER_DAYS))
    if len(far) < _LEAST_TRIPLES:
        return noise, _WEATHER**2, season
    return noise, max(lost * float(far.mean()) - noise * float(np.mean(1 / scans[at])), 0), season


def _departures(day: Ints, anomaly: Floats, apart: int) -> tuple[Floats, Ints]:
    """Return squared departures from lines, scaled to the variance of one day, and their days."""
    before = np.searchsorted(day, day - apart, side="right") - 1
    after = np.searchsorted(day, day + apart)
    at = np.flatnonzero((before >= 0) & (after < len(day)))
    at = at[day[after[at]] - day[before[at]] <= 2 * _FURTHEST_DAYS]
    before, after = before[at], after[at]
    share = (day[at] - day[before]) / (day[after] - day[before])
    departure = anomaly[at] - (1 - share) * anomaly[before] - share * anomaly[after]
    return departure**2 / (1 + share**2 + (1 - share) ** 2), at
