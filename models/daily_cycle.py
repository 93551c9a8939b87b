"""The daily cycle of ozone and cloud, as unknown values at fixed local times.

Tropical ozone varies by under 5% through the day, and polar ozone by more (Frith et al., 2020). The
cycle's shape is not assumed: it is linear between knots, and the value at each knot is a nuisance.
"""

import numpy as np

from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import HOUR_MS

KNOTS = 8
"""One every three hours of mean solar time, from midnight."""


def weights(time: Ints, longitude: Floats) -> Floats:
    """Return each scan's weight on each knot, shape (scans, knots). Longitudes are in degrees."""
    place = (time / HOUR_MS + longitude / 15) % 24 / 24 * KNOTS
    apart = np.abs(place[:, None] - np.arange(KNOTS))
    return np.asarray(np.fmax(1 - np.minimum(apart, KNOTS - apart), 0))


def mean_weights(sums: Floats) -> Floats:
    """Divide sums of weights, shape (bins, knots), by their totals. Sums of nothing stay zero."""
    total = sums.sum(axis=1, keepdims=True)
    return np.asarray(sums / np.where(total > 0, total, 1))


def widened(total: Ints, columns: int) -> Ints:
    """Return a table of sums with the knots' columns, which those of an earlier release lack."""
    return np.pad(total, ((0, 0), (0, columns - total.shape[1])))
