"""Find fill values, outliers and changes of unit in a column, by comparison with its other values.

These tests are this project's own rules, not a published method. Each takes values of shape
(values,), in any unit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sbuv.models.months import month_of
from sbuv.schemas.arrays import Bools, Floats, Ints

_REPEATED_DIGITS = np.array(
    [
        digit / 9 * (10.0**whole - 0.1**part)
        for digit in (7, 8, 9)
        for whole in range(1, 8)
        for part in range(6)
        if digit == 9 or whole + part > 1
    ]
)
_OTHER_FILLS = (0, -1, 32_767, -32_767, -32_768, 65_535, 2**31 - 1, -(2**31))
_LEAST_LEVELS = 5  # with fewer distinct values, a column is a code or a switch
_LEAST_REPEATS = 5
_UNIT_FACTOR = 3.0
_OUTLIER_SPANS, _OUTLIER_SHARE = 3.0, 0.3
_STEP_FACTOR, _STEP_SIGMAS, _STEP_MONTHS = 1.35, 6.0, 12


@dataclass(frozen=True)
class BadValues:
    """Values that do not fit the rest of their column."""

    where: Bools
    """A mask of those values."""
    factor: float
    """Their median divided by the typical value of the column."""


def fills(values: Floats, positive: bool) -> Bools:
    """Return a mask of the fill values: numbers such as 0, -1, 99 or -9.99 that mark missing data.

    Such a number counts as a fill value only if it lies well outside the range of the other values,
    or if it is far more frequent than any of them. In a column that must be `positive`, one at or
    below zero counts whenever all the other values are above zero.
    """
    known = values[~np.isnan(values)]
    levels, counts = np.unique(known, return_counts=True)
    is_repeated = np.isclose(np.abs(levels)[:, None], _REPEATED_DIGITS, rtol=1e-7, atol=0).any(1)
    is_candidate = is_repeated | np.isin(levels, _OTHER_FILLS)
    if not len(real := levels[~is_candidate]):
        return np.zeros(len(values), dtype=bool)
    low, high = real[0], real[-1]
    distance = np.maximum(low - levels, levels - high)
    is_fill = (levels <= 0) & (low > 0) & positive
    if len(real) >= _LEAST_LEVELS:
        common = counts >= _LEAST_REPEATS * counts[~is_candidate].max()
        # A predictor such as aerosol may be zero for most of the time.
        is_baseline = (levels == 0) & (counts > len(known) / 2)
        is_fill |= (distance > np.where(common, 0.1, 0.25) * (high - low)) & ~is_baseline
        is_fill |= common & is_repeated & (np.abs(levels) > 9)
    else:
        is_fill |= is_repeated & (distance > 10 * max(abs(low), abs(high)))
    return np.isin(values, levels[is_candidate & is_fill])


def other_unit(values: Floats) -> BadValues | None:
    """Return the values that seem to be in another unit, or None.

    They are the smaller of two groups of positive values, where the gap between the groups is a
    factor of three or more.
    """
    levels = np.unique(values[~np.isnan(values)])
    if len(levels) < 2 * _LEAST_LEVELS or levels[0] <= 0:
        return None
    ratios = levels[1:] / levels[:-1]
    if ratios.max() < _UNIT_FACTOR:
        return None
    above, below = values > levels[ratios.argmax()], values <= levels[ratios.argmax()]
    fewer, more = sorted((above, below), key=np.count_nonzero)
    return BadValues(fewer, float(np.median(values[fewer]) / np.median(values[more])))


def outliers(values: Floats) -> BadValues | None:
    """Return the far outliers of a positive series, or None.

    With P5, P50 and P95 the percentiles of the values, x is an outlier if both of these hold:

        max(P5 - x, x - P95) > 3 (P95 - P5)
        |x - P50| > 0.3 P50
    """
    if len(values) < 2 * _LEAST_LEVELS:
        return None
    low, middle, high = np.percentile(values, [5, 50, 95])
    where = np.maximum(low - values, values - high) > _OUTLIER_SPANS * (high - low)
    where &= np.abs(values - middle) > _OUTLIER_SHARE * abs(middle)
    if low <= 0 or not where.any():
        return None
    return BadValues(where, float(np.median(values[where]) / middle))


def step(time: Ints, values: Floats) -> tuple[int, float] | None:
    """Return the month and the factor of a lasting step in a positive series, or None.

        d(m) = L(m) - L(m - 12),    L(m) the mean of ln(value) in month m

    Comparing each month with the same month a year before removes the seasons. A step shows in d
    for 12 months, so its size is the median of d over the 12 months whose sum is furthest from
    zero. It counts if it is at least ln(1.35), and at least 6 × 1.4826 × median(|d|), which is six
    robust standard deviations. Ozone mixing ratios by mass and by volume differ by 1.66, so a
    change between them is found. The month is counted from January 1970.
    """
    month = month_of(time)
    first, count = int(month.min()), np.bincount(month - month.min())
    if len(count) < 2 * _STEP_MONTHS or (values <= 0).any():
        return None
    logs = np.bincount(month - first, np.log(values)) / np.where(count > 0, count, np.nan)
    yearly = logs[_STEP_MONTHS:] - logs[:-_STEP_MONTHS]
    windows = sliding_window_view(yearly, _STEP_MONTHS)
    if not len(usable := np.flatnonzero((~np.isnan(windows)).sum(axis=1) >= _STEP_MONTHS / 2)):
        return None
    at = usable[np.abs(np.nansum(windows[usable], axis=1)).argmax()]
    size, scatter = np.nanmedian(windows[at]), 1.4826 * np.nanmedian(np.abs(yearly))
    if abs(size) < max(np.log(_STEP_FACTOR), _STEP_SIGMAS * scatter):
        return None
    return first + _STEP_MONTHS + int(at), float(np.exp(size))
