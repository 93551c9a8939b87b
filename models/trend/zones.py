"""The 5° zones of latitude, and the way from their means to one series."""

import numpy as np

from sbuv.schemas.arrays import Floats, Ints

_WIDTH_DEG = 5
CENTRES_DEG: Floats = np.arange(-90 + _WIDTH_DEG / 2, 90, _WIDTH_DEG)


def zone_of(latitude: Floats) -> Ints:
    """A zone includes its southern edge, and the last one the north pole too."""
    return np.minimum((latitude + 90) // _WIDTH_DEG, len(CENTRES_DEG) - 1).astype(np.int64)


def within(south: float, north: float) -> Floats:
    """The centres of the zones in a band."""
    return CENTRES_DEG[(south <= CENTRES_DEG) & (north >= CENTRES_DEG)]


def area_mean(values: Floats, centres: Floats) -> Floats:
    """Over the last axis; NaN if any zone is, or a changing mix would pass for a trend."""
    weights = np.cos(np.radians(centres))
    return np.asarray(values @ weights / weights.sum())
