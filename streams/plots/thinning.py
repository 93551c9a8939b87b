"""Chooses the points that stand for a long series, so that its spikes and steps still show."""

import numpy as np

from sbuv.schemas.arrays import Floats, Ints

BUCKETS = 300
MOST_POINTS = 3 * BUCKETS + 1


def by_time(times: Floats, values: Floats, most: int = MOST_POINTS) -> Ints:
    """Return the rows to draw of a series that is in time order and has no NaN.

    A series of over `most` points is cut into buckets of equal duration, so a point that stands
    alone is never lost. The first, lowest and highest points of each are kept, and so is the last
    point. The report has no server, so `static/thinning.js` does the same in the browser.
    """
    if len(times) <= most:
        return np.arange(len(times))
    bucket = np.floor((times - times[0]) * max((most - 1) // 3, 1) / (times[-1] - times[0] + 1))
    _, starts, sizes = np.unique(bucket, return_index=True, return_counts=True)
    kept = [starts, np.array([len(times) - 1])]
    for extreme in (np.minimum, np.maximum):
        rows = np.flatnonzero(values == np.repeat(extreme.reduceat(values, starts), sizes))
        kept.append(rows[np.searchsorted(rows, starts)])
    return np.unique(np.concatenate(kept))[-most:]
