"""Screen a day's sums before they become evidence: for a bad channel, aerosol and SO₂.

These are the retrieval's own tests, on the mean scan of each bin. So they cost little, and what
they miss is too small or too brief to move a month's mean.
"""

from dataclasses import dataclass, replace

import numpy as np

from sbuv.models import aerosol_record
from sbuv.models.joint_drift import monthly_means
from sbuv.models.joint_drift.monthly_means import MonthSums
from sbuv.models.ozone import adjustment, events

_MOST_SPOILT = 0.1  # of a day's scans


@dataclass(frozen=True)
class ScreenedDay:
    """A day's sums without their faulty channels and their SO₂."""

    with_aerosol: MonthSums
    """These still show a step, because aerosol changes slowly."""
    clean: MonthSums
    """These also lack the bins under aerosol that is not modelled."""
    is_spoilt: bool
    """Whether so much was wrong that the day's other scans are not to be trusted either."""


def screen(
    history: events.History, sums: MonthSums, month: int, aerosol: aerosol_record.ByMonth
) -> tuple[events.History, ScreenedDay]:
    """Return the new history of events, and what is left of a day in this month."""
    means = monthly_means.each_bin(sums, month, aerosol)
    fitted = adjustment.fit(
        *(means.time, means.latitude, means.solar_zenith, means.corrected, means.surface_hpa),
        *(means.region >= monthly_means.TROPICAL_ZONES, means.channels, means.aerosol),
    )
    found, depth = fitted.screened, fitted.screened.aerosol_depth
    is_corrected = (means.aerosol.depth if means.aerosol else 0 * means.scans) >= events.LEAST_DEPTH
    gas = found.sulphur_dioxide_du
    samples = events.Samples(
        *(means.time, means.latitude, means.scans),
        replace(depth, value=np.where(fitted.good & ~is_corrected, depth.value, np.nan)),
        -means.log_correction(),
        found.usable,
        replace(gas, value=np.where(fitted.good, gas.value, np.nan)),
    )
    history, _ = events.judge(history, samples, adjustment.SETTINGS)
    # Taken again, so that the day's first bins are judged by the whole day too.
    over = events.judge(history, samples, adjustment.SETTINGS)[1]
    faulty = found.faults(adjustment.SETTINGS) & ~found.usable & fitted.good[:, None]
    hazy, sound = (over.aerosol_depth > 0) & ~is_corrected, fitted.good & ~over.sulphur_dioxide
    spoilt = means.scans @ (hazy | faulty.any(axis=1) | over.sulphur_dioxide)
    return history, ScreenedDay(
        monthly_means.reduced(sums, sound, faulty),
        monthly_means.reduced(sums, sound & ~hazy, faulty),
        bool(spoilt > _MOST_SPOILT * means.scans.sum()),
    )
