"""Converts a retrieval to the 21 layers of NASA's and NOAA's version 8 products.

Their bottoms are five to a decade of pressure, from the ground. Within each of our own layers the
ozone is taken as well mixed, so the conversion W keeps the total.

    layers = W x,    kernel = W (x A / x') U

A is our kernel of logarithms, so x A / x' is that of Dobson units. U spreads a change of a standard
layer over our layers, in proportion to the ozone that each has in it.
"""

from dataclasses import dataclass

import numpy as np

from sbuv.models.ozone.layers import SEA_LEVEL_HPA
from sbuv.models.ozone.retrieval import Retrieval
from sbuv.schemas.arrays import Floats

LAYERS = 21
EDGES_HPA: Floats = np.append(SEA_LEVEL_HPA * 10 ** (-np.arange(LAYERS) / 5), 0)
"""The bottom of each layer, and then the top of the last."""


@dataclass(frozen=True)
class StandardLayers:
    """Ozone in DU, with shape (scans, 21). A layer that is below the ground has none."""

    edges_hpa: Floats
    """Shape (scans, 22). The first is the ground."""
    ozone: Floats
    prior: Floats
    kernel: Floats
    """d(retrieved DU) / d(true DU), shape (scans, retrieved, true)."""


def of(found: Retrieval) -> StandardLayers:
    """Return the layers of each scan. They are NaN where it has no solution."""
    bottom, ozone = found.layer_bottom_hpa, found.layer_ozone
    top = np.column_stack([bottom[:, 1:], 0 * bottom[:, 0]])
    edges = np.minimum(EDGES_HPA, bottom[:, :1])
    edges[:, 0] = bottom[:, 0]
    overlap = np.minimum(edges[:, :-1, None], bottom[:, None]) - np.maximum(
        edges[:, 1:, None], top[:, None]
    )
    convert = np.maximum(overlap, 0) / (bottom - top)[:, None]
    parts = convert * ozone[:, None]
    layers = parts.sum(axis=2)
    spread = convert / np.where(layers > 0, layers, np.inf)[:, :, None]
    kernel = parts @ found.averaging_kernel @ spread.swapaxes(1, 2)
    return StandardLayers(edges, layers, (convert @ found.layer_prior[:, :, None])[..., 0], kernel)
