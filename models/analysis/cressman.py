"""Successive corrections and the smoother.

    W = (M² - D²) / (M² + D²)                                                    (Eq. 1)
    C = sum(W E) / sum(W)                                                        (Eq. 2)

M is the scan's radius, D the distance from a grid point to an observation, both in grid lengths,
and E the observation less the field interpolated to it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import convolve
from scipy.spatial import KDTree

from sbuv.models.analysis import grid
from sbuv.schemas.arrays import Floats

_NINE_POINTS = np.outer([1, 2, 1], [1, 2, 1]) / 16


def scan_radius(radius: float, nearest: Floats) -> Floats:
    """The radius at each point, grown by whole grid lengths until it holds an observation.

    One that lies exactly on the circle has no weight, so it does not count.
    """
    return np.asarray(radius + np.maximum(np.floor(nearest - radius + 1e-9) + 1, 0))


def correct(guess: Floats, places: Floats, values: Floats, radii: Sequence[float]) -> Floats:
    """One scan of Eqs. 1 and 2 for each radius, from observations at grid coordinates."""
    tree = KDTree(places)
    nearest = tree.query(grid.POINTS)[0]
    reach = np.max([scan_radius(radius, nearest) for radius in radii], axis=0)
    neighbours = tree.query_ball_point(grid.POINTS, reach)
    point = np.repeat(np.arange(len(neighbours)), [len(found) for found in neighbours])
    observation = np.concatenate(neighbours)
    distance2 = np.sum((grid.POINTS[point] - places[observation]) ** 2, axis=1)

    field = guess
    for radius in radii:
        radius2 = scan_radius(radius, nearest)[point] ** 2
        weight = np.maximum(radius2 - distance2, 0) / (radius2 + distance2)
        error = (values - grid.interpolate(field, places))[observation]
        correction = np.bincount(point, weight * error) / np.bincount(point, weight)
        field = field + correction.reshape(field.shape)
    return field


def smooth(field: Floats, latitude: Floats, cutoff_deg: float) -> Floats:
    """Weights 1-2-1 in each direction, except poleward of the cut-off."""
    smoothed = convolve(field, _NINE_POINTS, mode="nearest")
    return np.where(np.abs(latitude) > cutoff_deg, field, smoothed)
