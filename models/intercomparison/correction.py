"""The correction factor of a flight and its spread (1987 report; the first is also 1990, Eq. 1).

c = sum(A_ssbuv / A_sbuv2) / K                                               (Eq. 1)
variance = sum((A_ssbuv / A_sbuv2 - c)²) / (K - 1)                           (Eq. 2)
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.products import Coincidence, FlightFactor


def factor(pairs: Sequence[Coincidence]) -> FlightFactor:
    """Return the mean ratio c (Eq. 1) and the square root of its variance (Eq. 2).

    `pairs` holds at least one coincidence, and K is their number; a NaN ratio is not counted. The
    results have no unit, and shape (channels compared,). The spread is NaN where K is under 2.
    """
    # Pairs differ in length if the number of channels compared was changed during the flight.
    channels = min(len(pair.ratio) for pair in pairs)
    ratios = np.array([pair.ratio[:channels] for pair in pairs])
    count = np.sum(~np.isnan(ratios), axis=0)
    mean = np.nansum(ratios, axis=0) / np.where(count > 0, count, np.nan)
    variance = np.nansum((ratios - mean) ** 2, axis=0) / np.where(count > 1, count - 1, np.nan)
    return FlightFactor(
        sum(pair.time for pair in pairs) // len(pairs), mean, np.sqrt(variance), count
    )


def daily_factors(pairs: Sequence[Coincidence]) -> tuple[FlightFactor, ...]:
    """Return a factor for each UTC day, as the 1987 report does. `pairs` is in time order."""
    return tuple(factor(list(day)) for _, day in groupby(pairs, lambda pair: pair.time // DAY_MS))
