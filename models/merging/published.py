"""Takes an agency's monthly zonal means as an instrument of a merged record."""

from collections.abc import Sequence

import numpy as np

from sbuv.models import months
from sbuv.models.merging import lasting_errors
from sbuv.models.merging.instrument_means import InstrumentMeans
from sbuv.models.zones import CENTRES_DEG, Month
from sbuv.schemas.conventions import DAY_MS

# The files state no error. These are assumed for a whole month, as a fraction of total ozone and of
# a mixing ratio. A month of fewer days gets more, as if each day were independent.
_SAMPLING_ERRORS = 0.005, 0.01


def as_instrument(name: str, given: Sequence[Month]) -> InstrumentMeans | None:
    """Return the means, or None if there are none. No month may give a quantity twice."""
    given = [one for one in given if np.isfinite([*one.values.values()]).any()]
    if not given:
        return None
    period, rows = np.unique(
        months.month_of(np.array([one.time for one in given])), return_inverse=True
    )
    length = (months.start_of(period + 1) - months.start_of(period))[:, None] / DAY_MS
    days, value = np.zeros((len(period), len(CENTRES_DEG))), dict[str, np.ndarray]()
    for row, one in zip(rows, given, strict=True):
        for quantity, values in one.values.items():
            value.setdefault(quantity, np.full(days.shape, np.nan))[row] = values
            counted = length[row] if one.days is None else one.days
            days[row] = np.maximum(days[row], np.where(np.isnan(values), 0, counted))
    share = np.where(days > 0, days / length, np.nan)
    return InstrumentMeans(
        name,
        period,
        np.where(days > 0, months.middle_of(period)[:, None], np.nan),
        days,
        np.full(days.shape, np.nan),
        value,
        sampling={one: _SAMPLING_ERRORS[one != "total_ozone"] / np.sqrt(share) for one in value},
        retrieval={quantity: lasting_errors.of(quantity, one) for quantity, one in value.items()},
    )
