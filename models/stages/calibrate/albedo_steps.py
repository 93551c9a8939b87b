"""Watch the daily tropical spectrum for steps, and give the joint fit those found or declared."""

from dataclasses import replace

import numpy as np

from sbuv.models import months
from sbuv.models.alerts import albedo_steps
from sbuv.models.joint_drift import evidence, monthly_means, steps, tropics
from sbuv.models.joint_drift.monthly_means import MonthSums
from sbuv.models.stages.calibrate import joint_drift
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.models.stages.calibrate.state import DailySpectra
from sbuv.models.time_jumps import JUMP_MS
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.drift import STEP_LABEL
from sbuv.schemas.products import Albedos

_KEPT_SCATTERS = 30
_SAME_STEP_MS = steps.DAYS_A_SIDE * DAY_MS


def add_albedos(context: StepContext, albedos: Albedos) -> None:
    """Add one period's albedos to the open day's sums. Those of another day came too late."""
    watch, day = context.state.daily_spectra, int(albedos.time[0]) // DAY_MS
    if watch.day in (None, day):
        sums = monthly_means.add(watch.sums, _month(day), albedos)
        if sums is not watch.sums:
            context.update(daily_spectra=replace(watch, day=day, sums=sums))


def close_due(context: StepContext, time: int) -> None:
    """Close the open day if `time` is past it, test for a step, and declare any that is due."""
    watch, today = context.state.daily_spectra, time // DAY_MS
    if watch.day is not None and watch.day < today:
        _close_day(context, watch, watch.day, today)
        _test(context, time)
    elif watch.day is not None and watch.day * DAY_MS - time > JUMP_MS:  # its date was wrong
        context.update(daily_spectra=DailySpectra())
    declare(context, time)
    context.alert(albedo_steps.settled(context.state.firing, time, context.limits))


def declare(context: StepContext, time: int) -> None:
    """Publish each step of the instrument file that `time` has reached, unless it is known."""
    preflight = context.preflight
    due = [one for one in preflight.steps if preflight.start < one <= time]
    if new := [one for one in sorted(set(due)) if _known_near(context, one) is None]:
        for step_time in new:
            joint_drift.publish(context, evidence.of_step(preflight, step_time, None))
        joint_drift.refit(context, max(time, context.state.latest))


def _close_day(context: StepContext, watch: DailySpectra, day: int, next_day: int) -> None:
    days, scatters = watch.days, watch.scatters
    if days and not 0 < day - days[-1].time // DAY_MS <= steps.MOST_DAYS_APART:
        days = ()
    if days or next_day - day <= steps.MOST_DAYS_APART:  # a lone day is not worth a retrieval
        means = monthly_means.means(watch.sums, _month(day))
        if found := tropics.spectrum(means, context.settings.joint_drift.prior.smooth_nm):
            scatters += tuple(steps.scatter(before, found[0]) for before in days[-1:])
            days = (*days, found[0])
    kept = days[-steps.DAYS :], scatters[-_KEPT_SCATTERS:]
    context.update(daily_spectra=DailySpectra(None, MonthSums(), *kept))


def _test(context: StepContext, time: int) -> None:
    """Measure a declared step that lies in the middle day, or else look for a new one there."""
    watch = context.state.daily_spectra
    if len(watch.days) < steps.DAYS:
        return
    jump = steps.measure(watch.days, watch.scatters, context.settings.joint_drift.prior)
    middle = watch.days[steps.DAYS_A_SIDE].time
    if (known := _known_near(context, middle)) is None:
        if not albedo_steps.is_step(jump, context.limits):
            return
        known = jump.observation.time
        context.alert([albedo_steps.found(jump, time, context.limits)])
    elif known // DAY_MS != middle // DAY_MS or known not in context.preflight.steps:
        return
    measured = replace(jump.observation, time=known)
    joint_drift.publish(context, evidence.of_step(context.preflight, known, measured))
    joint_drift.refit(context, context.state.latest)


def _known_near(context: StepContext, time: int) -> int | None:
    """Return the time of a step in the evidence that cannot be told from one at `time`."""
    every = context.state.evidence.values()
    times = (one.time for one in every if one.label.startswith(STEP_LABEL))
    return min((one for one in times if abs(one - time) <= _SAME_STEP_MS), default=None)


def _month(day: int) -> int:
    return int(months.month_of(np.array([day * DAY_MS]))[0])
