"""The ground below a scan: its pressure, and whether it is an ice sheet.

The heights are means of NOAA's ETOPO5 over cells of one degree, which is about half the width of
the instrument's field of view. Latitudes and longitudes are in degrees, with one entry per scan.
"""

import numpy as np

from sbuv.models.ozone.layers import SCALE_HEIGHT_KM, SEA_LEVEL_HPA
from sbuv.models.ozone.table_files import load
from sbuv.schemas.arrays import Bools, Floats

_ANTARCTICA_FROM_DEG = -63.0
_GREENLAND_ICE_FROM_M = 1_000.0  # the lower land around it is free of ice in summer


def height_m(latitude: Floats, longitude: Floats) -> Floats:
    """Return the height of the ground in metres: zero at sea, and where a longitude is NaN."""
    row = np.minimum(latitude + 90, 179).astype(int)
    column = ((np.nan_to_num(longitude) + 180) % 360).astype(int) % 360
    return np.where(np.isnan(longitude), 0.0, load("terrain")["height_m"][row, column])


def pressure_hpa(latitude: Floats, longitude: Floats) -> Floats:
    """Return the mean pressure at the ground, p = 1013.25 hPa × exp(-height / 8 km)."""
    return SEA_LEVEL_HPA * np.exp(-height_m(latitude, longitude) / (1000 * SCALE_HEIGHT_KM))


def on_antarctica(latitude: Floats, longitude: Floats) -> Bools:
    """Return whether each scan is over the land of Antarctica."""
    return (latitude < _ANTARCTICA_FROM_DEG) & (height_m(latitude, longitude) > 0)


def on_greenland(latitude: Floats, longitude: Floats) -> Bools:
    """Return whether each scan is over the ice sheet of Greenland."""
    east = (longitude + 180) % 360 - 180
    in_box = (latitude > 60) & (east > -65) & (east < -20)
    # The corners of the box hold parts of Baffin Island and Iceland.
    elsewhere = ((latitude < 70) & (east < -58)) | ((latitude < 67) & (east > -30))
    return in_box & ~elsewhere & (height_m(latitude, longitude) >= _GREENLAND_ICE_FROM_M)


def on_ice(latitude: Floats, longitude: Floats) -> Bools:
    """Return whether each scan is over permanent land ice."""
    return on_antarctica(latitude, longitude) | on_greenland(latitude, longitude)


def on_high_ice(latitude: Floats, longitude: Floats) -> Bools:
    """Return whether it is over ice above the sea's low cloud, unlike Antarctica's coast."""
    return on_ice(latitude, longitude) & (height_m(latitude, longitude) >= _GREENLAND_ICE_FROM_M)
