"""What a plume of sulphur dioxide does to the albedos.

SO₂ absorbs as ozone does, but in its own bands. So its effect follows from the ozone's derivatives:

    d ln(albedo) / d(SO₂ in DU) = α(SO₂) × d ln(albedo) / d(optical depth at the plume's height)
"""

import numpy as np

from sbuv.models.ozone.estimation import Solution
from sbuv.models.ozone.forward import Scene
from sbuv.models.ozone.layers import MOLECULES_PER_DU
from sbuv.schemas.arrays import Floats

CROSS_SECTIONS_CM2: Floats = 1e-19 * np.array(
    [1.02, 6.36, 7.71, 7.95, 8.07, 5.79, 5.67, 3.17, 1.56, 0.751, 0.0168, 0.00216]
)
"""Of Vandaele et al. (2009) at 298 K, through the slit, at the nominal wavelengths."""

_PLUME = slice(4, 7)  # the layers from 250 to 90 hPa, which an explosive eruption reaches


def pattern(view: Scene, solution: Solution) -> Floats:
    """Return d ln(albedo) / d(SO₂ in DU), shape (scans, channels)."""
    depth = view.absorption_per_du[:, _PLUME] * solution.ozone_du[:, _PLUME, None]
    by_depth = (solution.slopes[:, _PLUME] / np.maximum(depth, 1e-12)).mean(axis=1)
    return np.asarray(by_depth * CROSS_SECTIONS_CM2 * MOLECULES_PER_DU)
