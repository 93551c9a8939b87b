"""Running means that forget by the time of the data.

Samples are sorted into cells. Each update first scales the old sums by exp(-|dt| / memory), where
dt is the time between the two batches. So a day of data replaces a value that is months old, and
so does a backfill from months before.
"""

from dataclasses import dataclass

import numpy as np

from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS


@dataclass(frozen=True)
class Moments:
    sums: Floats
    """Shape (4, *cells): the sums of w, w², w x and w x², for samples x of weight w."""
    time: int = 0

    @property
    def weight(self) -> Floats:
        return np.asarray(self.sums[0])

    @property
    def mean(self) -> Floats:
        """NaN in an empty cell."""
        return _ratio(self.sums[2], self.sums[0])

    @property
    def scatter(self) -> Floats:
        """The weighted sum of squared departures from the mean."""
        return np.asarray(np.maximum(self.sums[3] - self.sums[2] * np.nan_to_num(self.mean), 0))

    @property
    def freedom(self) -> Floats:
        """What `scatter` is divided by to give a variance: n - 1 when no weight has decayed."""
        return np.asarray(self.sums[0] - np.nan_to_num(_ratio(self.sums[1], self.sums[0])))

    @property
    def inverse_count(self) -> Floats:
        """The variance of the mean over that of one sample."""
        return _ratio(self.sums[1], self.sums[0] ** 2)

    @property
    def std_error(self) -> Floats:
        """NaN in a cell with fewer than two samples."""
        return np.sqrt(_ratio(self.scatter, self.freedom) * self.inverse_count)

    def pooled(self) -> "Moments":
        """All cells as one."""
        return Moments(self.sums.reshape(4, -1).sum(axis=1), self.time)


def empty(*cells: int) -> Moments:
    return Moments(np.zeros((4, *cells)))


def add(moments: Moments, time: int, cell: Ints, samples: Floats, memory_days: float) -> Moments:
    """Fold in a batch of samples, each with the flat index of its cell."""
    keep = np.exp(-abs(time - moments.time) / DAY_MS / memory_days)
    size = moments.sums[0].size
    count = np.bincount(cell, minlength=size)
    fresh = np.stack(
        [count, count, np.bincount(cell, samples, size), np.bincount(cell, samples**2, size)]
    )
    old = moments.sums.reshape(4, size) * np.array([[keep], [keep**2], [keep], [keep]])
    old[:, old[0] < 1e-6] = 0  # forgotten for good, before the squares underflow
    return Moments((old + fresh).reshape(moments.sums.shape), time)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(
        np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 1e-14)
    )
