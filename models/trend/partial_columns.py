"""The ozone between two pressures, from mixing ratios at levels.

    column = (1 / g) ∫ mmr dp

The mixing ratio is taken as linear in log pressure between the levels.
"""

import re
from collections.abc import Iterable

import numpy as np

from sbuv.models.errors import InputError

_DU_PER_HPA = 1e-6 * 100 / 9.80665 / 2.1415e-5  # of 1 µg/g; a Dobson unit is 2.1415e-5 kg/m²
_LEVEL = re.compile(r"mmr_(\d+(?:\.\d+)?)")


def pressure_of(quantity: str) -> float | None:
    """Return the level of a quantity such as `mmr_5` in hPa, or None if it has no level."""
    return float(found[1]) if (found := _LEVEL.fullmatch(quantity)) else None


def name_of(layer: tuple[float, float]) -> str:
    """Return the name of a partial column, such as `column_10_1`."""
    return f"column_{max(layer):g}_{min(layer):g}"


def weights(quantities: Iterable[str], layer: tuple[float, float]) -> dict[str, float]:
    """Return the DU that 1 µg/g at each level adds to the column. `layer` is in hPa."""
    levels = dict(sorted((p, name) for name in quantities if (p := pressure_of(name))))
    top, bottom = sorted(layer)
    if not levels:
        raise InputError("--layer needs mixing ratios at levels, and the input has none")
    if top < min(levels) or bottom > max(levels):
        raise InputError(
            f"--layer must lie within the input's levels, from {max(levels):g} to "
            f"{min(levels):g} hPa"
        )
    edges = np.geomspace(top, bottom, 2001)
    middles, thickness = np.log(edges[1:] * edges[:-1]) / 2, np.diff(edges)
    shares = (np.interp(middles, np.log([*levels]), one) @ thickness for one in np.eye(len(levels)))
    found = zip(levels.values(), shares, strict=True)
    return {name: _DU_PER_HPA * float(share) for name, share in found if share > 0}
