"""Groups zonal mean albedos by their wavelengths, so that each group can be modelled at once."""

import numpy as np

from sbuv.models.trend.daily_means import CHANNEL_SET, DailyMeans
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.channels import NOMINAL, ChannelSet

_BATCH = 256
_ALIKE_NM = 0.003  # days this close in wavelength are modelled together: under 0.1% in albedo


def stated(albedos: DailyMeans) -> Floats:
    """Return each day's mean wavelengths and bandpass, shape (days, 13), or NaN for none."""
    cells = albedos.grid(CHANNEL_SET, albedos.noon)
    counts = np.isfinite(cells).sum(axis=2)
    return np.asarray(np.nansum(cells, axis=2) / np.where(counts, counts, np.nan)).T


def at(albedos: DailyMeans, time: Ints) -> Floats:
    """Return the same at any times: interpolated between the days that have them, or nominal."""
    rows = stated(albedos)
    known = ~np.isnan(rows).any(axis=1)
    if not known.any():
        return np.tile([*NOMINAL.wavelengths_nm, NOMINAL.bandpass_nm], (len(time), 1))
    return np.column_stack([np.interp(time, albedos.noon[known], one) for one in rows[known].T])


def batches(channels: Floats, wanted: Bools) -> list[tuple[ChannelSet, Ints]]:
    """Return batches of the wanted cells, each with the channels that they share.

    `channels` is what `at` gives, and `wanted` has shape (times, zones). A cell is an index into an
    array of that shape that has been flattened.
    """
    cells, found = np.flatnonzero(wanted), []
    rows = channels[cells // wanted.shape[1]]
    while len(cells):
        alike = (np.abs(rows - rows[0]) <= _ALIKE_NM).all(axis=1)
        *wavelengths, bandpass = rows[alike].mean(axis=0).round(5).tolist()
        parts = np.split(cells[alike], range(_BATCH, alike.sum(), _BATCH))
        found += [(ChannelSet.of(wavelengths, bandpass), part) for part in parts]
        cells, rows = cells[~alike], rows[~alike]
    return found
