"""Hold each day's sums until the day ends, and then screen them and pass them on as evidence."""

from dataclasses import replace

from sbuv.models import months
from sbuv.models.joint_drift import day_screening, monthly_means
from sbuv.models.stages.calibrate import albedo_steps, joint_drift, self_calibration
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.models.stages.calibrate.state import OpenDay
from sbuv.models.time_jumps import JUMP_MS
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.products import Albedos


def add_albedos(context: StepContext, albedos: Albedos) -> None:
    """Add albedos to the sums of their day. They must all be of one update period."""
    day, month = int(albedos.time[0]) // DAY_MS, int(months.month_of(albedos.time[:1])[0])
    after = before = context.state.open_days.get(day, OpenDay())
    if joint_drift.accepts(context, albedos, month):
        after = replace(after, sums=monthly_means.add(before.sums, month, albedos))
    after = replace(after, season=self_calibration.added(context, before.season, albedos))
    if after.sums is not before.sums or after.season is not before.season:
        context.update(open_days=context.state.open_days | {day: after})


def close_due(context: StepContext, time: int | None) -> None:
    """Close the days before `time`, or all at the end of the data. A wrong date is closed too."""
    for day, held in sorted(context.state.open_days.items()):
        if time is None or not 0 <= day - time // DAY_MS <= JUMP_MS // DAY_MS:
            others = {one: sums for one, sums in context.state.open_days.items() if one != day}
            context.update(open_days=others)
            _close(context, day, held, context.state.latest if time is None else time)


def _close(context: StepContext, day: int, held: OpenDay, now: int) -> None:
    month, is_spoilt = months.month_of_day(day), False
    if held.sums.changed:
        history, found = day_screening.screen(
            context.state.events, held.sums, month, context.aerosol
        )
        context.update(events=history)
        joint_drift.add_day(context, month, found.clean)
        albedo_steps.add_day(context, day, found.with_aerosol, now)
        is_spoilt = found.is_spoilt
    if len(held.season.key) and not is_spoilt:
        self_calibration.add_day(context, day, held.season)
