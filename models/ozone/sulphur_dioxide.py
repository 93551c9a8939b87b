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

_PLUMES = slice(1, 3), slice(4, 7), slice(8, 10)  # the layers near 5, 13 and 21 km


def patterns(view: Scene, solution: Solution) -> list[Floats]:
    """Return d ln(albedo) / d(SO₂ in DU) for plumes at three heights, each (scans, channels)."""
    depth = np.maximum(view.absorption_per_du * solution.ozone_du[:, :, None], 1e-12)
    by_depth = ((solution.slopes[:, one] / depth[:, one]).mean(axis=1) for one in _PLUMES)
    return [one * CROSS_SECTIONS_CM2 * MOLECULES_PER_DU for one in by_depth]
