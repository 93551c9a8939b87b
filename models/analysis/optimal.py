"""Optimal interpolation on the sphere, with its error.

    analysis = guess + B' (C + r I)^-1 (observations - guess)

It works on the log of the field. C holds the covariances among the observations, and B those
between observations and grid points. Their correlation is Matérn's of order 3/2 in the chord
between two points, which is valid on a sphere, with the polar axis stretched because ozone
features are longer from east to west. Ozone varies far more in middle latitudes than in
the tropics, so the variance follows the data by latitude. The noise r, and the scale of it all,
are those under which the window's own observations are most likely.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.spatial.distance import cdist

from sbuv.models.analysis import grid
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.sphere import EARTH_RADIUS_KM, unit_vectors
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.products import Hemisphere

_NOISE_RATIOS = (0.01, 0.05, 0.25, 1.25)  # of one observation's noise to the mean variance
_LATITUDES: Floats = np.arange(-10.0, 91, 5)
_SMOOTHING_DEG = 6.0
_LEAST_VARIANCE = 1e-3**2  # a field is never taken as known to better than 0.1%
_TRUSTED_OBSERVATIONS = 3.0  # the weight of the hemisphere's variance at each latitude
# Fewer cells cannot show how much the field varies: at one spot, it would seem not to vary at all.
_LEAST_CELLS = 15
_ASSUMED_VARIANCE = 0.1**2


@dataclass(frozen=True)
class Network:
    """Where the observations are. Fields that were observed at the same places share one."""

    cell: Ints
    """Observations nearest the same grid point are averaged, which bounds the work."""
    count: Floats
    latitude: Floats
    """Of each cell, counted towards the grid's pole."""
    grid_latitude: Floats
    among: Floats
    """Correlations among the cells."""
    to_grid: Floats
    """Correlations between cells and grid points."""


def network(
    latitude: Floats, longitude: Floats, hemisphere: Hemisphere, settings: AnalysisSettings
) -> Network:
    nearest = np.rint(grid.project(latitude, longitude, hemisphere)).astype(np.int64)
    cell = np.unique(nearest[:, 0] * 1000 + nearest[:, 1], return_inverse=True)[1]
    centres = np.zeros((cell.max() + 1, 3))
    np.add.at(centres, cell, unit_vectors(latitude, longitude))
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    grid_latitude, grid_longitude = (angle.ravel() for angle in grid.coordinates(hemisphere))

    def matern(points: Floats) -> Floats:
        scale = np.array([1, 1, settings.oi_elongation]) * EARTH_RADIUS_KM / settings.oi_length_km
        chord = cdist(centres * scale, points * scale)
        # Cut off, because numbers near underflow make the algebra many times slower.
        return np.asarray((1 + chord) * np.exp(-chord) * (chord < 18))

    sign = grid.SIGN[hemisphere]
    return Network(
        cell=cell,
        count=np.bincount(cell).astype(float),
        latitude=sign * np.degrees(np.arcsin(np.clip(centres[:, 2], -1, 1))),
        grid_latitude=sign * grid_latitude,
        among=matern(centres),
        to_grid=matern(unit_vectors(grid_latitude, grid_longitude)),
    )


def interpolate(places: Network, values: Floats) -> tuple[Floats, Floats]:
    """The field and its standard error, each of shape (y, x)."""
    observed = np.bincount(places.cell, np.log(values)) / places.count
    near = np.exp(-0.5 * ((_LATITUDES[:, None] - places.latitude) / _SMOOTHING_DEG) ** 2) + 1e-200
    zonal = near @ observed / near.sum(axis=1)
    departure = observed - np.interp(places.latitude, _LATITUDES, zonal)
    overall = max(float(np.mean(departure**2)), _LEAST_VARIANCE)
    variance = (near @ departure**2 + _TRUSTED_OBSERVATIONS * overall) / (
        near.sum(axis=1) + _TRUSTED_OBSERVATIONS
    )
    sigma, grid_sigma = (
        np.sqrt(np.interp(latitude, _LATITUDES, variance / overall))
        for latitude in (places.latitude, places.grid_latitude)
    )

    scaled = departure / sigma
    fits = [_fit(places.among, ratio / places.count / sigma**2, scaled) for ratio in _NOISE_RATIOS]
    _, scale, factor, weights = min(fits, key=lambda fit: fit[0])
    if len(observed) < _LEAST_CELLS:
        scale = max(scale, _ASSUMED_VARIANCE)
    field = np.interp(places.grid_latitude, _LATITUDES, zonal) + grid_sigma * (
        weights @ places.to_grid
    )
    # Single precision is ample for an error bar, and this is most of the work.
    explained = solve_triangular(
        factor.astype(np.float32), places.to_grid.astype(np.float32), lower=True, check_finite=False
    )
    left = np.maximum(1 - np.einsum("cg,cg->g", explained, explained), 1e-6)
    shape = (grid.ROWS, grid.COLUMNS)
    field = np.exp(field).reshape(shape)
    return field, field * (grid_sigma * np.sqrt(scale * left)).reshape(shape)


def _fit(among: Floats, noise: Floats, departure: Floats) -> tuple[float, float, Floats, Floats]:
    """Minus the log likelihood, the best scale, the Cholesky factor, and (C + r I)^-1 departure."""
    factor = cholesky(among + np.diag(noise), lower=True, check_finite=False)
    weights = cho_solve((factor, True), departure, check_finite=False)
    scale = max(float(departure @ weights) / len(departure), _LEAST_VARIANCE)
    return (
        len(departure) * np.log(scale) / 2 + np.log(np.diag(factor)).sum(),
        scale,
        factor,
        weights,
    )
