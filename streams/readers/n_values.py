"""N-values, the form in which SBUV's archives hold albedos: N = -100 log10(I/F in 1/sr)."""

import numpy as np

from sbuv.schemas.arrays import Floats

LEAST, MOST = 10.0, 600.0
"""Real N-values lie between about 50 and 450. A table with smaller ones is in another unit."""


def as_albedos(n_value: Floats) -> Floats:
    """Return 10^(-N/100). An N-value that is not above zero, or is above `MOST`, is missing."""
    return np.asarray(10 ** (np.where((n_value > 0) & (n_value <= MOST), n_value, np.nan) / -100))
