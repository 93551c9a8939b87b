"""Calendar months, and the monthly means to which every trend is fitted.

Ozone varies both from day to day and over months. An AR(1) model of days or single overpasses
describes only the faster variation, so its error bar is too small.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS


def month_of(time: Ints) -> Ints:
    """Return the month of each time, counted from 0 for January 1970."""
    return np.asarray(time).astype("datetime64[ms]").astype("datetime64[M]").astype(np.int64)


def start_of(month: Ints) -> Ints:
    """Return the first instant of each month, in milliseconds since 1970."""
    return np.asarray(month).astype("datetime64[M]").astype("datetime64[ms]").astype(np.int64)


def middle_of(month: Ints) -> Ints:
    """Return the time halfway through each month, in milliseconds since 1970."""
    return (start_of(month) + start_of(month + 1)) // 2


def name_of(month: int) -> str:
    """Return a month as text, such as `1997-01`."""
    return str(np.datetime64(int(month), "M"))


@dataclass(frozen=True)
class Averaging:
    """The weights that turn a value at each time into a mean for each day or month."""

    period: Ints
    """For each value, the index of its mean."""
    share: Floats
    """For each value, its weight in that mean. The weights of one mean add up to 1."""
    time: Ints
    """The time of each mean."""
    sigma: Floats | None
    """The uncertainty of each mean, or None if the values have none."""

    def of(self, values: Floats) -> Floats:
        """Return the means of `values`, whose shape is (times,) or (times, columns)."""
        means = np.zeros((len(self.time), *values.shape[1:]))
        np.add.at(means, self.period, (self.share * values.T).T)
        return means


def averaging(
    time: Ints, sigma: Floats | None, by: Literal["day", "month"], area: Floats | None = None
) -> Averaging:
    """Return the weights that average values at these times by day or by month.

        mean = sum(w x) / sum(w)

    Without `sigma`, w = 1 / (number of values on that day), so every day counts equally. With
    `sigma`, w = 1 / sigma², and the uncertainty of a mean is 1 / sqrt(sum(w)). `time` and `sigma`
    have shape (times,), and `sigma` is in the unit of the values. Any `area` multiplies w.

    A mean is dated at the weighted mean time of its values, so that a month with few days has the
    right phase of the seasons. Values that are already monthly are dated at the middle of the
    month.
    """
    months = month_of(time)
    _, day, in_day = np.unique(time // DAY_MS, return_inverse=True, return_counts=True)
    weight = 1 / in_day[day] if sigma is None else sigma**-2.0
    weight = weight if area is None else weight * area
    period = day if by == "day" else np.unique(months, return_inverse=True)[1]
    total = np.bincount(period, weight)
    share = weight / total[period]
    dated = np.rint(np.bincount(period, share * time)).astype(np.int64)
    if by == "month" and len(total) == len(time) and _are_labels(time, months):
        dated = middle_of(months)
    return Averaging(
        period, share, dated, None if sigma is None else 1 / np.sqrt(total.astype(float))
    )


def _are_labels(time: Ints, months: Ints) -> bool:
    """Return whether the times only label their months, by all being near the same day of it."""
    offsets = time - start_of(months), start_of(months + 1) - time
    return any(np.ptp(offset) <= 3 * DAY_MS for offset in offsets)


def month_of_day(day: int) -> int:
    """Return the month of a day, which counts from 1970."""
    return int(np.datetime64(day, "D").astype("datetime64[M]").astype(np.int64))
