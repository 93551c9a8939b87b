"""What raw scans and input albedos share: update periods, and the path from albedos to evidence.

Periods are fixed spans of UTC, and one closes when a scan from another arrives. So no result
depends on how the scans were cut into granules.
"""

from typing import TypeVar

from sbuv.models.stages.calibrate import (
    albedo_steps,
    coincidences,
    days,
    joint_drift,
    self_calibration,
)
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.schemas.arrays import Ints
from sbuv.schemas.conventions import MINUTE_MS
from sbuv.schemas.granules import G
from sbuv.schemas.products import Albedos

Time = TypeVar("Time", int, Ints)


def period_of(context: StepContext, time: Time) -> Time:
    """Return the number of the update period in which a time, or each of several, lies."""
    return time // (context.settings.scans.update_minutes * MINUTE_MS)


def by_trust_in_time(context: StepContext, scans: G) -> tuple[G, G]:
    """Divide one period's scans into any first one whose time is suspect, and the rest."""
    if context.accepts_time(int(scans.time[0])):
        return scans.take(slice(0)), scans
    rest = scans.take(slice(1, None))
    is_confirmed = len(rest) and context.accepts_time(int(rest.time[0]))
    return scans.take(slice(1)), rest if is_confirmed else rest.take(slice(0))


def close_due(context: StepContext, time: int) -> None:
    """Close any flight, season, month or day that is due when a period starts at `time`."""
    days.close_due(context, time)
    coincidences.match_ready_scans(context, time)
    coincidences.close_due(context, time)
    self_calibration.close_due(context, time)
    joint_drift.close_months(context, time)
    albedo_steps.close_due(context, time)


def take_evidence(context: StepContext, albedos: Albedos) -> None:
    """Keep one period's albedos for SSBUV, the self-calibration, the overlap, ice and steps."""
    coincidences.keep(context, albedos)
    days.add_albedos(context, albedos)
