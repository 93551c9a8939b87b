"""From zonal means to one series."""

import numpy as np

from sbuv.schemas.arrays import Floats

CENTRES_DEG: Floats = np.arange(-87.5, 90, 5)


def within(south: float, north: float) -> Floats:
    """The centres of the zones in a band."""
    return CENTRES_DEG[(south <= CENTRES_DEG) & (north >= CENTRES_DEG)]


def area_mean(values: Floats, centres: Floats) -> Floats:
    """Over the last axis; NaN if any zone is, or a changing mix would pass for a trend."""
    weights = np.cos(np.radians(centres))
    return np.asarray(values @ weights / weights.sum())
