"""The error that a retrieval leaves in monthly zonal means, however many scans they have.

It is mostly smoothing: what the albedos cannot resolve comes from the prior. Kramarova et al.
(2013) put it at 1% in the upper stratosphere, up to 5% in the mesosphere, and 15 to 20% in the
troposphere. It is taken as linear in log pressure between those. It starts to rise below 5 hPa,
and not below their 10 hPa, because that is where it does for this retrieval in simulations. SBUV's
totals are within 1% of the ground's (Chiou et al. 2014).
"""

import numpy as np

from sbuv.schemas.arrays import Floats

TOTAL_OZONE = 0.01
"""One sigma, relative."""

_BY_PRESSURE = {0.1: 0.05, 0.5: 0.01, 5.0: 0.01, 250.0: 0.175}


def of(quantity: str, value: Floats) -> Floats:
    """Return one sigma of each value of `total_ozone` or `mmr_P`, relative."""
    error = TOTAL_OZONE
    if quantity != "total_ozone":
        level = np.log(float(quantity.removeprefix("mmr_")))
        error = float(np.interp(level, np.log([*_BY_PRESSURE]), [*_BY_PRESSURE.values()]))
    return np.where(np.isnan(value), np.nan, error)
