"""The errors of an aerosol record, as nuisances of the evidence that was corrected with it."""

import numpy as np

from sbuv.models import months
from sbuv.schemas.arrays import Floats
from sbuv.schemas.drift import Nuisance


def nuisances(place: str, time: int, loadings: Floats) -> list[Nuisance]:
    """Return none for clean air. Half of the variance lasts, and half is of that month and place.

    `loadings` is what the retrieval's B does to the observation, shape (rows, errors).
    """
    if not loadings.any():
        return []
    month, half = months.name_of(int(months.month_of(np.array([time]))[0])), loadings / 2**0.5
    return [
        Nuisance("aerosol record", True, half),
        Nuisance(f"aerosol over {place} in {month}", False, half[:, :2]),
    ]
