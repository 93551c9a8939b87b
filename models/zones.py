"""The 5° zones of latitude, and the mean over a band of them. Latitudes are in degrees north."""

from dataclasses import dataclass

import numpy as np

from sbuv.schemas.arrays import Floats, Ints

_WIDTH_DEG = 5
CENTRES_DEG: Floats = np.arange(-90 + _WIDTH_DEG / 2, 90, _WIDTH_DEG)


@dataclass(frozen=True)
class Month:
    """One month of zonal means."""

    time: int
    """The 15th of the month, in ms since 1970."""
    values: dict[str, Floats]
    """Each quantity's values in the 36 zones from south to north, with NaN where missing."""
    days: Floats | None = None
    """The number of days in each zone's mean, if it is known."""


def zone_of(latitude: Floats) -> Ints:
    """Return the index of each latitude's zone, from 0 at the south pole.

    A zone includes its southern edge. The last zone also includes the north pole.
    """
    return np.minimum((latitude + 90) // _WIDTH_DEG, len(CENTRES_DEG) - 1).astype(np.int64)


def within(south: float, north: float) -> Floats:
    """Return the zone centres that lie between two latitudes, both included."""
    return CENTRES_DEG[(south <= CENTRES_DEG) & (north >= CENTRES_DEG)]


def area_mean(values: Floats, centres: Floats) -> Floats:
    """Return the mean over zones, weighted by their area.

        mean = sum(x cos(latitude)) / sum(cos(latitude))

    `values` has shape (..., zones), and `centres` has shape (zones,). The mean is NaN if any zone
    is missing, because a changing set of zones could look like a trend.
    """
    weights = np.cos(np.radians(centres))
    return np.asarray(values @ weights / weights.sum())
