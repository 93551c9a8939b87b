"""The first guess: means over 15° latitude bands, joined by straight lines."""

import numpy as np

from sbuv.schemas.arrays import Floats

BAND_DEG = 15.0
BANDS = 6


def banded(latitude: Floats, values: Floats, grid_latitude: Floats) -> Floats:
    """The guess at each grid latitude. Latitudes count from the equator towards the grid's pole.

    A band's mean stands at its centre, and an empty band is bridged. If the polar band is dark,
    the last two bands that have data are extrapolated towards the pole.
    """
    band = np.minimum(latitude // BAND_DEG, BANDS - 1).astype(int)
    count = np.bincount(band, minlength=BANDS)
    filled = np.flatnonzero(count)
    centres = (filled + 0.5) * BAND_DEG
    means = np.bincount(band, values, BANDS)[filled] / count[filled]
    guess = np.asarray(np.interp(grid_latitude, centres, means))
    if not count[-1] and len(filled) >= 2:
        slope = (means[-1] - means[-2]) / (centres[-1] - centres[-2])
        guess += slope * np.maximum(grid_latitude - centres[-1], 0)
    return guess
