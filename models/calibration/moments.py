"""Running means that forget by the time of the data.

Samples are sorted into cells. Each update first scales the old sums by exp(-|dt| / memory), where
dt is the time between the two batches. So a day of data replaces a value that is months old, and
so does a backfill from months before.
"""

import math
from dataclasses import dataclass

import numpy as np

from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.products import Estimate

_NOTHING = 1e-14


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
        return np.asarray(np.fmax(self.sums[3] - self.sums[2] * self.mean, 0))

    @property
    def freedom(self) -> Floats:
        """What `scatter` is divided by to give a variance: n - 1 when no weight has decayed."""
        return np.asarray(np.fmax(self.sums[0] - _ratio(self.sums[1], self.sums[0]), 0))

    @property
    def inverse_count(self) -> Floats:
        """The variance of the mean over that of one sample."""
        return _ratio(self.sums[1], self.sums[0] ** 2)

    @property
    def std_error(self) -> Floats:
        """NaN in a cell with fewer than two samples."""
        return np.sqrt(_ratio(self.scatter, self.freedom) * self.inverse_count)

    def only(self, cells: Bools) -> "Moments":
        return Moments(self.sums[:, cells], self.time)

    def pooled(self) -> Estimate:
        """Of all cells as one. `points` is its weight, rounded."""
        return _estimate(self.sums.reshape(4, -1).sum(axis=1).tolist(), self.time)

    def by_cell(self) -> list[Estimate]:
        return [_estimate(sums, self.time) for sums in self.sums.reshape(4, -1).T.tolist()]


def empty(*cells: int) -> Moments:
    return Moments(np.zeros((4, *cells)))


def of(samples: Floats, cell: Ints, cells: tuple[int, ...], time: int) -> Moments:
    """A batch of samples, each with the flat index of its cell."""
    size = math.prod(cells)
    count = np.bincount(cell, minlength=size)
    sums = [count, count, np.bincount(cell, samples, size), np.bincount(cell, samples**2, size)]
    return Moments(np.array(sums, float).reshape(4, *cells), time)


def add(moments: Moments, batch: Moments, memory_days: float) -> Moments:
    keep = math.exp(-abs(batch.time - moments.time) / DAY_MS / memory_days)
    old = moments.sums * keep
    old[1] *= keep
    old *= old[0] >= 1e-6  # forgotten for good, before the squares underflow
    return Moments(old + batch.sums, batch.time)


def median(samples: Floats | Ints) -> float:
    """NumPy's own takes several times as long on so few."""
    ordered = samples.flatten()
    ordered.sort()
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _estimate(sums: list[float], time: int) -> Estimate:
    """The properties above, for one cell."""
    weight, squares, first, second = sums
    if weight <= _NOTHING:
        return Estimate(math.nan)
    mean, freedom = first / weight, weight - squares / weight
    variance = max(second - first * mean, 0) / freedom if freedom > _NOTHING else math.nan
    return Estimate(mean, math.sqrt(variance * squares) / weight, round(weight), time)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > _NOTHING, bottom, np.nan)
