"""Watch the daily tropical spectrum for steps, and give the joint fit those found or declared."""

from dataclasses import replace

from sbuv.models import months
from sbuv.models.alerts import albedo_steps
from sbuv.models.calibration import overrides
from sbuv.models.joint_drift import evidence, monthly_means, steps, tropics
from sbuv.models.joint_drift.monthly_means import MonthSums
from sbuv.models.stages.calibrate import joint_drift
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.models.stages.calibrate.state import DailySpectra
from sbuv.models.time_jumps import JUMP_MS
from sbuv.schemas.conventions import DAY_MS, iso
from sbuv.schemas.drift import STEP_LABEL
from sbuv.schemas.operations import Override
from sbuv.schemas.topics import COMMANDS

_KEPT_SCATTERS = 30
_SAME_STEP_MS = steps.DAYS_A_SIDE * DAY_MS


def add_day(context: StepContext, day: int, sums: MonthSums, now: int) -> None:
    """Add a closed day's spectrum to those in a row before it, and test them for a step."""
    days, scatters = context.state.daily_spectra.days, context.state.daily_spectra.scatters
    apart = day - days[-1].time // DAY_MS if days else 1
    if not sums.changed or -JUMP_MS // DAY_MS <= apart <= 0:  # a late day changes nothing
        return
    days = days if 0 < apart <= steps.MOST_DAYS_APART else ()
    if not days and now // DAY_MS - day > steps.MOST_DAYS_APART:
        return  # a lone day is not worth a retrieval
    means = monthly_means.means(sums, months.month_of_day(day), context.aerosol)
    if found := tropics.spectrum(means, context.settings.joint_drift.prior.smooth_nm):
        scatters += tuple(steps.scatter(before, found[0]) for before in days[-1:])
        kept = (*days, found[0])[-steps.DAYS :], scatters[-_KEPT_SCATTERS:]
        context.update(daily_spectra=DailySpectra(*kept))
        _test(context, now)


def apply_override(context: StepContext, override: Override) -> None:
    """Declare a step at an override's time, in place of any near it, or remove its span's."""
    is_new, jump = override.action == "pin", None
    if is_new and not context.preflight.start < override.time <= context.state.latest + DAY_MS:
        reason = "a step must lie between the instrument's start and its latest data"
        context.reject(COMMANDS, [override.time], reason)
        return
    for _, one in sorted(context.state.evidence.items()):
        near = abs(one.time - override.time) <= _SAME_STEP_MS
        wanted = near if is_new else overrides.covers(override, one.time)
        if one.label.startswith(STEP_LABEL) and wanted and not one.left_out:
            jump = next(iter(one.observations), jump)
            joint_drift.publish(context, replace(one, left_out=True))
    if is_new:
        jump = jump and replace(jump, time=override.time)
        joint_drift.publish(context, evidence.of_step(context.preflight, override.time, jump))
    joint_drift.refit(context, context.state.latest, "override")


def close_due(context: StepContext, time: int) -> None:
    """Declare any step that `time` has reached, and resolve the alerts of old ones."""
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
    elif known // DAY_MS != middle // DAY_MS or not _awaits_measurement(context, known):
        return
    measured = replace(jump.observation, time=known)
    joint_drift.publish(context, evidence.of_step(context.preflight, known, measured))
    joint_drift.refit(context, context.state.latest)


def _awaits_measurement(context: StepContext, time: int) -> bool:
    declared = context.state.evidence.get(STEP_LABEL + iso(time))
    return declared is not None and not (declared.left_out or declared.observations)


def _known_near(context: StepContext, time: int) -> int | None:
    """Return the time of a step in the evidence that cannot be told from one at `time`."""
    every = context.state.evidence.values()
    near = (one for one in every if abs(one.time - time) <= _SAME_STEP_MS)
    found = [(one.left_out, one.time) for one in near if one.label.startswith(STEP_LABEL)]
    return min(found)[1] if found else None
