"""Chooses the zones of a band that reaches towards a pole.

The orbit does not pass 82°, and the polar night hides more. A mean over whichever zones have data
would change with the sampling, so a cap is cut to one fixed set of zones for its whole series.
"""

import numpy as np

from sbuv.models import months
from sbuv.schemas.arrays import Bools, Floats, Ints

_POLAR_DEG = 60
_LEAST_TIMES, _LEAST_YEARS = 1 / 3, 0.9  # as fractions of those of the band's most complete zone
_WAYS = slice(None), slice(None, None, -1)


def observed(present: Bools, time: Ints, centres: Floats, notes: list[str]) -> Bools:
    """Return which zones to average, and note any others. `present` has shape (times, zones).

    A band is cut if its zone at a pole seldom has data. It then also loses the neighbouring zones
    that are absent from whole years, as they are when an orbit drifts into the dusk.
    """
    counts, year = present.sum(axis=0), months.month_of(time) // 12
    years = np.array([len(np.unique(year[zone])) for zone in present.T])
    is_polar = np.abs(centres) > _POLAR_DEG
    rare = is_polar & (counts < _LEAST_TIMES * counts.max())
    patchy = rare | (is_polar & (years < _LEAST_YEARS * years.max()))
    south, north = (rare[way][0] & np.logical_and.accumulate(patchy[way])[way] for way in _WAYS)
    if (kept := ~(south | north)).all() or not kept.any():
        return np.ones(len(centres), bool)
    area = np.cos(np.radians(centres))
    notes.append(
        f"only latitudes {centres[kept][0] - 2.5:g} to {centres[kept][-1] + 2.5:g} are averaged, "
        f"which is {area[kept].sum() / area.sum():.1%} of the band's area; the zones nearer the "
        "pole often have no data"
    )
    return np.asarray(kept)
